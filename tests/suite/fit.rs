//! Fits with known answers, and their statistics.

use dualmin::{
    ErrorKind, Fit, Fitter, Loss, Model, Real, Status, Var, curve_fit, from_model_fn,
    from_vector_fn, least_squares,
};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

pub struct Decay;

impl Model for Decay {
    fn eval<D: Real>(&self, p: &[D], row: &[D]) -> D {
        p[0] * (-p[1] * row[0]).exp() + p[2]
    }
}

pub fn grid(from: f64, to: f64, count: usize) -> Vec<f64> {
    (0..count).map(|i| from + (to - from) * i as f64 / (count - 1) as f64).collect()
}

/// A fixed, irregular number in [-1, 1].
pub fn jitter(i: usize) -> f64 {
    (i * i * 7919 % 2003) as f64 / 1001.0 - 1.0
}

/// Noisy readings of `3 exp(-0.4 t) + 1`.
pub fn decay_data(count: usize) -> (Vec<f64>, Vec<f64>) {
    let t = grid(0.0, 10.0, count);
    let y = (0..count).map(|i| 3.0 * libm::exp(-0.4 * t[i]) + 1.0 + 0.02 * jitter(i)).collect();
    (t, y)
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close =
        |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * if *b == 0.0 { 1.0 } else { b.abs() };
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{found:?} is not {expected:?}"
    );
}

fn errors(fit: &Fit) -> Vec<f64> {
    fit.standard_errors().into_iter().map(Option::unwrap).collect()
}

/// NIST's BoxBOD, from the start that sends most solvers onto a plateau.
#[test]
fn reaches_certified_values() {
    let (days, demand) =
        ([1.0, 2.0, 3.0, 5.0, 7.0, 10.0], [109.0, 149.0, 149.0, 191.0, 213.0, 224.0]);
    let model = from_model_fn(|p, row| p[0] * (1.0 - (-p[1] * row[0]).exp()));
    let fit =
        Fitter::curve(&model, &[&days], &demand).names(&["b1", "b2"]).run(&[1.0, 1.0]).unwrap();
    assert_close(fit.x(), &[2.1380940889e2, 5.4723748542e-1], 1e-10);
    assert_close(&errors(&fit), &[1.2354515176e1, 1.0455993237e-1], 1e-9);
    assert_close(&[fit.rss()], &[1.1680088766e3], 1e-10);
    assert_eq!(
        (fit.degrees_of_freedom(), fit.rank(), fit.table().len() as u64),
        (4, 2, fit.iterations() + 1)
    );
    snapshot!("fit_box_bod", format!("{}\n\n{fit}", fit.table()));
}

#[test]
fn a_weighted_line_has_the_textbook_covariance() {
    let (x, y, sigmas) = ([0.0, 1.0, 2.0, 4.0], [1.1, 2.9, 5.2, 8.7], [0.1, 0.2, 0.1, 0.5]);
    let weights = sigmas.map(|sigma| 1.0 / (sigma * sigma));
    let sum = |term: &dyn Fn(usize) -> f64| (0..4).map(|i| weights[i] * term(i)).sum::<f64>();
    let (s, sx, sxx, sy, sxy) = (
        sum(&|_| 1.0),
        sum(&|i| x[i]),
        sum(&|i| x[i] * x[i]),
        sum(&|i| y[i]),
        sum(&|i| x[i] * y[i]),
    );
    let determinant = s * sxx - sx * sx;
    let (a, b) = ((sxx * sy - sx * sxy) / determinant, (s * sxy - sx * sy) / determinant);
    let rss = sum(&|i| (a + b * x[i] - y[i]).powi(2));

    let line = from_model_fn(|p, row| p[0] + p[1] * row[0]);
    let fitter = || Fitter::curve(&line, &[&x], &y);
    for (mut fitter, variance) in
        [(fitter().sigmas(&sigmas), 1.0), (fitter().weights(&weights), rss / 2.0)]
    {
        let fit = fitter.run(&[0.0, 0.0]).unwrap();
        assert_close(&[fit.x()[0], fit.x()[1], fit.rss()], &[a, b, rss], 1e-12);
        let covariance = [(0, 0), (0, 1), (1, 1)].map(|(i, j)| fit.covariance(i, j).unwrap());
        assert_close(
            &covariance,
            &[sxx, -sx, s].map(|entry| variance * entry / determinant),
            1e-12,
        );
    }
}

