//! A root inside an objective, differentiated by the implicit function theorem.

use crate::custom::custom_op_scalar;
use crate::derivatives::Derivatives;
use crate::error::{Error, Result};
use crate::graph::{Carrier, Jet, Number, Slopes};
use crate::linalg::vector::largest;
use crate::objective::{Model, Real, VectorFunction, with_length_check};
use crate::root::RootFinder;
use nalgebra::{DMatrix, DVectorViewMut};
use std::mem::replace;

/// The `y` at which `equation.eval(&[y], parameters)` is 0, with its derivatives in the parameters.
///
/// The root is found in floats from `start`, so its iterations are not differentiated. It is NaN
/// if none is found in 100 steps, which makes a solver shorten its own. Its derivatives are not
/// finite where the equation's slope in `y` is 0.
///
/// ```
/// // The width whose cube plus itself is x.
/// let cubic = dualmin::from_model_fn(|y, p| y[0].powi(3) + y[0] - p[0]);
/// let f = dualmin::from_fn(|x| (dualmin::implicit_root_scalar(&cubic, 1.0, x) - 2.0).powi(2));
/// let run = dualmin::minimize(&f, &[3.0])?;
/// assert!(run.converged() && (run.x()[0] - 10.0).abs() < 1e-9);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn implicit_root_scalar<D: Real>(equation: &impl Model, start: f64, parameters: &[D]) -> D {
    let fixed: Vec<Slopes<1>> = parameters.iter().map(|p| Number(Jet::of(p.re()))).collect();
    let (mut y, mut slope) = ([start], f64::NAN);
    let correction = |y: &[f64], step: &mut [f64]| {
        let seeded = Number(Jet::of(y[0]).with_slope(0, 1.0));
        let Number(residual) = equation.eval(&[seeded], &fixed);
        slope = residual.slope(0);
        step[0] = residual.value / slope;
        residual.value.abs()
    };
    let search = || {
        let parameters: Vec<f64> = fixed.iter().map(|p| p.0.value).collect();
        search(&Fixed { equations: &OneEquation(equation), parameters: &parameters }, &[start])
    };
    if !find(&mut y, &mut [0.0], correction, search) {
        return D::from(f64::NAN);
    }
    let mut y = y.map(D::from);
    differentiate(&mut y, &[slope.recip()], |y| [equation.eval(y, parameters)]);
    y[0]
}

/// As [`implicit_root_scalar`], for several equations. They are a function of the unknowns and
/// then the parameters, in one slice.
///
/// It is an error if there are not as many equations as `start` has unknowns, or if they read past
/// the parameters.
pub fn implicit_root<D: Real>(
    equations: &impl VectorFunction,
    start: &[f64],
    parameters: &[D],
) -> Result<Vec<D>> {
    let values: Vec<f64> = parameters.iter().map(D::re).collect();
    let (fixed, n) = (Fixed { equations, parameters: &values }, start.len());
    let mut derivatives = Derivatives::new(&fixed);
    let count = with_length_check(n + values.len(), || derivatives.value_count(start))?;
    if count != n {
        return Err(Error::input(format!("there are {count} equations for {n} unknowns")));
    }
    let (mut jacobian, mut factor, mut y) = (vec![0.0; n * n], None, start.to_vec());
    let correction = |y: &[f64], step: &mut [f64]| {
        let evaluated = derivatives.jacobian(y, step, &mut jacobian).is_ok();
        let residual = largest(step);
        let factor = factor.insert(DMatrix::from_row_slice(n, n, &jacobian).lu());
        if !(evaluated && factor.solve_mut(&mut DVectorViewMut::from_slice(step, n))) {
            step.fill(f64::NAN);
        }
        residual
    };
    if !find(&mut y, &mut vec![0.0; n], correction, || search(&fixed, start)) {
        return Ok(vec![D::from(f64::NAN); n]);
    }
    let inverse = factor.and_then(|factor| factor.try_inverse());
    let inverse = inverse.unwrap_or_else(|| DMatrix::repeat(n, n, f64::INFINITY));
    let mut y: Vec<D> = y.into_iter().map(D::from).collect();
    differentiate(&mut y, inverse.as_slice(), |y| equations.eval(&[y, parameters].concat()));
    Ok(y)
}

