//! Depth-first subdivision, which both the root search and the minimisation end with.

use super::cover::{Region, clusters, touch};
use super::domain::Side;
use super::progress::Progress;
use crate::Cell;
use crate::interval::Interval;

/// What one step made of a box.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    /// It holds no solution.
    Excluded,
    /// It holds at most the one root that is now on record.
    Proved,
    /// It shrank enough to be examined again.
    Narrowed,
    /// It is undecided, and cutting it would not help.
    Kept,
    /// It is to be cut across `axis`, leaving out the inside of `gap`.
    Split { axis: usize, gap: Interval },
}

impl Outcome {
    /// A cut a little off the centre, which is where users' solutions tend to lie.
    pub(super) fn bisect(x: &[Interval], axis: usize) -> Self {
        let side = x[axis];
        let cut = side.at(0.4921).max(side.lo.next_up()).min(side.hi.next_down());
        Self::Split { axis, gap: Interval::point(cut) }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Excluded => "excluded",
            Self::Proved => "proved",
            Self::Narrowed => "narrowed",
            Self::Kept => "kept",
            Self::Split { .. } => "split",
        }
    }
}

/// Cuts `x` down to its lower part, and returns the upper one.
pub(super) fn split(x: &mut [Interval], axis: usize, gap: Interval) -> Region {
    debug_assert!(gap.is_within(x[axis]), "the cut {gap} misses the side {}", x[axis]);
    let mut upper = x.to_vec();
    (x[axis].hi, upper[axis].lo) = (gap.lo, gap.hi);
    upper
}

/// The tests that a search applies to a box.
pub(super) trait Examiner {
    fn domain(&self) -> &[Side];

    /// One round of tests. No side whose spread is within `resolution` is to be cut.
    fn examine(&mut self, x: &mut [Interval], resolution: f64) -> Outcome;

    /// The state of the whole search, for the table.
    fn summary(&self) -> Cell;

    /// How many boxes it has put aside itself.
    fn stored(&self) -> usize {
        0
    }

    /// [`examine`](Self::examine), on the record.
    fn step(
        &mut self,
        x: &mut [Interval],
        resolution: f64,
        waiting: usize,
        progress: &mut Progress,
    ) -> Outcome {
        progress.visit(x);
        let before = x.to_vec();
        let outcome = self.examine(x, resolution);
        if outcome == Outcome::Excluded {
            x.copy_from_slice(&before);
        }
        progress.step(x, outcome.name(), waiting, || self.summary());
        outcome
    }
}

/// How many undecided boxes that adjoin one another it takes to halve the resolution.
///
/// Coarse boxes blur an isolated solution into a wide cluster, so they take more evidence.
fn patience(resolution: f64) -> usize {
    if resolution < 1e-5 { 128 } else { 1024 }
}

/// Subdivides the `waiting` boxes, last first, and returns boxes that hold all that is undecided.
///
/// Solutions that form a curve or fill a region would take boxes without end, so the resolution
/// coarsens as adjoining boxes pile up. Small clusters that suffered from that get a second pass.
pub(super) fn subdivide(
    examiner: &mut impl Examiner,
    waiting: Vec<Region>,
    resolution: f64,
    progress: &mut Progress,
) -> Vec<Region> {
    let (kept, reached) = pass(examiner, waiting, resolution, progress);
    if reached == resolution || progress.stopped.is_some() {
        return kept;
    }
    let (small, large): (Vec<_>, Vec<_>) = clusters(kept, examiner.domain(), resolution)
        .into_iter()
        .partition(|cluster| cluster.len() < patience(0.0) / 2);
    let (mut kept, _) = pass(examiner, small.concat(), resolution, progress);
    kept.extend(large.into_iter().flatten());
    kept
}

/// Also returns the resolution that it ended with.
fn pass(
    examiner: &mut impl Examiner,
    mut waiting: Vec<Region>,
    mut resolution: f64,
    progress: &mut Progress,
) -> (Vec<Region>, f64) {
    let mut kept: Vec<Region> = Vec::new();
    let mut adjoining = 0;
    while !progress.must_stop()
        && let Some(mut x) = waiting.pop()
    {
        // A finished box is copied a few times on its way into the result.
        progress.check_memory(waiting.len() + 5 * (kept.len() + examiner.stored()), x.len());
        match examiner.step(&mut x, resolution, waiting.len(), progress) {
            Outcome::Excluded | Outcome::Proved => {}
            Outcome::Narrowed => waiting.push(x),
            Outcome::Split { axis, gap } => {
                let upper = split(&mut x, axis, gap);
                waiting.extend([upper, x]);
            }
            Outcome::Kept => {
                let reach = |(side, &x): (&Side, &Interval)| {
                    let margin = 4.0 * resolution * side.scale(x);
                    x + Interval::new(-margin, margin)
                };
                let around: Region = examiner.domain().iter().zip(&x).map(reach).collect();
                adjoining +=
                    usize::from(kept.iter().rev().take(4).any(|last| touch(last, &around)));
                if adjoining >= patience(resolution) {
                    (adjoining, resolution) = (0, 2.0 * resolution);
                }
                kept.push(x);
            }
        }
        if waiting.is_empty() {
            break;
        }
    }
    kept.append(&mut waiting);
    (kept, resolution)
}
