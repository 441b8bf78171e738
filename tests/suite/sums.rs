//! Any loss, summed over the rows of a data set.

use crate::common::assert_near;
use dualmin::{Minimizer, from_model_fn, if_less};

fn values(rows: u32) -> Vec<f64> {
    (0..rows).map(|i| 5.0 + 2.0 * (f64::from(i) * 0.7).sin()).collect()
}

#[test]
fn a_normal_likelihood_has_its_textbook_estimates_at_any_size() {
    let term = from_model_fn(|p, row| -p[1].ln() - ((row[0] - p[0]) / p[1]).powi(2) / 2.0);
    for rows in [30, 17_000] {
        let (y, n) = (values(rows), f64::from(rows));
        let mean = y.iter().sum::<f64>() / n;
        let deviation = (y.iter().map(|y| (y - mean).powi(2)).sum::<f64>() / n).sqrt();
        let mut problem = Minimizer::sum(&term, &[&y]).maximize();
        let run = problem.run(&[4.0, 1.0]).unwrap();
        assert!(run.converged(), "{}", run.message());
        assert_near(run.x(), &[mean, deviation], 1e-8);
        let errors = problem.covariance(&run).unwrap().standard_errors();
        let errors: Vec<_> = errors.into_iter().flatten().collect();
        assert_near(&errors, &[deviation / n.sqrt(), deviation / (2.0 * n).sqrt()], 1e-9);
    }
}

#[test]
fn a_choice_and_a_branch_give_one_minimum() {
    let y = values(2100);
    let chosen = from_model_fn(|p, row| {
        if_less(row[0], 5.0, (p[0] - row[0]).powi(2), (p[0] - (row[0] - 5.0).sqrt()).powi(2))
    });
    let branched = from_model_fn(|p, row| {
        (p[0] - if row[0] < 5.0 { row[0] } else { (row[0] - 5.0).sqrt() }).powi(2)
    });
    let mean = y.iter().map(|&y| if y < 5.0 { y } else { (y - 5.0).sqrt() }).sum::<f64>() / 2100.0;
    assert_near(Minimizer::sum(&chosen, &[&y]).run(&[0.0]).unwrap().x(), &[mean], 1e-10);
    assert_near(Minimizer::sum(&branched, &[&y]).run(&[0.0]).unwrap().x(), &[mean], 1e-10);
}

#[test]
fn separated_classes_have_no_estimate() {
    let margins = values(2100);
    let logistic = from_model_fn(|p, row| ((-p[0] * row[0]).exp() + 1.0).ln());
    let run = Minimizer::sum(&logistic, &[&margins]).max_iters(150).run(&[50.0]).unwrap();
    assert!(!run.converged(), "{}", run.message());
}

#[test]
fn columns_that_do_not_match_the_model_are_errors() {
    let term = from_model_fn(|p, row| (p[0] - row[1]).powi(2));
    let (short, long) = (&[1.0][..], &[1.0, 2.0][..]);
    for columns in [&[][..], &[short], &[long, short]] {
        assert!(Minimizer::sum(&term, columns).run(&[0.0]).is_err());
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_command_sums_over_a_file() {
    use crate::command::dualmin_in;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("waits.csv"), "Wait (s)\n0.5\n1.5\nNA\n2\n4\n").unwrap();
    let run = |formula: &str, option: &str| {
        dualmin_in(
            folder.path(),
            &["minimize", formula, "waits.csv", "--start", "s=1", "--errors", option],
        )
    };
    let json = run("log(s) + `Wait (s)`/s", "--json").json();
    let number = |key: &str| json[key][0].as_f64().unwrap();
    assert_near(&[number("x"), number("standard_errors")], &[2.0, 1.0], 1e-10);
    assert_eq!((json["rows"].as_u64(), json["incomplete_rows"].as_u64()), (Some(4), Some(1)));
    assert!(run("log(s + 1 - wait)", "--all-rows").stdout.contains("not finite on line 5"));
    assert!(run("log(s) + wiat/s", "--json").stderr.contains("`wiat` is neither"));
}
