//! The diagonal of the inverse, for about the cost of some factorisations.

use super::{Normal, square};
use crate::linalg::SparseRows;
use crate::linalg::vector::{add_scaled, dot};
use std::collections::BTreeMap;

impl Normal {
    /// The diagonal of the factored matrix's inverse. The factor must be exact.
    pub(crate) fn inverse_diagonal(&self, jacobian: &SparseRows) -> Vec<f64> {
        let (inverse, mut diagonal) = (self.factor.inverse(), vec![0.0; self.pattern.shape().1]);
        for (column, &j) in (0..).zip(&self.parameters) {
            inverse.read_column(&[column], &mut diagonal[j as usize..]);
        }
        // A group's block of the inverse is V⁻¹ + (V⁻¹ W) S⁻¹ (V⁻¹ W)ᵀ, where S is the reduced matrix.
        let (mut entries, mut along) = (Vec::new(), Vec::new());
        for (number, (own, at)) in self.eliminated().enumerate() {
            let (square, size) = (&self.squares[at..], own.len());
            let (rows, mut coupling) = self.coupling(jacobian, number, size);
            coupling.chunks_exact_mut(size).for_each(|column| square::solve(square, column));
            let variances = &mut diagonal[own];
            for (k, variance) in variances.iter_mut().enumerate() {
                let mut unit: Vec<f64> = (0..size).map(|i| f64::from(i == k)).collect();
                square::solve(square, &mut unit);
                *variance = unit[k];
            }
            along.clear();
            (0..size).for_each(|k| along.extend(coupling.iter().skip(k).step_by(size)));
            for first in 0..rows.len() {
                entries.resize(rows.len() - first, 0.0);
                inverse.read_column(&rows[first..], &mut entries);
                entries[0] *= 0.5;
                for (variance, along) in variances.iter_mut().zip(along.chunks_exact(rows.len())) {
                    *variance += 2.0 * along[first] * dot(&entries, &along[first..]);
                }
            }
        }
        diagonal
    }

    /// The factor's columns that an eliminated group meets, and its entries of `JᵀJ` in each.
    fn coupling(&self, jacobian: &SparseRows, number: usize, size: usize) -> (Vec<u32>, Vec<f64>) {
        let mut met = BTreeMap::new();
        self.each_coupling(jacobian, number, |eliminated, entries, places| {
            let zeros = || vec![0.0; entries.len() * size];
            let sums = met.entry((places.start as u32, places.end as u32)).or_insert_with(zeros);
            for (sums, &entry) in sums.chunks_exact_mut(size).zip(entries) {
                add_scaled(sums, entry, eliminated);
            }
        });
        let rows = met.keys().flat_map(|&(start, end)| start..end).collect();
        (rows, met.into_values().flatten().collect())
    }
}
