//! A family's kernels, and how a batch's inputs reach them and their outputs leave.

use super::curvature::{add_entry, product_tape};
use super::shape::Family;
use crate::graph::plan::Constants;
use crate::graph::{Columns, Kernel, Mode, Scalar, Tape, Var, trace};
use std::ops::Range;
use std::sync::OnceLock;

/// The blocks in a batch. Not a power of two, whose columns would evict each other from the cache.
pub(super) const LANES: usize = 120;

#[derive(Clone, Copy, PartialEq)]
enum Job {
    Values,
    /// The values, and then each one's derivatives.
    Jacobian,
    /// See [`product_tape`].
    Curvature,
}

pub(super) struct Compiled {
    pub(super) family: Family,
    kernels: [OnceLock<Kernel>; 3],
    /// Where each member's entries begin in the Jacobian, and how many columns it has.
    pub(super) places: Vec<(u32, u32)>,
    /// Which of those columns each of its variables is.
    ranks: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Scratch {
    inputs: Vec<[f64; LANES]>,
    registers: Vec<f64>,
    outputs: Vec<[f64; LANES]>,
}

/// A stretch's part of an array.
pub(super) struct Part<'a> {
    pub(super) start: usize,
    pub(super) values: &'a mut [f64],
}

impl Part<'_> {
    /// Takes out what comes before index `end`.
    pub(super) fn take_to(&mut self, end: usize) -> Self {
        let (values, rest) = std::mem::take(&mut self.values).split_at_mut(end - self.start);
        self.values = rest;
        Self { start: std::mem::replace(&mut self.start, end), values }
    }
}

fn grow(columns: &mut Vec<[f64; LANES]>, count: usize) {
    columns.resize(columns.len().max(count), [0.0; LANES]);
}

impl Compiled {
    pub(super) fn new(family: Family) -> Self {
        Self { family, kernels: Default::default(), places: Vec::new(), ranks: Vec::new() }
    }

    /// Fills `columns` with those of the first member that has no place yet, and ranks its variables.
    pub(super) fn rank_next(&mut self, columns: &mut Vec<u32>) {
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

    /// The shape's outputs as a function of its variables and varied constants.
    fn tape(&self, with_derivatives: bool) -> Tape {
        let Family { shape, constants, .. } = &self.family;
        let variables = shape.variables + shape.constants;
        let tape = Tape { variables, nodes: shape.nodes.clone(), ..Tape::default() };
        trace(shape.variables + self.varied().count(), Mode::Float, |inputs| {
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
        })
    }

    /// Puts each member's entries of `x` into the first `columns`.
    fn gather(&self, x: &[f64], members: Range<usize>, columns: &mut [[f64; LANES]]) {
        for (lane, member) in (0..LANES).zip(members) {
            let variables = self.family.variables_of(member);
            columns.iter_mut().zip(variables).for_each(|(column, &v)| column[lane] = x[v as usize]);
        }
    }

    /// Loads the variables and the constants. Returns the columns that are left for other inputs.
    fn load<'s>(
        &self,
        x: &[f64],
        members: Range<usize>,
        scratch: &'s mut Scratch,
    ) -> &'s mut [[f64; LANES]] {
        let (rows, width) = (self.family.shape.roots.len(), self.family.shape.variables);
        grow(&mut scratch.inputs, 2 * width + self.family.constants.len() + rows);
        grow(&mut scratch.outputs, rows * (width + 1));
        self.gather(x, members.clone(), &mut scratch.inputs);
        let mut used = width;
        for constants in self.varied() {
            scratch.inputs[used][..members.len()].copy_from_slice(&constants[members.clone()]);
            used += 1;
        }
        &mut scratch.inputs[used..]
    }

    fn run(&self, job: Job, lanes: usize, Scratch { inputs, registers, outputs }: &mut Scratch) {
        let kernel = self.kernels[job as usize].get_or_init(|| {
            let mut tape = self.tape(job == Job::Jacobian);
            if job == Job::Curvature {
                tape = product_tape(&tape, self.family.shape.variables);
            }
            Kernel::compile(&tape, |_| false)
        });
        let outputs = &mut Columns { values: outputs.as_flattened_mut(), stride: LANES };
        kernel.run(lanes, registers, |input| &inputs[input], outputs);
    }

    /// Writes a batch's values, and adds its derivatives to `entries`.
    pub(super) fn evaluate(
        &self,
        x: &[f64],
        members: Range<usize>,
        values: &mut Part,
        entries: Option<&mut Part>,
        scratch: &mut Scratch,
    ) {
        self.load(x, members.clone(), scratch);
        self.run(
            if entries.is_some() { Job::Jacobian } else { Job::Values },
            members.len(),
            scratch,
        );
        let (rows, width) = (self.family.shape.roots.len(), self.family.shape.variables);
        let (results, slopes) = scratch.outputs[..rows * (width + 1)].split_at(rows);
        for (lane, &row) in (0..LANES).zip(&self.family.rows[members.clone()]) {
            let own = &mut values.values[row as usize - values.start..];
            own.iter_mut().zip(results).for_each(|(value, result)| *value = result[lane]);
        }
        let Some(entries) = entries.filter(|_| width > 0) else { return };
        for (lane, member) in (0..LANES).zip(members) {
            let ((first, columns), ranks) = (self.places[member], &self.ranks[member * width..]);
            for row in 0..rows {
                let own =
                    &mut entries.values[first as usize - entries.start + row * columns as usize..];
                let slopes = slopes[row * width..][..width].iter();
                slopes.zip(ranks).for_each(|(slope, &k)| own[k as usize] += slope[lane]);
            }
        }
    }

    /// Adds a batch's Hessians, each times its coefficient and `direction`, to `sums`.
    pub(super) fn add_curvature(
        &self,
        [x, coefficients, direction]: [&[f64]; 3],
        members: Range<usize>,
        sums: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let rows = self.family.shape.roots.len();
        let (factors, moves) = self.load(x, members.clone(), scratch).split_at_mut(rows);
        for (lane, &row) in (0..LANES).zip(&self.family.rows[members.clone()]) {
            let own = &coefficients[row as usize..];
            factors.iter_mut().zip(own).for_each(|(column, &factor)| column[lane] = factor);
        }
        self.gather(direction, members.clone(), moves);
        self.run(Job::Curvature, members.len(), scratch);
        for (lane, member) in (0..LANES).zip(members) {
            for (&variable, entries) in
                self.family.variables_of(member).iter().zip(&scratch.outputs)
            {
                add_entry(&mut sums[variable as usize], entries[lane]);
            }
        }
    }
}
