//! A group's kernels: its shape, differentiated on the recorder and compiled, and run on a batch.

use super::group::{Access, Constants, Group, Leaf, Role, Space, TARGET};
use crate::graph::lanes::gather;
use crate::graph::{Columns, Destination, Kernel, Mode, Outputs, Scalar, Tape, Var, trace};
use std::ops::Deref;
use std::sync::OnceLock;

/// What a kernel computes for each term. The *seed* is the adjoint of the term's slot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Job {
    /// The value.
    Value,
    /// The seed times the derivative in each column; for the result, the value too.
    Gradient,
    /// The value's derivative along the tangents.
    Tangent,
    /// The derivative of `Gradient` along the tangents.
    Product,
    /// The derivative in each column.
    Partials,
    /// The seed times the second derivative in each pair of columns.
    Curvature,
}

impl Job {
    const COUNT: usize = Self::Curvature as usize + 1;
}

/// A group with its programs.
pub(super) struct Compiled {
    group: Group,
    programs: [OnceLock<Program>; Job::COUNT],
}

impl Compiled {
    pub(super) fn new(group: Group) -> Self {
        Self { group, programs: Default::default() }
    }

    /// Copies those of the tape's `constants` that may change.
    pub(super) fn read_parameters(&mut self, constants: &[f64]) {
        for leaf in &mut self.group.leaves {
            if let Leaf::Parameters { places, values } = leaf {
                values.clear();
                values.extend(places.iter().map(|&at| constants[at as usize]));
            }
        }
    }

    /// The code for `job`, made when it is first needed.
    #[inline]
    pub(super) fn program(&self, job: Job) -> &Program {
        self.programs[job as usize].get_or_init(|| Program::compile(&self.group, job))
    }
}

impl Deref for Compiled {
    type Target = Group;

    #[inline]
    fn deref(&self) -> &Group {
        &self.group
    }
}

/// Where a kernel's input comes from.
#[derive(Clone, Copy)]
enum Feed {
    Constants { leaf: usize },
    Value { column: usize },
    Tangent { column: usize },
    Seed,
    SeedTangent,
}

/// What a kernel's output belongs to.
#[derive(Clone, Copy)]
pub(super) enum Sink {
    Result,
    Column(usize),
    Pair(usize, usize),
}

pub(super) struct Program {
    kernel: Kernel,
    feeds: Vec<Feed>,
    /// The inputs that some batch has to collect, lane by lane.
    collected: Vec<usize>,
    pub(super) sinks: Vec<Sink>,
}

