//! Fits with no start, or with a poor one.

use crate::common::assert_near;
use dualmin::{
    Fitter, Formula, Loss, Model, Objective, Real, Status, from_model_fn, from_vector_fn,
};
use std::f64::consts::{PI, TAU};
use std::time::Duration;

/// A formula in the parameters `a`, `b` and so on, and the column `x`.
struct Curve(Formula);

impl Curve {
    fn new(text: &str, parameters: usize) -> Self {
        let names = [&["a", "b", "c", "d", "e", "f"][..parameters], &["x"]].concat();
        Self(Formula::parse(text, &names).unwrap())
    }
}

impl Model for Curve {
    fn eval<D: Real>(&self, parameters: &[D], row: &[D]) -> D {
        self.0.eval(&[parameters, row].concat())
    }
}

/// Evenly spaced rows, with a scatter of 1% of the curve's range.
fn rows(model: &impl Model, truth: &[f64], (low, high): (f64, f64), count: u32) -> [Vec<f64>; 2] {
    let x: Vec<_> =
        (0..count).map(|i| low + (high - low) * f64::from(i) / f64::from(count - 1)).collect();
    let y: Vec<_> = x.iter().map(|&x| model.eval(truth, &[x])).collect();
    let range =
        y.iter().fold(f64::MIN, |a, &b| a.max(b)) - y.iter().fold(f64::MAX, |a, &b| a.min(b));
    let scatter = |i: u32| 0.01 * range * (f64::from(i) * f64::from(i) * 0.73).sin();
    [x, (0..count).zip(y).map(|(i, y)| y + scatter(i)).collect()]
}

#[track_caller]
fn assert_found(model: &impl Model, truth: &[f64], range: (f64, f64), count: u32) {
    let [x, y] = rows(model, truth, range, count);
    let mut fitter = Fitter::curve(model, &[&x], &y);
    let (best, found) =
        (fitter.run(truth).unwrap(), fitter.find(&vec![None; truth.len()]).unwrap());
    assert!(
        best.converged() && !best.searched() && found.converged() && found.searched(),
        "{found}"
    );
    assert_near(&[found.rss() / best.rss()], &[1.0], 1e-8);
}

#[test]
fn scales_come_from_the_data() {
    assert_found(&Curve::new("a*exp(b*x)", 2), &[1e-40, 0.05], (1980.0, 2020.0), 12);
    assert_found(&Curve::new("exp(a - b/x)", 2), &[30.0, 2e4], (600.0, 760.0), 12);
    assert_found(&Curve::new("a*(b - x)^c", 3), &[3e-9, 1.05e-6, 0.4], (9e-7, 1e-6), 16);
}

#[test]
fn peaks_are_found_wherever_they_are() {
    let two = Curve::new("a*exp(-((x-b)/c)^2) + d/(1 + ((x-e)/f)^2)", 6);
    assert_found(&two, &[5.0, 1210.0, 9.0, -3.0, 1370.0, 14.0], (1100.0, 1400.0), 50);
}

#[test]
fn a_peak_narrower_than_the_gaps_of_a_sample_is_found() {
    assert_found(&Curve::new("a*exp(-((x-b)/c)^2)", 3), &[5.0, 0.613, 4e-4], (0.0, 1.0), 6000);
}

#[test]
fn more_turns_than_a_sample_has_rows_are_found() {
    assert_found(&Curve::new("a*sin(b*x)", 2), &[2.0, 1.3], (0.0, 1499.0), 1500);
}

#[test]
fn a_model_that_branches_can_search() {
    let knee =
        from_model_fn(|p, row| if row[0] < p[0] { p[1] } else { p[1] + p[2] * (row[0] - p[0]) });
    assert_found(&knee, &[523.3, 2.0, 0.1], (500.0, 560.0), 14);
}

#[test]
fn the_lowest_frequency_wins_and_its_alias_is_named() {
    let wave = Curve::new("a*sin(b*x + c)", 3);
    let [x, y] = rows(&wave, &[2.0, 1.1, -2.0], (100.0, 115.0), 16);
    let fit = Fitter::curve(&wave, &[&x], &y).find(&[None; 3]).unwrap();
    assert_near(&fit.x()[..2], &[2.0, 1.1], 0.02);
    assert!(fit.x()[2].abs() <= PI);
    let alias = fit.rival().unwrap()[1];
    assert!(alias > PI);
    assert_near(&[alias.cos()], &[fit.x()[1].cos()], 1e-4);
}

