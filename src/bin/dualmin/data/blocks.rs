//! Tables that are stacked in one file, which must not be pooled unasked.

use super::{Data, Fault};

/// Fewer rows than this rise or fall together by chance.
const LEAST_TREND_ROWS: usize = 3;

/// Empty lines or comments between two rows.
pub struct Break {
    /// The line of the row below it.
    pub line: usize,
    /// Two empty lines, or one with a comment, as gnuplot's data sets have between them.
    pub is_wide: bool,
}

/// The options that settle what to do about a second table below line `last`.
pub fn advice(last: usize) -> String {
    format!(
        "--last-line {last} fits the rows above, --skip and --columns those below, and --keep-rows all together"
    )
}

/// Refuses blocks that look like separate tables, and returns a note on those that may be.
pub fn check(data: &Data, breaks: &[Break]) -> Result<Option<String>, Fault> {
    let mut starts: Vec<_> = breaks.iter().map(|gap| data.first_row_from(gap.line)).collect();
    starts.retain(|&row| row > 0 && row < data.rows());
    starts.dedup();
    let edges = [&[0], &starts[..], &[data.rows()]].concat();
    let count = edges.len() - 1;
    if count == 1 || data.rows() < 2 * count {
        return Ok(None);
    }
    let split = |k: usize| edges.windows(2).map(move |e| &data.columns[k][e[0]..e[1]]);
    let columns = 0..data.columns.len();
    // The model tells the blocks apart if it reads a column that labels them, as on a grid.
    let labels_blocks = |k: usize| {
        split(k).all(|block| block.iter().all(|&v| v == block[0]))
            && trend(&data.columns[k]) != Some(0)
    };
    if columns.clone().any(labels_blocks) {
        return Ok(None);
    }
    let restarts = |k: usize| {
        let pairs = split(k).zip(split(k).skip(1));
        2 * pairs.filter(|(above, below)| starts_again(above, below)).count() >= starts.len()
    };
    let goes_on = |k: usize| trend(&data.columns[k]).is_some_and(|sign| sign != 0);
    let is_wide = breaks.iter().all(|gap| gap.is_wide);
    let are_tables = split(0).all(|block| block.len() >= LEAST_TREND_ROWS);
    let (line, last) = (data.line_of(starts[0]), data.line_of(starts[0] - 1));
    let is_continued = columns.clone().any(goes_on);
    if columns.clone().any(restarts) || (is_wide && are_tables && !is_continued) {
        let message = format!("a second block of rows starts here: {}", advice(last));
        return Err(Fault::on_line(line, message));
    }
    Ok((are_tables && (is_wide || !is_continued)).then(|| {
        format!("{count} blocks of rows were fitted together: --last-line {last} fits the first")
    }))
}

/// 1 if the values never fall, −1 if they never rise, and 0 if both.
fn trend(values: &[f64]) -> Option<i8> {
    match (values.is_sorted(), values.iter().rev().is_sorted()) {
        (false, false) => None,
        (rises, falls) => Some(i8::from(rises) - i8::from(falls)),
    }
}

/// Whether both blocks are sweeps, and the second goes over the ground of the first.
fn starts_again(above: &[f64], below: &[f64]) -> bool {
    let ends = |block: &[f64]| {
        let (first, last) = (block[0], block[block.len() - 1]);
        let is_sweep = block.len() >= LEAST_TREND_ROWS && trend(block).is_some_and(|s| s != 0);
        is_sweep.then_some((first, last))
    };
    let Some(((first, last), (next, end))) = ends(above).zip(ends(below)) else { return false };
    let is_same_way = (last > first) == (end > next);
    is_same_way && (next - first) / (last - first) < 0.5
}
