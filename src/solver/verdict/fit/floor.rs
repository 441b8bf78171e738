//! The floor of a sum of squares, by Levenberg–Marquardt steps. Their factor is the Jacobian's own,
//! so they see valleys that are too narrow for the Hessian.

use crate::error::Result;
use crate::graph::Rounding;
use crate::solver::squares::point::{Point, Problem};
use crate::solver::step::levenberg_marquardt::workspace::Workspace;
use crate::solver::step::levenberg_marquardt::{Advance, Descent, Tactic};
use crate::solver::verdict::site::{MOST_STEPS, Site, Station, Terrain};

/// The last station is a good start, so the first step is as long as it likes.
const BOLD: Tactic = Tactic { first_radius: 1.0, is_cautious: false, projects_from: 4 };

pub(super) struct Floor<'a, 'p> {
    pub(super) problem: &'a mut Problem<'p>,
    pub(super) work: Workspace,
}

pub(super) fn rounding(point: &Point) -> Rounding {
    Rounding { bound: point.noise(), ..Rounding::default() }
}

impl Terrain for Floor<'_, '_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        Ok(self.problem.cost(x)?.min(f64::INFINITY))
    }

    fn descend(&mut self, site: &Site, x: Vec<f64>, held: &[usize]) -> Result<Station> {
        let (bounds, work) = (&site.bounds.holding(&x, held), &mut self.work);
        let problem = &mut Problem { rows: &mut *self.problem.rows, bounds, ..*self.problem };
        work.move_to(problem, &x)?;
        let (mut descent, mut is_settled) = (Descent::new(BOLD, x.len()), held.len() == x.len());
        for _ in 0..MOST_STEPS {
            let (cost, noise) = (work.current.cost, work.current.noise());
            if is_settled || !cost.is_finite() || site.is_below(cost, noise) {
                break;
            }
            problem.check_clock()?;
            let advance = descent.advance(problem, work, &x, f64::EPSILON)?;
            is_settled = matches!(advance, Advance::Stationary | Advance::Stuck)
                || work.full_decrease() <= site.negligible(cost, noise);
        }
        let point = &work.current;
        let value = if point.cost.is_finite() { point.cost } else { f64::NAN };
        Ok(Station { x: point.x.clone(), value, rounding: rounding(point), is_settled })
    }
}
