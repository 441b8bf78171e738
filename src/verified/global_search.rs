//! Branch and bound for the global minimum: first its value, then the places that reach it.

use super::bound::Bounder;
use super::cover::{FEW_BOXES, Region, clusters, coarsen, listing_order, outline};
use super::domain::{Side, outer_box};
use super::evaluator::Evaluator;
use super::program::Program;
use super::progress::Progress;
use super::structure::{Part, Piece, pieces, separate};
use super::subdivide::{Examiner, Outcome, split, subdivide};
use crate::graph::Op;
use crate::interval::{Interval, Regularity};
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Independent parts multiply their minimisers. Beyond this many sides in all, boxes are merged.
const MOST_SIDES: usize = 1 << 19;

/// An enclosure of the minimum and boxes that hold every minimiser: none if the objective is
/// defined nowhere.
pub(super) fn minimise(
    program: Program,
    domain: &[Side],
    tolerance: f64,
    progress: &mut Progress,
) -> (Interval, Vec<Region>) {
    let (mut minimum, parts) = separate(program);
    let share = tolerance / (2 * parts.len()) as f64;
    let mut minimisers = vec![outer_box(domain)];
    let later_parts = ranges_after_each(&parts, domain);
    for (Part { variables, mut program }, later) in parts.into_iter().zip(later_parts) {
        let sides: Vec<Side> = variables.iter().map(|&i| domain[i]).collect();
        progress.variables.clone_from(&variables);
        bound_pieces(&mut program, &sides, share, progress);
        let mut bounder = Bounder::new(program, &sides, share);
        bounder.rest = minimum + later;
        let (value, regions) = minimise_part(bounder, progress);
        if regions.is_empty() {
            return (Interval::EMPTY, Vec::new());
        }
        minimum = minimum + value;
        let room = MOST_SIDES / (minimisers.len() * domain.len());
        let regions = if regions.len() > room {
            coarsen(regions, &sides, room.clamp(1, FEW_BOXES))
        } else {
            regions
        };
        minimisers = combine(minimisers, &variables, &regions);
    }
    minimisers.sort_by(|a, b| listing_order(a, b));
    (minimum, minimisers)
}

/// Every box of `whole` with each of the `regions` in place of the sides of `variables`.
fn combine(whole: Vec<Region>, variables: &[usize], regions: &[Region]) -> Vec<Region> {
    let copies = whole.into_iter().flat_map(|x| std::iter::repeat_n(x, regions.len()));
    let place = |(mut x, region): (Region, &Region)| {
        variables.iter().zip(region).for_each(|(&i, &side)| x[i] = side);
        x
    };
    copies.zip(regions.iter().cycle()).map(place).collect()
}

/// For each part, a plain enclosure of the sum of those that follow it.
fn ranges_after_each(parts: &[Part], domain: &[Side]) -> Vec<Interval> {
    let mut sums = vec![Interval::ZERO; parts.len()];
    for (k, part) in parts.iter().enumerate().skip(1).rev() {
        let mut function = Evaluator::new(part.program.clone());
        function.forward(part.variables.iter().map(|&i| domain[i].outer()));
        sums[k - 1] = sums[k] + function.output(0);
    }
    sums
}

fn minimise_part(mut bounder: Bounder, progress: &mut Progress) -> (Interval, Vec<Region>) {
    let domain = bounder.domain;
    // The spread to which boxes are cut. Many variables make Newton's method dear and cuts futile.
    let resolution = if domain.len() <= 100 { 1e-7 } else { 1e-4 };
    let mut regions = close_gap(&mut bounder, progress);
    if progress.stopped.is_none() {
        regions = subdivide(&mut bounder, regions, resolution, progress);
    }
    let regions = if progress.stopped.is_some() {
        coarsen(regions, domain, FEW_BOXES)
    } else {
        // The incumbent may have fallen since a box was kept.
        let mut lowest = f64::INFINITY;
        regions.retain_mut(|x| {
            let is_kept = bounder.examine(x, resolution) != Outcome::Excluded;
            lowest = if is_kept { lowest.min(bounder.lower) } else { lowest };
            is_kept
        });
        bounder.floor = bounder.floor.max(lowest);
        let clusters = clusters(regions, domain, resolution).into_iter();
        clusters.flat_map(|cluster| outline(cluster, domain)).collect()
    };
    (Interval::new(bounder.floor, bounder.incumbent.upper), regions)
}

