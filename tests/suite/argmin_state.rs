//! What our solvers make of argmin's state.

use crate::common::{Rosenbrock, assert_near};
use argmin::core::observers::{Observe, ObserverMode};
use argmin::core::{Executor, IterState, KV, Solver, State, TerminationReason};
use dualmin::Autodiff;
use dualmin::solver::{Bfgs, LevenbergMarquardt, NewtonRaphson, TrustRegion};
use std::sync::{Arc, Mutex};

/// Notes each point that it is shown.
struct Watcher(Arc<Mutex<Vec<Vec<f64>>>>);

impl<S: State<Param = Vec<f64>>> Observe<S> for Watcher {
    fn observe_iter(&mut self, state: &S, _: &KV) -> Result<(), argmin::core::Error> {
        self.0.lock().unwrap().extend(state.get_best_param().cloned());
        Ok(())
    }
}

/// Runs from a state that has `iter` iterations behind it. Returns the answer, which an observer of
/// new best points must have seen last.
fn watched<O, S, G>(problem: O, solver: S, iter: u64) -> Vec<f64>
where
    S: Solver<O, IterState<Vec<f64>, G, (), (), (), f64>>,
{
    let seen = Arc::new(Mutex::new(Vec::new()));
    let result = Executor::new(problem, solver)
        .configure(|mut state| {
            state.iter = iter;
            state.param(vec![-1.2, 1.0])
        })
        .add_observer(Watcher(seen.clone()), ObserverMode::NewBest)
        .run()
        .unwrap();
    assert_eq!(result.state.get_termination_reason(), Some(&TerminationReason::SolverConverged));
    assert_eq!(seen.lock().unwrap().last(), result.state.get_best_param());
    result.state.best_param.unwrap()
}

#[test]
fn a_used_state_is_taken_up_and_the_answer_is_a_new_best() {
    let valley = dualmin::from_vector_fn(|x| [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]);
    let elsewhere = dualmin::from_fn(|x| (x[0] - 5.0).powi(2) + x[1].powi(2));
    let first = Executor::new(Autodiff::new(&elsewhere), Bfgs::new());
    let used = first.configure(|state| state.param(vec![1.0, 1.0])).run().unwrap().solver;
    for iter in [0, 7] {
        for answer in [
            watched(Autodiff::new(Rosenbrock), TrustRegion::new(), iter),
            watched(Autodiff::new(Rosenbrock), used.clone(), iter),
            watched(Autodiff::new(&valley), NewtonRaphson::new(), iter),
            watched(Autodiff::new(&valley), LevenbergMarquardt::new(), iter),
        ] {
            assert_near(&answer, &[1.0, 1.0], 1e-7);
        }
    }
}
