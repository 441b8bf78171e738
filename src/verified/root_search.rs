//! Branch and prune for every root of a system (Kearfott 1996, chapter 4).

use super::cover::{
    FEW_BOXES, Region, best_by, clusters, coarsen, groups, hull, is_within, listing_order, outline,
};
use super::domain::{Side, has_shrunk, outer_box};
use super::evaluator::Evaluator;
use super::linear::Sweep;
use super::program::Program;
use super::progress::Progress;
use super::shave::Shaver;
use super::subdivide::{Examiner, Outcome, subdivide};
use super::system::{Proof, Slopes, System, can_wait};
use crate::Cell;
use crate::interval::{Interval, Regularity};

/// Boxes that hold every root, each with whether it is proved to hold exactly one.
///
/// If `program` is the gradient of an `objective`, they hold all its stationary points, also those
/// at which the gradient's formula is undefined.
pub(super) fn find_roots(
    program: Program,
    objective: Option<Program>,
    domain: &[Side],
    resolution: f64,
    progress: &mut Progress,
) -> Vec<(Region, bool)> {
    let mut search = RootSearch {
        system: System::new(program),
        objective: objective.map(Evaluator::new),
        domain,
        proved: Vec::new(),
        last_region: None,
        shaver: Shaver::default(),
        before: Vec::new(),
    };
    let undecided = subdivide(&mut search, vec![outer_box(domain)], resolution, progress);
    let undecided = match progress.stopped {
        Some(_) => coarsen(undecided, domain, FEW_BOXES),
        None => search.settle_clusters(undecided, resolution),
    };
    let mut found = search.distinct_roots();
    found.extend(undecided.into_iter().map(|region| (region, false)));
    found.sort_by(|a, b| listing_order(&a.0, &b.0));
    found
}

struct RootSearch<'a> {
    system: System,
    objective: Option<Evaluator>,
    domain: &'a [Side],
    /// Tight boxes with exactly one root each. Two may have the same, and one may lie outside.
    proved: Vec<Region>,
    /// Where the latest root is the only one.
    last_region: Option<Region>,
    shaver: Shaver,
    before: Region,
}

impl Examiner for RootSearch<'_> {
    fn domain(&self) -> &[Side] {
        self.domain
    }

    fn examine(&mut self, x: &mut [Interval], resolution: f64) -> Outcome {
        if self.last_region.as_ref().is_some_and(|region| is_within(x, region)) {
            return Outcome::Excluded;
        }
        if let Some(outcome) = self.examine_by_slopes(x, resolution) {
            return outcome;
        }
        self.before.clear();
        self.before.extend_from_slice(x);
        if !self.system.function.propagate(&self.system.targets, x) {
            return Outcome::Excluded;
        }
        if can_wait(self.domain, &self.before, x, resolution) {
            return Outcome::Narrowed;
        }
        let is_linear = self.system.linearise(x, Slopes::FromCentre) >= Regularity::Continuous;
        let sweep = if is_linear {
            self.system.contract(x, self.domain, resolution)
        } else {
            Sweep::Unclear
        };
        if sweep == Sweep::NoSolution {
            return Outcome::Excluded;
        }
        if has_shrunk(self.domain, &self.before, x, resolution) {
            return Outcome::Narrowed;
        }
        let cut = self.choose_cut(x, resolution, is_linear);
        if is_linear && (sweep == Sweep::Regular || cut.is_none()) && self.prove(x) {
            return Outcome::Proved;
        }
        let Some(cut) = cut else { return Outcome::Kept };
        let has_shaved =
            self.shaver.shave(&self.system.function.program, x, self.domain, resolution);
        // Even a little shaving can take off the slice that the cut lay in.
        let misses = matches!(cut, Outcome::Split { axis, gap } if !gap.is_within(x[axis]));
        if has_shaved || misses { Outcome::Narrowed } else { cut }
    }

    fn summary(&self) -> Cell {
        self.proved.len().into()
    }

    fn stored(&self) -> usize {
        self.proved.len()
    }
}

