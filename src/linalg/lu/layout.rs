//! The order of the columns, and the fronts that eliminate them.

use super::rows::Rows;
use crate::linalg::lists::Lists;
use crate::linalg::supernodal::Analysis;
use std::ops::Range;

/// If no row spans more columns than this, the whole band costs less than a search for a better order.
const NARROW: usize = 24;
/// The columns of a band that one front eliminates: enough to repay setting it up.
const BAND_PIVOTS: usize = 4;

/// Columns are known by their places in `order`.
pub(super) struct Layout {
    pub(super) order: Vec<u32>,
    /// The columns that each front eliminates.
    pub(super) pivots: Vec<Range<usize>>,
    /// Its other columns. The front that eliminates the first of them is its parent.
    pub(super) later: Lists,
    pub(super) front_of: Vec<u32>,
}

impl Layout {
    /// `None` if the factors would take too much memory or time.
    pub(super) fn of(matrix: &Rows) -> Option<Self> {
        let (n, span) = (matrix.order(), matrix.widest_span());
        if span <= NARROW {
            return Some(Self::of_band(n, span));
        }
        let Analysis { order, panels, panel_of, below, .. } =
            Analysis::new(&matrix.column_graph(), &vec![1; n])?;
        let pivots = panels.into_iter().map(|panel| panel.columns).collect();
        Some(Self { order, pivots, later: below, front_of: panel_of })
    }

    fn of_band(n: usize, span: usize) -> Self {
        let pivots: Vec<_> =
            (0..n).step_by(BAND_PIVOTS).map(|j| j..n.min(j + BAND_PIVOTS)).collect();
        let mut later = Lists::new();
        pivots.iter().for_each(|own| later.push(own.end as u32..n.min(own.end + span) as u32));
        let front_of = (0..n).map(|j| (j / BAND_PIVOTS) as u32).collect();
        Self { order: (0..n as u32).collect(), pivots, later, front_of }
    }

    /// How many columns a front eliminates, and how many it has.
    pub(super) fn shape(&self, front: usize) -> (usize, usize) {
        let pivots = self.pivots[front].len();
        (pivots, pivots + self.later.of(front).len())
    }
}
