//! The experiments of the textbook examples, against figures that were computed elsewhere.

#[path = "../../examples/newton_and_descent/experiments.rs"]
mod descent;
#[path = "../../examples/fixed_step_gradient/experiments.rs"]
mod fixed_step;
#[path = "../../examples/safeguarded_newton/experiments.rs"]
mod safeguarded;
#[path = "../../examples/trust_region_table/experiments.rs"]
mod trust_region;

use crate::common::assert_near;
use crate::textbook::comparison;
use dualmin::{Cell, Complex64, Status, Table};
use std::f64::consts::LN_2;

fn joined(parts: impl IntoIterator<Item = impl ToString>) -> String {
    parts.into_iter().map(|part| part.to_string()).collect::<Vec<_>>().join("\n")
}

fn point(table: &Table, row: usize) -> [f64; 2] {
    ["x", "y"].map(|name| table.column(name).unwrap()[row])
}

#[test]
fn the_trust_region_table_is_the_published_one() {
    // As printed: x, |f′|, the radius, pred and ared.
    const PUBLISHED: [[&str; 5]; 8] = [
        ["2.0", "0.0828402", "1", "", ""],
        ["1.0", "0.25", "2", "-0.142467", "-0.1730769"],
        ["1.0", "0.25", "1", "-0.25", "0.1875"],
        ["1.0", "0.25", "0.5", "-0.1875", "0.05"],
        ["0.5", "0.0946746", "0.5", "-0.109375", "-0.0576923"],
        ["0.6065574", "0.0064028", "1", "-0.0050441", "-0.0047867"],
        ["0.5999982", "0.0000017", "2", "-0.0000210", "-0.0000210"],
        ["0.6", "0.0", "4", "-1.517e-12", "-1.517e-12"],
    ];
    let run = trust_region::textbook_method().unwrap();
    assert!(run.converged() && run.table().len() == PUBLISHED.len());
    for (row, printed) in PUBLISHED.into_iter().enumerate() {
        for (column, printed) in ["x", "|grad|", "radius", "pred", "ared"].into_iter().zip(printed)
        {
            let cell = run.table().get(row, column).unwrap();
            // Half a unit of the last place: the seventh decimal, or a fourth digit.
            let tolerance = if printed.contains('e') { 5e-16 } else { 5e-8 };
            match printed.parse::<f64>() {
                Ok(number) => assert_near(&[cell.number().unwrap()], &[number], tolerance),
                Err(_) => assert_eq!(*cell, Cell::Empty),
            }
        }
    }
    snapshot!("trust_region_table", run.table());
}

#[test]
fn argmins_trust_region_finds_the_same_minimum() {
    let table = trust_region::stock_solver().unwrap();
    assert_near(&table.column("x").unwrap()[table.len() - 1..], &[0.6], 1e-5);
    snapshot!("trust_region_stock_solver", table);
}

#[test]
fn fixed_steps_converge_or_cycle() {
    let [short, marginal, long] =
        [0.01, 0.02, 0.03].map(|rho| fixed_step::fixed_step(rho, 1e-4).unwrap());
    assert_eq!((short.run.iterations(), short.run.status()), (1951, Status::SmallGradient));
    assert_near(short.run.x(), &[0.99988859, 0.99977272], 5e-9);
    assert_eq!(marginal.run.iterations(), 987);
    assert_near(marginal.run.x(), &[0.99988848, 0.99977250], 5e-9);

    assert_eq!((long.run.status(), long.run.converged()), (Status::Cycle, false));
    let mut ends = [1, 2].map(|back| point(long.run.table(), long.run.table().len() - back));
    ends.sort_by(|a, b| b[0].total_cmp(&a[0]));
    assert_near(ends.as_flattened(), &[0.82814327, 0.52264494, 0.67629461, 0.62055074], 5e-9);

    let strict = fixed_step::fixed_step(0.02, 1e-6).unwrap();
    assert_eq!((strict.run.status(), strict.run.converged()), (Status::Cycle, false));
    let newton = fixed_step::newton().unwrap();
    assert_eq!(newton.run.iterations(), 1);
    assert_near(newton.run.x(), &[1.0, 1.0], 1e-14);
    snapshot!("fixed_step_gradient", joined([short, marginal, long, strict, newton]));
}

#[test]
fn newton_finds_real_and_complex_roots() {
    let [rough, real] = [1e-2, descent::TOLERANCE].map(|t| descent::real_root(2.0, t).unwrap());
    assert_near(rough.run.x(), &[1.0], 1e-3);
    assert_eq!(real.run.iterations(), 6);
    assert_near(real.run.x(), &[1.0], 1e-14);
    let complex = [1.0, -1.0].map(|im| {
        let experiment = descent::complex_root(Complex64::new(0.5, im)).unwrap();
        assert!(experiment.run.converged() && experiment.run.iterations() == 7);
        assert_near(&[experiment.run.x()[0].re, experiment.run.x()[0].im], &[0.0, im], 1e-15);
        experiment
    });
    snapshot!("newton_one_equation", joined([joined([rough, real]), joined(complex)]));
}

