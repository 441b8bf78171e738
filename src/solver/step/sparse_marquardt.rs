//! Levenberg–Marquardt where each factorisation is dear: one a step, with the damping steered
//! directly (Marquardt 1963; Nielsen 1999) in place of a radius.
//!
//! Where large residuals or a robust loss slow Gauss–Newton down, the step is Newton's, by conjugate
//! gradients under the Gauss–Newton factor. Where the Hessian misleads, it is blended with `JᵀJ`.

use crate::error::Result;
use crate::linalg::Solution;
use crate::linalg::vector::{dot, update};
use crate::solver::squares::sparse::{Cost, FLOOR, Linearized, System};

/// The first damping, as a share of the diagonal of `JᵀJ`. It is slight, since more holds back
/// the long waves of a large problem for many steps, while a rejection costs one.
const FIRST_DAMPING: f64 = 1e-6;
/// What a rejection multiplies the damping by, and that factor too if another follows.
const GROWTH: f64 = 4.0;
/// After a rejection, the damping is at least this share of the model's curvature along the step.
/// Much less would give that step again.
const TELLING_SHARE: f64 = 0.25;
/// The most that a step that is kept multiplies it by: less than a rejection does.
const MOST_GROWTH: f64 = 2.0;
/// A few good steps take the damping from its first value to nothing.
const LEAST_SHRINKAGE: f64 = 1e-3;
/// Less damping than this changes no step that a factor can resolve.
const LEAST_DAMPING: f64 = 100.0 * FLOOR;
/// A step is kept if it gains this share of what the model predicted.
const ACCEPTABLE_RATIO: f64 = 1e-3;
/// The relative residual to which conjugate gradients find a step. Its square is the share of the
/// decrease that is left for the next one.
const ACCURACY: f64 = 1e-2;
/// A step that keeps this share of its decrease when cut at the bounds is not worth another factor.
const UNHARMED: f64 = 0.9;
/// A correction of over this share of its step is no second-order term.
const LONGEST_CORRECTION: f64 = 0.5;
/// A step that gains less than this share of what was predicted shows a poor model.
pub(crate) const GOOD_RATIO: f64 = 0.75;
/// The least blend that is added to a Hessian that misleads. Conjugate gradients then take about
/// twenty steps, where they may take hundreds with none.
const FIRST_BLEND: f64 = 1.0 / 64.0;
/// Equal weights make up for any loss's own curvature. Beyond them, the step is Gauss–Newton's.
const MOST_BLEND: f64 = 1.0;

pub(crate) struct Marquardt {
    pub(crate) damping: f64,
    /// What the next rejection multiplies the damping by.
    growth: f64,
    /// The least that the next success multiplies it by. It falls with each success in a row.
    shrinkage: f64,
    /// The largest square that each column has had. Damping by it keeps a fading parameter in check.
    largest: Vec<f64>,
    /// If steps are Newton's: the parameters that hold the frame, along which the Hessian misleads.
    pub(crate) newton: Option<Vec<bool>>,
    /// The weight of `JᵀJ` against the Hessian in those steps.
    blend: f64,
    /// Whether the last step had any of the Hessian.
    was_newton: bool,
}

pub(crate) struct Proposal {
    pub(crate) x: Vec<f64>,
    /// The decrease in the cost that the model predicts.
    pub(crate) decrease: f64,
}

impl Marquardt {
    pub(crate) fn new(n: usize) -> Self {
        let (damping, shrinkage) = (FIRST_DAMPING, LEAST_SHRINKAGE);
        Self {
            damping,
            growth: GROWTH,
            shrinkage,
            largest: vec![0.0; n],
            newton: None,
            blend: 0.0,
            was_newton: false,
        }
    }

    /// Takes away all that shortens the next step, and returns whether there was any.
    pub(crate) fn relax(&mut self) -> bool {
        std::mem::take(&mut self.damping) + std::mem::take(&mut self.blend) > 0.0
    }

