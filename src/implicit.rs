//! A root inside an objective, differentiated by the implicit function theorem.

use crate::custom::custom_op_scalar;
use crate::derivatives::Derivatives;
use crate::error::{Error, Result};
use crate::fit::Model;
use crate::graph::{Carrier, Jet, Number, Slopes};
use crate::objective::{Real, VectorFunction};
use crate::root::root;
use nalgebra::{DMatrix, DVectorViewMut};

/// The `y` at which `equation.eval(&[y], parameters)` is 0, with its derivatives in the parameters.
///
/// The root is found in floats from `start`, so its iterations are not differentiated. It is NaN
/// if none is found, which makes a solver shorten its step. Its derivatives are not finite where
/// the equation's slope in `y` is 0.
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
/// It is an error if there are not as many equations as `start` has unknowns.
pub fn implicit_root<D: Real>(
    equations: &impl VectorFunction,
    start: &[f64],
    parameters: &[D],
) -> Result<Vec<D>> {
    let values: Vec<f64> = parameters.iter().map(D::re).collect();
    let (fixed, n) = (Fixed { equations, parameters: &values }, start.len());
    let mut derivatives = Derivatives::new(&fixed);
    let count = derivatives.value_count(start)?;
    if count != n {
        return Err(Error::input(format!("there are {count} equations for {n} unknowns")));
    }
    // nalgebra reads the rows as columns, so this holds the transpose.
    let (mut transposed, mut y) = (DMatrix::zeros(n, n), start.to_vec());
    let correction = |y: &[f64], step: &mut [f64]| {
        let evaluated = derivatives.jacobian(y, step, transposed.as_mut_slice()).is_ok();
        let factor = transposed.transpose().lu();
        if !(evaluated && factor.solve_mut(&mut DVectorViewMut::from_slice(step, n))) {
            step.fill(f64::NAN);
        }
    };
    if !find(&mut y, &mut vec![0.0; n], correction, || search(&fixed, start)) {
        return Ok(vec![D::from(f64::NAN); n]);
    }
    let inverse = transposed.lu().try_inverse().unwrap_or(DMatrix::repeat(n, n, f64::INFINITY));
    let mut y: Vec<D> = y.into_iter().map(D::from).collect();
    differentiate(&mut y, inverse.as_slice(), |y| equations.eval(&[y, parameters].concat()));
    Ok(y)
}

/// Moves `y` to a root, at which `correction`, Newton's step, was called last.
///
/// An objective may need thousands of roots, mostly from good starts. So full steps are taken for
/// as long as they contract, and only otherwise is the whole root finder asked.
fn find(
    y: &mut [f64],
    step: &mut [f64],
    mut correction: impl FnMut(&[f64], &mut [f64]),
    search: impl FnOnce() -> Option<Vec<f64>>,
) -> bool {
    // Kantorovich's condition on successive steps (Deuflhard 2004, section 2.1).
    const CONTRACTION: f64 = 0.5;
    // Each step at least halves, so by now they have passed all of a float's digits.
    const MOST_STEPS: u32 = f64::MANTISSA_DIGITS;
    let mut previous = f64::INFINITY;
    for _ in 0..MOST_STEPS {
        correction(y, step);
        let is_below = |share: f64| y.iter().zip(&*step).all(|(y, s)| s.abs() <= share * y.abs());
        let length: f64 = step.iter().map(|s| s.abs()).sum();
        let contracts = length < CONTRACTION * previous;
        // After a step of √ε the error is about ε, and what steps remain are rounding.
        let scale: f64 = y.iter().map(|y| y.abs()).sum();
        let settled = previous <= f64::EPSILON.sqrt() * scale && length <= previous;
        if is_below(f64::EPSILON) || (settled && !contracts) {
            return true;
        } else if !contracts {
            break;
        }
        y.iter_mut().zip(&*step).for_each(|(y, step)| *y -= step);
        previous = length;
    }
    let Some(found) = search() else { return false };
    y.copy_from_slice(&found);
    correction(y, step);
    true
}

fn search(equations: &impl VectorFunction, start: &[f64]) -> Option<Vec<f64>> {
    root(equations, start).ok().filter(|found| found.converged()).map(|found| found.x().to_vec())
}

/// Gives the constants `y` their derivatives, from the Jacobian's inverse, row after row.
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
        for (y, row) in y.iter_mut().zip(inverse.chunks_exact(residuals.len())) {
            // What is left of a residual's value is rounding, which must not move the root.
            let moves = residuals.iter().zip(row);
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
