//! A function of two slices, such as a curve's parameters and one row of data.

use super::Real;
use super::closure::{FromFn, call_closure};
use crate::graph::Var;

/// A curve: the value that the parameters predict for one row of data.
///
/// It is recorded once and then run over all rows in SIMD. A model that compares its numbers, reads
/// them with `.re()` or starts threads is called for each row instead, which is a few times slower.
///
/// [`Minimizer::parametric`](crate::Minimizer::parametric) and
/// [`implicit_root_scalar`](crate::implicit_root_scalar) take one too. They solve for its first
/// slice, and pass what is held fixed as the second.
///
/// ```
/// use dualmin::{Model, Real};
///
/// struct Decay;
/// impl Model for Decay {
///     fn eval<D: Real>(&self, p: &[D], row: &[D]) -> D {
///         p[0] * (-p[1] * row[0]).exp()
///     }
/// }
/// assert_eq!(Decay.eval(&[3.0, 0.5], &[0.0]), 3.0);
/// ```
#[diagnostic::on_unimplemented(
    note = "implement `Model` for a struct, or wrap a closure in `dualmin::from_model_fn`"
)]
pub trait Model {
    /// The prediction for `row`, which has one entry for each column of data.
    fn eval<D: Real>(&self, parameters: &[D], row: &[D]) -> D;

    /// Whether `eval` only replays a recording, so that dual numbers would gain nothing.
    #[doc(hidden)]
    const RECORDED: bool = false;

    /// `eval` on the recording number, which a closure can take without a copy.
    #[doc(hidden)]
    fn record(&self, parameters: &[Var], row: &[Var]) -> Var {
        self.eval(parameters, row)
    }
}

/// A [`Model`] from a closure of the parameters and one row.
pub fn from_model_fn<F: Fn(&[Var], &[Var]) -> Var>(closure: F) -> FromFn<F> {
    FromFn(closure)
}

impl<F: Fn(&[Var], &[Var]) -> Var> Model for FromFn<F> {
    const RECORDED: bool = true;

    fn eval<D: Real>(&self, parameters: &[D], row: &[D]) -> D {
        let n = parameters.len();
        let mut value =
            call_closure(&[parameters, row].concat(), |x| vec![self.0(&x[..n], &x[n..])]);
        value.pop().unwrap_or(f64::NAN.into())
    }

    fn record(&self, parameters: &[Var], row: &[Var]) -> Var {
        self.0(parameters, row)
    }
}
