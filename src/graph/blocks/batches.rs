//! Runs the families' kernels. Each thread takes a stretch of rows, and is the only one to write it.

use super::compiled::{Compiled, LANES, Part, Scratch};
use super::cut::Cut;
use crate::linalg::{RowPattern, SparseRows};
use crate::threads;
use std::ops::Range;

/// A stretch has at least this many batches' worth of blocks, so that most batches are full, and
/// this many nodes, to be worth handing to a thread.
const STRETCH_BATCHES: usize = 4;
const STRETCH_NODES: usize = 40_000;
/// A part that adds to a copy of the sums has at least so many nodes for each, to outweigh the copy.
const NODES_PER_SUM: usize = 32;

pub(super) struct Batches {
    families: Vec<Compiled>,
    /// Each block's family, until the Jacobian is laid out.
    blocks: Vec<u32>,
    stretches: Vec<Stretch>,
    scratch: Vec<Scratch>,
}

#[derive(Default)]
struct Stretch {
    blocks: Range<usize>,
    rows: Range<usize>,
    /// Families, each with its members here.
    members: Vec<(usize, Range<usize>)>,
}

impl Stretch {
    /// Each batch's family and members.
    fn batches(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.members.iter().flat_map(|(family, members)| {
            members
                .clone()
                .step_by(LANES)
                .map(|first| (*family, first..members.end.min(first + LANES)))
        })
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
            for (family, batch) in stretch.batches() {
                self.families[family].evaluate(x, batch, &mut values, entries.as_mut(), scratch);
            }
        });
    }

    /// Adds the batched rows' curvature to `sums`. The inputs are the point, the coefficients and the direction.
    pub(super) fn add_curvature(&mut self, inputs: [&[f64]; 3], sums: &mut [f64]) {
        let Self { families, stretches, scratch, .. } = self;
        let least = (NODES_PER_SUM * sums.len()).max(STRETCH_NODES);
        let nodes = families.iter().map(|f| f.family.rows.len() * f.family.shape.size()).sum();
        let count = threads::part_count(nodes, least);
        let end = |part: usize| stretches.len() * part / count;
        threads::add_parts(count, sums, scratch, |part, sums, scratch| {
            for (family, batch) in
                stretches[end(part)..end(part + 1)].iter().flat_map(Stretch::batches)
            {
                families[family].add_curvature(inputs, batch, sums, scratch);
            }
        });
    }
}
