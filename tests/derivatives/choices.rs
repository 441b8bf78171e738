//! `if_less`, and the comparisons and `if` of formulas.

use crate::common::{assert_near, formula};
use dualmin::{
    Derivatives, Equations, ErrorKind, Formula, Objective, Real, Var, VectorFunction, curve_fit,
    from_fn, from_model_fn, global_minimum, if_less,
};
use std::cell::Cell;

/// Three pieces, each undefined where it is not chosen.
struct Pieces;

impl Objective for Pieces {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let term = |&x: &D| {
            let positive = if_less(x, 2.0, x.sqrt() * x, (x - 1.0).ln());
            x * x + if_less(x, 0.0, (-x).ln(), positive) * 3.0
        };
        x.iter().map(term).sum()
    }
}

fn exact(x: f64) -> [f64; 3] {
    let piece = match x {
        ..0.0 => [(-x).ln(), 1.0 / x, -1.0 / (x * x)],
        2.0.. => [(x - 1.0).ln(), 1.0 / (x - 1.0), -(x - 1.0).powi(-2)],
        _ => [x.powf(1.5), 1.5 * x.sqrt(), 0.75 / x.sqrt()],
    };
    [x * x + 3.0 * piece[0], 2.0 * x + 3.0 * piece[1], 2.0 + 3.0 * piece[2]]
}

fn check_pieces(f: &impl Objective, n: usize) {
    let mut d = Derivatives::new(f);
    for shift in 0..6 {
        let x: Vec<f64> = (0..n).map(|i| [-3.0, 0.25, 2.0, 1.0, 7.0][(i + shift) % 5]).collect();
        let (mut gradient, mut hessian, mut product) = (x.clone(), vec![0.0; n * n], x.clone());
        let value = d.gradient(&x, &mut gradient).unwrap();
        d.hessian(&x, &mut hessian).unwrap();
        d.hessian_product(&x, &vec![1.0; n], &mut product).unwrap();
        let column = |k: usize| x.iter().map(|&x| exact(x)[k]).collect::<Vec<_>>();
        assert_near(&[value], &[column(0).iter().sum()], 1e-10);
        assert_near(&gradient, &column(1), 1e-13);
        assert_near(&product, &column(2), 1e-13);
        assert_near(&hessian.into_iter().step_by(n + 1).collect::<Vec<_>>(), &column(2), 1e-13);
    }
}

#[test]
fn the_value_not_chosen_reaches_no_derivative() {
    for n in [1, 2, 100] {
        check_pieces(&Pieces, n);
        check_pieces(&from_fn(|x| Pieces.eval(x)), n);
    }
    check_pieces(&formula("u^2 + 3*if(u < 0, log(-u), if(u >= 2, log(u-1), u*sqrt(u)))", 1), 1);
    assert!(
        Pieces.eval(&[f64::NAN]).is_nan() && from_fn(|x| Pieces.eval(x)).eval(&[f64::NAN]).is_nan()
    );
}

#[test]
fn one_recording_serves_every_point() {
    let calls = Cell::new(0);
    let f = from_fn(|x| {
        calls.set(calls.get() + 1);
        Pieces.eval(x)
    });
    check_pieces(&f, 300);
    assert!(calls.get() <= 2, "{} calls", calls.get());
}

#[test]
fn a_value_that_many_choices_share_may_be_undefined() {
    let f = from_fn(|x| {
        let root = x[0].sqrt();
        x[1..].iter().map(|&y| if_less(x[0], 0.0, x[0] * y, root * y)).sum()
    });
    let (mut d, mut gradient, mut hessian) = (Derivatives::new(&f), [0.0; 65], vec![0.0; 65 * 65]);
    for (first, slopes, mixed) in [(4.0, [16.0, 2.0], 0.25), (-4.0, [64.0, -4.0], 1.0)].repeat(3) {
        let mut x = [1.0; 65];
        x[0] = first;
        d.gradient(&x, &mut gradient).unwrap();
        d.hessian(&x, &mut hessian).unwrap();
        assert_eq!((&gradient[..2], hessian[1]), (&slopes[..], mixed));
    }
}

#[test]
fn a_fit_finds_the_threshold_below_which_its_model_is_undefined() {
    let model = from_model_fn(|p, row| {
        if_less(row[0], p[0], p[2], p[2] + p[1] * (row[0] - p[0]).powf(1.5))
    });
    let t: Vec<f64> = (0..40).map(|k| f64::from(k) / 4.0).collect();
    let y: Vec<f64> = t.iter().map(|t| 0.5 + 2.0 * (t - 3.1).max(0.0).powf(1.5)).collect();
    let fit = curve_fit(&model, &[&t], &y, &[5.1, 1.0, 0.0]).unwrap();
    assert!(fit.converged(), "{fit}");
    assert_near(fit.x(), &[3.1, 2.0, 0.5], 1e-8);
}

#[test]
fn comparisons_give_one_or_zero_and_bind_least() {
    let cases = [
        ("u < v", [1.0, 0.0, 0.0]),
        ("u <= v", [1.0, 1.0, 0.0]),
        ("u > v", [0.0, 0.0, 1.0]),
        ("u ≥ v", [0.0, 1.0, 1.0]),
        ("u == v", [0.0, 1.0, 0.0]),
        ("u != v", [1.0, 0.0, 1.0]),
        ("2*u - 1 > -v + 4", [0.0, 1.0, 1.0]),
        ("(1 < u)*(u < 3)*5", [0.0, 5.0, 0.0]),
        ("sign(u - v)", [-1.0, 0.0, 1.0]),
        ("floor(-u/2)", [-1.0, -1.0, -2.0]),
        ("if(u - v, 1/(u - v), 7)", [-1.0, 7.0, 1.0]),
    ];
    for (text, values) in cases {
        let f = formula(text, 2);
        assert_eq!([1.0, 2.0, 3.0].map(|u| f.eval(&[u, 2.0])), values, "{text}");
        assert!(f.eval(&[f64::NAN, 2.0]).is_nan(), "{text}");
    }
    let equations = Equations::parse(&["u == 2*(u == 3)", "u = u > 1"], &["u"]).unwrap();
    assert_eq!(equations.eval(&[3.0]), [1.0, 2.0]);
    assert!(Formula::parse_sides("u == u == 1", &["u"]).is_err());
}

#[test]
fn proofs_enclose_jumps_and_refuse_choices() {
    let found = global_minimum(&formula("(u-0.3)^2 + 2*(u < 1) + floor(u/3)", 1), &[(0.0, 5.0)]);
    let (low, high) = found.unwrap().minimum();
    assert!(low <= 0.49 && 0.49 <= high && high - low < 1e-5, "{low}, {high}");

    let choice = from_fn(|x: &[Var]| Pieces.eval(x));
    let error = global_minimum(&choice, &[(0.0, 1.0)]).unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("if_less"));
}
