//! Bounds on variables.

use crate::error::{Error, Result, check_length};

/// A (low, high) pair for each variable, or none at all.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds(Vec<(f64, f64)>);

impl Bounds {
    /// Refuses bounds that leave one of the `variables` no finite value.
    pub(crate) fn new(pairs: &[(f64, f64)], variables: usize) -> Result<Self> {
        check_length("the list of bounds", pairs.len(), variables)?;
        for (i, &(low, high)) in pairs.iter().enumerate() {
            if low > high {
                return Err(Error::input(format!(
                    "the bounds of entry {i} are crossed: {low} is above {high}"
                )));
            }
            if !(low < f64::INFINITY && high > f64::NEG_INFINITY) {
                return Err(Error::input(format!(
                    "the bounds of entry {i}, {low} and {high}, hold no number"
                )));
            }
        }
        let binding = pairs.iter().any(|(low, high)| low.is_finite() || high.is_finite());
        Ok(Self(if binding { pairs.to_vec() } else { Vec::new() }))
    }

    /// The bounds of an option that may not have been set.
    pub(crate) fn given(pairs: Option<&[(f64, f64)]>, variables: usize) -> Result<Self> {
        pairs.map_or(Ok(Self::default()), |pairs| Self::new(pairs, variables))
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub(crate) fn of(&self, i: usize) -> (f64, f64) {
        self.0.get(i).copied().unwrap_or((f64::NEG_INFINITY, f64::INFINITY))
    }

    /// These bounds, with the `held` variables fixed where they are in `x`.
    pub(crate) fn holding(&self, x: &[f64], held: &[usize]) -> Self {
        if held.is_empty() {
            return self.clone();
        }
        let mut pairs: Vec<_> = (0..x.len()).map(|i| self.of(i)).collect();
        held.iter().for_each(|&i| pairs[i] = (x[i], x[i]));
        Self(pairs)
    }

    /// The nearest value to `x` that variable `i` may take.
    pub(crate) fn clamp(&self, i: usize, x: f64) -> f64 {
        let (low, high) = self.of(i);
        x.clamp(low, high)
    }

    /// Moves `x` to the nearest point within the bounds.
    #[inline]
    pub(crate) fn project(&self, x: &mut [f64]) {
        x.iter_mut().zip(&self.0).for_each(|(x, &(low, high))| *x = x.clamp(low, high));
    }

    /// Moves the variables that are on a bound a little way in. Returns whether there were any.
    pub(crate) fn step_inside(&self, x: &mut [f64]) -> bool {
        let mut moved = false;
        for (x, &(low, high)) in x.iter_mut().zip(&self.0) {
            if low < high && (*x == low || *x == high) {
                let room = 1e-3 * (high - low).min(if *x == 0.0 { 1.0 } else { x.abs() });
                (*x, moved) = (if *x == low { low + room } else { high - room }, true);
            }
        }
        moved
    }

    /// Whether variable `i`, at `x`, is on a bound that stops a move with the sign of `direction`.
    #[inline]
    pub(crate) fn blocks(&self, i: usize, x: f64, direction: f64) -> bool {
        let (low, high) = self.of(i);
        low == high || (x <= low && direction < 0.0) || (x >= high && direction > 0.0)
    }

    /// The largest multiple of `step` that can be added to `x` within the bounds.
    pub(crate) fn room(&self, x: &[f64], step: &[f64]) -> f64 {
        let moves = self.0.iter().zip(x).zip(step).filter(|(_, step)| **step != 0.0);
        let rooms = moves
            .map(|((&(low, high), x), &step)| (if step < 0.0 { low } else { high } - x) / step);
        rooms.fold(f64::INFINITY, f64::min)
    }
}
