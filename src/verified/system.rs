//! Interval Newton on a system of equations: narrowing a box, and proving a root.

use super::cover::Region;
use super::domain::{Side, has_shrunk};
use super::evaluator::Evaluator;
use super::linear::{Linear, Sweep};
use super::program::Program;
use crate::interval::{Interval, Regularity};

/// The Jacobian is dense, so its memory grows with the square of this and its time with the cube.
pub(super) const MOST_VARIABLES: usize = 1000;

/// The conditions that each output of a program lies in its target.
pub(super) struct System {
    pub(super) function: Evaluator,
    pub(super) targets: Vec<Interval>,
    pub(super) linear: Linear,
    at_centre: Evaluator,
    /// For one equation in one variable, its derivatives from the first on.
    derivatives: Vec<Evaluator>,
    linearised: u64,
    before: Region,
}

/// Which slopes a linearisation encloses.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slopes {
    /// Enough to narrow a box.
    FromCentre,
    /// The whole Jacobian, which uniqueness and convexity need.
    Everywhere,
}

/// A box with exactly one root, and a tight box around that root.
pub(super) struct Proof {
    pub(super) region: Region,
    pub(super) root: Region,
}

impl System {
    /// The system in which every output is zero.
    pub(super) fn new(program: Program) -> Self {
        Self {
            targets: vec![Interval::ZERO; program.outputs.len()],
            at_centre: Evaluator::new(program.clone()),
            function: Evaluator::new(program),
            linear: Linear::default(),
            derivatives: Vec::new(),
            linearised: 0,
            before: Vec::new(),
        }
    }

    /// Sweeps forward on `x` and, if the function is continuous there, fills `linear`.
    pub(super) fn linearise(&mut self, x: &[Interval], kind: Slopes) -> Regularity {
        // Higher derivatives take a while to build, and an easy search is over by then.
        const HARD_SEARCH: u64 = 200;
        let regularity = self.function.forward(x.iter().copied());
        if regularity < Regularity::Continuous {
            return regularity;
        }
        let Linear { centre, residual, slopes, .. } = &mut self.linear;
        centre.clear();
        centre.extend(x.iter().map(|side| side.middle()));
        if self.at_centre.at_point(centre) == Regularity::Undefined {
            return Regularity::Partial;
        }
        let from = (kind == Slopes::FromCentre).then_some(&self.at_centre);
        self.function.slopes_from(from, slopes);
        residual.clear();
        residual.extend(self.at_centre.outputs().zip(&self.targets).map(|(y, &target)| y - target));
        self.linearised += 1;
        if slopes.len() == 1 && regularity == Regularity::Smooth {
            if self.derivatives.is_empty() && self.linearised >= HARD_SEARCH {
                self.derivatives = higher_derivatives(&self.function.program);
            }
            slopes[0] = slopes[0].intersect(taylor_form(&mut self.derivatives, x[0], centre[0]));
        }
        regularity
    }

    /// Narrows the box that was just linearised: by propagation, by projection and, if those gain
    /// little, by Gauss–Seidel.
    pub(super) fn contract(
        &mut self,
        x: &mut [Interval],
        domain: &[Side],
        resolution: f64,
    ) -> Sweep {
        self.before.clear();
        self.before.extend_from_slice(x);
        if !self.function.narrow(&self.targets, x) || !self.linear.project(x) {
            return Sweep::NoSolution;
        }
        if can_wait(domain, &self.before, x, resolution) {
            return Sweep::Unclear;
        }
        self.linear.gauss_seidel(x)
    }

