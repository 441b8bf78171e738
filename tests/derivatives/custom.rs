//! A user's own operations and roots inside objectives, against closed forms on every route.

use crate::common::assert_near;
use dualmin::{Derivatives, Model, Objective, Real, Var, VectorFunction, from_fn, from_model_fn};
use dualmin::{custom_op, custom_op_scalar, implicit_root, implicit_root_scalar, minimize};
use std::cell::Cell;

/// The value, the gradient and the Hessian, in one list.
fn expansion(f: &impl Objective, x: &[f64]) -> Vec<f64> {
    let (mut gradient, mut hessian) = (x.to_vec(), vec![0.0; x.len() * x.len()]);
    let mut d = Derivatives::new(f);
    let value = d.gradient(x, &mut gradient).unwrap();
    assert_eq!(d.value(x).unwrap().to_bits(), value.to_bits());
    d.hessian(x, &mut hessian).unwrap();
    [vec![value], gradient, hessian].concat()
}

#[track_caller]
fn assert_same(f: &impl Objective, closed_form: &impl Objective, x: &[f64]) {
    let exact = expansion(closed_form, x);
    assert_near(&expansion(f, x), &exact, 1e-11);
    assert_near(&expansion(&from_fn(|x| f.eval(x)), x), &exact, 1e-11);
}

struct BlackBoxes;

impl Objective for BlackBoxes {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let sine = custom_op_scalar(x[0] * x[1], |t| [t.sin(), t.cos(), -t.sin()]);
        custom_op(&[sine, x[2] + x[0]], |p, gradient, hessian| {
            let (u, e) = (p[0], p[1].exp());
            gradient.copy_from_slice(&[2.0 * u * e, u * u * e]);
            hessian.copy_from_slice(&[2.0 * e, f64::NAN, 2.0 * u * e, u * u * e]);
            u * u * e
        })
    }
}

#[test]
fn supplied_derivatives_pass_through_the_chain_rule() {
    let exact = from_fn(|x| (x[0] * x[1]).sin().powi(2) * (x[2] + x[0]).exp());
    assert_same(&BlackBoxes, &exact, &[0.7, -1.2, 0.3]);
}

#[test]
fn a_derivative_that_is_not_finite_spoils_only_itself() {
    let steep = from_fn(|x| custom_op_scalar(x[0], |_| [2.0, f64::INFINITY, f64::NAN]));
    let found = expansion(&steep, &[0.0]);
    assert!(found[0] == 2.0 && !found[1].is_finite());
    let sharp = from_fn(|x| custom_op_scalar(x[0], |_| [2.0, 3.0, f64::INFINITY]));
    let found = expansion(&sharp, &[0.0]);
    assert!(found[..2] == [2.0, 3.0] && !found[2].is_finite());
}

#[test]
fn proofs_refuse_a_black_box() {
    let refusal = dualmin::global_minimum(&BlackBoxes, &[(0.0, 1.0); 3]).unwrap_err();
    assert!(refusal.to_string().contains("custom operation"), "{refusal}");
}

/// a y² + b y = c.
struct Quadratic;

impl Model for Quadratic {
    fn eval<D: Real>(&self, y: &[D], p: &[D]) -> D {
        (p[0] * y[0] + p[1]) * y[0] - p[2]
    }
}

struct PositiveRoot(f64);

impl Objective for PositiveRoot {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        implicit_root_scalar(&Quadratic, self.0, x)
    }
}

#[test]
fn a_root_has_the_derivatives_of_its_formula() {
    let formula = from_fn(|p| ((p[1] * p[1] + 4.0 * p[0] * p[2]).sqrt() - p[1]) / (2.0 * p[0]));
    // Near, far, and at the root, where differentiating the iterations would give no slope at all.
    for start in [1.3, 1e6, 1.0] {
        assert_same(&PositiveRoot(start), &formula, &[2.0, 1.0, 3.0]);
    }
    assert_same(&PositiveRoot(0.3), &formula, &[2.0, 1.0, 0.0]);
    assert!(PositiveRoot(1.0).eval(&[2.0_f64, 1.0, -3.0]).is_nan());
}

#[test]
fn a_root_is_found_where_full_newton_steps_diverge() {
    let equation = from_model_fn(|y, p| (y[0] - p[0]).atan() - p[1]);
    let f = from_fn(|x| implicit_root_scalar(&equation, 9.0, x));
    assert_same(&f, &from_fn(|x| x[0] + x[1].tan()), &[1.0, 0.4]);
}

#[test]
fn a_short_step_alone_makes_no_root() {
    let root = |f: fn(Var) -> Var, start| {
        implicit_root_scalar::<f64>(&from_model_fn(|y, _| f(y[0])), start, &[])
    };
    assert!(root(|y| (1e18 * (y - 1.0)).tanh() + 2.0, 1.0).is_nan());
    assert!(root(|y| (y - 1.0).recip(), 1_f64.next_up()).is_nan());
    assert!(root(|y| (y - 1.0).powi(2) + 1e-20, 3.0).is_nan());
    // The first step lands beside the pole, at which the second is shorter than rounding.
    assert_near(&[root(|y| (y - 1.0).recip() - 3.0, 1.0 + 2.0 / 3.0)], &[4.0 / 3.0], 1e-14);
    assert_near(&[root(|y| (y - 1.0).powi(3), 3.0)], &[1.0], 1e-9);
}

#[test]
fn a_regular_root_takes_few_calls_and_a_missing_one_a_bounded_number() {
    let calls = Cell::new(0);
    let equation = from_model_fn(|y, p| {
        calls.set(calls.get() + 1);
        y[0].cosh() - p[0]
    });
    assert_near(&[implicit_root_scalar(&equation, 1.5, &[2.0])], &[2_f64.acosh()], 1e-15);
    assert!(calls.take() <= 7);
    assert!(implicit_root_scalar(&equation, 1.5, &[0.5_f64]).is_nan());
    assert!(calls.get() < 2000, "{calls:?}");
}

/// The radius and the angle of the point (x, y).
struct Polar;

impl VectorFunction for Polar {
    fn eval<D: Real>(&self, v: &[D]) -> Vec<D> {
        vec![v[0] * v[1].cos() - v[2], v[0] * v[1].sin() - v[3]]
    }
}

struct Spiral;

impl Objective for Spiral {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let polar = implicit_root(&Polar, &[1.0, 0.5], x).unwrap();
        (polar[0] - 2.0).powi(2) + (polar[1] - polar[0] * 0.3).powi(2)
    }
}

#[test]
fn a_system_is_differentiated_and_minimised_through() {
    let exact = from_fn(|x| {
        let radius = (x[0] * x[0] + x[1] * x[1]).sqrt();
        (radius - 2.0).powi(2) + (x[1].atan2(x[0]) - radius * 0.3).powi(2)
    });
    assert_same(&Spiral, &exact, &[1.2, 0.9]);
    let run = minimize(&Spiral, &[1.2, 0.9]).unwrap();
    assert!(run.converged());
    assert_near(run.x(), &[2.0 * 0.6_f64.cos(), 2.0 * 0.6_f64.sin()], 1e-9);
    let message = implicit_root(&Polar, &[1.0], &[1.0, 2.0, 3.0]).unwrap_err().to_string();
    assert_eq!(message, "there are 2 equations for 1 unknowns");
    let message = implicit_root(&Polar, &[1.0, 0.5], &[1.0]).unwrap_err().to_string();
    assert!(message.contains("reads index 3"), "{message}");
}
