//! A cell to its number, with a decimal point or a decimal comma.

use super::{Fault, excerpt};

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl Decimal {
    fn marks(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }

    /// Reads `text` with this decimal mark. Any other mark must set off groups of three digits.
    fn parse(self, text: &str) -> Option<f64> {
        let (mark, other) = self.marks();
        let grouping = [other, '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
        let unsigned = text.trim_start_matches(['+', '-', '−']);
        let (whole, rest) =
            unsigned.split_at(unsigned.find([mark, 'e', 'E', 'd', 'D']).unwrap_or(unsigned.len()));
        let mut groups = whole.split(grouping);
        let first = groups.next()?;
        let may_lead = (1..=3).contains(&first.len()) && !first.starts_with('0');
        if rest.contains(grouping) || !groups.all(|group| may_lead && group.len() == 3) {
            return None;
        }
        let plain = text.chars().filter(|c| !grouping.contains(c)).map(|c| match c {
            ',' => '.',
            '−' => '-',
            // Fortran's exponent.
            'd' | 'D' => 'e',
            c => c,
        });
        plain.collect::<String>().parse().ok()
    }
}

/// Whether a cell says that there is no value.
pub fn is_missing(text: &str) -> bool {
    let words = [
        "", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "-nan", "null", "none", "missing", "-",
        "--", "–", "—", "?", ".",
    ];
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether a cell holds a number in any convention.
pub fn is_number(text: &str) -> bool {
    [Decimal::Point, Decimal::Comma]
        .iter()
        .any(|decimal| decimal.parse(text).is_some_and(f64::is_finite))
}

/// A cell, for messages.
struct Witness {
    line: usize,
    column: usize,
    text: String,
}

/// Reads a file's numbers, and gathers the evidence for its decimal mark on the way.
#[derive(Default)]
pub struct Numbers {
    declared: Option<Decimal>,
    first_point: Option<Witness>,
    first_comma: Option<Witness>,
    /// Some comma cannot be a thousands mark.
    comma_is_certain: bool,
}

impl Numbers {
    pub fn new(declared: Option<Decimal>) -> Self {
        Self { declared, ..Self::default() }
    }

    /// The value of a cell, or `None` if it is missing.
    pub fn read(&mut self, text: &str, line: usize, column: usize) -> Result<Option<f64>, Fault> {
        let value = match self.declared {
            Some(decimal) => decimal.parse(text),
            None => self.read_undeclared(text, line, column),
        };
        let problem = match value {
            Some(value) if value.is_finite() => return Ok(Some(value)),
            _ if is_missing(text) => return Ok(None),
            Some(_) => "is not finite",
            None if is_number(text) => "does not have the decimal mark that --decimal gives",
            None => "is not a number",
        };
        Err(Fault::in_cell(line, column, format!("`{}` {problem}", excerpt(text))))
    }

    /// Takes a lone mark for a decimal one; `finish` checks that this was right.
    fn read_undeclared(&mut self, text: &str, line: usize, column: usize) -> Option<f64> {
        let witness = || Witness { line, column, text: excerpt(text) };
        let with_point = || text.parse().ok().or_else(|| Decimal::Point.parse(text));
        if text.contains(',')
            && let Some(value) = Decimal::Comma.parse(text)
        {
            self.first_comma.get_or_insert_with(witness);
            self.comma_is_certain = self.comma_is_certain || with_point().is_none();
            return Some(value);
        }
        let Some(value) = with_point() else {
            // Only several thousands points are left, as in 1.234.567.
            return Decimal::Comma.parse(text).inspect(|_| {
                self.first_comma.get_or_insert_with(witness);
            });
        };
        if self.first_point.is_none() && text.contains(['.', ',']) {
            self.first_point = Some(witness());
        }
        Some(value)
    }

    /// Refuses a file whose decimal mark is in doubt. Returns a note if it had to be inferred from the separator.
    pub fn finish(self, semicolons: bool) -> Result<Option<String>, Fault> {
        let Some(Witness { line, column, text }) = self.first_comma else { return Ok(None) };
        let doubt = match self.first_point {
            Some(point) => format!(
                "`{text}` and `{}` (line {}, column {}) disagree on the decimal mark",
                point.text,
                point.line,
                point.column + 1
            ),
            None if self.comma_is_certain => return Ok(None),
            None if semicolons => {
                return Ok(Some(format!("`{text}` on line {line} was read with a decimal comma")));
            }
            None => format!("`{text}` could have a decimal mark or a thousands mark"),
        };
        Err(Fault::in_cell(
            line,
            column,
            format!("{doubt}: say which it is with --decimal point or --decimal comma"),
        ))
    }
}