#[test]
fn swapped_terms_and_signs_are_no_rival() {
    let decays = Curve::new("a*exp(-x/b^2) + c*exp(-x/d^2)", 4);
    let [x, y] = rows(&decays, &[3.0, 1.0, 2.0, 3.0], (0.0, 20.0), 25);
    let fit = Fitter::curve(&decays, &[&x], &y).find(&[None; 4]).unwrap();
    assert!(fit.converged() && fit.rival().is_none() && fit.x().iter().all(|&x| x > 0.0), "{fit}");
}

#[test]
fn a_failed_start_is_followed_by_a_search_unless_that_is_forbidden() {
    let growth = Curve::new("exp(a + b*x)", 2);
    let [x, y] = rows(&growth, &[-30.0, 0.017], (1950.0, 2020.0), 12);
    let fitter = || Fitter::curve(&growth, &[&x], &y);
    let fit = fitter().run(&[1.0, 1.0]).unwrap();
    assert!(fit.converged() && fit.message().contains("ended as not-finite-at-start"), "{fit}");
    assert_near(&fit.x()[1..], &[0.017], 5e-4);
    snapshot!("fit_search", fit.table().to_string());
    assert_eq!(fitter().search(false).run(&[1.0, 1.0]).unwrap().status(), Status::NotFiniteAtStart);
}

#[test]
fn a_search_on_request_leaves_a_poor_minimum_and_keeps_a_good_one() {
    let wave = Curve::new("a*cos(b*x)", 2);
    let [x, y] = rows(&wave, &[1.0, 2.0], (0.0, 12.0), 20);
    let fit = |search: bool, start: f64| {
        Fitter::curve(&wave, &[&x], &y).search(search).run(&[1.0, start]).unwrap()
    };
    assert!(fit(false, 0.8).converged() && fit(false, 0.8).rss() > 1.0);
    assert_near(fit(true, 0.8).x(), &[1.0, 2.0], 0.01);
    assert_eq!(fit(true, 2.05).table().to_csv(), fit(false, 2.05).table().to_csv());
}

#[test]
fn bounds_weights_and_losses_hold_in_a_search() {
    let wave = Curve::new("a*cos(b*x)", 2);
    let [x, mut y] = rows(&wave, &[1.0, 2.0], (0.0, 15.0), 16);
    let fit = Fitter::curve(&wave, &[&x], &y)
        .bounds(&[(0.0, 0.9), (50.0, 53.0)])
        .find(&[None; 2])
        .unwrap();
    assert_near(fit.x(), &[0.9, 2.0 + 8.0 * TAU], 0.01);

    y[5] = 40.0;
    let weights: Vec<_> = (0..16).map(|row| f64::from(row != 5)).collect();
    let fitter = || Fitter::curve(&wave, &[&x], &y);
    for mut fitter in [fitter().weights(&weights), fitter().loss(Loss::Cauchy(0.05))] {
        assert_near(fitter.find(&[None; 2]).unwrap().x(), &[1.0, 2.0], 0.02);
    }
}

#[test]
fn a_search_claims_nothing_where_there_is_nothing() {
    let x: Vec<_> = (1..=8).map(f64::from).collect();
    let find = |text: &str, y: &[f64]| {
        Fitter::curve(&Curve::new(text, 2), &[&x], y).find(&[None; 2]).unwrap()
    };
    let convex: Vec<_> = x.iter().map(|x| x + 0.01 * x * x).collect();
    assert!(!find("a*x/(exp(b) + x)", &convex).converged());
    assert!(!find("a*x/(b + x)", &x).converged());
    assert_eq!(find("a*sqrt(-1 - (b*x)^2)", &x).status(), Status::NotFiniteAtStart);

    let line = Curve::new("a*sin(b*x)", 2);
    let hurried =
        Fitter::curve(&line, &[&x], &x).time_limit(Duration::ZERO).find(&[None; 2]).unwrap();
    assert_eq!(hurried.status(), Status::OutOfTime);
    assert!(Fitter::curve(&line, &[&x[..1]], &x[..1]).find(&[None; 2]).is_ok());
    assert!(Fitter::new(&from_vector_fn(|p| [p[0]])).find(&[None]).is_err());
}
