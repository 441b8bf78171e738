//! argmin's checkpoints of our solvers.

use crate::common::{Rosenbrock, assert_near};
use argmin::core::checkpointing::CheckpointingFrequency;
use argmin::core::{Executor, IterState, Solver, State, TerminationStatus};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use argmin_checkpointing_file::FileCheckpoint;
use dualmin::solver::*;
use dualmin::{Autodiff, Objective, Real, Step, VectorFunction, from_fn, from_vector_fn};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::path::Path;

type Iterate<G> = IterState<Vec<f64>, G, (), (), (), f64>;

/// A root at (1, 1), with a bend on the way.
#[derive(Clone)]
struct System;

impl VectorFunction for System {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        vec![(x[1] - x[0].powi(3)).atan(), x[0].powi(3) + x[0] - 2.0]
    }
}

fn started<O, S, G>(problem: O, solver: S) -> Executor<O, S, Iterate<G>>
where
    S: Solver<O, Iterate<G>>,
{
    Executor::new(problem, solver).configure(|state| state.param(vec![-1.2, 1.0]))
}

/// The solver and the state after three iterations, as argmin's file checkpoint holds them.
fn saved<O, S, G>(problem: O, solver: S) -> Vec<u8>
where
    S: Solver<O, Iterate<G>> + Serialize,
    G: Serialize,
{
    saved_after(problem, solver, 3)
}

fn saved_after<O, S, G>(problem: O, solver: S, iterations: u64) -> Vec<u8>
where
    S: Solver<O, Iterate<G>> + Serialize,
    G: Serialize,
{
    let executor = started(problem, solver).configure(|state| state.max_iters(iterations));
    let mut result = executor.run().unwrap();
    (result.state.max_iters, result.state.time) = (u64::MAX, None);
    result.state.termination_status = TerminationStatus::NotTerminated;
    bincode::serialize(&(result.solver, result.state)).unwrap()
}

/// Runs to the end with a file checkpoint in `folder`.
fn resumed<O, S, G>(problem: O, solver: S, folder: &Path) -> Result<Iterate<G>, argmin::core::Error>
where
    S: Solver<O, Iterate<G>> + Serialize + DeserializeOwned,
    G: Serialize + DeserializeOwned,
{
    let file =
        FileCheckpoint::new(folder.to_str().unwrap(), "run", CheckpointingFrequency::Every(4));
    Ok(started(problem, solver).checkpointing(file).run()?.state)
}

fn from_bytes<O, S, G>(
    problem: O,
    solver: S,
    bytes: &[u8],
) -> Result<Iterate<G>, argmin::core::Error>
where
    S: Solver<O, Iterate<G>> + Serialize + DeserializeOwned,
    G: Serialize + DeserializeOwned,
{
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("run.arg"), bytes).unwrap();
    resumed(problem, solver, folder.path())
}

fn stored(name: &str) -> Vec<u8> {
    let path = format!("{}/tests/fixtures/{name}-v1.bin", env!("CARGO_MANIFEST_DIR"));
    std::fs::read(path).unwrap()
}

/// Resumes from early on, from argmin's own last file, and from the stored `fixture`.
fn check<O: Clone, S, G>(problem: O, solver: S, fixture: Option<&str>)
where
    S: Clone + Solver<O, Iterate<G>> + Serialize + DeserializeOwned,
    G: Serialize + DeserializeOwned,
{
    let end = |state: Iterate<G>| (state.iter, state.cost.to_bits(), state.best_param.unwrap());
    let unbroken = end(started(problem.clone(), solver.clone()).run().unwrap().state);
    assert_near(&unbroken.2, &[1.0, 1.0], 1e-6);

    let early = saved(problem.clone(), solver.clone());
    assert_eq!(end(from_bytes(problem.clone(), solver.clone(), &early).unwrap()), unbroken);
    let folder = tempfile::tempdir().unwrap();
    for _ in 0..2 {
        assert_eq!(end(resumed(problem.clone(), solver.clone(), folder.path()).unwrap()), unbroken);
        assert!(folder.path().join("run.arg").exists());
    }

    let Some(name) = fixture else { return };
    let stored = stored(name);
    let (_, state): (S, Iterate<G>) = bincode::deserialize(&stored).unwrap();
    assert_eq!(state.get_iter(), 3);
    assert_near(&end(from_bytes(problem, solver, &stored).unwrap()).2, &[1.0, 1.0], 1e-6);
}

#[test]
fn a_resumed_run_ends_bit_for_bit_where_an_unbroken_one_does() {
    let f = || Autodiff::new(Rosenbrock);
    check(f(), TrustRegion::new(), Some("trust-region"));
    check(f(), Bfgs::new(), Some("bfgs"));
    check(f(), Lbfgs::new().memory(2), Some("lbfgs"));
    check(f(), ConjugateGradient::new(), Some("cg"));
    check(f(), PlainNewton::new(), Some("plain-newton"));
    check(f(), Dfp::new(), None);
    check(f(), FletcherReeves::new(), None);
    check(f(), Newton::new(), None);
    check(f(), DifferenceNewton::new().differences(4), None);
    check(f(), Bfgs::new().line_search(MoreThuenteLineSearch::new()), Some("with-line-search"));
    check(f(), LBFGS::new(LineSearch::new(Step::Wolfe), 5), Some("line-search"));
    check(Autodiff::new(System), NewtonRaphson::new(), Some("newton-raphson"));
}

