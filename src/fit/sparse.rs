//! Fits whose Jacobian is kept sparse, and the choice of them.

use super::covariance::{Covariance, OnDemand};
use super::source::Source;
use super::uncertainty::{Influence, Uncertainty};
use super::{Fit, Settings};
use crate::derivatives::BlockRecording;
use crate::error::{ErrorKind, Result};
use crate::graph::Var;
use crate::linalg::vector::norm;
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::run::options::Options;
use crate::solver::run::outcome::Outcome;
use crate::solver::run::runner::Runner;
use crate::solver::run::search::Search;
use crate::solver::squares::sparse::{Cost, Groups, SparseSearch};
use crate::solver::squares::{Loss, Weights, fits_densely};
use crate::solver::verdict::finding::Finding;
use std::sync::Arc;

/// With so few parameters, even millions of rows suit dense QR, so they are not recorded to be counted.
const FEW_PARAMETERS: usize = 100;
/// The most residuals that are stored as one block, such as the fifteen of an inertial sensor.
const BLOCK_ROWS: usize = 16;

pub(super) fn may_be_sparse(source: &dyn Source, parameters: usize) -> bool {
    parameters > FEW_PARAMETERS && !source.is_curve()
}

impl Settings<'_> {
    /// The sparse verdict on a free frame, for a fit whose steps are dense.
    pub(super) fn frame_test(
        &self,
        source: &dyn Source,
        bounds: &Bounds,
    ) -> impl Fn(Loss, &[f64], &[f64]) -> Result<bool> {
        move |loss, start, x| {
            let function = &|x: &[Var]| source.residuals(x);
            let mut recording = BlockRecording::new(BLOCK_ROWS);
            let Ok(pattern) = recording.pattern(function, x) else { return Ok(false) };
            let (rows, weights, groups) = (pattern.shape().0, self.weights, Groups::SINGLE);
            let cost = &mut Cost { function, recording, rows, weights, loss, groups, bounds };
            SparseSearch::new(self.tolerance).is_free_minimum(cost, start, x)
        }
    }

    /// The fit, unless it is one for dense QR. That takes whatever it can hold, however sparse: its
    /// steps are other ones, and tables of them are locked in users' snapshots. It knows no groups.
    pub(super) fn solve_sparsely(
        &self,
        source: &dyn Source,
        options: &mut Options,
        start: &[f64],
    ) -> Result<Option<Fit>> {
        let (n, is_grouped) = (start.len(), self.groups.is_some());
        if !is_grouped && !may_be_sparse(source, n) {
            return Ok(None);
        }
        source.check_data(start, self.weights)?;
        let function = &|x: &[Var]| source.residuals(x);
        let (bounds, mut from) = (&options.bounds(n)?, start.to_vec());
        bounds.project(&mut from);
        let mut recording = BlockRecording::new(BLOCK_ROWS);
        let rows = match recording.pattern(function, &from) {
            Ok(pattern) => pattern.shape().0,
            // Dense QR needs no recording.
            Err(error)
                if error.kind() == ErrorKind::Unsupported && !is_grouped && fits_densely(1, n) =>
            {
                return Ok(None);
            }
            Err(error) => return Err(error),
        };
        if !is_grouped && fits_densely(rows, n) {
            return Ok(None);
        }
        let counted = self.weights.check(rows)?;
        let groups = self.groups.as_deref().map_or(Groups::SINGLE, Groups);
        groups.check(rows)?;

        let mut runner = Runner::new(options, n)?;
        let Self { weights, loss, .. } = *self;
        let cost = &mut Cost { function, recording, rows, weights, loss, groups, bounds };
        let mut search = SparseSearch::new(self.tolerance);
        if let Some(convex) = loss.leader() {
            (cost.loss, search.first_note) = (convex, Some("soft-l1"));
            runner.run(&mut search, cost, &from)?;
            (cost.loss, search.first_note) = (loss, Some("cauchy"));
            if cost.value(search.x())? < cost.value(&from)? {
                from = search.x().to_vec();
            }
        }
        let mut outcome = runner.run(&mut search, cost, &from)?;
        // Looking for kinks records all the residuals anew, so only a fit that has stalled pays for it.
        if outcome.status == Status::Stalled && source.may_have_kinks(search.x()) {
            let stalled = search.x().to_vec();
            search.first_note = Some("restart");
            let context = (&mut runner, source, bounds);
            outcome = self.run_over_kinks(context, &mut search, cost, [&from, &stalled])?;
        }
        let x = search.x().to_vec();
        let mut residuals = vec![0.0; rows];
        cost.recording.values(function, &x, &mut residuals)?;
        if source.is_curve() {
            residuals.iter_mut().for_each(|residual| *residual = 0.0 - *residual);
        }
        let uncertainty = uncertainty(cost, search, &outcome, counted)?;
        Ok(Some(self.result((x, residuals), &outcome, uncertainty, runner)))
    }
}

