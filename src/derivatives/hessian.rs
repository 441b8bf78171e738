//! A recording's Hessian as a matrix: from its terms' blocks, or column by column.

use super::recording::Recording;
use crate::graph::Collector;
use crate::linalg::{Pattern, Symmetric};
use std::sync::Arc;

/// How hard to try for a matrix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Only if it costs no more than some hundreds of gradients.
    Modest,
    /// If it fits in memory.
    Any,
}

/// The most parts of a sparse Hessian whose places are stored.
const MOST_PARTS: usize = 100_000_000;
/// Up to this many variables, a Hessian is always worth having.
pub(super) const FEW: usize = 300;
/// The parts that modest effort allows for each addition that the value takes.
const MODEST: usize = 30;

impl Effort {
    /// The most variables for which a Hessian is found one column at a time.
    pub(crate) fn largest_dense(self) -> usize {
        if self == Self::Any { Symmetric::LARGEST_DENSE } else { FEW }
    }
}

enum Layout {
    /// The blocks' parts are added at these places of a pattern.
    Sparse(Arc<Pattern>, Vec<u32>),
    /// Each column is a product.
    Columns,
}

#[derive(Default)]
pub(super) struct Assembler {
    /// The layout, and the recording and effort that it was chosen for.
    layout: Option<(Layout, usize, Effort)>,
    /// Whether curvatures are affordable, and the recording that this was found for.
    has_curvatures: Option<(bool, usize)>,
    column: Vec<f64>,
}

impl Assembler {
    /// Whether the Hessian is the sum of its terms' blocks, and so need not be found by columns.
    pub(super) fn has_blocks(
        &mut self,
        recording: &mut Recording,
        x: &[f64],
        effort: Effort,
    ) -> bool {
        matches!(self.layout(recording, x, effort), Layout::Sparse(..))
    }

    fn layout(&mut self, recording: &mut Recording, x: &[f64], effort: Effort) -> &Layout {
        self.layout.take_if(|(_, generation, chosen)| {
            (*generation, *chosen) != (recording.generation, effort)
        });
        let found = || (choose(recording, x, effort), recording.generation, effort);
        &self.layout.get_or_insert_with(found).0
    }

    /// Fills `hessian` at the recording's point `x`, unless that is beyond `effort`.
    pub(super) fn assemble(
        &mut self,
        recording: &mut Recording,
        x: &[f64],
        effort: Effort,
        hessian: &mut Symmetric,
    ) -> bool {
        let n = x.len();
        match (self.layout(recording, x, effort), &mut recording.plan) {
            (Layout::Sparse(pattern, places), Some(plan)) => {
                hessian.reset(pattern);
                plan.hessian(x, &mut Adder { values: &mut hessian.values, places });
            }
            _ if n > effort.largest_dense() => return false,
            _ => {
                hessian.reset_dense(n);
                self.column.resize(n, 0.0);
                let unit = |j: usize, k: usize| f64::from(j == k);
                recording.hessian_products(x, n, unit, &mut self.column, |i, column| {
                    (0..=i).for_each(|j| *hessian.dense_entry(i, j) = column[j]);
                });
            }
        }
        true
    }

    /// Fills `sizes` with the size of each variable's curvature, if that takes modest effort.
    pub(super) fn curvatures(
        &mut self,
        recording: &mut Recording,
        x: &[f64],
        sizes: &mut [f64],
    ) -> bool {
        let generation = recording.generation;
        let Some(plan) = recording.plan_at(x, false) else { return false };
        self.has_curvatures.take_if(|(_, found_for)| *found_for != generation);
        let (affordable, _) = *self.has_curvatures.get_or_insert_with(|| {
            let limit = plan.cost().saturating_mul(MODEST).min(MOST_PARTS);
            (plan.curvature_steps(x, limit).is_some(), generation)
        });
        if affordable {
            plan.curvatures(x, sizes);
        }
        affordable
    }
}

/// Notes where each part belongs.
impl Collector for Vec<(u32, u32)> {
    const READS_PARTS: bool = false;

    #[inline]
    fn collect(&mut self, _: &[f64], places: impl Iterator<Item = (usize, usize)>) {
        self.extend(places.map(|(i, j)| (i as u32, j as u32)));
    }
}

/// Adds each part at the place that was found for it.
struct Adder<'a> {
    values: &'a mut [f64],
    places: &'a [u32],
}

impl Collector for Adder<'_> {
    #[inline]
    fn collect(&mut self, parts: &[f64], _: impl Iterator<Item = (usize, usize)>) {
        let places;
        (places, self.places) = self.places.split_at(parts.len());
        places.iter().zip(parts).for_each(|(&place, part)| self.values[place as usize] += part);
    }
}

fn choose(recording: &mut Recording, x: &[f64], effort: Effort) -> Layout {
    let n = x.len();
    let Some(plan) = recording.plan_at(x, effort == Effort::Any && n > FEW) else {
        return Layout::Columns;
    };
    let gradients = if effort == Effort::Any { n } else { n.min(MODEST) };
    let limit = plan.cost().saturating_mul(gradients).min(MOST_PARTS);
    let Some(parts) = plan.hessian_parts(x, limit) else { return Layout::Columns };
    let mut entries = Vec::with_capacity(parts);
    plan.hessian(x, &mut entries);
    let (pattern, places) = Pattern::holding(n, &entries);
    Layout::Sparse(pattern.into(), places)
}

/// A Hessian that stores only the entries that can be other than 0.
///
/// [`Derivatives::sparse_hessian`](crate::Derivatives::sparse_hessian) fills it.
#[derive(Clone, Debug, Default)]
pub struct SparseHessian(pub(super) Symmetric);

impl SparseHessian {
    /// An empty matrix, to be filled.
    pub fn new() -> Self {
        Self::default()
    }

    /// The entry in a row and a column: 0 if it is not stored or lies outside the matrix.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        if row.max(column) < self.0.order() { self.0.get(row, column) } else { 0.0 }
    }

    /// The lower triangle's entries other than 0, as (row, column, value), row after row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.0.entries().filter(|&(_, _, value)| value != 0.0)
    }
}