/// Rosenbrock's valley, cut off so that its minimum (1, 1) is held by a constraint and a kink.
fn constrained() -> Constrained<'static> {
    let f = from_fn(|x| Rosenbrock.eval(x) - x[0] + (x[1] - 1.0).abs());
    Constrained::new(f).subject_to(from_vector_fn(|x| [x[0].powi(3) + x[1]]), &[(1.5, 2.0)])
}

#[test]
fn a_constrained_run_resumes_bit_for_bit_from_any_iteration() {
    let end = |state: Iterate<()>| (state.iter, state.cost.to_bits(), state.best_param.unwrap());
    let unbroken = end(started(constrained(), InteriorPoint::new()).run().unwrap().state);
    assert_near(&unbroken.2, &[1.0, 1.0], 1e-14);
    for iterations in 1..unbroken.0 {
        let bytes = saved_after(constrained(), InteriorPoint::new(), iterations);
        assert_eq!(end(from_bytes(constrained(), InteriorPoint::new(), &bytes).unwrap()), unbroken);
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/interior-point-v1.bin");
    let stored = &std::fs::read(path).unwrap();
    let resumed = from_bytes(constrained(), InteriorPoint::new(), stored).unwrap();
    assert_near(&end(resumed).2, &[1.0, 1.0], 1e-14);

    let other = constrained().bounds(&[(-9.0, 9.0); 2]);
    let error = from_bytes(other, InteriorPoint::new(), stored).err().unwrap();
    assert!(error.to_string().contains("other constraints or bounds"), "{error}");
}

/// Resumes after each number of iterations, and checks that the run ends as the unbroken one does.
fn check_every_break<O: Clone, S, G>(problem: O, solver: S, stride: usize) -> Vec<f64>
where
    S: Clone + Solver<O, Iterate<G>> + Serialize + DeserializeOwned,
    G: Serialize + DeserializeOwned,
{
    let unbroken = started(problem.clone(), solver.clone()).run().unwrap().state;
    for count in (1..unbroken.iter).step_by(stride) {
        let executor = started(problem.clone(), solver.clone());
        let mut cut = executor.configure(|state| state.max_iters(count)).run().unwrap();
        cut.state.max_iters = u64::MAX;
        cut.state.termination_status = TerminationStatus::NotTerminated;
        let solver: S = bincode::deserialize(&bincode::serialize(&cut.solver).unwrap()).unwrap();
        let end = Executor::new(problem.clone(), solver).configure(|_| cut.state).run().unwrap();
        assert_eq!((end.state.iter, &end.state.param), (unbroken.iter, &unbroken.param), "{count}");
    }
    unbroken.best_param.unwrap()
}

#[test]
fn bounds_survive_a_checkpoint() {
    let (f, bounds) = (|| Autodiff::new(Rosenbrock), [(f64::NEG_INFINITY, 0.5), (0.3, 1.1)]);
    let best = check_every_break(f(), TrustRegion::new().bounds(&bounds), 1);
    assert_eq!(best[1], 0.3);
    assert_near(&check_every_break(f(), Lbfgs::new().bounds(&bounds), 1), &best, 1e-6);

    // These solvers have the bounds from their files alone.
    let resumed = from_bytes(f(), TrustRegion::new(), &stored("trust-region-bounds"));
    assert_near(&resumed.unwrap().best_param.unwrap(), &best, 1e-6);
    let resumed = from_bytes(f(), Lbfgs::new(), &stored("lbfgs-bounds"));
    assert_near(&resumed.unwrap().best_param.unwrap(), &best, 1e-6);
}

/// Its root, at (20, 1), lies beyond a dip in the residual that only continuation climbs out of.
#[derive(Clone)]
struct Dip;

impl VectorFunction for Dip {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        vec![(x[0].powi(2) + 1.0) * (x[0] - 20.0).exp_m1(), x[1] - 1.0]
    }
}

#[test]
fn a_search_for_a_root_resumes_in_any_of_its_attempts() {
    let root = check_every_break(Autodiff::new(Dip), NewtonRaphson::new(), 7);
    assert_near(&root, &[20.0, 1.0], 1e-12);
    let table = dualmin::root(&Dip, &[-1.2, 1.0]).unwrap().table().to_string();
    assert!(table.contains("region") && table.contains("path"), "{table}");
    let file = stored("newton-raphson-fallback");
    let resumed = from_bytes(Autodiff::new(Dip), NewtonRaphson::new(), &file).unwrap();
    assert_near(&resumed.best_param.unwrap(), &root, 1e-9);
}

#[test]
fn a_later_or_cut_checkpoint_is_refused() {
    let f = || Autodiff::new(Rosenbrock);
    let mut bytes = saved(f(), Bfgs::new());
    let error = from_bytes(f(), Bfgs::new(), &bytes[..200]).err().unwrap();
    assert!(error.to_string().contains("the checkpoint cannot be read"), "{error}");
    bytes[0] = 2;
    let error = from_bytes(f(), Bfgs::new(), &bytes).err().unwrap();
    assert!(error.to_string().contains("format version 2"), "{error}");
}