    /// Tries to prove that a box a little larger than `x` holds exactly one root (Rump's
    /// epsilon-inflation). Each of the `pinned` equations is replaced by "its variable is at this".
    pub(super) fn prove(&mut self, x: &[Interval], pinned: &[(usize, Interval)]) -> Option<Proof> {
        const INFLATIONS: usize = 8;
        const REFINEMENTS: usize = 20;
        let mut image = x.to_vec();
        let mut inflations = 0..INFLATIONS;
        let region = loop {
            inflations.next()?;
            let region: Region = image.iter().zip(x).map(|(y, &x)| inflate(y.hull(x))).collect();
            image = self.krawczyk(&region, pinned)?;
            if image.iter().zip(&region).all(|(image, &side)| image.is_inside(side)) {
                break region;
            }
        };
        let mut root = image;
        for _ in 0..REFINEMENTS {
            let Some(image) = self.krawczyk(&root, pinned) else { break };
            let longest = |sides: &[Interval]| sides.iter().map(|s| s.width()).fold(0.0, f64::max);
            let before = longest(&root);
            root.iter_mut().zip(image).for_each(|(side, image)| *side = side.intersect(image));
            if longest(&root) >= 0.1 * before || before < 1e-30 {
                break;
            }
        }
        Some(Proof { region, root })
    }

    pub(super) fn krawczyk(
        &mut self,
        x: &[Interval],
        pinned: &[(usize, Interval)],
    ) -> Option<Region> {
        let is_bounded = x.iter().all(|side| side.is_bounded());
        if !is_bounded || self.linearise(x, Slopes::Everywhere) < Regularity::Continuous {
            return None;
        }
        let Linear { centre, residual, slopes, .. } = &mut self.linear;
        for &(i, value) in pinned {
            residual[i] = Interval::point(centre[i]) - value;
            slopes[i * x.len()..][..x.len()].fill(Interval::ZERO);
            slopes[i * x.len() + i] = Interval::ONE;
        }
        self.linear.krawczyk(x)
    }

    /// Roughly what one linearisation and contraction cost, in steps of a first-order search.
    pub(super) fn cost(&self) -> f64 {
        let program = &self.function.program;
        let (m, n) = (program.outputs.len() as f64, program.variables as f64);
        2.0 + m * n * (2.0 + m.max(n) / 15.0) / (program.steps.len() + 1) as f64
    }

    /// Whether every equation is defined at `x`, and exactly zero.
    pub(super) fn vanishes_at(&mut self, x: &[f64]) -> bool {
        self.at_centre.at_point(x) >= Regularity::Continuous
            && self.at_centre.outputs().all(|value| value == Interval::ZERO)
    }
}

/// Whether cheap tests gained enough that a Gauss–Seidel sweep can wait for a later round.
///
/// They converge only linearly, so on a small box in few variables the sweep goes ahead anyway.
pub(super) fn can_wait(
    domain: &[Side],
    before: &[Interval],
    x: &[Interval],
    resolution: f64,
) -> bool {
    let small = if x.len() > 20 { resolution } else { resolution.max(0.01) };
    x.len() > 1 && has_shrunk(domain, before, x, small)
}

fn inflate(side: Interval) -> Interval {
    let margin = 0.2 * side.width() + 2.0 * f64::EPSILON * side.magnitude() + 1e-200;
    side + Interval::new(-margin, margin)
}

/// As many derivatives as stay cheap: a polynomial's shrink, and most others grow fast.
fn higher_derivatives(function: &Program) -> Vec<Evaluator> {
    const HIGHEST_ORDER: usize = 8;
    let most_steps = 8 * function.steps.len() + 50;
    let next = |last: &Program| (last.steps.len() <= most_steps).then(|| last.gradient());
    let programs = std::iter::successors(Some(function.gradient()), next);
    programs.take(HIGHEST_ORDER).map(Evaluator::new).collect()
}

/// Encloses the first of the `derivatives` on `x`, each by the mean-value form over the next.
///
/// Terms that cancel, as in an expanded polynomial, then cost only a high power of the width.
fn taylor_form(derivatives: &mut [Evaluator], x: Interval, centre: f64) -> Interval {
    derivatives.iter_mut().rev().fold(Interval::ENTIRE, |slope, derivative| {
        if derivative.forward([x]) < Regularity::Smooth {
            return Interval::ENTIRE;
        }
        let range = derivative.output(0);
        derivative.at_point(&[centre]);
        range.intersect(derivative.output(0) + slope * (x - Interval::point(centre)))
    })
}
