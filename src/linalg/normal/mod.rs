//! A factor of `JᵀJ` plus a diagonal, for a sparse `J`.
//!
//! Groups of parameters that share no row, such as the points of a bundle adjustment, are eliminated
//! first. What is left gets a sparse Cholesky factor. The factor is partial, and good only as a
//! preconditioner, if a few rows are too wide for it or if it would not fit.

mod assembly;
mod groups;
mod layout;
mod square;
mod substitution;
mod variances;

use super::supernodal::{Panel, Supernodal};
use super::vector::scatter;
use super::{RowPattern, SparseRows};
use layout::{GONE, Layout};
use std::sync::Arc;

pub(crate) struct Normal {
    pub(crate) pattern: Arc<RowPattern>,
    layout: Layout,
    /// The eliminated groups' factors.
    squares: Vec<f64>,
    reduced: Vec<f64>,
    factor: Supernodal,
    /// The parameter in each column of that factor.
    parameters: Vec<u32>,
    has_wide_rows: bool,
}

/// A parameter whose pivot is little more than the diagonal that was added.
pub(crate) struct WeakPivot {
    pub(crate) parameter: usize,
    place: Place,
    inverse: f64,
}

#[derive(Clone, Copy)]
enum Place {
    Squares(usize),
    Factor(usize),
}

impl Normal {
    /// Orders and analyses a pattern. `None` if not even the diagonal blocks would fit.
    pub(crate) fn new(pattern: &Arc<RowPattern>) -> Option<Self> {
        let (layout, analysis) = Layout::new(pattern)?;
        let split = &layout.split;
        let groups = analysis.order.iter().map(|&kept| split.kept[kept as usize]);
        Some(Self {
            pattern: pattern.clone(),
            squares: vec![0.0; layout.squares[split.eliminated.len()]],
            reduced: vec![0.0; layout.starts[split.kept.len()] * split.padding],
            parameters: groups.flat_map(|g| split.groups.columns(g)).map(|j| j as u32).collect(),
            has_wide_rows: pattern.blocks().any(|block| block.columns.len() > split.groups.widest),
            factor: Supernodal::new(analysis),
            layout,
        })
    }

    /// Whether `solve` solves the normal equations, and is not only a preconditioner for them.
    pub(crate) fn is_exact(&self) -> bool {
        self.layout.is_whole && !self.has_wide_rows
    }

    /// Whether the pivots show every direction that changes no residual.
    pub(crate) fn shows_rank(&self) -> bool {
        self.layout.is_whole
    }

    /// Factors `JᵀJ + diagonal`, and returns whether that is positive definite.
    ///
    /// An infinite entry of `diagonal` holds its parameter: solutions are 0 in it.
    pub(crate) fn factor(&mut self, jacobian: &SparseRows, diagonal: &[f64]) -> bool {
        let Self { layout, squares, reduced, factor, parameters, .. } = self;
        if !assembly::factor_squares(layout, jacobian, diagonal, squares) {
            return false;
        }
        assembly::reduce(layout, jacobian, squares, reduced);
        let (firsts, padding) = (factor.analysis.firsts.clone(), layout.split.padding);
        let columns = |place: usize| firsts[place] as usize..firsts[place + 1] as usize;
        factor.factor(&|panel: &Panel, place_of, values| {
            for place in panel.vertices.clone() {
                let mut arrays = reduced[layout.starts[place] * padding..].chunks_exact(padding);
                let own = |column: usize| (column - panel.columns.start) * panel.height;
                for rows in layout.rows.of(place).iter().map(|&row| columns(row as usize)) {
                    for (column, array) in columns(place).zip(&mut arrays) {
                        let target = &mut values[own(column) + place_of[rows.start] as usize..];
                        target[..rows.len()].copy_from_slice(&array[..rows.len()]);
                    }
                }
                for j in columns(place) {
                    values[own(j) + place_of[j] as usize] += diagonal[parameters[j] as usize];
                }
            }
        })
    }

    /// Each eliminated group's columns, and where its factor begins.
    fn eliminated(&self) -> impl Iterator<Item = (std::ops::Range<usize>, usize)> {
        let Layout { split, squares, .. } = &self.layout;
        split.eliminated.iter().zip(squares).map(|(&group, &at)| (split.groups.columns(group), at))
    }

    /// Holds the parameters whose pivots come mostly from `diagonal`, which was just factored.
    ///
    /// With `z` random and `D` the diagonal, the mean square of entry `j` of `L⁻¹ √D z` is the share
    /// of pivot `j` that `D` makes up. It is 1 where `JᵀJ` is singular.
    pub(crate) fn hold_weak_pivots(&mut self, diagonal: &[f64]) -> Vec<WeakPivot> {
        // So many draws fall short of this share about once in ten million.
        const DRAWS: usize = 8;
        const WEAK_SHARE: f64 = 0.01;
        let mut shares = vec![0.0; diagonal.len()];
        // A draw's mean square is a third.
        let size = |&d: &f64| if d.is_finite() { (3.0 * d / DRAWS as f64).sqrt() } else { 0.0 };
        let sizes: Vec<f64> = diagonal.iter().map(size).collect();
        for draw in 0..DRAWS {
            let mut z: Vec<_> = (0..sizes.len()).map(|j| sizes[j] * scatter(j, draw)).collect();
            for (own, at) in self.eliminated() {
                square::solve_lower(&self.squares[at..], own.len(), &mut z[own]);
            }
            let mut kept: Vec<f64> = self.parameters.iter().map(|&j| z[j as usize]).collect();
            self.factor.solve_lower(&mut kept);
            self.parameters.iter().zip(kept).for_each(|(&j, entry)| z[j as usize] = entry);
            shares.iter_mut().zip(z).for_each(|(share, z)| *share += z * z);
        }
        let in_squares = self.eliminated().flat_map(|(own, at)| {
            let stride = own.len() + 1;
            own.enumerate().map(move |(k, j)| (j, Place::Squares(at + k * stride)))
        });
        let in_factor =
            self.parameters.iter().enumerate().map(|(k, &j)| (j as usize, Place::Factor(k)));
        let weak: Vec<_> =
            in_squares.chain(in_factor).filter(|&(j, _)| shares[j] > WEAK_SHARE).collect();
        let hold = |(parameter, place)| WeakPivot {
            parameter,
            place,
            inverse: std::mem::take(self.inverse_pivot(place)),
        };
        weak.into_iter().map(hold).collect()
    }

    /// Undoes the hold on one pivot.
    pub(crate) fn release(&mut self, pivot: WeakPivot) {
        *self.inverse_pivot(pivot.place) = pivot.inverse;
    }

    fn inverse_pivot(&mut self, place: Place) -> &mut f64 {
        match place {
            Place::Squares(at) => &mut self.squares[at],
            Place::Factor(column) => self.factor.inverse_pivot(column),
        }
    }
}