/// `rows` counts those with a weight. The covariance is left for when it is asked for.
fn uncertainty(
    cost: &mut Cost,
    search: SparseSearch,
    outcome: &Outcome,
    rows: usize,
) -> Result<Uncertainty> {
    let (mut here, system, frame) = search.into_parts();
    // On a kink, another method may have found free directions that the frame does not hold.
    let lacks_frame = outcome.judgement.finding == Finding::Degenerate && frame.held.is_empty();
    let is_minimum = outcome.converged() && !lacks_frame;
    let (loss, x) = (std::mem::replace(&mut cost.loss, Loss::Squares), here.x.clone());
    if loss != Loss::Squares {
        cost.linearize(&mut here, &x)?;
    }
    let is_inside = |j: &usize| cost.bounds.of(*j).0 < x[*j] && x[*j] < cost.bounds.of(*j).1;
    let (inside, at_bounds): (Vec<_>, Vec<_>) = (0..x.len()).partition(is_inside);
    let frame = if is_minimum { frame } else { Default::default() };
    let mut is_known = vec![false; x.len()];
    let moves = frame.moving(x.len());
    inside.iter().for_each(|&j| is_known[j] = !moves[j]);
    let held: Vec<usize> = frame.held.into_iter().filter(is_inside).collect();
    let rank = (inside.len() - held.len()).min(rows);

    let known_noise = matches!(cost.weights, Weights::Sigmas(_));
    let influence = || Ok(influence(cost, loss, &here.residuals, rows));
    let variance =
        super::uncertainty::variance(loss, known_noise, here.cost, (rows, rank), influence)?;
    let (rss, undetermined) = (here.cost, inside.into_iter().filter(|&j| moves[j]).collect());
    let covariance = match is_minimum && variance.is_finite() && is_known.contains(&true) {
        true => {
            let held = held.into_iter().chain(at_bounds.iter().copied());
            Covariance::OnDemand(Arc::new(OnDemand::new(here, system, held, is_known, variance)))
        }
        false => Covariance::Unknown,
    };
    Ok(Uncertainty {
        rss,
        rank,
        degrees_of_freedom: rows - rank,
        undetermined,
        at_bounds,
        covariance,
    })
}

/// A group's residuals share its curvature: the loss's own along them, and its damping across.
fn influence(cost: &Cost, loss: Loss, residuals: &[f64], rows: usize) -> Influence {
    let groups = cost.groups.among(cost.rows).map(|own| {
        let count = own.clone().filter(|&row| cost.weights.factor(row) > 0.0).count() as f64;
        let size = norm(&residuals[own]);
        let (damping, across) = (loss.damping(size), (count - 1.0).max(0.0));
        (count, size * damping, (loss.bend(size) + across * damping) / (across + 1.0))
    });
    let groups: Vec<(f64, f64, f64)> = groups.collect();
    let bend = groups.iter().map(|(count, _, bend)| count * bend).sum::<f64>() / rows as f64;
    Influence {
        pulls: groups.iter().map(|(_, pull, _)| pull * pull).sum(),
        bend,
        bend_spread: groups.iter().map(|(count, _, own)| count * (own - bend) * (own - bend)).sum(),
    }
}