/// Moves `y` to a root, at which `correction` was called last. That gives Newton's step, and
/// returns the size of the residuals.
///
/// An objective may need thousands of roots, mostly regular and from good starts. Those take no
/// set-up and no table here. Any other is left to `search`, the root finder with its verdict.
fn find(
    y: &mut [f64],
    step: &mut [f64],
    mut correction: impl FnMut(&[f64], &mut [f64]) -> f64,
    search: impl FnOnce() -> Option<Vec<f64>>,
) -> bool {
    if contracts_to_root(y, step, &mut correction) {
        return true;
    }
    let Some(found) = search() else { return false };
    y.copy_from_slice(&found);
    correction(y, step);
    true
}

/// Takes full steps for as long as they contract, and tells whether they reached a regular root.
fn contracts_to_root(
    y: &mut [f64],
    step: &mut [f64],
    correction: &mut impl FnMut(&[f64], &mut [f64]) -> f64,
) -> bool {
    // Kantorovich's condition on successive steps (Deuflhard 2004, section 2.1).
    const CONTRACTION: f64 = 0.5;
    // Toward a multiple root, or a dip that misses 0, the steps shrink by half at best.
    const QUADRATIC: f64 = CONTRACTION / 2.0;
    // Each step at least halves, so by now they have passed all of a float's digits.
    const MOST_STEPS: u32 = f64::MANTISSA_DIGITS;
    let total = |v: &[f64]| v.iter().map(|entry| entry.abs()).sum::<f64>();
    let first_residual = correction(y, step);
    let (mut length, mut was_quadratic) = (total(step), false);
    for _ in 0..MOST_STEPS {
        if !length.is_finite() {
            break;
        }
        y.iter_mut().zip(&*step).for_each(|(y, step)| *y -= step);
        // The step is short beside a pole too, but there the residual is large.
        let has_fallen = correction(y, step) <= first_residual;
        let previous = replace(&mut length, total(step));
        let is_quadratic = length <= QUADRATIC * previous;
        if y.iter().zip(&*step).all(|(y, step)| step.abs() <= f64::EPSILON * y.abs()) {
            return has_fallen && (is_quadratic || was_quadratic);
        } else if length >= CONTRACTION * previous {
            // After a step of √ε the error is about ε, and what steps remain are rounding.
            let is_settled = length <= previous && previous <= f64::EPSILON.sqrt() * total(y);
            return has_fallen && was_quadratic && is_settled;
        }
        was_quadratic = is_quadratic;
    }
    false
}

fn search(equations: &impl VectorFunction, start: &[f64]) -> Option<Vec<f64>> {
    // Enough for Newton's method from far away. A solver may try many points that have no root,
    // and must not pay for every fallback at each.
    const MOST_ITERATIONS: u64 = 100;
    let found = RootFinder::new(equations).max_iters(MOST_ITERATIONS).run(start).ok()?;
    found.converged().then(|| found.x().to_vec())
}

/// Gives the constants `y` their derivatives, from the Jacobian's inverse, column after column.
///
/// At a root, each of Newton's steps with that one inverse makes one more order exact.
fn differentiate<D: Real, R: AsRef<[D]>>(
    y: &mut [D],
    inverse: &[f64],
    residuals: impl Fn(&[D]) -> R,
) {
    for _ in 0..D::NDERIV {
        let residuals = residuals(y);
        let residuals = residuals.as_ref();
        for (i, y) in y.iter_mut().enumerate() {
            // What is left of a residual's value is rounding, which must not move the root.
            let moves = residuals.iter().zip(inverse[i..].iter().step_by(residuals.len()));
            *y -= moves.map(|(&r, &weight)| custom_op_scalar(r, |_| [0.0, weight, 0.0])).sum::<D>();
        }
    }
}

/// Equations in their unknowns alone.
struct Fixed<'a, F> {
    equations: &'a F,
    parameters: &'a [f64],
}

impl<F: VectorFunction> VectorFunction for Fixed<'_, F> {
    const RECORDED: bool = F::RECORDED;

    fn eval<D: Real>(&self, y: &[D]) -> Vec<D> {
        let all: Vec<D> =
            y.iter().copied().chain(self.parameters.iter().map(|&p| p.into())).collect();
        self.equations.eval(&all)
    }
}

struct OneEquation<'a, M>(&'a M);

impl<M: Model> VectorFunction for OneEquation<'_, M> {
    const RECORDED: bool = M::RECORDED;

    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        vec![self.0.eval(&x[..1], &x[1..])]
    }
}
