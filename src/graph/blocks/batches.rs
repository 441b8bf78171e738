//! Runs the families' kernels. Each thread takes a stretch of rows, and is the only one to write it.

use super::cut::Cut;
use super::shape::Family;
use crate::graph::plan::Constants;
use crate::graph::{Columns, Kernel, Mode, Scalar, Tape, Var, trace};
use crate::linalg::{RowPattern, SparseRows};
use crate::threads;
use std::ops::Range;
use std::sync::OnceLock;

/// The blocks in a batch. Not a power of two, whose columns would evict each other from the cache.
const LANES: usize = 120;
/// A stretch has at least this many batches' worth of blocks, and this many nodes.
const STRETCH_BATCHES: usize = 4;
const STRETCH_NODES: usize = 40_000;

pub(super) struct Batches {
    families: Vec<Compiled>,
    /// Each block's family, until the Jacobian is laid out.
    blocks: Vec<u32>,
    stretches: Vec<Stretch>,
    scratch: Vec<Scratch>,
}

struct Compiled {
    family: Family,
    /// For the values, and for the values with the Jacobian.
    kernels: [OnceLock<Kernel>; 2],
    /// Where each member's entries begin in the Jacobian, and how many columns it has.
    places: Vec<(u32, u32)>,
    /// Which of those columns each of its variables is.
    ranks: Vec<u8>,
}

#[derive(Default)]
struct Stretch {
    blocks: Range<usize>,
    rows: Range<usize>,
    /// Families, each with its members here.
    members: Vec<(usize, Range<usize>)>,
}

#[derive(Default)]
struct Scratch {
    inputs: Vec<f64>,
    registers: Vec<f64>,
    outputs: Vec<f64>,
}

/// A stretch's part of an array.
struct Part<'a> {
    start: usize,
    values: &'a mut [f64],
}

impl<'a> Part<'a> {
    /// Takes out what comes before index `end`.
    fn take_to(&mut self, end: usize) -> Self {
        let (values, rest) = std::mem::take(&mut self.values).split_at_mut(end - self.start);
        self.values = rest;
        Self { start: std::mem::replace(&mut self.start, end), values }
    }
}

impl Batches {
    pub(super) fn new(Cut { families, blocks }: Cut) -> Self {
        let (mut stretches, mut open, mut nodes) = (Vec::new(), Stretch::default(), 0);
        // For each family: how many members have passed, and its last place in a stretch's list.
        let mut passed = vec![(0, 0); families.len()];
        for (block, &number) in blocks.iter().enumerate() {
            let (number, family) = (number as usize, families.get(number as usize));
            open.blocks.end += 1;
            open.rows.end += family.map_or(1, |family| family.shape.roots.len());
            if let Some(family) = family.filter(|family| family.is_batched()) {
                let (member, at) = &mut passed[number];
                if open.members.get(*at).is_none_or(|(listed, _)| *listed != number) {
                    *at = open.members.len();
                    open.members.push((number, *member..*member));
                }
                *member += 1;
                open.members[*at].1.end = *member;
                nodes += family.shape.size();
            }
            let is_full = nodes >= STRETCH_NODES
                && open.blocks.len() >= STRETCH_BATCHES * LANES * open.members.len().isqrt();
            if is_full || block + 1 == blocks.len() {
                let (blocks, rows) = (block + 1..block + 1, open.rows.end..open.rows.end);
                let next = Stretch { blocks, rows, members: Vec::new() };
                stretches.push(std::mem::replace(&mut open, next));
                nodes = 0;
            }
        }
        let families = families.into_iter().map(Compiled::new).collect();
        Self { families, blocks, stretches, scratch: Vec::new() }
    }

    /// Finds the Jacobian's pattern. `lone` gives the columns of a row that has no family.
    pub(super) fn lay_out<'a>(
        &mut self,
        width: usize,
        lone: impl Fn(usize) -> &'a [u32],
    ) -> Option<RowPattern> {
        let (mut pattern, mut columns) = (RowPattern::new(width), Vec::new());
        for number in std::mem::take(&mut self.blocks) {
            let Some(compiled) = self.families.get_mut(number as usize) else {
                pattern.push(1, lone(pattern.shape().0))?;
                continue;
            };
            compiled.rank_next(&mut columns);
            compiled.places.push((pattern.entries() as u32, columns.len() as u32));
            pattern.push(compiled.family.shape.roots.len(), &columns)?;
        }
        Some(pattern)
    }

    /// Fills the batched rows of `values`, and of `jacobian` if there is one.
    pub(super) fn run(&mut self, x: &[f64], values: &mut [f64], jacobian: Option<&mut SparseRows>) {
        let mut values = Part { start: 0, values };
        let mut jacobian = jacobian.map(|j| (&j.pattern, Part { start: 0, values: &mut j.values }));
        let parts = self.stretches.iter().map(|stretch| {
            let entries = jacobian.as_mut().map(|(pattern, entries)| {
                entries.take_to(pattern.block(stretch.blocks.end - 1).values.end)
            });
            (stretch, values.take_to(stretch.rows.end), entries)
        });
        let parts: Vec<_> = parts.filter(|(stretch, ..)| !stretch.members.is_empty()).collect();
        threads::for_each(parts.into_iter(), &mut self.scratch, |part, scratch| {
            let (stretch, mut values, mut entries) = part;
            entries.iter_mut().for_each(|entries| entries.values.fill(0.0));
            for (family, members) in &stretch.members {
                for first in members.clone().step_by(LANES) {
                    let batch = first..members.end.min(first + LANES);
                    self.families[*family].run(x, batch, &mut values, entries.as_mut(), scratch);
                }
            }
        });
    }
}

