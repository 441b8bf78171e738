//! The runs on 1 − 1/(5x² − 6x + 5), from 2.

use dualmin::argmin::core::{Error, Executor, observers::ObserverMode};
use dualmin::argmin::solver::trustregion::{Steihaug, TrustRegion};
use dualmin::{Autodiff, Method, Minimizer, Objective, Real, Run, Stop, Table, TableObserver};

pub struct Well;

impl Objective for Well {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        D::from(1.0) - (x[0].powi(2) * 5.0 - x[0] * 6.0 + 5.0).recip()
    }
}

pub const START: f64 = 2.0;

pub fn textbook_method() -> dualmin::Result<Run> {
    Minimizer::new(&Well)
        .names(&["x"])
        .method(Method::ScalarTrustRegion)
        .first_step(1.0)
        .stop(Stop::Gradient(1e-8))
        .run(&[START])
}

/// argmin's own trust-region solver, which has no stopping test but a count.
pub fn stock_solver() -> Result<Table, Error> {
    let observer = TableObserver::new().names(&["x"]);
    Executor::new(Autodiff::new(Well), TrustRegion::new(Steihaug::new()))
        .configure(|state| state.param(vec![START]).max_iters(6))
        .add_observer(observer.clone(), ObserverMode::Always)
        .run()?;
    Ok(observer.table())
}
