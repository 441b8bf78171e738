//! What a constrained run says of its point, beyond the finding.

use super::{loose_walls, strongly_active};
use crate::graph::Kink;
use crate::linalg::vector::scatter;
use crate::report::{Cell, Status};
use crate::solver::constrained::point::Point;
use crate::solver::constrained::program::Program;
use crate::solver::constrained::system::System;
use crate::solver::step::interior::active_set::{ActiveSet, Stationary};
use crate::solver::verdict::finding::Finding;
use serde::{Deserialize, Serialize};

/// A multiplier is not unique if the softness takes up this share of a residual in its constraint.
/// In an independent constraint that share is near the softness itself, and in another near 1.
const DEPENDENT: f64 = 1e-4;
/// The most constraints or variables that a message lists.
const MOST_LISTED: usize = 8;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Account {
    /// For each constraint, the rate at which the least value changes as its range is shifted.
    pub(crate) sensitivities: Vec<Option<f64>>,
    /// How many constraints are active, and how many kinks the point is on.
    active: usize,
    kinks: usize,
    /// Whether each limit that the point touches presses on it.
    pub(crate) is_strict: bool,
    /// The constraints that cannot hold together, and the variables whose bounds take part.
    pub(crate) conflicts: Vec<usize>,
    pub(crate) pressed: Vec<usize>,
}

impl Account {
    /// Of a run that has found no minimum.
    pub(crate) fn blank(constraints: usize) -> Self {
        Self { sensitivities: vec![None; constraints], ..Self::default() }
    }

    /// Of a stationary point. `system` must hold the factors that gave the evidence.
    pub(crate) fn of(
        program: &Program,
        system: &mut System,
        (point, set): (&Point, &ActiveSet),
        Stationary { gauge, shifts, slopes, .. }: &Stationary,
    ) -> Self {
        let (n, stated) = (program.variables(), program.stated_constraints());
        let size = |k: usize| if gauge.sizes[k] > 0.0 { gauge.sizes[k] } else { 1.0 };
        let mut is_unique = vec![true; stated];
        if shifts.softness > 0.0 {
            let residuals: Vec<f64> =
                (n..set.held.len()).map(|k| scatter(k, 0) * size(k)).collect();
            let changes = system.solve(program, &vec![0.0; set.held.len()], &residuals).multipliers;
            for (k, (is_unique, change)) in (n..).zip(is_unique.iter_mut().zip(changes)) {
                *is_unique = change.abs() * shifts.softness_of(gauge, k) < DEPENDENT * size(k);
            }
        }
        let sign = if program.statement.maximizes { -1.0 } else { 1.0 };
        let objective = sign * program.factors[program.factors.len() - 1];
        let rate = |i: usize| 0.0 - point.multipliers[i] * program.factors[i] / objective;
        let strong = strongly_active(program, point, set, gauge, slopes);
        let is_on = |kink: &&Kink| match kink {
            Kink::Corner { pieces, .. } => pieces.iter().filter(|&&k| set.held[k]).count() > 1,
            Kink::Cone { components, .. } => set.held[components.start],
        };
        Self {
            sensitivities: (0..stated).map(|i| is_unique[i].then(|| rate(i))).collect(),
            is_strict: loose_walls(program, point, gauge, &strong).next().is_none(),
            active: set.held[n..][..stated].iter().filter(|&&held| held).count(),
            kinks: program.kinks.iter().filter(is_on).count(),
            ..Self::default()
        }
    }

    /// Whether a constraint or a kink holds the point.
    pub(crate) fn is_held(&self) -> bool {
        self.active + self.kinks > 0
    }

    /// What the point is, and what to try. `name` gives a variable's name.
    pub(crate) fn describe(
        &self,
        (status, finding): (Status, Finding),
        (tolerance, violation): (f64, f64),
        name: impl Fn(usize) -> String,
    ) -> (Option<String>, Option<&'static str>) {
        let (count, violation) = (self.sensitivities.len(), Cell::Number(violation));
        let kinks = match self.kinks {
            0 => String::new(),
            1 => " on a kink".into(),
            kinks => format!(" on {kinks} kinks"),
        };
        let place = match (count, self.active) {
            (0, _) => kinks,
            (1, active) => {
                format!("{kinks} with the constraint {}active", ["in", ""][active.min(1)])
            }
            (_, active) => format!("{kinks} with {active} of {count} constraints active"),
        };
        let holds = if count == 0 { "" } else { "each constraint holds at its own scale, " };
        let (point, advice) = match finding {
            Finding::Regular => (format!(
                "a minimum{place}: {holds}the Newton step is within {:.2} of each variable, the multipliers have the right signs, and the curvature along the active set is positive",
                Cell::Number(tolerance)
            ), None),
            Finding::Degenerate => (format!(
                "a degenerate minimum{place}: {holds}the multipliers have the right signs, the curvature along the active set is singular or unreliable, no probe found a lower point, and other points may be as good"
            ), None),
            Finding::Saddle => ("a saddle or maximum along the active set: the point is stationary, but the curvature there is negative".into(), Some("try another start")),
            Finding::Flat => ("a plateau or an asymptote: the value stays the same without turning upward".into(), Some("try another start, or add bounds")),
            Finding::Elsewhere if status == Status::Infeasible => (format!(
                "{}: the violation is {violation:.3}, and no point nearby has less",
                self.conflict(name)
            ), Some("loosen a constraint, or try another start")),
            Finding::Elsewhere if count > 0 => (format!("the violation is {violation:.3}"), None),
            Finding::Elsewhere => return (None, None),
        };
        (Some(point), advice)
    }

    fn conflict(&self, name: impl Fn(usize) -> String) -> String {
        let numbers = listed(&self.conflicts, |i| (i + 1).to_string());
        let subject = match self.conflicts.len() {
            0 => "the constraints cannot hold".into(),
            1 => format!("constraint {numbers} cannot hold"),
            _ => format!("constraints {numbers} cannot hold together"),
        };
        match self.pressed.is_empty() {
            true => subject,
            false => format!("{subject} within the bounds of {}", listed(&self.pressed, name)),
        }
    }
}

fn listed(items: &[usize], word: impl Fn(usize) -> String) -> String {
    let mut words: Vec<_> = items.iter().take(MOST_LISTED).map(|&item| word(item)).collect();
    words
        .extend((items.len() > MOST_LISTED).then(|| format!("{} more", items.len() - MOST_LISTED)));
    match words.pop() {
        Some(last) if !words.is_empty() => format!("{} and {last}", words.join(", ")),
        last => last.unwrap_or_default(),
    }
}
