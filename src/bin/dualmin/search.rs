//! What `roots` and `global` share: a box whose bounds are typed, and so may not be floats.

use crate::Result;
use crate::arguments::{Limits, with_limits};
use crate::input::{Constant, Entry, Variables};
use crate::output::numbers;
use crate::watch::Progress;
use dualmin::{Prover, Table, enclose};
use serde_json::Value;
use std::fmt::Display;

/// A typed box, rounded both ways.
pub struct TypedBox {
    pub outer: Vec<(f64, f64)>,
    pub inner: Vec<(f64, f64)>,
}

impl TypedBox {
    /// The ranges of a `--box`, in the order of `names`. A variable without one is unbounded.
    pub fn new(ranges: &Variables, names: &[&str]) -> Result<Self> {
        let outer = ranges.bounds_for(names)?;
        let mut typed = Self { inner: outer.clone(), outer };
        for (i, name) in names.iter().enumerate() {
            if let Some(entry) = ranges.entries.iter().find(|entry| entry.name == *name) {
                let [low, high] = entry.range()?;
                let (low, high) = (enclosure(entry, &low)?, enclosure(entry, &high)?);
                typed.outer[i] = (low.0, high.1);
                typed.inner[i] = (low.1.min(high.1), high.0.max(low.0));
            }
        }
        Ok(typed)
    }

    /// A search of this box, which shows its progress.
    pub fn prover<'a, F>(&self, f: &'a F, names: &[&str], limits: &Limits) -> Prover<'a, F> {
        let mut progress = Progress::new();
        with_limits!(Prover::new(f), limits)
            .names(names)
            .inner_box(&self.inner)
            .on_row(move |table| show_progress(&mut progress, table))
    }

    /// A finite range to draw for each variable, which takes in the boxes that were found.
    pub fn view<'a>(
        &self,
        found: impl Iterator<Item = &'a Vec<(f64, f64)>> + Clone,
    ) -> Vec<(f64, f64)> {
        let view = |(i, &(low, high)): (usize, &(f64, f64))| {
            let ends = found.clone().flat_map(|x| [x[i].0, x[i].1]).chain([low, high]);
            let reach = 2.0 * ends.map(f64::abs).filter(|&end| end < 1e100).fold(1.0, f64::max);
            (low.max(-reach), high.min(reach))
        };
        self.outer.iter().enumerate().map(view).collect()
    }
}

fn enclosure(entry: &Entry, bound: &Constant) -> Result<(f64, f64)> {
    let Some(formula) = &bound.formula else { return Ok((bound.value, bound.value)) };
    let range = enclose(formula, &[]).ok().flatten();
    // The enclosure of the largest float reaches to infinity, but a pole's holds far more.
    let is_narrow =
        |&(low, high): &(f64, f64)| (high.min(f64::MAX) - low.max(f64::MIN)) < f64::MAX / 2.0;
    range.filter(is_narrow).ok_or_else(|| {
        let problem = format!("a bound of `{}` is not surely a finite number", entry.name);
        entry.fault(problem, "keep it clear of poles and of the edges of domains")
    })
}

/// A box in JSON: one `[low, high]` a variable.
pub fn box_json(sides: &[(f64, f64)]) -> Value {
    sides.iter().map(|&(low, high)| numbers(&[low, high])).collect()
}

/// A result's text, with its list of boxes cut to what a person would read.
pub fn abridged(result: &impl Display) -> String {
    const MOST_BOXES: usize = 1000;
    let text = result.to_string();
    match text.match_indices('\n').nth(MOST_BOXES) {
        Some((end, _)) => {
            let more = text[end + 1..].lines().count();
            format!("{}\n... and {more} more: --json lists them all", &text[..end])
        }
        None => text,
    }
}

/// Shows the newest row of a search's table, whose last column sums the search up.
fn show_progress(progress: &mut Progress, table: &Table) {
    progress.show(|| match (table.rows().next_back(), table.columns().last()) {
        (Some([step, .., summary]), Some(name)) => {
            format!("step {step}, {name}: {summary}  (Ctrl-C stops here)")
        }
        _ => String::new(),
    });
}