#[test]
fn newton_on_a_system_has_order_two_and_fails_on_the_axis() {
    let starts = descent::starts_near_the_axis().unwrap();
    for row in 0..10 {
        assert_eq!(starts.column("iterations").unwrap()[row], row as f64 + 6.0);
        assert_near(&point(&starts, row), &[1.5_f64.sqrt(), 0.5_f64.sqrt()], 1e-14);
    }
    let near = descent::intersection([0.25, 1.0]).unwrap();
    let errors = descent::errors(&near.run);
    let last_order = errors.column("order").unwrap().into_iter().rfind(|order| order.is_finite());
    assert_near(&[last_order.unwrap()], &[2.0], 0.15);
    let on_axis = descent::intersection([0.0, 1.0]).unwrap();
    assert_eq!((on_axis.run.status(), on_axis.run.table().len()), (Status::Singular, 1));
    snapshot!("newton_system", format!("{near}\n{errors:.4}\n\n{on_axis}\n{starts}"));
}

#[test]
fn golden_section_and_wolfe_steps_find_ln_two() {
    let golden = descent::golden_section_on_a_line().unwrap();
    let wolfe = descent::wolfe_on_a_line().unwrap();
    assert_eq!(golden.run.iterations(), 35);
    assert_near(&[golden.run.x(), wolfe.run.x()], &[LN_2; 2], 1e-7);
    snapshot!("line_searches", joined([golden, wolfe]));
}

#[test]
fn gradient_methods_stop_short_and_say_so() {
    let runs = descent::gradient_methods().unwrap();
    let fixed = &runs[0].run;
    assert_eq!((fixed.iterations(), fixed.status()), (21056, Status::SmallStep));
    assert_near(fixed.x(), &[0.99988826, 0.99977609], 5e-9);
    assert_near(&[fixed.distance().unwrap()], &[2.5e-4], 5e-6);
    assert!(!fixed.converged() && fixed.message().contains("2.5e-4"));
    runs.iter().for_each(|experiment| assert_near(experiment.run.x(), &[1.0, 1.0], 3e-4));
    snapshot!("rosenbrock_gradient", joined([joined(&runs), comparison(&runs).to_string()]));
}

#[test]
fn newton_and_quasi_newton_methods_reach_the_minimum() {
    let runs = descent::newton_methods().unwrap();
    let newton = runs[0].run.table();
    let path = [
        [-1.8910217, 3.5758824],
        [0.9541302, -7.1845249],
        [0.9541586, 0.9104186],
        [1.0, 0.9978985],
    ];
    (1..).zip(path).for_each(|(row, expected)| assert_near(&point(newton, row), &expected, 5e-8));
    assert_near(&newton.column("|grad|").unwrap()[5..6], &[4.35e-9], 5e-12);
    for experiment in &runs {
        assert!(experiment.run.converged(), "{experiment}");
        assert_near(experiment.run.x(), &[1.0, 1.0], 1e-8);
    }
    snapshot!("rosenbrock_quasi_newton", joined([joined(&runs), comparison(&runs).to_string()]));
}

#[test]
fn safeguarded_newton_and_conjugate_gradients_reach_the_known_minima() {
    let exp_and_squares = |n: u32, value: f64| {
        let weights = || (1..=n).map(|j| 1.0 / f64::from(j * j));
        let sum: f64 = weights().sum();
        let y = (0..50).fold(1.0_f64, |y, _| y - (y - sum * (-y).exp()) / (1.0 + y));
        (weights().map(|weight| weight * (-y).exp()).collect(), value)
    };
    let known: [(Vec<f64>, f64); 6] = [
        (vec![2.5, 4.0, 4.5, 4.0, 2.5], -8.75),
        (vec![1.0, 1.0], 0.0),
        (vec![1.0, 0.0, 0.0], 0.0),
        exp_and_squares(5, 0.6638370117837306),
        exp_and_squares(10, 0.6537854878973849),
        exp_and_squares(20, 0.6485675129802023),
    ];
    for ((name, runs), (x, value)) in safeguarded::problems().unwrap().into_iter().zip(known) {
        for experiment in &runs {
            assert_eq!(experiment.run.status(), Status::SmallGradient, "{experiment}");
            assert_near(experiment.run.x(), &x, 1e-6);
            assert_near(&[experiment.run.value()], &[value], 1e-13);
        }
        let text = joined([joined(&runs), comparison(&runs).to_string()]);
        snapshot!(format!("safeguarded_newton_{name}"), text);
    }
}
