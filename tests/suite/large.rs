//! Problems whose Hessian is sparse, or is never formed.

use crate::common::assert_near;
use dualmin::{Method, Minimizer, Objective, Real, Var, from_fn, minimize};

/// Poisson's equation on a grid, with the solution planted.
struct Membrane(usize);

impl Membrane {
    fn solution(&self) -> Vec<f64> {
        (0..self.0 * self.0).map(|k| 2.0 + (k as f64 * 0.01).sin()).collect()
    }
}

impl Objective for Membrane {
    fn eval<D: Real>(&self, u: &[D]) -> D {
        let errors: Vec<D> = u.iter().zip(self.solution()).map(|(&u, exact)| u - exact).collect();
        let bond = |(&a, &b): (&D, &D)| ((a - b).powi(2) + 1.0).sqrt();
        let across = errors.chunks(self.0).flat_map(|row| row.iter().zip(&row[1..]));
        across.chain(errors.iter().zip(&errors[self.0..])).map(bond).sum::<D>() + errors[0].powi(2)
    }
}

#[test]
fn a_sparse_hessian_gets_newton_steps() {
    // At this size conjugate gradients are tried first, and give way to a sparse factor.
    let membrane = Membrane(70);
    for method in [None, Some(Method::Newton)] {
        let mut minimizer = method.into_iter().fold(Minimizer::new(&membrane), Minimizer::method);
        let run = minimizer.run(&[1.0; 4900]).unwrap();
        assert!(run.converged() && run.iterations() < 30, "{run}");
        assert_eq!(run.method(), method.or(Some(Method::TrustRegion)));
        assert_near(run.x(), &membrane.solution(), 1e-7);
    }
}

#[test]
fn a_large_dense_hessian_is_never_formed() {
    let f = from_fn(|x| {
        let mean = x.iter().sum::<Var>() / 3000.0;
        x.iter().map(|x| (x - 2.0).cosh()).sum::<Var>() + (mean - 2.0).powi(4) * 3000.0
    });
    let start: Vec<f64> = (0..3000).map(|i| f64::from(i % 7)).collect();
    for method in [None, Some(Method::TrustRegion), Some(Method::Newton)] {
        let run =
            method.into_iter().fold(Minimizer::new(&f), Minimizer::method).run(&start).unwrap();
        assert!(run.converged() && run.evaluations().hessians == 0, "{run}");
        assert_near(run.x(), &[2.0; 3000], 1e-7);
    }
}

#[test]
fn a_large_problem_leaves_its_saddle() {
    let f = from_fn(|x| x[1..].iter().map(|x| x * x).sum::<Var>() + (x[0] * x[0] - 1.0).powi(2));
    for method in [Method::TrustRegion, Method::Lbfgs] {
        let run = Minimizer::new(&f).method(method).run(&[0.0; 500]).unwrap();
        assert!(run.converged() && run.value() < 1e-15, "{run}");
    }
}

#[test]
fn units_do_not_matter_without_a_matrix() {
    const N: usize = 3000;
    let units: Vec<f64> = (0..N).map(|i| 10_f64.powi(i as i32 % 17 - 8)).collect();
    // The errors are curved on their own, only within sums, and both ways in one term.
    let shapes: [fn(&[Var]) -> Var; 3] = [
        |e| e.iter().map(|e| e.cosh()).sum::<Var>() + e.iter().sum::<Var>().powi(2),
        |e| {
            let squares: Var = e.iter().map(|e| e * e).sum();
            (squares + 1.0).sqrt() + e.iter().sum::<Var>().powi(2) / 1e3
        },
        |e| {
            let mean = e.iter().sum::<Var>() / N as f64;
            e.iter().map(|e| (e - mean * 0.5).cosh()).sum()
        },
    ];
    for (k, shape) in shapes.into_iter().enumerate() {
        let f = from_fn(|x| {
            shape(&x.iter().zip(&units).map(|(x, unit)| x / unit - 2.0).collect::<Vec<_>>())
        });
        let start: Vec<f64> = (0..N).map(|i| units[i] * (1.0 + (i % 5) as f64 * 0.4)).collect();
        let run = minimize(&f, &start).unwrap();
        assert!(run.converged() && !run.degenerate() && run.iterations() < 40, "{k}: {run}");
        assert_eq!(run.evaluations().hessians, 0);
        let in_units: Vec<f64> = run.x().iter().zip(&units).map(|(x, unit)| x / unit).collect();
        assert_near(&in_units, &[2.0; N], 1e-6);
    }
}

#[test]
fn a_saddle_with_no_curvature_on_the_diagonal_is_left() {
    let f = from_fn(|x| {
        let [a, b] = [&x[..300], &x[300..]].map(|half| half.iter().sum::<Var>() / 300.0);
        x.iter().map(|x| x.powi(4)).sum::<Var>() / 300.0 - 4.0 * a * b
    });
    for start in [0.0, 1e-9] {
        let run = Minimizer::new(&f).method(Method::TrustRegion).run(&[start; 600]).unwrap();
        assert!(run.converged() && (run.value() + 2.0).abs() < 1e-12, "{run}");
    }
}

#[test]
fn many_wells_are_entered_together() {
    let f = from_fn(|x| x.iter().map(|x| (x * x - 1.0).powi(2)).sum::<Var>());
    let spread = |i: u32| 0.5 * f64::from(i).sin();
    // The second start has every other variable on its hilltop.
    for start in [
        (1..=3000).map(spread).collect::<Vec<_>>(),
        (1..=3000).map(|i| spread(i * (i % 2))).collect(),
    ] {
        let run = minimize(&f, &start).unwrap();
        assert!(run.converged() && run.value() < 1e-15 && run.iterations() < 120, "{run}");
    }
}

#[test]
fn one_variable_without_a_minimum_spoils_the_verdict() {
    let lasts: [fn(Var, Var) -> Var; 6] = [
        |u, _| u.powi(3),
        |u, _| -u.powi(4),
        |u, _| 1e-12 * u,
        |u, _| (-u).exp(),
        |u, mean| (u - mean).powi(3),
        |u, mean| 1e-3 * u * mean,
    ];
    for ((k, last), unit) in lasts.into_iter().enumerate().flat_map(|c| [1e-6, 1e6].map(|u| (c, u)))
    {
        let f = from_fn(|x| {
            let mean = x[1..].iter().sum::<Var>() / 400.0;
            x[1..].iter().map(|x| x * x).sum::<Var>() + mean * mean + last(x[0] / unit, mean)
        });
        for method in [Method::TrustRegion, Method::Lbfgs] {
            let run = Minimizer::new(&f).method(method).max_iters(80).run(&[0.0; 401]).unwrap();
            assert!(!run.converged(), "{k} in units of {unit} by {method}: {run}");
        }
    }
}