#[test]
fn a_row_of_weight_zero_does_not_count() {
    let (x, y) = ([0.0, 1.0, 2.0, 3.0, 4.0], [9.0, 0.1, 1.3, 2.3, 2.7]);
    let model = from_model_fn(|p, row| p[0] * row[0].ln());
    let weighted =
        Fitter::curve(&model, &[&x], &y).weights(&[0.0, 1.0, 1.0, 1.0, 1.0]).run(&[1.0]).unwrap();
    let shortened = curve_fit(&model, &[&x[1..]], &y[1..], &[1.0]).unwrap();
    assert_close(&errors(&weighted), &errors(&shortened), 1e-12);
    assert_eq!(weighted.degrees_of_freedom(), 3);
}

#[test]
fn residuals_compiled_models_and_branching_models_agree() {
    let (t, y) = decay_data(300);
    let hinge = |p: &[Var], t: Var| p[0] * (-p[1] * t).exp() + (t - p[2]).max(0.0) * 0.1;
    let smooth = from_model_fn(|p, row| hinge(p, row[0]));
    let branching = from_model_fn(|p, row| {
        let decay = p[0] * (-p[1] * row[0]).exp();
        if row[0] > p[2] { decay + (row[0] - p[2]) * 0.1 } else { decay }
    });
    let residuals = from_vector_fn(|p| {
        t.iter().zip(&y).map(|(&t, &y)| hinge(p, t.into()) - y).collect::<Vec<_>>()
    });
    let start = [4.0, 0.3, 3.0];
    for loss in [Loss::Squares, Loss::SoftL1(0.02)] {
        let expected = Fitter::curve(&smooth, &[&t], &y).loss(loss).run(&start).unwrap();
        for fitter in [Fitter::curve(&branching, &[&t], &y), Fitter::new(&residuals)] {
            let fit = fitter.loss(loss).run(&start).unwrap();
            assert_close(fit.x(), expected.x(), 1e-10);
            assert_close(&errors(&fit), &errors(&expected), 1e-9);
        }
    }
}

#[test]
fn robust_losses_minimise_what_they_say() {
    let (t, mut y) = decay_data(40);
    y.iter_mut().step_by(7).for_each(|y| *y += 5.0);
    let s = 0.05;
    let losses: [(Loss, &dyn Fn(f64) -> f64); 3] = [
        (Loss::Huber(s), &|r| if r.abs() <= s { r * r } else { 2.0 * s * r.abs() - s * s }),
        (Loss::SoftL1(s), &|r| 2.0 * s * s * ((1.0 + r * r / (s * s)).sqrt() - 1.0)),
        (Loss::Cauchy(s), &|r| s * s * (1.0 + r * r / (s * s)).ln()),
    ];
    for (loss, formula) in losses {
        let cost = |p: &[f64]| {
            t.iter().zip(&y).map(|(&t, y)| formula(Decay.eval(p, &[t]) - y)).sum::<f64>()
        };
        let fit = Fitter::curve(&Decay, &[&t], &y).loss(loss).run(&[1.0; 3]).unwrap();
        assert_close(fit.x(), &[3.0, 0.4, 1.0], 0.05);
        assert_close(&[fit.value()], &[cost(fit.x())], 1e-12);
        for (j, shift) in (0..3).flat_map(|j| [(j, 1e-6), (j, -1e-6)]) {
            let mut nearby = fit.x().to_vec();
            nearby[j] += shift;
            assert!(cost(&nearby) > cost(fit.x()), "{loss:?}");
        }
        assert!(
            errors(&fit).iter().all(|&error| error < 0.05),
            "the outliers inflate the errors: {fit}"
        );
    }
    let wide = Fitter::curve(&Decay, &[&t], &y).loss(Loss::Huber(100.0)).run(&[1.0; 3]).unwrap();
    assert_close(&errors(&wide), &errors(&curve_fit(&Decay, &[&t], &y, &[1.0; 3]).unwrap()), 1e-9);
}

#[test]
fn a_parameter_at_a_bound_acts_as_a_constant() {
    let (t, y) = decay_data(30);
    let constant = from_model_fn(|p, row| p[0] * (-p[1] * row[0]).exp() + 1.25);
    let expected = curve_fit(&constant, &[&t], &y, &[1.0, 1.0]).unwrap();
    for bound in [(1.25, 5.0), (1.25, 1.25)] {
        let start = [1.0, 1.0, bound.1];
        let fit = Fitter::curve(&Decay, &[&t], &y)
            .bounds(&[OPEN, (0.0, 9.0), bound])
            .run(&start)
            .unwrap();
        assert_close(&fit.x()[..2], expected.x(), 1e-11);
        assert_eq!((fit.x()[2], fit.at_bounds(), fit.standard_errors()[2]), (1.25, &[2][..], None));
        assert_close(&[fit.standard_errors()[1].unwrap()], &errors(&expected)[1..], 1e-10);
    }
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let (t, y) = decay_data(25_000);
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| curve_fit(&Decay, &[&t], &y, &[3.0, 0.5, 1.0]).unwrap())
    };
    let (one, three) = (on(1), on(3));
    assert_eq!((one.table(), errors(&one)), (three.table(), errors(&three)));
    assert_close(one.x(), &[3.0, 0.4, 1.0], 1e-3);
    let rss: f64 = t.iter().zip(&y).map(|(&t, y)| (Decay.eval(one.x(), &[t]) - y).powi(2)).sum();
    assert_close(&[one.rss()], &[rss], 1e-11);
}

