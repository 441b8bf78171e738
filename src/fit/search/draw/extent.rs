//! The range of a column, and the frequencies that its rows resolve.

/// Uneven rows resolve frequencies above the Nyquist limit of their spacing, and even ones have aliases there.
const PAST_NYQUIST: f64 = 4.0;
/// Uneven rows resolve what the closest one in this many pairs of them do, up to this limit.
const CLOSE_PAIRS: usize = 10;
const MOST_HALF_TURNS_A_ROW: f64 = 32.0;

/// How a column is spread.
pub struct Extent {
    pub lowest: usize,
    pub highest: usize,
    /// The range over the usual gap between distinct values.
    pub gaps: f64,
    /// The most half turns that are tried over the range.
    pub reach: f64,
}

impl Extent {
    pub fn of(column: &[f64]) -> Self {
        let mut order: Vec<_> = (0..column.len()).collect();
        order.sort_by(|&a, &b| column[a].total_cmp(&column[b]));
        let mut gaps: Vec<_> =
            order.windows(2).map(|two| column[two[1]] - column[two[0]]).collect();
        gaps.retain(|&gap| gap > 0.0);
        gaps.sort_by(f64::total_cmp);
        let (lowest, highest) = (order[0], order[order.len() - 1]);
        let range = column[highest] - column[lowest];
        let over = |rank: usize| gaps.get(rank).map_or(1.0, |gap| range / gap);
        let (usual, close) = (over(gaps.len() / 2), over(gaps.len() / CLOSE_PAIRS));
        let reach =
            (PAST_NYQUIST * usual).max(close.min(MOST_HALF_TURNS_A_ROW * column.len() as f64));
        Self { lowest, highest, gaps: usual, reach }
    }

    /// How many half turns of an angle the rows resolve over the range.
    pub fn half_turns(&self) -> f64 {
        self.reach / PAST_NYQUIST
    }
}
