//! The covariance of a fit's parameters: stored whole, or found as it is asked for.

use crate::linalg::SparseRows;
use crate::solver::squares::sparse::{Linearized, System};
use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// The columns that are remembered: enough for a camera's block, read in any order.
const RECENT_COLUMNS: usize = 16;

#[derive(Clone, Debug)]
pub(super) enum Covariance {
    Unknown,
    /// The number of parameters, and the entries row after row.
    Whole(usize, Vec<Option<f64>>),
    OnDemand(Arc<OnDemand>),
}

/// A variance times `(JᵀJ)⁻¹`, for a sparse `J`.
pub(super) struct OnDemand {
    jacobian: SparseRows,
    squares: Vec<f64>,
    /// Whether a bound or the frame holds each parameter.
    is_held: Vec<bool>,
    is_known: Vec<bool>,
    variance: f64,
    diagonal: OnceLock<Vec<f64>>,
    work: Mutex<Work>,
}

struct Work {
    system: System,
    /// Whether factoring succeeded, once that was tried.
    is_factored: Option<bool>,
    columns: VecDeque<(usize, Vec<f64>)>,
}

impl Covariance {
    pub(super) fn get(&self, i: usize, j: usize) -> Option<f64> {
        match self {
            Self::Whole(n, entries) if i < *n && j < *n => entries[i * n + j],
            Self::OnDemand(inverse) => inverse.get(i, j),
            _ => None,
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        matches!(self, Self::Whole(..))
    }

    /// Finds all variances at once, which is far quicker than one by one.
    pub(super) fn prepare_variances(&self) {
        if let Self::OnDemand(inverse) = self
            && inverse.diagonal.get().is_none()
            && let Some(work) = inverse.factored()
            && work.system.is_direct()
        {
            inverse
                .diagonal
                .get_or_init(|| work.system.normal().inverse_diagonal(&inverse.jacobian));
        }
    }
}

impl OnDemand {
    pub(super) fn new(
        point: Linearized,
        system: System,
        held: impl Iterator<Item = usize>,
        is_known: Vec<bool>,
        variance: f64,
    ) -> Self {
        let squares = (0..is_known.len()).map(|j| point.square(j)).collect();
        let mut is_held = vec![false; is_known.len()];
        held.for_each(|j| is_held[j] = true);
        let work = Mutex::new(Work { system, is_factored: None, columns: VecDeque::new() });
        let (jacobian, diagonal) = (point.jacobian, OnceLock::new());
        Self { jacobian, squares, is_held, is_known, variance, diagonal, work }
    }

    fn factored(&self) -> Option<MutexGuard<'_, Work>> {
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        let Work { system, is_factored, .. } = &mut *work;
        let damping = |j: usize| if self.is_held[j] { f64::INFINITY } else { 0.0 };
        let factor = || system.factor(&self.jacobian, 0.0, |j| self.squares[j], damping).is_ok();
        is_factored.get_or_insert_with(factor).then_some(work)
    }

    fn get(&self, i: usize, j: usize) -> Option<f64> {
        (*self.is_known.get(i)? && *self.is_known.get(j)?).then_some(())?;
        let entry = match self.diagonal.get().filter(|_| i == j) {
            Some(diagonal) => diagonal[j],
            None => self.entry(i.min(j), i.max(j))?,
        };
        Some(self.variance * entry).filter(|entry| entry.is_finite())
    }

    fn entry(&self, column: usize, row: usize) -> Option<f64> {
        let Work { system, columns, .. } = &mut *self.factored()?;
        if let Some((_, known)) = columns.iter().find(|(known, _)| *known == column) {
            return Some(known[row]);
        }
        let mut entries: Vec<f64> =
            (0..self.squares.len()).map(|j| f64::from(j == column)).collect();
        if !system.solve(&self.jacobian, &mut entries) {
            entries.fill(f64::NAN);
        }
        columns.truncate(RECENT_COLUMNS - 1);
        columns.push_front((column, entries));
        Some(columns[0].1[row])
    }
}

impl fmt::Debug for OnDemand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnDemand").finish_non_exhaustive()
    }
}