#[test]
fn limits_end_a_fit_at_its_best_point() {
    let (t, y) = decay_data(30);
    let (raised, mut rows) = (AtomicBool::new(true), 0);
    let fitter = || Fitter::curve(&Decay, &[&t], &y);
    for (mut fitter, status) in [
        (fitter().max_iters(2).on_row(|_| rows += 1), Status::OutOfIterations),
        (fitter().time_limit(Duration::ZERO), Status::OutOfTime),
        (fitter().interrupt(&raised), Status::Interrupted),
    ] {
        let fit = fitter.run(&[1.0; 3]).unwrap();
        assert_eq!((fit.status(), fit.standard_errors()), (status, vec![None; 3]));
        assert_eq!(
            fit.table().column("f").unwrap().into_iter().reduce(f64::min),
            Some(fit.value())
        );
    }
    assert_eq!(rows, 3);
    let (loose, tight) =
        (fitter().tolerance(1e-3).run(&[1.0; 3]).unwrap(), fitter().run(&[1.0; 3]).unwrap());
    assert!(loose.converged() && loose.iterations() < tight.iterations());
    assert_close(loose.x(), tight.x(), 2e-3);
}

#[test]
fn senseless_calls_are_errors() {
    let (t, y, start) = ([0.0, 1.0, 2.0], [3.0, 2.0, 1.5], [1.0; 3]);
    let fitter = || Fitter::curve(&Decay, &[&t], &y);
    let results = [
        curve_fit(&Decay, &[&t], &y, &[]),
        curve_fit(&Decay, &[&t], &y, &[1.0, 1.0]),
        curve_fit(&Decay, &[], &y, &start),
        curve_fit(&Decay, &[&t[1..]], &y, &start),
        curve_fit(&Decay, &[&[]], &[], &start),
        curve_fit(&Decay, &[&t], &[1.0, f64::NAN, 2.0], &start),
        least_squares(&from_vector_fn(|p| [p[1]]), &[1.0]),
        least_squares(&from_vector_fn(|p| vec![p[0]; if p[0] > 0.9 { 2 } else { 1 }]), &[1.0]),
        curve_fit(&Decay, &[&t], &y, &[1.0; 2001]),
        fitter().weights(&[1.0]).run(&start),
        fitter().weights(&[1.0, -1.0, 1.0]).run(&start),
        fitter().weights(&[0.0; 3]).run(&start),
        fitter().sigmas(&[1.0, 0.0, 1.0]).run(&start),
        fitter().bounds(&[OPEN]).run(&start),
        fitter().bounds(&[OPEN, (2.0, 1.0), OPEN]).run(&start),
        fitter().names(&["a"]).run(&start),
        fitter().loss(Loss::Huber(0.0)).run(&start),
        fitter().tolerance(-1.0).run(&start),
    ];
    let errors = results.map(Result::unwrap_err);
    assert_eq!(errors[0].kind(), ErrorKind::Input);
    assert_eq!(errors[errors.len() - 1].kind(), ErrorKind::Setting);
    snapshot!("fit_errors", errors.map(|error| format!("{error:?}")).join("\n"));
}

#[test]
fn further_iterations_allocate_nothing() {
    let (t, y) = decay_data(600);
    let residuals = from_vector_fn(|p| {
        t.iter().zip(&y).map(|(&t, &y)| Decay.eval(p, &[t.into()]) - y).collect::<Vec<_>>()
    });
    let branching = from_model_fn(|p, row| if row[0] < 5.0 { Decay.eval(p, row) } else { p[2] });
    for kind in 0..3 {
        let allocations = |iterations: u64| {
            let fitter = match kind {
                0 => Fitter::curve(&Decay, &[&t], &y),
                1 => Fitter::curve(&branching, &[&t], &y),
                _ => Fitter::new(&residuals),
            };
            let mut fitter = fitter
                .bounds(&[OPEN, (0.0, 9.0), OPEN])
                .loss(Loss::SoftL1(0.01))
                .max_iters(iterations);
            allocation_counter::measure(|| {
                assert_eq!(fitter.run(&[0.01, 5.0, 0.01]).unwrap().iterations(), iterations)
            })
            .count_total
        };
        assert_eq!(allocations(16), allocations(10), "kind {kind}");
    }
}
