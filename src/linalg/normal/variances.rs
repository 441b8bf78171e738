//! The diagonal of the inverse, for about the cost of some factorisations.

use super::{GONE, Normal, square};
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
            let (rows, mut coupling) = self.coupling(jacobian, number, &own);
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
    fn coupling(
        &self,
        jacobian: &SparseRows,
        number: usize,
        own: &std::ops::Range<usize>,
    ) -> (Vec<u32>, Vec<f64>) {
        let (split, mut met) = (&self.layout.split, BTreeMap::new());
        for block in split.blocks.of(number).iter().map(|&block| self.pattern.block(block as usize))
        {
            let (first, values) =
                (block.place_of(own.start), &jacobian.values[block.values.clone()]);
            for (group, at) in split.groups.among(block.columns) {
                let place = self.layout.places[group as usize];
                if place == GONE {
                    continue;
                }
                let columns = self.factor.analysis.columns(place as usize);
                let sums = met.entry(place).or_insert_with(|| vec![0.0; columns.len() * own.len()]);
                for row in values.chunks_exact(block.columns.len()) {
                    for (sums, &entry) in sums.chunks_exact_mut(own.len()).zip(&row[at..]) {
                        add_scaled(sums, entry, &row[first..]);
                    }
                }
            }
        }
        let rows = met.keys().flat_map(|&place| self.factor.analysis.columns(place as usize));
        (rows.map(|row| row as u32).collect(), met.into_values().flatten().collect())
    }
}
