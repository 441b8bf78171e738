//! Sparse factors of a balanced Jacobian J.
//!
//! Where J alone will not do, it is set in the matrix [a·I, J; Jᵀ, −b·I], the augmented system.
//! Unlike JᵀJ, that stays sparse when a row is long, and does not square the condition number.

use super::SMALLEST_PIVOT;
use super::balanced::Balanced;
use crate::linalg::SparseLu;
use crate::linalg::vector::{is_finite, largest, scatter};
use crate::solver::equations::point::Point;

#[derive(Debug)]
pub(super) struct Sparse {
    lu: SparseLu,
    /// J's columns if it is set in the larger matrix, and otherwise 0.
    more: usize,
}

impl Sparse {
    /// Factors J, if its rank is full.
    pub(super) fn regular(balanced: &Balanced, point: &Point) -> Option<Self> {
        // Any weight gives the same step. A small one leaves the pivots to J wherever it has them.
        let weight = f64::EPSILON.sqrt();
        let (rows, columns) = balanced.shape();
        let factors = match rows.cmp(&columns) {
            std::cmp::Ordering::Greater => Self::augmented(balanced, point, weight, 0.0)?,
            std::cmp::Ordering::Less => Self::augmented(balanced, point, 0.0, weight)?,
            std::cmp::Ordering::Equal => {
                let entries = balanced.entries(point).map(|(i, j, v)| (i as u32, j as u32, v));
                Self { lu: SparseLu::new(rows, &entries.collect::<Vec<_>>())?, more: 0 }
            }
        };
        // The pivots are hidden, but a tiny one blows up the solution for almost any right side.
        let mut probe: Vec<_> = (0..rows + factors.more).map(|i| scatter(i, 2)).collect();
        factors.lu.solve(&mut probe);
        (is_finite(&probe) && largest(&probe) * SMALLEST_PIVOT < 1.0).then_some(factors)
    }

    /// Factors for the step that minimises |J d − right side|² + shift · |d|².
    pub(super) fn shifted(balanced: &Balanced, point: &Point, shift: f64) -> Option<Self> {
        Self::augmented(balanced, point, shift.sqrt(), shift.sqrt())
    }

    fn augmented(balanced: &Balanced, point: &Point, a: f64, b: f64) -> Option<Self> {
        let (rows, more) = balanced.shape();
        let (m, order) = (rows as u32, (rows + more) as u32);
        let of_j = || balanced.entries(point).map(|(i, j, v)| (i as u32, m + j as u32, v));
        let entries = (0..m).map(|i| (i, i, a)).chain(of_j());
        let entries = entries.chain(of_j().map(|(i, j, v)| (j, i, v)));
        let entries = entries.chain((m..order).map(|j| (j, j, -b))).filter(|entry| entry.2 != 0.0);
        Some(Self { lu: SparseLu::new(rows + more, &entries.collect::<Vec<_>>())?, more })
    }

    pub(super) fn solve(&self, mut right_side: Vec<f64>) -> Vec<f64> {
        let rows = right_side.len();
        right_side.resize(rows + self.more, 0.0);
        self.lu.solve(&mut right_side);
        if self.more > 0 { right_side.split_off(rows) } else { right_side }
    }
}
