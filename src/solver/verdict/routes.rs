//! The ways along which the floor is walked.

use super::rays::{Ray, WEAK, definite_shift, spectrum, weak_mixture};
use super::site::Site;
use crate::error::Result;
use crate::linalg::vector::add_scaled;
use crate::solver::minimum::model::Model;
use crate::solver::minimum::point::Problem;

/// Up to this many free variables, a walk costs little beside the run.
pub(super) const FEW: usize = 30;
/// How many variables lead a walk in turn, among few and among many.
const LEADERS: (usize, usize) = (8, 1);

/// One variable leads, others follow it in a straight line, and the rest find the floor.
pub(super) struct Route<'a> {
    pub(super) leader: usize,
    /// The leader and its followers.
    pub(super) held: Vec<usize>,
    /// A point of the line, and how far each held variable moves for a unit of the leader.
    pub(super) anchor: &'a [f64],
    pub(super) ratios: Vec<f64>,
}

impl<'a> Route<'a> {
    /// The line through `anchor`, led by the held variable that it moves most for its size.
    fn line(
        site: &Site,
        anchor: &'a [f64],
        held: Vec<usize>,
        direction: impl Fn(usize) -> f64,
    ) -> Option<Self> {
        let share = |i: usize| {
            direction(i).abs() / site.x[i].abs().max(site.start[i].abs()).max(f64::MIN_POSITIVE)
        };
        let moving = held.iter().copied().filter(|&i| direction(i).is_normal());
        let leader = moving.max_by(|&i, &j| share(i).total_cmp(&share(j)))?;
        Some(Self::led_by(leader, anchor, held, direction))
    }

    fn led_by(
        leader: usize,
        anchor: &'a [f64],
        held: Vec<usize>,
        direction: impl Fn(usize) -> f64,
    ) -> Self {
        let ratios = held.iter().map(|&i| direction(i) / direction(leader)).collect();
        Self { leader, held, anchor, ratios }
    }

    /// The line along `direction` from the site, with every variable held.
    pub(super) fn straight(site: &Site<'a>, leader: usize, direction: &[f64]) -> Self {
        Self::led_by(leader, site.x, (0..site.x.len()).collect(), |i| direction[i])
    }

    /// The way that the run came, for these variables.
    fn retrace(site: &Site<'a>, held: Vec<usize>) -> Option<Self> {
        Self::line(site, site.start, held, |i| site.x[i] - site.start[i])
    }

    /// Each of the `weak` variables alone, and the first of the `others`. Then the way back for the
    /// weak ones together, since one that is left free could make up for another.
    pub(super) fn for_leaders(site: &Site<'a>, weak: Vec<usize>, others: &[usize]) -> Vec<Self> {
        let leaders: Vec<usize> = weak.iter().chain(others.first()).copied().collect();
        let together = Self::retrace(site, weak).filter(|route| route.held.len() > 1);
        let leaders = leaders.iter().take(most_leaders(site.x.len()));
        leaders.filter_map(|&i| Self::alone(site, i)).chain(together).collect()
    }

    /// The route that leaves all other variables free.
    pub(super) fn alone(site: &Site<'a>, leader: usize) -> Option<Self> {
        Self::line(site, site.x, vec![leader], |_| 1.0)
    }
}

pub(super) fn most_leaders(variables: usize) -> usize {
    if variables <= FEW { LEADERS.0 } else { LEADERS.1 }
}

/// The routes for the `model` at the site. `level` are rays along which the value did not rise.
pub(super) fn routes<'a>(
    problem: &mut Problem,
    model: &mut Model,
    site: &Site<'a>,
    level: &[Ray],
) -> Result<Vec<Route<'a>>> {
    let n = site.x.len();
    let mut free: Vec<usize> = (0..n).filter(|&i| !model.is_fixed(i)).collect();
    let directions = match spectrum(model, &free) {
        Some(pairs) => {
            pairs.into_iter().take_while(|pair| pair.0 < WEAK).map(|pair| pair.1).collect()
        }
        // Without a factor, each step to the floor would cost as much as several of the run's.
        None if !model.is_direct() => Vec::new(),
        None => match definite_shift(problem, model)? {
            Some(shift) => vec![weak_mixture(problem, model, shift, 0)?],
            None => Vec::new(),
        },
    };
    let weak = pivots(directions);
    // Scaling hides a variable that is degenerate alone. It has the least effect for its size.
    let effect = |i: usize| model.scale[i] * problem.size(i);
    free.retain(|i| !weak.contains(i) && model.is_direct());
    free.sort_by(|&i, &j| effect(i).total_cmp(&effect(j)));
    let mut routes = Route::for_leaders(site, weak, &free);
    if n > 1 {
        let straight = |ray: &Ray| {
            Route::line(site, site.x, (0..n).collect(), |i| ray.direction[i] / model.scale[i])
        };
        routes.extend(level.iter().filter_map(straight).take(LEADERS.0));
        routes.extend(Route::retrace(site, (0..n).collect()));
    }
    Ok(routes)
}

/// For each direction a variable, such that holding them all leaves none of the directions open.
fn pivots(mut directions: Vec<Vec<f64>>) -> Vec<usize> {
    let mut pivots = Vec::new();
    while !directions.is_empty() {
        let first = directions.remove(0);
        let entries = (0..first.len()).filter(|&i| first[i].is_normal());
        let Some(pivot) = entries.max_by(|&i, &j| first[i].abs().total_cmp(&first[j].abs())) else {
            continue;
        };
        for other in &mut directions {
            let factor = other[pivot] / first[pivot];
            add_scaled(other, -factor, &first);
            other[pivot] = 0.0;
        }
        pivots.push(pivot);
    }
    pivots
}