    /// The point within the bounds that the damped model prefers.
    pub(crate) fn propose(
        &mut self,
        cost: &mut Cost,
        system: &mut System,
        from: &Linearized,
    ) -> Result<Proposal> {
        /// How often parameters that meet a bound are held there and the step is found again.
        const MOST_ROUNDS: usize = 4;
        let (n, bounds) = (from.x.len(), cost.bounds);
        (0..n).for_each(|j| self.largest[j] = self.largest[j].max(from.square(j)));
        let is_frame = |j: usize| self.newton.as_ref().is_some_and(|frame| frame[j]);
        let mut held: Vec<bool> = (0..n).map(|j| from.is_held(bounds, j) || is_frame(j)).collect();
        let (mut forced, mut best) = (vec![0.0; n], None::<Proposal>);
        for round in 0..MOST_ROUNDS {
            let mut step: Vec<f64> = (0..n).map(|j| -from.slope(j)).collect();
            if round > 0 {
                let mut pull = vec![0.0; n];
                from.jacobian.multiply_normal(&forced, &mut pull);
                update(&mut step, &pull, &pull, |entry, pull, _| entry - pull);
            }
            let decrease = self.solve(cost, system, from, &held, &mut step)?;
            let (mut x, mut is_cut) = (from.x.clone(), false);
            for j in 0..n {
                let wanted = from.x[j] + step[j] + forced[j];
                // A forced move must end on the bound in spite of rounding.
                x[j] = bounds.clamp(j, wanted + forced[j]);
                if !held[j] && x[j] != wanted {
                    (held[j], forced[j], is_cut) = (true, x[j] - from.x[j], true);
                }
            }
            if round == 0 && !is_cut {
                return Ok(Proposal { x, decrease });
            }
            let proposal = Proposal { decrease: linear_decrease(from, &x), x };
            let suffices = !is_cut || (round == 0 && proposal.decrease >= UNHARMED * decrease);
            best = best.filter(|best| best.decrease >= proposal.decrease).or(Some(proposal));
            if suffices {
                break;
            }
        }
        Ok(best.unwrap_or(Proposal { x: from.x.clone(), decrease: 0.0 }))
    }

    /// Replaces the downhill slopes in `step` by the step, and returns its predicted decrease.
    fn solve(
        &mut self,
        cost: &mut Cost,
        system: &mut System,
        from: &Linearized,
        held: &[bool],
        step: &mut [f64],
    ) -> Result<f64> {
        let (jacobian, downhill) = (&from.jacobian, step.to_vec());
        let damping = |j: usize| self.damping * self.largest[j];
        system.factor(
            jacobian,
            FLOOR,
            |j| from.square(j),
            |j| if held[j] { f64::INFINITY } else { damping(j) },
        )?;
        // With the frame free, the floor is what keeps the step from sliding along it.
        let floor = if self.newton.is_some() { 0.0 } else { FLOOR };
        let shifts: Vec<f64> =
            (0..step.len()).map(|j| damping(j) + floor * from.square(j)).collect();
        let shift =
            |v: &[f64], product: &mut [f64]| update(product, &shifts, v, |p, s, v| p + s * v);
        self.was_newton = false;
        while self.newton.is_some() && self.blend <= MOST_BLEND && !self.was_newton {
            let blend = self.blend;
            let mut blended = |v: &[f64], product: &mut [f64]| {
                cost.hessian_product(from, -blend, v, product)?;
                product.iter_mut().for_each(|entry| *entry /= 1.0 + blend);
                shift(v, product);
                Ok(())
            };
            step.copy_from_slice(&downhill);
            match system.iterate(jacobian, &mut blended, ACCURACY, step)? {
                Solution::Found => self.was_newton = true,
                Solution::Indefinite(_) => self.trust_hessian_less(),
                Solution::Unfinished => break,
            }
        }
        if !self.was_newton {
            step.copy_from_slice(&downhill);
            let mut linear = |v: &[f64], product: &mut [f64]| {
                jacobian.multiply_normal(v, product);
                shift(v, product);
                Ok(())
            };
            match system.is_direct() {
                true => system.precondition(jacobian, step),
                false => _ = system.iterate(jacobian, &mut linear, ACCURACY, step)?,
            }
        }
        Ok(dot(&downhill, step) + shifts.iter().zip(&*step).map(|(s, p)| s * p * p).sum::<f64>())
    }

