//! Rows of totals and means, which are not observations.

use super::{Data, Fault};

/// A spreadsheet shows a total to about four digits or more.
const ROUNDING: f64 = 1e-3;
/// How many of the last rows may be summaries with no label. With labels, twice as many.
const MOST_FOOTER_ROWS: usize = 5;
/// Among fewer rows, one is the sum or the mean of the others by chance.
const LEAST_SUMMED_ROWS: usize = 4;

const TOTALS: [&str; 27] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "mean",
    "average",
    "avg",
    "summe",
    "gesamt",
    "insgesamt",
    "mittelwert",
    "durchschnitt",
    "somme",
    "moyenne",
    "totale",
    "totaal",
    "suma",
    "summa",
    "promedio",
    "Итого",
    "Всего",
    "Среднее",
    "合計",
    "合计",
    "总计",
    "平均",
    "Σ",
];
/// These also name people and places.
const STATISTICS: [&str; 15] = [
    "min",
    "max",
    "minimum",
    "maximum",
    "median",
    "sd",
    "std",
    "stdev",
    "stddev",
    "sem",
    "deviation",
    "variance",
    "count",
    "all",
    "overall",
];

/// How surely a cell says that its row is a summary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    /// `Max`, or `Total` among other words.
    Perhaps,
    Total,
}

impl Label {
    pub fn of(cell: &str) -> Option<Self> {
        if !cell.starts_with(char::is_alphabetic) {
            return None;
        }
        let is_among =
            |list: &[&str], word: &str| list.iter().any(|w| w.eq_ignore_ascii_case(word));
        let mut words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        if !words.clone().any(|word| is_among(&TOTALS, word) || is_among(&STATISTICS, word)) {
            return None;
        }
        let has_total = words.clone().any(|word| is_among(&TOTALS, word));
        let is_bare = words.all(|w| is_among(&TOTALS, w) || is_among(&["grand", "sub"], w));
        Some(if has_total && is_bare { Self::Total } else { Self::Perhaps })
    }
}

/// The sum, the number and the range of some of a column's values.
#[derive(Clone, Copy)]
struct Digest {
    sum: f64,
    count: usize,
    low: f64,
    high: f64,
}

impl Digest {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let empty = Self { sum: 0.0, count: 0, low: f64::INFINITY, high: f64::NEG_INFINITY };
        values.fold(empty, |Self { sum, count, low, high }, value| Self {
            sum: sum + value,
            count: count + 1,
            low: low.min(value),
            high: high.max(value),
        })
    }

    fn has_sum(self, value: f64) -> bool {
        self.low < self.high && (value - self.sum).abs() <= ROUNDING * self.sum.abs()
    }

    fn has_mean(self, value: f64) -> bool {
        let miss = (value - self.sum / self.count as f64).abs();
        self.low < self.high && miss <= ROUNDING * (self.high - self.low)
    }
}

/// The rows to leave out, among those that have a label. One that stays in doubt gets a note.
pub fn labelled(data: &mut Data, labels: &[(usize, Label)]) -> Vec<usize> {
    // A label on half of the rows is a category.
    if labels.is_empty() || 2 * labels.len() > data.rows() {
        return Vec::new();
    }
    let is_plain = |row: &usize| labels.binary_search_by_key(row, |label| label.0).is_err();
    let digests = |rows: std::ops::Range<usize>| -> Vec<Digest> {
        let plain = rows.filter(is_plain);
        data.columns.iter().map(|column| Digest::of(plain.clone().map(|row| column[row]))).collect()
    };
    let whole = digests(0..data.rows());
    let adds_up = |&(row, label): &(usize, Label), digests: &[Digest]| {
        let cells = || digests.iter().zip(&data.columns).map(|(d, column)| (d, column[row]));
        let sums = cells().filter(|(digest, value)| digest.has_sum(*value)).count();
        sums >= if label == Label::Total { 1 } else { digests.len() }
            || cells().all(|(digest, value)| digest.has_mean(value))
    };
    let (mut summaries, mut doubtful, mut group) = (Vec::new(), None, 0);
    for run in labels.chunk_by(|a, b| a.0 + 1 == b.0) {
        let (first, end) = (run[0].0, run[run.len() - 1].0 + 1);
        let above = digests(std::mem::replace(&mut group, end)..first);
        let is_total = run.iter().any(|label| label.1 == Label::Total);
        let is_foot =
            end == data.rows() && (is_total || run.len() > 1) && run.len() <= 2 * MOST_FOOTER_ROWS;
        if is_foot || run.iter().any(|row| adds_up(row, &above) || adds_up(row, &whole)) {
            summaries.extend(first..end);
        } else if is_total {
            doubtful.get_or_insert(first);
        }
    }
    if let Some(line) = doubtful.map(|row| data.line_of(row)) {
        data.notes.push(format!(
            "line {line} is labelled as a total or a mean, but is not one of these rows, and was fitted: a # before it leaves it out"
        ));
    }
    summaries
}

/// Refuses a last row with no label that is the sum or the mean of those above, in every column.
pub fn check_unlabelled(data: &Data) -> Result<(), Fault> {
    if data.columns.len() < 2 {
        return Ok(());
    }
    let first = data.rows().saturating_sub(MOST_FOOTER_ROWS).max(LEAST_SUMMED_ROWS);
    for row in first..data.rows() {
        let cells = || data.columns.iter().map(|c| (Digest::of(c[..row].iter().copied()), c[row]));
        let is_sum = cells().all(|(digest, value)| digest.has_sum(value));
        // Designed experiments end with runs at the centre, so a mean must be last or set apart.
        let (line, above) = (data.line_of(row), data.line_of(row - 1));
        let may_be_mean = line > above + 1 || row + 1 == data.rows();
        if is_sum || (may_be_mean && cells().all(|(digest, value)| digest.has_mean(value))) {
            let what = if is_sum { "sum" } else { "mean" };
            return Err(Fault::on_line(
                line,
                format!(
                    "this row is the {what} of those above: --last-line {above} leaves it out, and --keep-rows fits it"
                ),
            ));
        }
    }
    Ok(())
}

/// Warns of a few last rows that one break, above `line`, sets apart.
pub fn footer_note(data: &Data, line: usize) -> Option<String> {
    let first_row = data.first_row_from(line);
    let count = data.rows() - first_row;
    ((1..=MOST_FOOTER_ROWS).contains(&count) && count < first_row).then(|| {
        let (line, before) = (data.line_of(first_row), data.line_of(first_row - 1));
        format!("line {line} follows an empty one, and was fitted: if it is a total or a mean, give --last-line {before}")
    })
}