/// The arrays that a pass reads. Each pair is for variables and for slots.
#[derive(Clone, Copy, Default)]
pub(super) struct Reads<'a> {
    pub(super) values: [&'a [f64]; 2],
    pub(super) tangents: [&'a [f64]; 2],
    /// The slots' adjoints and their tangents, from slot `first_seed` on.
    pub(super) seeds: [&'a [f64]; 2],
    pub(super) first_seed: usize,
}

/// The part of an array, from index `start` on, that a pass adds to.
pub(super) struct Window<'a> {
    pub(super) start: usize,
    pub(super) values: &'a mut [f64],
}

/// Where a pass adds: to variables, to slots and to the result.
pub(super) struct Writes<'a> {
    pub(super) windows: [Window<'a>; 2],
    pub(super) result: f64,
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Scratch {
    registers: Vec<f64>,
    collected: Vec<f64>,
    /// Always empty: only its memory is kept between batches.
    views: Vec<&'static [f64]>,
}

/// An empty vector that reuses the memory of `views`, free of their lifetime.
#[inline]
fn recycle<'a>(mut views: Vec<&[f64]>) -> Vec<&'a [f64]> {
    views.clear();
    views.into_iter().map(|_| &[][..]).collect()
}

impl Program {
    fn compile(group: &Group, job: Job) -> Self {
        let columns = 1..group.columns.len();
        let mut feeds: Vec<Feed> = columns.clone().map(|column| Feed::Value { column }).collect();
        feeds.push(Feed::Seed);
        feeds.extend(
            (0..group.leaves.len())
                .filter_map(|leaf| group.leaves[leaf].listed().map(|_| Feed::Constants { leaf })),
        );
        let (mut tape, mut sinks) = first_order(group, job, feeds.len());
        if matches!(job, Job::Tangent | Job::Product) {
            feeds.extend(columns.map(|column| Feed::Tangent { column }).chain([Feed::SeedTangent]));
            tape = along_tangents(&tape, group.columns.len(), &mut sinks);
        } else if job == Job::Curvature {
            tape = in_each_column(&tape.simplified(), columns.len(), &mut sinks);
        }
        let uniform =
            |input: usize| feeds[input].column().is_some_and(|c| group.columns[c].uniform);
        let kernel = Kernel::compile(&tape, uniform);
        let in_runs =
            |c: usize| group.columns[c].access.iter().all(|a| matches!(a, Access::Run(_)));
        let collected = (0..feeds.len())
            .filter(|&k| {
                kernel.reads(k) && !uniform(k) && feeds[k].column().is_some_and(|c| !in_runs(c))
            })
            .collect();
        Self { kernel, feeds, collected, sinks }
    }

    /// Runs one batch, and adds its outputs where they belong.
    #[inline]
    pub(super) fn accumulate(
        &self,
        group: &Group,
        batch: usize,
        reads: &Reads,
        writes: &mut Writes,
        scratch: &mut Scratch,
    ) {
        let mut outputs = Accumulator { group, batch, sinks: &self.sinks, writes };
        self.run(group, batch, reads, scratch, &mut Sinks::Accumulate(&mut outputs));
    }

    /// Runs one batch, and leaves each output's lanes in `values`, one output after another.
    ///
    /// An output for which `summed` holds has the sum of its lanes in the first one's place.
    pub(super) fn tabulate(
        &self,
        group: &Group,
        batch: usize,
        reads: &Reads,
        scratch: &mut Scratch,
        summed: &[bool],
        values: &mut Vec<f64>,
    ) {
        let stride = group.batches[batch].len();
        values.resize(values.len().max(stride * self.sinks.len()), 0.0);
        self.run(
            group,
            batch,
            reads,
            scratch,
            &mut Sinks::Tabulate(Columns { values, stride }, summed),
        );
    }

    fn run(
        &self,
        group: &Group,
        batch: usize,
        reads: &Reads,
        scratch: &mut Scratch,
        sinks: &mut Sinks,
    ) {
        let terms = group.batches[batch].clone();
        let lanes = terms.len();
        let needed = lanes * self.collected.len();
        if scratch.collected.len() < needed {
            scratch.collected.resize(needed, 0.0);
        }
        let mut views = recycle(std::mem::take(&mut scratch.views));
        views.extend(self.feeds.iter().map(|feed| {
            if let &Feed::Constants { leaf } = feed
                && let Some(values) = group.leaves[leaf].listed()
            {
                return &values[terms.clone()];
            }
            let (array, offset) = feed.array(group, reads);
            let start = group.index(feed.column().unwrap_or(TARGET), batch, 0);
            // An input that the kernel does not read may have no array.
            array.get(start.wrapping_sub(offset)..).unwrap_or_default()
        }));
        for (&input, buffer) in self.collected.iter().zip(scratch.collected.chunks_exact_mut(lanes))
        {
            let feed = self.feeds[input];
            let column = &group.columns[feed.column().unwrap_or(TARGET)];
            match column.access[batch] {
                Access::Run(_) => continue,
                Access::Same(_) => buffer.fill(views[input][0]),
                Access::Listed => {
                    let (array, offset) = feed.array(group, reads);
                    gather(array, offset, &column.indices[terms.clone()], buffer);
                }
            }
            views[input] = buffer;
        }
        self.kernel.run(lanes, &mut scratch.registers, |input| views[input], sinks);
        scratch.views = recycle(views);
    }
}

impl Feed {
    #[inline]
    fn column(self) -> Option<usize> {
        match self {
            Self::Constants { .. } => None,
            Self::Value { column } | Self::Tangent { column } => Some(column),
            Self::Seed | Self::SeedTangent => Some(TARGET),
        }
    }

    /// The array that it reads, and the index of that array's first entry.
    #[inline]
    fn array<'a>(self, group: &Group, reads: &Reads<'a>) -> (&'a [f64], usize) {
        match self {
            Self::Constants { .. } => (&[], 0),
            Self::Value { column } => (reads.values[group.columns[column].space as usize], 0),
            Self::Tangent { column } => (reads.tangents[group.columns[column].space as usize], 0),
            Self::Seed => (reads.seeds[0], reads.first_seed),
            Self::SeedTangent => (reads.seeds[1], reads.first_seed),
        }
    }
}

/// The term's value or first derivatives, from its columns' values, its seed and its constants.
fn first_order(group: &Group, job: Job, inputs: usize) -> (Tape, Vec<Sink>) {
    let (shape, is_result) = (&group.shape, group.role == Role::Result);
    let mut sinks = Vec::new();
    let tape = trace(inputs, Mode::Float, |input| {
        let mut varied = input[group.columns.len()..].iter();
        let mut leaves: Vec<Var> = (group.leaves.iter())
            .filter_map(|leaf| match leaf {
                Leaf::Column(column) => Some(input[column - 1]),
                Leaf::Constants(Constants::Same(value)) => Some(Var::constant(*value)),
                Leaf::Constants(_) | Leaf::Parameters { .. } => varied.next().copied(),
            })
            .collect();
        let weight = leaves.pop().unwrap_or(Var::constant(1.0));
        let (mut values, mut adjoints, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        shape.forward(&leaves, &mut values);
        let value_only = matches!(job, Job::Value | Job::Tangent);
        if value_only || (job == Job::Gradient && is_result) {
            sinks.push(if is_result { Sink::Result } else { Sink::Column(TARGET) });
            outputs.push(weight * shape.read(&values, shape.outputs[0]));
        }
        if !value_only {
            let seeded = !is_result && job != Job::Partials;
            let seed = if seeded { weight * input[group.columns.len() - 1] } else { weight };
            shape.reverse(&values, shape.outputs[0], seed, &mut adjoints);
            for (leaf, adjoint) in group.leaves.iter().zip(&adjoints[..shape.variables]) {
                if let (&Leaf::Column(column), &Some(adjoint)) = (leaf, adjoint) {
                    sinks.push(Sink::Column(column));
                    outputs.push(adjoint);
                }
            }
        }
        outputs
    });
    (tape, sinks)
}

/// The outputs' derivatives along tangents of the first `moving` inputs, which are new last inputs.
fn along_tangents(tape: &Tape, moving: usize, sinks: &mut Vec<Sink>) -> Tape {
    let tape = tape.simplified();
    trace(tape.variables + moving, Mode::Float, |input| {
        let (mut values, mut tangents) = (Vec::new(), Vec::new());
        tape.forward(input, &mut values);
        tape.tangents(&values, |k| input.get(tape.variables + k).copied(), &mut tangents);
        let outputs = tape.outputs.iter().zip(std::mem::take(sinks));
        let moved = outputs.filter_map(|(x, sink)| Some((tangents[x.index()?]?, sink)));
        let outputs;
        (outputs, *sinks) = moved.unzip();
        outputs
    })
}

/// The outputs' derivatives in each of the first `columns` inputs: a lower triangle, less its zeros.
fn in_each_column(tape: &Tape, columns: usize, sinks: &mut Vec<Sink>) -> Tape {
    trace(tape.variables, Mode::Float, |input| {
        let (mut values, mut tangents, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        tape.forward(input, &mut values);
        let rows = std::mem::take(sinks);
        for column in 1..=columns {
            tape.tangents(
                &values,
                |k| (k + 1 == column).then(|| Var::constant(1.0)),
                &mut tangents,
            );
            for (output, sink) in tape.outputs.iter().zip(&rows) {
                if let (&Sink::Column(row), Some(entry)) =
                    (sink, output.index().and_then(|at| tangents[at]))
                    && row >= column
                {
                    sinks.push(Sink::Pair(row, column));
                    outputs.push(entry);
                }
            }
        }
        outputs
    })
}

/// One type for both uses, so that the kernel's loops are compiled once.
enum Sinks<'a, 'b, 'c> {
    Accumulate(&'a mut Accumulator<'b, 'c>),
    Tabulate(Columns<'a>, &'a [bool]),
}

struct Accumulator<'a, 'b> {
    group: &'a Group,
    batch: usize,
    sinks: &'a [Sink],
    writes: &'a mut Writes<'b>,
}

impl Outputs for Sinks<'_, '_, '_> {
    #[inline(always)]
    fn destination(&mut self, output: usize) -> Destination<'_> {
        match self {
            Self::Tabulate(columns, summed) => match columns.destination(output) {
                Destination::Store(lanes) if summed[output] => {
                    lanes[0] = 0.0;
                    Destination::Sum(&mut lanes[0])
                }
                store => store,
            },
            Self::Accumulate(Accumulator { group, batch, sinks, writes }) => {
                let Sink::Column(column) = sinks[output] else {
                    return Destination::Sum(&mut writes.result);
                };
                let column = &group.columns[column];
                let Window { start, values } =
                    &mut writes.windows[(column.space == Space::Slots) as usize];
                match column.access[*batch] {
                    Access::Same(index) => Destination::Sum(&mut values[index as usize - *start]),
                    Access::Run(first) => Destination::Add(&mut values[first as usize - *start..]),
                    Access::Listed => {
                        let indices = &column.indices[group.batches[*batch].clone()];
                        Destination::Scatter { values, offset: *start, indices }
                    }
                }
            }
        }
    }
}