impl RootSearch<'_> {
    /// The other tests drop points where the equations are undefined. Where a gradient's formula may
    /// be 0/0, only the objective's own slopes between the box's points can rule the box out.
    fn examine_by_slopes(&mut self, x: &[Interval], resolution: f64) -> Option<Outcome> {
        let objective = self.objective.as_mut()?;
        if objective.forward(x.iter().copied()) == Regularity::Undefined {
            return Some(Outcome::Excluded);
        }
        if !objective.may_lack_slope() {
            return None;
        }
        let mut slopes = Vec::new();
        objective.jacobian(&mut slopes);
        Some(match slopes.iter().all(|slope| slope.contains(0.0)) {
            true => self.choose_cut(x, resolution, false).unwrap_or(Outcome::Kept),
            false => Outcome::Excluded,
        })
    }

    fn prove(&mut self, x: &[Interval]) -> bool {
        let Some(Proof { region, root }) = self.system.prove(x, &[]) else { return false };
        self.proved.push(root);
        self.last_region = Some(region);
        true
    }

    /// Cuts the side with the largest share in the equations' spreads, summed over the equations.
    fn choose_cut(&self, x: &[Interval], resolution: f64, is_linear: bool) -> Option<Outcome> {
        let spread = |j: usize| self.domain[j].spread(x[j]);
        let wide = (0..x.len()).filter(|&j| spread(j) > resolution);
        let widest = best_by(wide.clone(), |j| x[j].width())?;
        if !is_linear {
            return Some(Outcome::bisect(x, widest));
        }
        let mut shares = vec![0.0; x.len()];
        let mut is_rounding = true;
        for (row, residual) in self.system.linear.rows() {
            let smear = |j: usize| (row[j] * Interval::new(0.0, x[j].width())).magnitude();
            let total: f64 = (0..x.len()).map(smear).sum();
            if !total.is_finite() {
                return Some(Outcome::bisect(x, widest));
            }
            is_rounding &= total <= residual.width() && residual.is_bounded();
            if total > 0.0 {
                shares.iter_mut().enumerate().for_each(|(j, share)| *share += smear(j) / total);
            }
        }
        let axis = best_by(wide, |j| shares[j]).filter(|&j| !is_rounding && shares[j] > 0.0)?;
        let gap = self.system.linear.gaps[axis];
        let is_central =
            gap.is_inside(x[axis]) && (x.len() == 1 || gap.width() > 0.1 * x[axis].width());
        Some(if is_central { Outcome::Split { axis, gap } } else { Outcome::bisect(x, axis) })
    }

    /// Merges undecided boxes, and tries a last proof on each cluster.
    fn settle_clusters(&mut self, undecided: Vec<Region>, resolution: f64) -> Vec<Region> {
        let mut left = Vec::new();
        for cluster in clusters(undecided, self.domain, resolution) {
            let whole = hull(&cluster);
            let point: Vec<f64> = whole.iter().map(|side| side.lo).collect();
            if whole.iter().all(|side| side.is_point()) && self.system.vanishes_at(&point) {
                self.proved.push(whole);
            } else if !self.prove(&whole) {
                left.extend(outline(cluster, self.domain));
            }
        }
        left
    }

    /// Each proved root once, cut to the domain, with whether it surely lies there.
    fn distinct_roots(&mut self) -> Vec<(Region, bool)> {
        let mut found = Vec::new();
        for same in groups(std::mem::take(&mut self.proved), |_, _, _| true) {
            let all = hull(&same);
            let root = match same.len() {
                1 => Some(all.clone()),
                _ => self.system.prove(&all, &[]).map(|proof| proof.root),
            };
            let is_single = root.is_some();
            let mut x = root.unwrap_or(all);
            if is_single {
                self.sharpen(&mut x);
            }
            let is_inside =
                is_within(&x, &self.domain.iter().map(|s| s.inner()).collect::<Region>());
            x.iter_mut().zip(self.domain).for_each(|(x, side)| *x = x.intersect(side.outer()));
            if !x.iter().any(|side| side.is_empty()) {
                found.push((x, is_single && is_inside));
            }
        }
        found
    }

    /// Narrows a box with exactly one root to exact values where it can: only that can show that a
    /// root on a face belongs to the domain.
    fn sharpen(&mut self, x: &mut [Interval]) {
        let on_face = |(x, side): (&Interval, &Side)| {
            let faces = [side.low.hi, side.high.lo];
            faces.into_iter().find(|&face| x.contains(face)).unwrap_or(x.simplest())
        };
        let point: Vec<f64> = x.iter().zip(self.domain).map(on_face).collect();
        if self.system.vanishes_at(&point) {
            x.iter_mut().zip(point).for_each(|(side, value)| *side = Interval::point(value));
        } else {
            self.system.function.propagate(&self.system.targets, x);
        }
    }
}