/// A box that waits its turn. The greatest has the lowest bound and, among equals, is the newest.
struct Candidate {
    lower: f64,
    birth: u64,
    x: Region,
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        other.lower.total_cmp(&self.lower).then(self.birth.cmp(&other.birth))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

/// Works on the box with the lowest bound until that is within the tolerance of the incumbent, or
/// can rise no further (Moore and Skelboe). Returns the boxes that are left, the lowest last.
fn close_gap(bounder: &mut Bounder, progress: &mut Progress) -> Vec<Region> {
    let mut x = outer_box(bounder.domain);
    let tolerance = bounder.tolerance;
    // One look comes before any limit, so that a stopped search still has bounds to give.
    if bounder.examine(&mut x, f64::INFINITY) == Outcome::Excluded {
        return Vec::new();
    }
    let mut heap = BinaryHeap::from([Candidate { lower: bounder.lower, birth: 0, x }]);
    let mut is_stuck = false;
    while let Some(best) = heap.peek() {
        bounder.floor = best.lower;
        progress.check_memory(heap.len(), best.x.len());
        if is_stuck || best.lower >= bounder.incumbent.upper - tolerance || progress.must_stop() {
            break;
        }
        let Some(Candidate { lower, mut x, .. }) = heap.pop() else { break };
        let outcome = bounder.step(&mut x, 0.0, heap.len(), progress);
        if outcome == Outcome::Excluded {
            continue;
        }
        let has_risen = bounder.lower > lower;
        let (lower, birth) = (lower.max(bounder.lower), 2 * progress.log.steps);
        let is_blurred = bounder.incumbent.upper - lower <= 4.0 * bounder.rounding;
        is_stuck = !has_risen && (outcome == Outcome::Kept || is_blurred);
        if let Outcome::Split { axis, gap } = outcome {
            heap.push(Candidate { lower, birth: birth + 1, x: split(&mut x, axis, gap) });
        }
        heap.push(Candidate { lower, birth, x });
    }
    let mut left = heap.into_vec();
    left.retain(|candidate| candidate.lower <= bounder.incumbent.upper);
    if progress.stopped.is_none() {
        left.sort_unstable();
    }
    left.into_iter().map(|candidate| candidate.x).collect()
}

/// Finds the range of each piece with one input by two short searches, and notes it in the program.
fn bound_pieces(program: &mut Program, domain: &[Side], tolerance: f64, progress: &mut Progress) {
    const STEPS_PER_SEARCH: u64 = 400;
    let pieces = pieces(program);
    let mut whole = Evaluator::new(program.clone());
    if whole.forward(outer_box(domain)) == Regularity::Undefined {
        return;
    }
    let tolerance = 1e-3 * tolerance / pieces.len() as f64;
    for Piece { slot, input } in pieces {
        if progress.must_stop() {
            return;
        }
        let range = [Side::exactly(whole.slot(input))];
        let floor = |piece: Program| {
            let mut bounder = Bounder::new(piece, &range, tolerance);
            close_gap(&mut bounder, &mut progress.aside(STEPS_PER_SEARCH));
            bounder.floor
        };
        let mut piece = program.extract(&[slot], &[input]);
        let lo = floor(piece.clone());
        piece.outputs[0] = piece.push(Op::Neg, piece.outputs[0], piece.outputs[0]);
        program.known[slot] = Interval::new(lo, -floor(piece));
    }
}
