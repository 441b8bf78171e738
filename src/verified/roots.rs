//! Every root in a box: the entry points and their result.

use super::cover::Region;
use super::domain::Side;
use super::program::Program;
use super::progress::{Log, counted, describe, limit_message};
use super::prover::{Options, Prover, pairs, record_in};
use super::root_search::find_roots;
use super::system::MOST_VARIABLES;
use crate::objective::OneVariable;
use crate::{Error, Objective, Result, ScalarFunction, Status, Table, VectorFunction};
use std::fmt;

/// Finds boxes that hold every root of `f` within `bounds`, and proves which hold exactly one.
///
/// A root is a point at which every equation is defined and zero. [`Prover`] has the options.
///
/// ```
/// let f = dualmin::from_vector_fn(|x| [x[0] * x[0] + x[1] * x[1] - 4.0, x[0] * x[1] - 1.0]);
/// let roots = dualmin::all_roots(&f, &[(-10.0, 10.0); 2])?;
/// assert!(roots.complete());
/// assert_eq!(roots.boxes().len(), 4);
/// assert!(roots.boxes().iter().all(|root| root.unique()));
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn all_roots<F: VectorFunction + ?Sized>(f: &F, bounds: &[(f64, f64)]) -> Result<Roots> {
    Prover::new(f).all_roots(bounds)
}

/// [`all_roots`] for a function of one variable.
///
/// ```
/// let f = dualmin::from_scalar_fn(|x| x * x - 2.0);
/// let roots = dualmin::all_roots_scalar(&f, (0.0, 10.0))?;
/// let (low, high) = *roots.boxes()[0].bounds();
/// assert!(low <= 2f64.sqrt() && 2f64.sqrt() <= high && high - low < 1e-14);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn all_roots_scalar<F: ScalarFunction + ?Sized>(
    f: &F,
    bounds: (f64, f64),
) -> Result<Roots<(f64, f64)>> {
    Prover::new(f).all_roots_scalar(bounds)
}

impl<F: ?Sized> Prover<'_, F> {
    /// As [`all_roots`], with these options.
    pub fn all_roots(&mut self, bounds: &[(f64, f64)]) -> Result<Roots>
    where
        F: VectorFunction,
    {
        let domain = self.options.domain(bounds)?;
        let program = record_in(&domain, |x| self.function.eval(x))?;
        search(program, None, &domain, self.options.lend(), pairs)
    }

    /// As [`all_roots_scalar`], with these options.
    pub fn all_roots_scalar(&mut self, bounds: (f64, f64)) -> Result<Roots<(f64, f64)>>
    where
        F: ScalarFunction,
    {
        let domain = self.options.domain(&[bounds])?;
        let program = record_in(&domain, |x| VectorFunction::eval(&OneVariable(self.function), x))?;
        search(program, None, &domain, self.options.lend(), |region| region[0].pair())
    }

    /// Every root of an objective's gradient: its local minima, maxima and saddles.
    /// [`certify_minimum`](crate::certify_minimum) tells which are minima.
    ///
    /// A corner, or a point where the derivative's formula is 0/0, is listed as undecided unless
    /// the slopes around it rule it out.
    pub fn stationary_points(&mut self, bounds: &[(f64, f64)]) -> Result<Roots>
    where
        F: Objective,
    {
        let domain = self.options.domain(bounds)?;
        let objective = record_in(&domain, |x| vec![self.function.eval(x)])?;
        search(objective.gradient(), Some(objective), &domain, self.options.lend(), pairs)
    }
}

fn search<B>(
    program: Program,
    objective: Option<Program>,
    domain: &[Side],
    options: Options,
    public: impl Fn(&Region) -> B,
) -> Result<Roots<B>> {
    let size = domain.len().max(program.outputs.len());
    if size > MOST_VARIABLES {
        return Err(Error::unsupported(format!(
            "a search for roots takes at most {MOST_VARIABLES} variables or equations, not {size}"
        )));
    }
    let tolerance = options.tolerance_or(1e-10)?;
    let mut progress = options.start(domain, "proved")?;
    let regions = find_roots(program, objective, domain, tolerance, &mut progress);
    let status = progress.stopped.unwrap_or(Status::Complete);
    let boxes = regions.iter().map(|(x, unique)| RootBox { bounds: public(x), unique: *unique });
    let message = message(&regions, status, progress.log.steps);
    Ok(Roots { boxes: boxes.collect(), regions, status, message, log: progress.log })
}

fn message(regions: &[(Region, bool)], status: Status, steps: u64) -> String {
    let proved = regions.iter().filter(|region| region.1).count();
    let roots = counted(proved, "root is", "roots are");
    let undecided = counted(regions.len() - proved, "undecided box", "undecided boxes");
    let found = match (proved, regions.len() - proved) {
        (0, 0) => "there is no root in the box".into(),
        (_, 0) => format!("{roots} proved, and there is no other in the box"),
        (0, _) => format!("no root is proved, and any root lies in {undecided}"),
        _ => format!("{roots} proved, and any other lies in {undecided}"),
    };
    match status {
        Status::Complete if proved < regions.len() => format!(
            "{found} (a multiple root, a curve of roots, a pole, or a root on the box's edge)"
        ),
        Status::Complete => found,
        _ => format!("{}: {found}", limit_message(status, steps)),
    }
}

/// Boxes that together hold every root, whether or not the search was complete.
///
/// `B` is a box: one `(low, high)` pair a variable, or a single pair. `Display` rounds outward.
#[derive(Clone, Debug)]
#[must_use]
pub struct Roots<B = Vec<(f64, f64)>> {
    boxes: Vec<RootBox<B>>,
    pub(super) regions: Vec<(Region, bool)>,
    status: Status,
    message: String,
    pub(super) log: Log,
}

/// A box that may hold roots.
#[derive(Clone, Debug, PartialEq)]
pub struct RootBox<B = Vec<(f64, f64)>> {
    bounds: B,
    unique: bool,
}

impl<B> RootBox<B> {
    /// The box.
    pub fn bounds(&self) -> &B {
        &self.bounds
    }

    /// Whether the box is proved to hold exactly one root. Otherwise it may hold any number.
    pub fn unique(&self) -> bool {
        self.unique
    }
}

impl<B> Roots<B> {
    /// Whether the whole box was searched. Some boxes may be undecided even so.
    pub fn complete(&self) -> bool {
        self.status == Status::Complete
    }

    /// The boxes, ordered by their first side, then their second, and so on.
    pub fn boxes(&self) -> &[RootBox<B>] {
        &self.boxes
    }

    /// [`Status::Complete`], or the limit that ended the search.
    pub fn status(&self) -> Status {
        self.status
    }

    /// What was proved, in a sentence.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The number of steps, each a round of tests on one box.
    pub fn iterations(&self) -> u64 {
        self.log.steps
    }

    /// The first 64 steps, then one for each doubling: the box that the step left (for up to four
    /// variables), its outcome, how many boxes were waiting and how many proofs had been made.
    pub fn table(&self) -> &Table {
        &self.log.table
    }
}

impl<B> fmt::Display for Roots<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.status, self.message)?;
        self.regions.iter().try_for_each(|(region, unique)| {
            let kind = if *unique { "one root " } else { "undecided" };
            write!(f, "\n{kind}  {}", describe(&self.log.names, region))
        })
    }
}
