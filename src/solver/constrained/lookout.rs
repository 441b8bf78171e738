//! The signs that a kink is holding up a smooth method.

use super::statement::Statement;
use crate::graph::Around;
use crate::linalg::vector::{dot, scatter};
use crate::solver::run::iteration::Entries;

/// A run is first looked at after so many iterations, and again each time that they have doubled.
/// Few smooth runs take as many, and a look costs some tens of them.
const FIRST_LOOK: u64 = 256;
/// A step that is rejected, or gains under `KEPT` of what its model promised, is the usual sign of a
/// kink, and counts as several.
const REJECTED: u64 = 16;
const DISAPPOINTING: u64 = 8;
const KEPT: f64 = 0.5;
/// A method may zigzag about a kink without landing on it, so later looks reach up to this many
/// times as far, and as far again if the effort went into bad steps.
const WIDEST: f64 = 100.0;
/// A run crawls if so much effort went into bad steps, and its second half gained under this share
/// of all. At that rate the iterations left would not bring it far.
const CRAWL: (u64, f64) = (8 * FIRST_LOOK, 1e-3);
/// The slope's change is measured over these shares of the variables. Across a kink it is the same
/// over both, and elsewhere it is in proportion.
const SPANS: [f64; 2] = [1e-4, 1e-2];

pub(super) struct Lookout {
    effort: u64,
    /// The part of the effort that went into bad steps.
    trouble: u64,
    next_look: u64,
    /// The value at the start, and at the last look.
    values: [f64; 2],
}

impl Lookout {
    pub(super) fn new() -> Self {
        Self { effort: 0, trouble: 0, next_look: FIRST_LOOK, values: [f64::NAN; 2] }
    }

    pub(super) fn begin(&mut self, value: f64) {
        self.values = [value; 2];
    }

    #[inline]
    pub(super) fn count(&mut self, entries: Option<&Entries>) {
        let trouble = match entries {
            Some(Entries { note: Some("rejected"), .. }) => REJECTED,
            Some(&Entries { numbers: [_, Some(promised), Some(change)], .. })
                if change > KEPT * promised =>
            {
                DISAPPOINTING
            }
            _ => 0,
        };
        self.effort += trouble.max(1);
        self.trouble += trouble;
    }

    #[inline]
    pub(super) fn is_due(&self) -> bool {
        self.effort >= self.next_look
    }

    /// Notes a look at a point of this value. Returns whether the run crawls.
    pub(super) fn look(&mut self, value: f64) -> bool {
        let [first, last] = self.values;
        (self.next_look, self.values[1]) = (2 * self.effort, value);
        self.trouble >= CRAWL.0 && last - value <= CRAWL.1 * (first - value)
    }

    /// How many times as far as usual a kink is looked for.
    pub(super) fn width(&self) -> f64 {
        let widening = |effort: u64| (effort as f64 / FIRST_LOOK as f64).powi(2).clamp(1.0, WIDEST);
        widening(self.effort) * widening(self.trouble).powi(2).min(WIDEST)
    }
}

/// Whether the objective's slope jumps beside the point, however the function is written.
pub(super) fn slope_jumps(statement: &Statement, around: &Around) -> bool {
    let direction: Vec<f64> =
        around.sizes.iter().enumerate().map(|(j, size)| size * scatter(j, 0)).collect();
    let slope = |length: f64| {
        let moves = around.x.iter().zip(&direction).zip(around.bounds);
        let x: Vec<f64> =
            moves.map(|((x, step), &(low, high))| (x + length * step).clamp(low, high)).collect();
        let Ok(tape) = statement.record(&x) else { return f64::NAN };
        let (mut values, mut adjoints) = (Vec::new(), Vec::new());
        tape.forward(&x, &mut values);
        tape.reverse(&values, tape.outputs[0], 1.0, &mut adjoints);
        dot(&direction, &adjoints[..x.len()].iter().map(|d| d.unwrap_or(0.0)).collect::<Vec<_>>())
    };
    let [near, far] = SPANS.map(|span| slope(span) - slope(-span));
    near > (SPANS[0] / SPANS[1]).sqrt() * far.abs()
}
