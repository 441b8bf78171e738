//! Levenberg–Marquardt under argmin's executor.

use crate::fit::{Decay, assert_close, decay_data};
use dualmin::argmin::core::{
    Error, Executor, IterState, Jacobian, Operator, State, TerminationReason,
};
use dualmin::solver::LevenbergMarquardt;
use dualmin::{Fitter, Loss, Model, Status};
use nalgebra::{DMatrix, DVector, dvector};

const BOUNDS: [(f64, f64); 3] = [(0.0, f64::INFINITY), (0.0, 5.0), (1.1, 2.0)];
const ROWS: usize = 30;

/// The decay model with a hand-written Jacobian. It refuses to be evaluated outside `BOUNDS`.
struct HandWritten;

fn check(p: &DVector<f64>) -> Result<(), Error> {
    let is_inside = p.iter().zip(BOUNDS).all(|(p, (low, high))| (low..=high).contains(p));
    if is_inside { Ok(()) } else { Err(std::fmt::Error.into()) }
}

impl Operator for HandWritten {
    type Param = DVector<f64>;
    type Output = DVector<f64>;

    fn apply(&self, p: &DVector<f64>) -> Result<DVector<f64>, Error> {
        let (t, y) = decay_data(ROWS);
        check(p).map(|()| DVector::from_fn(ROWS, |i, _| Decay.eval(p.as_slice(), &[t[i]]) - y[i]))
    }
}

impl Jacobian for HandWritten {
    type Param = DVector<f64>;
    type Jacobian = DMatrix<f64>;

    fn jacobian(&self, p: &DVector<f64>) -> Result<DMatrix<f64>, Error> {
        let t = decay_data(ROWS).0;
        let gradient = |t: f64| [(-p[1] * t).exp(), -p[0] * t * (-p[1] * t).exp(), 1.0];
        check(p).map(|()| DMatrix::from_fn(ROWS, 3, |i, j| gradient(t[i])[j]))
    }
}

type Iterate = IterState<DVector<f64>, (), (), (), (), f64>;

fn weights() -> Vec<f64> {
    (0..ROWS).map(|i| 1.0 + (i % 3) as f64).collect()
}

fn solver() -> LevenbergMarquardt {
    LevenbergMarquardt::new().bounds(&BOUNDS).weights(&weights()).loss(Loss::SoftL1(0.1))
}

fn run(solver: LevenbergMarquardt, state: Iterate, limit: u64) -> (LevenbergMarquardt, Iterate) {
    let result =
        Executor::new(HandWritten, solver).configure(|_| state.max_iters(limit)).run().unwrap();
    (result.solver, result.state)
}

fn start() -> Iterate {
    Iterate::new().param(dvector![1.0, 1.0, 1.5])
}

#[test]
fn a_hand_written_problem_gets_the_fitters_answer() {
    let ((t, y), weights) = (decay_data(ROWS), weights());
    let mut fitter =
        Fitter::curve(&Decay, &[&t], &y).bounds(&BOUNDS).weights(&weights).loss(Loss::SoftL1(0.1));
    let (solver, state) = run(solver(), start(), u64::MAX);
    assert!(
        solver.converged()
            && state.get_termination_reason() == Some(&TerminationReason::SolverConverged)
    );
    assert_close(
        state.get_best_param().unwrap().as_slice(),
        fitter.run(&[1.0, 1.0, 1.5]).unwrap().x(),
        1e-11,
    );
}

#[test]
fn errors_reach_the_caller() {
    let failure = |solver: LevenbergMarquardt, state: Iterate| {
        Executor::new(HandWritten, solver).configure(|_| state).run().err().unwrap()
    };
    assert!(failure(LevenbergMarquardt::new(), start()).is::<std::fmt::Error>());
    assert!(failure(solver(), Iterate::new()).to_string().contains("there is no start"));
    assert!(failure(solver().weights(&[1.0]), start()).to_string().contains("weights"));
}

#[test]
fn a_checkpoint_goes_on_as_if_nothing_had_happened() {
    let (_, whole) = run(solver(), start(), u64::MAX);
    let resume = |bytes: &[u8]| {
        let (solver, mut state): (LevenbergMarquardt, Iterate) =
            bincode::deserialize(bytes).unwrap();
        state.termination_status = Default::default();
        run(solver, state, u64::MAX)
    };
    for stop in 1..whole.get_iter() {
        let paused = run(solver(), start(), stop);
        assert_eq!(paused.0.status(), Some(Status::OutOfIterations));
        let (_, state) = resume(&bincode::serialize(&paused).unwrap());
        assert_eq!(
            (state.get_iter(), state.get_best_param()),
            (whole.get_iter(), whole.get_best_param())
        );
    }

    let stored = include_bytes!("../fixtures/levenberg-marquardt-v1.bin");
    let (solver, state) = resume(stored);
    assert!(solver.converged());
    assert_close(
        state.get_best_param().unwrap().as_slice(),
        whole.get_best_param().unwrap().as_slice(),
        1e-11,
    );
    let refusal =
        |bytes: &[u8]| bincode::deserialize::<LevenbergMarquardt>(bytes).unwrap_err().to_string();
    assert!(refusal(&[&[2], &stored[1..]].concat()).contains("format version 2"));
    assert!(refusal(&stored[..200]).contains("the checkpoint cannot be read"));
}
