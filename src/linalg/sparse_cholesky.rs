//! The Cholesky factor of a sparse symmetric matrix, in an order that keeps it small.

use super::lists::Lists;
use super::supernodal::{Analysis, Panel, Supernodal};
use super::{Pattern, Symmetric};

/// The most entries in a factor. As one dense block, they would take 10¹¹ multiplications.
const MOST_ENTRIES: usize = 71_000_000;

pub(super) struct SparseCholesky {
    factor: Supernodal,
    /// For each column of the factor, the numbers of the matrix's entries in it.
    numbers: Lists,
    /// Each entry's row in the factor.
    rows: Vec<u32>,
    permuted: Vec<f64>,
}

impl SparseCholesky {
    /// `None` if the factor would take too much memory or time.
    pub(super) fn new(pattern: &Pattern) -> Option<Self> {
        let analysis = Analysis::new(&pattern.graph(), &vec![1; pattern.order()])?;
        let entries = analysis.panels.iter().map(|panel| panel.columns.len() * panel.height);
        (entries.sum::<usize>() <= MOST_ENTRIES).then_some(())?;
        let places = analysis.places();
        let placed = pattern.places().map(|(i, j)| (places[i], places[j]));
        let rows = placed.clone().map(|(i, j)| i.max(j)).collect();
        let numbers = Lists::from_pairs(places.len(), placed.map(|(i, j)| i.min(j)).zip(0..));
        Some(Self { factor: Supernodal::new(analysis), numbers, rows, permuted: Vec::new() })
    }

    /// Factors `matrix + shift · I`. Returns whether that is positive definite.
    pub(super) fn factor(&mut self, matrix: &Symmetric, shift: f64) -> bool {
        let Self { factor, numbers, rows, .. } = self;
        factor.factor(&|panel: &Panel, place_of, values| {
            for (column, own) in panel.columns.clone().zip(values.chunks_exact_mut(panel.height)) {
                for number in numbers.of(column).iter().map(|&number| number as usize) {
                    own[place_of[rows[number] as usize] as usize] = matrix.values[number];
                }
                own[place_of[column] as usize] += shift;
            }
        })
    }

    /// Replaces `x` by the factored matrix's inverse times it.
    pub(super) fn solve(&mut self, x: &mut [f64]) {
        let Self { factor, permuted, .. } = self;
        permuted.clear();
        permuted.extend(factor.analysis.order.iter().map(|&row| x[row as usize]));
        factor.solve_lower(permuted);
        factor.solve_upper(permuted);
        factor.analysis.order.iter().zip(permuted).for_each(|(&row, v)| x[row as usize] = *v);
    }
}
