//! Maxima, and the covariance of a maximum-likelihood estimate.

use crate::common::{METHODS, assert_near, formula};
use dualmin::{Fitter, Minimizer, Var, from_fn, from_model_fn, from_scalar_fn, from_vector_fn};

const SAMPLE: [f64; 5] = [2.0, 4.0, 4.0, 5.0, 10.0];

/// The normal log-likelihood of the sample, in its mean and its deviation.
fn normal(x: &[Var]) -> Var {
    SAMPLE.iter().map(|&y| -x[1].ln() - ((y - x[0]) / x[1]).powi(2) / 2.0).sum()
}

#[test]
fn a_maximum_has_the_table_of_the_negative_in_its_own_sign() {
    let (hill, bowl) =
        (formula("3 - (u-1)^2 - cosh(u-v)", 2), formula("(u-1)^2 + cosh(u-v) - 3", 2));
    for method in METHODS {
        let top = Minimizer::new(&hill).maximize().method(method).run(&[0.0, 0.5]).unwrap();
        let bottom = Minimizer::new(&bowl).method(method).run(&[0.0, 0.5]).unwrap();
        assert!(top.converged() && top.message().starts_with("a maximum"), "{top}");
        assert_near(&[top.x(), &[top.value()]].concat(), &[1.0, 1.0, 2.0], 1e-6);
        for (name, sign) in [("f", -1.0), ("pred", -1.0), ("ared", -1.0), ("|grad|", 1.0)] {
            let second = |table: &dualmin::Table| table.column(name).map_or(0.0, |c| c[1]);
            assert_near(&[second(top.table())], &[sign * second(bottom.table())], 1e-9);
        }
    }
}

#[test]
fn the_words_of_a_maximum_are_its_own() {
    let message = |text, start| dualmin::maximize(&formula(text, 1), &[start]).unwrap().to_string();
    let messages =
        [("2 - u^2", 1.0), ("-u^4", 1.0), ("u^2", 1.0), ("7 - exp(-u)", 0.0), ("log(u)", 0.0)]
            .map(|(text, start)| message(text, start));
    for message in &messages {
        assert!(
            !["minim", "lower", "fallen", "rises", "positive"].iter().any(|w| message.contains(w)),
            "{message}"
        );
    }
    assert!(
        messages[2].contains("unbounded above") && !messages[2].contains(" -"),
        "{}",
        messages[2]
    );
    assert!(messages[4].contains("is -inf"), "{}", messages[4]);
}

#[test]
fn a_builder_that_has_minimised_can_maximise() {
    let wave = from_scalar_fn(Var::sin);
    let mut problem = Minimizer::scalar(&wave);
    assert_near(&[problem.run(0.0).unwrap().value()], &[-1.0], 1e-15);
    let mut problem = problem.maximize();
    let run = problem.run(0.0).unwrap();
    assert_near(
        &[run.value(), problem.covariance(&run).unwrap().get(0, 0).unwrap()],
        &[1.0; 2],
        1e-12,
    );
}

#[test]
fn a_normal_sample_has_the_textbook_errors() {
    let (log_likelihood, negative) = (from_fn(normal), from_fn(|x| -normal(x)));
    let deviation = 7.2f64.sqrt();
    for mut problem in [Minimizer::new(&log_likelihood).maximize(), Minimizer::new(&negative)] {
        let run = problem.run(&[1.0, 1.0]).unwrap();
        assert_near(run.x(), &[5.0, deviation], 1e-9);
        let covariance = problem.covariance(&run).unwrap();
        let errors: Vec<f64> = covariance.standard_errors().into_iter().flatten().collect();
        assert_near(&errors, &[deviation / 5f64.sqrt(), deviation / 10f64.sqrt()], 1e-9);
        assert!(covariance.get(0, 1).unwrap().abs() < 1e-9 && covariance.get(0, 2).is_none());
    }
}

#[test]
fn a_variable_on_a_bound_is_taken_as_fixed() {
    let f = from_fn(normal);
    let mut problem = Minimizer::new(&f).maximize().bounds(&[(-9.0, 9.0), (0.1, 2.0)]);
    let run = problem.run(&[1.0, 1.0]).unwrap();
    let errors = problem.covariance(&run).unwrap().standard_errors();
    assert_near(&[errors[0].unwrap()], &[2.0 / 5f64.sqrt()], 1e-12);
    assert_eq!(errors[1], None);
}

#[test]
fn a_long_random_walk_has_its_known_covariance() {
    let steps = from_fn(|x| {
        (x.windows(2).map(|w| (w[1] - w[0]).powi(2)).sum::<Var>() + (x[0] - 1.0).powi(2)) / 2.0
    });
    let run = dualmin::minimize(&steps, &[0.0; 400]).unwrap();
    let covariance = Minimizer::new(&steps).covariance(&run).unwrap();
    for (i, j) in [(0, 0), (399, 399), (17, 300), (300, 17)] {
        assert_near(&[covariance.get(i, j).unwrap()], &[i.min(j) as f64 + 1.0], 1e-8);
    }
}

#[test]
fn a_run_with_no_covariance_is_refused() {
    let refusal = |solved: &str, asked: &str| {
        let run = dualmin::minimize(&formula(solved, 2), &[1.0, 2.0]).unwrap();
        Minimizer::new(&formula(asked, 2)).covariance(&run).unwrap_err().to_string()
    };
    assert!(refusal("(u+v)^2", "(u+v)^2").contains("degenerate"));
    assert!(refusal("u^2-v^2", "u^2-v^2").contains("did not converge"));
    assert!(refusal("u^2+v^2", "(u-1)^2+v^2").contains("another function"));
}

#[test]
fn a_fit_has_its_residuals() {
    let (t, y) = ([0.0, 1.0, 2.0, 3.0], [1.0, 2.0, 6.0, 100.0]);
    let line = from_model_fn(|p, row| p[0] + p[1] * row[0]);
    let fit = Fitter::curve(&line, &[&t], &y).weights(&[4.0, 4.0, 4.0, 0.0]).run(&[0.0, 0.0]);
    assert_near(fit.unwrap().residuals(), &[0.5, -1.0, 0.5, 92.0], 1e-12);

    let gaps = from_vector_fn(|p| [p[0] - 1.0, p[0] - 5.0]);
    assert_near(dualmin::least_squares(&gaps, &[0.0]).unwrap().residuals(), &[2.0, -2.0], 1e-12);

    // Enough rows for several segments.
    let t: Vec<f64> = (0..20_000).map(f64::from).collect();
    let y: Vec<f64> = t.iter().map(|t| t.sin()).collect();
    let fit = dualmin::curve_fit(&line, &[&t], &y, &[0.0, 0.0]).unwrap();
    let expected: Vec<f64> = t.iter().map(|t| t.sin() - fit.x()[0] - fit.x()[1] * t).collect();
    assert_near(fit.residuals(), &expected, 1e-12);
}