    /// The end of the last step, moved to undo what the residuals' curvature added over it. That
    /// takes no new factor, and lets steps follow a bent valley (Transtrum and Sethna 2012).
    ///
    /// `None` if the correction is not clearly the smaller move.
    pub(crate) fn corrected(
        &self,
        cost: &Cost,
        system: &System,
        from: &Linearized,
        end: &Linearized,
    ) -> Option<Vec<f64>> {
        (end.cost.is_finite() && system.normal().shows_rank()).then_some(())?;
        let (n, jacobian) = (from.x.len(), &from.jacobian);
        let mut back = vec![0.0; n];
        jacobian.multiply_transposed(&from.misses(end), &mut back);
        system.precondition(jacobian, &mut back);
        let (step, correction) = (self.square(|j| end.x[j] - from.x[j]), self.square(|j| back[j]));
        (correction <= LONGEST_CORRECTION.powi(2) * step)
            .then(|| (0..n).map(|j| cost.bounds.clamp(j, end.x[j] - back[j])).collect())
    }

    /// The square of a move's length, in the damping's units.
    fn square(&self, entry: impl Fn(usize) -> f64) -> f64 {
        self.largest.iter().enumerate().map(|(j, largest)| largest * entry(j) * entry(j)).sum()
    }

    fn trust_hessian_less(&mut self) {
        self.blend = (GROWTH * self.blend).clamp(FIRST_BLEND, GROWTH * MOST_BLEND);
    }

    /// Steers the damping by the `gain` that a proposal brought, and returns whether it is kept.
    pub(crate) fn accepts(&mut self, from: &Linearized, proposal: &Proposal, gain: f64) -> bool {
        let ratio = if proposal.decrease > 0.0 { gain / proposal.decrease } else { 0.0 };
        if ratio > GOOD_RATIO {
            self.blend /= GROWTH;
        }
        if ratio > ACCEPTABLE_RATIO {
            // Nielsen's cubic: the damping stays at a ratio of ½, and falls fast toward one of 1.
            let miss = (1.0 - ratio).max(0.0);
            self.damping *= (2.0 * miss).powi(3).clamp(self.shrinkage, MOST_GROWTH);
            (self.growth, self.shrinkage) = (GROWTH, self.shrinkage.powi(2).max(LEAST_SHRINKAGE));
        } else {
            self.damping = self.damping.max(LEAST_DAMPING) * self.growth;
            if self.was_newton {
                self.trust_hessian_less();
            } else {
                let curvature = proposal.decrease / self.square(|j| proposal.x[j] - from.x[j]);
                self.damping = self.damping.max(TELLING_SHARE * curvature);
            }
            (self.growth, self.shrinkage) = (GROWTH * self.growth, 1.0 / GROWTH);
        }
        if self.damping < FLOOR {
            self.damping = 0.0;
        }
        ratio > ACCEPTABLE_RATIO
    }
}

/// The decrease that the linearised residuals predict for a move to `x`.
fn linear_decrease(from: &Linearized, x: &[f64]) -> f64 {
    let step: Vec<f64> = x.iter().zip(&from.x).map(|(to, from)| to - from).collect();
    let mut moves = vec![0.0; from.residuals.len()];
    from.jacobian.multiply(&step, &mut moves);
    -2.0 * dot(&from.residuals, &moves) - dot(&moves, &moves)
}
