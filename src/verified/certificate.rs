//! Certificates: a small box around a local method's answer, with exactly one solution in it.

use super::cover::{Region, hull};
use super::domain::Side;
use super::linear::{Definiteness, definiteness};
use super::program::Program;
use super::progress::describe;
use super::prover::{Options, Prover, pairs};
use super::system::{MOST_VARIABLES, Proof, Slopes, System};
use crate::error::check_length;
use crate::interval::{Interval, Regularity};
use crate::objective::OneVariable;
use crate::{Error, Objective, Result, ScalarFunction, VectorFunction};
use std::fmt;

/// How far from the point a solution may lie, as a share of the point's size or of 1.
const FARTHEST: f64 = 1e-3;

/// Tries to prove that a small box around `x` holds exactly one root of `f`.
///
/// ```
/// let f = dualmin::from_vector_fn(|x| [x[0] * x[0] - 2.0, x[0] * x[1] - 1.0]);
/// let certificate = dualmin::certify_root(&f, &[1.41421356, 0.70710678])?;
/// let (low, high) = certificate.bounds().expect("a simple root")[0];
/// assert!(low <= 2f64.sqrt() && 2f64.sqrt() <= high && high - low < 1e-8);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn certify_root<F: VectorFunction + ?Sized>(f: &F, x: &[f64]) -> Result<Certificate> {
    Prover::new(f).certify_root(x)
}

/// [`certify_root`] for a function of one variable.
pub fn certify_root_scalar<F: ScalarFunction + ?Sized>(
    f: &F,
    x: f64,
) -> Result<Certificate<(f64, f64)>> {
    certify_root(&OneVariable(f), &[x]).map(Certificate::into_scalar)
}

/// Tries to prove that a small box around `x` holds exactly one local minimiser of `f`, and that
/// it is strict. [`Prover::certify_minimum`] takes bounds.
///
/// ```
/// let f = dualmin::from_fn(|x| x[0].exp() - 2.0 * x[0] + x[1].powi(3) - 3.0 * x[1]);
/// assert!(dualmin::certify_minimum(&f, &[0.693147, 1.0])?.proved());
/// assert!(dualmin::certify_minimum(&f, &[0.693147, -1.0])?.refuted());
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn certify_minimum<F: Objective + ?Sized>(f: &F, x: &[f64]) -> Result<Certificate> {
    check_point(x)?;
    Prover::new(f).certify_minimum(x, &vec![Interval::ENTIRE.pair(); x.len()])
}

/// [`certify_minimum`] for a function of one variable.
pub fn certify_minimum_scalar<F: ScalarFunction + ?Sized>(
    f: &F,
    x: f64,
) -> Result<Certificate<(f64, f64)>> {
    certify_minimum(&OneVariable(f), &[x]).map(Certificate::into_scalar)
}

impl<F: ?Sized> Prover<'_, F> {
    /// As [`certify_root`], with the variables' names.
    pub fn certify_root(&mut self, x: &[f64]) -> Result<Certificate>
    where
        F: VectorFunction,
    {
        check_point(x)?;
        let program = Program::record(x, |x| self.function.eval(x))?;
        Certificate::new(prove_root(program, x), "root", self.options.lend(), x.len())
    }

    /// As [`certify_minimum`], among the points within `bounds`: the minimiser may be on a face.
    pub fn certify_minimum(&mut self, x: &[f64], bounds: &[(f64, f64)]) -> Result<Certificate>
    where
        F: Objective,
    {
        check_point(x)?;
        check_length("the box", bounds.len(), x.len())?;
        let domain = self.options.domain(bounds)?;
        if let Some(i) = (0..x.len()).find(|&i| !domain[i].outer().contains(x[i])) {
            return Err(Error::input(format!("entry {i} of the point is outside the box")));
        }
        let program = Program::record(x, |x| vec![self.function.eval(x)])?;
        let outcome = prove_minimum(&program, x, &domain);
        Certificate::new(outcome, "local minimiser, which is strict", self.options.lend(), x.len())
    }
}

fn check_point(x: &[f64]) -> Result<()> {
    if x.is_empty() || !x.iter().all(|x| x.is_finite()) {
        return Err(Error::input("the point must have one finite value for each variable"));
    }
    Ok(())
}

