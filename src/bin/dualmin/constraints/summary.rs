//! What a run says of the constraints, for a person and as JSON.

use super::Constraints;
use crate::output::{Report, number};
use dualmin::{Cell, Run, Table};
use serde_json::{Value, json};
use std::ops::Range;

/// The most constraints that the text report lists. The JSON has them all.
const MOST_LISTED: usize = 30;

impl Constraints {
    /// For each constraint as typed. A range is shifted as a whole.
    fn sensitivities(&self, run: &Run) -> impl Iterator<Item = Option<f64>> {
        self.typed.iter().map(|(_, rows)| run.sensitivities()[rows.clone()].iter().copied().sum())
    }

    /// The positions of the typed constraints that cannot hold together.
    fn conflicts(&self, run: &Run) -> impl Iterator<Item = usize> {
        let takes_part = |rows: &Range<usize>| {
            rows.clone().any(|row| run.conflicts().binary_search(&row).is_ok())
        };
        (0..self.typed.len()).filter(move |&k| takes_part(&self.typed[k].1))
    }

    /// Adds what the run says of the constraints, if there are any.
    pub fn add_to(&self, report: &mut Report, run: &Run) {
        if self.is_empty() {
            return;
        }
        report.text += &self.text(run);
        let json = &mut report.json;
        json["violation"] = number(run.violation());
        json["sensitivities"] =
            self.sensitivities(run).map(|rate| rate.map_or(Value::Null, number)).collect();
        json["conflicts"] = json!(self.conflicts(run).collect::<Vec<_>>());
    }

    /// The sensitivities of a run that has converged, or else the constraints in conflict.
    fn text(&self, run: &Run) -> String {
        let label = |k: usize| {
            let Range { start, end } = self.typed[k].1;
            if end - start == 1 { end.to_string() } else { format!("{}, {end}", start + 1) }
        };
        let table = if run.converged() {
            let mut table = Table::new(["number", "sensitivity", "constraint"]);
            for (k, rate) in self.sensitivities(run).enumerate() {
                let rate = rate.map_or("not unique".into(), Cell::from);
                table.push([label(k).into(), rate, self.typed[k].0.clone().into()]);
            }
            table
        } else {
            let mut table = Table::new(["number", "in conflict"]);
            self.conflicts(run)
                .for_each(|k| table.push([Cell::from(label(k)), self.typed[k].0.clone().into()]));
            table
        };
        if table.is_empty() {
            String::new()
        } else {
            format!("\n\n{}", table.abridged(MOST_LISTED, 0))
        }
    }
}