impl Compiled {
    fn new(family: Family) -> Self {
        Self { family, kernels: Default::default(), places: Vec::new(), ranks: Vec::new() }
    }

    /// Fills `columns` with those of the first member that has no place yet, and ranks its variables.
    fn rank_next(&mut self, columns: &mut Vec<u32>) {
        let (variables, known) = (self.family.variables_of(self.places.len()), self.ranks.len());
        // Most members have their variables in the order of the one before.
        if let Some(&(_, width)) = self.places.last().filter(|p| p.1 as usize == variables.len()) {
            let last = known - width as usize..known;
            columns.resize(variables.len(), 0);
            let ranks = self.ranks[last.clone()].iter();
            ranks.zip(variables).for_each(|(&rank, &column)| columns[rank as usize] = column);
            if columns.is_sorted_by(|a, b| a < b) {
                return self.ranks.extend_from_within(last);
            }
        }
        columns.clear();
        columns.extend(variables);
        columns.sort_unstable();
        columns.dedup();
        self.ranks.extend(variables.iter().map(|v| columns.partition_point(|c| c < v) as u8));
    }

    /// The constants that differ among the members. They follow the variables as inputs.
    fn varied(&self) -> impl Iterator<Item = &[f64]> {
        self.family.constants.iter().filter_map(|constants| match constants {
            Constants::Varied(values) => Some(&values[..]),
            Constants::Same(_) => None,
        })
    }

    /// The kernel whose outputs are the values, and then each one's derivatives if those are wanted.
    fn compile(&self, with_derivatives: bool) -> Kernel {
        let Family { shape, constants, .. } = &self.family;
        let variables = shape.variables + shape.constants;
        let tape = Tape { variables, nodes: shape.nodes.clone(), ..Tape::default() };
        let traced = trace(shape.variables + self.varied().count(), Mode::Float, |inputs| {
            let (mut leaves, mut varied) = (inputs[..shape.variables].to_vec(), shape.variables..);
            leaves.extend(constants.iter().filter_map(|constants| match constants {
                Constants::Same(value) => Some(Var::constant(*value)),
                Constants::Varied(_) => varied.next().map(|input| inputs[input]),
            }));
            let (mut values, mut adjoints) = (Vec::new(), Vec::new());
            tape.forward(&leaves, &mut values);
            let mut outputs: Vec<_> = shape.roots.iter().map(|&x| tape.read(&values, x)).collect();
            for &root in shape.roots.iter().filter(|_| with_derivatives) {
                tape.reverse(&values, root, Var::constant(1.0), &mut adjoints);
                let slopes = adjoints[..shape.variables].iter();
                outputs.extend(slopes.map(|slope| slope.unwrap_or(Var::constant(0.0))));
            }
            outputs
        });
        Kernel::compile(&traced, |_| false)
    }

    fn run(
        &self,
        x: &[f64],
        members: Range<usize>,
        values: &mut Part,
        entries: Option<&mut Part>,
        Scratch { inputs, registers, outputs }: &mut Scratch,
    ) {
        let family = &self.family;
        let (rows, width) = (family.shape.roots.len(), family.shape.variables);
        let grow = |lanes: &mut Vec<f64>, count| lanes.resize(lanes.len().max(count * LANES), 0.0);
        grow(inputs, width + family.constants.len());
        grow(outputs, rows * (width + 1));
        for (lane, member) in members.clone().enumerate() {
            let columns = inputs.as_chunks_mut::<LANES>().0.iter_mut();
            columns.zip(family.variables_of(member)).for_each(|(c, &v)| c[lane] = x[v as usize]);
        }
        for (column, constants) in inputs.chunks_mut(LANES).skip(width).zip(self.varied()) {
            column[..members.len()].copy_from_slice(&constants[members.clone()]);
        }
        let kernel = &self.kernels[usize::from(entries.is_some())];
        kernel.get_or_init(|| self.compile(entries.is_some())).run(
            members.len(),
            registers,
            |input| &inputs[input * LANES..],
            &mut Columns { values: outputs, stride: LANES },
        );

        let (results, slopes) = outputs.as_chunks::<LANES>().0.split_at(rows);
        for (lane, &row) in family.rows[members.clone()].iter().enumerate() {
            let own = &mut values.values[row as usize - values.start..];
            own.iter_mut().zip(results).for_each(|(value, result)| *value = result[lane]);
        }
        let Some(entries) = entries.filter(|_| width > 0) else { return };
        for (lane, member) in members.enumerate() {
            let ((first, columns), ranks) = (self.places[member], &self.ranks[member * width..]);
            let block =
                entries.values[first as usize - entries.start..].chunks_mut(columns as usize);
            for (slopes, row) in slopes[..rows * width].chunks(width).zip(block) {
                slopes.iter().zip(ranks).for_each(|(slope, &k)| row[k as usize] += slope[lane]);
            }
        }
    }
}