/// Why there is no certificate.
enum Failure {
    Unproved(&'static str),
    NoMinimum,
}

type Attempt<T> = std::result::Result<T, Failure>;

fn require(condition: bool, otherwise: &'static str) -> Attempt<()> {
    if condition { Ok(()) } else { Err(Failure::Unproved(otherwise)) }
}

fn prove_root(program: Program, x: &[f64]) -> Attempt<Region> {
    require(program.outputs.len() == x.len(), "there are not as many equations as variables")?;
    let (mut system, point) = linearise_at(program, x, Regularity::Continuous)?;
    isolate(
        &mut system,
        point,
        &[],
        "the Jacobian is singular, as at a multiple root, or the point is too far from a root",
    )
}

/// The second-order sufficient conditions, on a whole box (Nocedal and Wright 2006, Theorem 12.6).
fn prove_minimum(objective: &Program, x: &[f64], domain: &[Side]) -> Attempt<Region> {
    let (mut system, point) = linearise_at(objective.gradient(), x, Regularity::Smooth)?;
    // A variable is held by a face that it is on and is pushed against.
    let holding_face = |i: usize, slope: Interval| {
        let side = domain[i];
        let is_at = |face: Interval| (face - point[i]).magnitude() <= 1e-8 * side.scale(point[i]);
        let is_fixed = side.outer().is_point();
        let low = (is_fixed || (slope.lo > 0.0 && is_at(side.low))).then_some(side.low);
        low.or((slope.hi < 0.0 && is_at(side.high)).then_some(side.high))
    };
    let held = |system: &System| -> Vec<(usize, Interval)> {
        let slopes = system.function.outputs().enumerate();
        slopes.filter_map(|(i, slope)| Some((i, holding_face(i, slope)?))).collect()
    };
    let pinned = held(&system);
    let mut region = isolate(
        &mut system,
        point.clone(),
        &pinned,
        "the Hessian is singular, as at a flat minimum, or the point is too far from a minimum",
    )?;
    region.iter_mut().zip(domain).for_each(|(x, side)| *x = x.intersect(side.outer()));

    let n = x.len();
    let free: Vec<usize> = (0..n).filter(|i| !pinned.iter().any(|pin| pin.0 == *i)).collect();
    require(system.linearise(&region, Slopes::Everywhere) == Regularity::Smooth, NOT_SMOOTH)?;
    require(
        held(&system) == pinned && free.iter().all(|&i| region[i].is_inside(domain[i].inner())),
        "the point is at a bound, and the gradient does not clearly push it there",
    )?;
    let hessian = &system.linear.slopes;
    let reduced = free.iter().flat_map(|i| free.iter().map(move |j| hessian[i * n + j]));
    match definiteness(reduced.collect(), free.len()) {
        Definiteness::Positive => Ok(region),
        Definiteness::Negative => Err(Failure::NoMinimum),
        Definiteness::Unknown => {
            Err(Failure::Unproved("the Hessian is not shown to be positive definite"))
        }
    }
}

const NOT_SMOOTH: &str = "the function has a corner, a pole or the edge of its domain at the point";

fn linearise_at(program: Program, x: &[f64], needed: Regularity) -> Attempt<(System, Region)> {
    require(x.len() <= MOST_VARIABLES, "there are too many variables for a dense Jacobian")?;
    let point: Region = x.iter().map(|&x| Interval::point(x)).collect();
    let mut system = System::new(program);
    require(system.linearise(&point, Slopes::Everywhere) >= needed, NOT_SMOOTH)?;
    Ok((system, point))
}

/// The least box around the point and a nearby root, if that is the only root in it.
fn isolate(
    system: &mut System,
    point: Region,
    pinned: &[(usize, Interval)],
    otherwise: &'static str,
) -> Attempt<Region> {
    let Proof { root, .. } = system.prove(&point, pinned).ok_or(Failure::Unproved(otherwise))?;
    let region = hull(&[root, point]);
    let is_small = region.iter().all(|side| side.width() <= FARTHEST * side.magnitude().max(1.0));
    require(is_small, "the nearest solution that was found is not close to the point")?;
    Ok(region)
}

/// Either a box that holds the given point and exactly one solution, or the reason for none.
///
/// `B` is a box: one `(low, high)` pair a variable, or a single pair. `Display` rounds outward.
#[derive(Clone, Debug)]
#[must_use]
pub struct Certificate<B = Vec<(f64, f64)>> {
    bounds: Option<B>,
    refuted: bool,
    message: String,
}

impl Certificate {
    fn new(outcome: Attempt<Region>, what: &str, mut options: Options, n: usize) -> Result<Self> {
        let names = options.names_for(n)?;
        let message = match &outcome {
            Ok(region) => format!("exactly one {what}, with {}", describe(&names, region)),
            Err(Failure::Unproved(reason)) => (*reason).into(),
            Err(Failure::NoMinimum) => {
                "the function curves downward here: this is a saddle or a maximum".into()
            }
        };
        let refuted = matches!(outcome, Err(Failure::NoMinimum));
        Ok(Self { bounds: outcome.ok().as_ref().map(pairs), refuted, message })
    }

    fn into_scalar(self) -> Certificate<(f64, f64)> {
        let Self { bounds, refuted, message } = self;
        Certificate { bounds: bounds.map(|sides| sides[0]), refuted, message }
    }
}

impl<B> Certificate<B> {
    /// Whether the proof succeeded. If not, the point may be a solution all the same.
    pub fn proved(&self) -> bool {
        self.bounds.is_some()
    }

    /// Whether the stationary point here is proved to be a saddle or a maximum, not a minimum.
    pub fn refuted(&self) -> bool {
        self.refuted
    }

    /// The proved box. It holds the given point too, so its widths bound that point's error.
    pub fn bounds(&self) -> Option<&B> {
        self.bounds.as_ref()
    }

    /// What was proved, or why nothing was.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl<B> fmt::Display for Certificate<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", if self.proved() { "proved" } else { "not proved" }, self.message)
    }
}
