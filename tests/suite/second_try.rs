//! L-BFGS takes over by default where the trust region has gone astray.

use dualmin::{Method, Minimizer, Status, Var, from_fn};

#[test]
fn a_likelihood_with_a_pole_still_gives_its_local_optimum() {
    // Weibull's distribution with a threshold: the likelihood has no limit where the shape is below 1.
    let quantile =
        |k: i32| 400.0 + 300.0 * (-(1.0 - (f64::from(k) + 0.5) / 25.0).ln()).powf(1.0 / 3.0);
    let f = from_fn(|x| {
        let term = |k| {
            let z = (quantile(k) - x[2]) / x[1];
            z.powd(x[0]) - (x[0] / x[1]).ln() - (x[0] - 1.0) * z.ln()
        };
        (0..25).map(term).sum::<Var>()
    });
    let start = [1.0, 1.0, 0.0];
    let alone = Minimizer::new(&f).method(Method::TrustRegion).run(&start).unwrap();
    assert_eq!(alone.status(), Status::Unbounded, "{alone}");

    let mut rows = 0;
    let run = Minimizer::new(&f).on_row(|_| rows += 1).run(&start).unwrap();
    let near = dualmin::minimize(&f, &[3.0, 300.0, 400.0]).unwrap();
    assert!(run.converged() && (run.value() - near.value()).abs() < 1e-9, "{run}");
    assert_eq!((run.method(), run.table().len()), (Some(Method::Lbfgs), rows));
    assert_eq!(run.iterations() + 1, rows as u64);

    let limited = Minimizer::new(&f).max_iters(alone.iterations() + 5).run(&start).unwrap();
    assert_eq!((limited.status(), limited.iterations()), (Status::Unbounded, alone.iterations()));
}
