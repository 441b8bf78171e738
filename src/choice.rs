//! A choice that is an operation.

use crate::graph::{Op, Var};
use crate::objective::{Real, apply, cast};
use std::cmp::Ordering;

/// `then` where `a < b`, and `otherwise` where `a ≥ b`. It is NaN if `a` or `b` is.
///
/// Unlike an `if`, this is not a branch: one recording serves every point, and like terms run in
/// batches. Both values are computed. The one not chosen may be NaN, and reaches no derivative.
///
/// ```
/// use dualmin::{Derivatives, from_fn, if_less};
///
/// let f = from_fn(|x| if_less(x[0], 0.0, x[0] * 2.0, x[0].sqrt()));
/// let mut slope = [0.0];
/// let value = Derivatives::new(&f).gradient(&[-4.0], &mut slope)?;
/// assert_eq!((value, slope), (-8.0, [2.0]));
/// # Ok::<(), dualmin::Error>(())
/// ```
#[inline]
pub fn if_less<D: Real>(a: D, b: impl Into<D>, then: impl Into<D>, otherwise: impl Into<D>) -> D {
    let (b, then, otherwise) = (b.into(), then.into(), otherwise.into());
    if cast::<D, Var>(a).is_some() {
        let at_least = apply(Op::Step, a, b);
        return apply(Op::Keep, D::one() - at_least, then) + apply(Op::Keep, at_least, otherwise);
    }
    match a.re().partial_cmp(&b.re()) {
        Some(Ordering::Less) => then,
        Some(_) => otherwise,
        None => D::from(f64::NAN),
    }
}
