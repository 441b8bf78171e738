//! The cells of one column to values of one kind.

use super::dates::{self, DateOrder, Moment};
use super::marks::{Marked, is_missing};
use super::numbers::{Decimal, Numbers, is_number};
use super::{Fault, Format, Witness, excerpt};

/// What a column's values count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Number,
    /// Numbers with this sign of a currency or a share.
    Signed(&'static str),
    Date,
    Clock,
}

impl Kind {
    /// Spreadsheets often show a currency on some rows only, but `5%` beside `0.05` is a trap.
    fn goes_with(self, other: Self) -> bool {
        match (self, other) {
            (Self::Number, Self::Signed(sign)) | (Self::Signed(sign), Self::Number) => {
                !["%", "‰"].contains(&sign)
            }
            _ => self == other,
        }
    }
}

pub struct Column<'a> {
    /// Its place in the file.
    pub index: usize,
    format: &'a Format,
    /// The numbers among `--missing`.
    missing: Vec<f64>,
    values: Vec<f64>,
    /// The first cell of each kind.
    kinds: Vec<(Kind, Witness)>,
    /// The first two cells whose flags differ, with those flags.
    flags: Vec<(String, Witness)>,
    has_unflagged: bool,
    /// The first dates that need the day first, that need the month first, and that could have either.
    orders: [Option<Witness>; 3],
    /// What the latest cell would be with the month first, if that is in doubt.
    alternative: Option<f64>,
    /// The same for the rows that were kept.
    month_first: Vec<(usize, f64)>,
}

impl<'a> Column<'a> {
    pub fn new(index: usize, format: &'a Format) -> Self {
        let number = |text: &String| {
            let first = format.decimal.unwrap_or(Decimal::Comma);
            text.parse().ok().or_else(|| first.parse(text))
        };
        Self {
            index,
            format,
            missing: format.missing.iter().filter_map(number).collect(),
            values: Vec::new(),
            kinds: Vec::new(),
            flags: Vec::new(),
            has_unflagged: false,
            orders: Default::default(),
            alternative: None,
            month_first: Vec::new(),
        }
    }

    /// Takes a further number to mean that a value is missing.
    pub fn add_missing(&mut self, value: f64) {
        self.missing.push(value);
    }

    /// The value of a cell, or `None` if it is missing.
    pub fn read(
        &mut self,
        text: &str,
        line: usize,
        numbers: &mut Numbers,
    ) -> Result<Option<f64>, Fault> {
        self.alternative = None;
        if self.format.missing.iter().any(|mark| mark.trim() == text) {
            return Ok(None);
        }
        let problem = match self.interpret(text, line, numbers) {
            Some((value, _)) if self.missing.contains(&value) => return Ok(None),
            Some((value, kind)) if value.is_finite() => {
                self.note_kind(kind, value, text, line)?;
                return Ok(Some(value));
            }
            _ if is_missing(text) => return Ok(None),
            Some(_) => "is not finite",
            None if is_number(text) => "does not have the decimal mark that --decimal gives",
            None if dates::parse(text, None).is_some() => "is no date in the order of --dates",
            None => "is not a number",
        };
        Err(Fault::in_cell(line, self.index, format!("`{}` {problem}", excerpt(text))))
    }

    fn interpret(&mut self, text: &str, line: usize, numbers: &mut Numbers) -> Option<(f64, Kind)> {
        let is_compact_date = self.format.dates == Some(DateOrder::Ymd)
            && text.len() == 8
            && text.bytes().all(|b| b.is_ascii_digit())
            && dates::parse(text, self.format.dates).is_some();
        if !is_compact_date && let Some(value) = numbers.read(text, line, self.index) {
            self.has_unflagged = true;
            return Some((value, Kind::Number));
        }
        let index = self.index;
        let witness = || Witness::new(text, line, index);
        match dates::parse(text, self.format.dates) {
            Some(Moment::Date(seconds)) => return Some((seconds, Kind::Date)),
            Some(Moment::Clock(seconds)) => return Some((seconds, Kind::Clock)),
            Some(Moment::Either(day_first, month_first)) => {
                if day_first != month_first {
                    let is_either = day_first.is_some() && month_first.is_some();
                    let order = if is_either { 2 } else { usize::from(day_first.is_none()) };
                    self.orders[order].get_or_insert_with(witness);
                    self.alternative = month_first.filter(|_| is_either);
                }
                return day_first.or(month_first).map(|seconds| (seconds, Kind::Date));
            }
            None => {}
        }
        let Marked { number, is_negated, sign, flag } = Marked::parse(text)?;
        match flag {
            Some(flag) if self.flags.len() < 2 && self.flags.iter().all(|seen| seen.0 != flag) => {
                self.flags.push((flag.into(), witness()));
            }
            _ => self.has_unflagged |= flag.is_none(),
        }
        // These currencies are written with a decimal point, which settles `$1,250`.
        let has_point = self.format.decimal.is_none() && matches!(sign, Some("$" | "£" | "¥"));
        let settled = Decimal::Point.parse(number).filter(|_| has_point && number.contains(','));
        let size = settled.or_else(|| numbers.read(number, line, index))?;
        Some((if is_negated { -size } else { size }, sign.map_or(Kind::Number, Kind::Signed)))
    }

    fn note_kind(&mut self, kind: Kind, value: f64, text: &str, line: usize) -> Result<(), Fault> {
        // Zero is the same in any unit.
        if (kind == Kind::Number && value == 0.0) || self.kinds.iter().any(|seen| seen.0 == kind) {
            return Ok(());
        }
        let cell = Witness::new(text, line, self.index);
        if let Some((_, other)) = self.kinds.iter().find(|seen| !seen.0.goes_with(kind)) {
            return Err(cell.fault(format!(
                "`{}` and {other} are not of one kind: write them alike, or name one with --missing",
                cell.text
            )));
        }
        self.kinds.push((kind, cell));
        Ok(())
    }

    /// Keeps the value of the cell that was read last. Returns whether there was room.
    pub fn keep(&mut self, value: f64) -> bool {
        self.month_first.extend(self.alternative.map(|other| (self.values.len(), other)));
        self.values.try_reserve(1).map(|()| self.values.push(value)).is_ok()
    }

    /// The values and their kind. What was assumed goes to `notes`.
    pub fn finish(mut self, notes: &mut Vec<String>) -> Result<(Vec<f64>, Kind), Fault> {
        let options = "say which with --dates dmy or --dates mdy";
        match &self.orders {
            [Some(day), Some(month), _] => {
                let doubt = "disagree on whether the day or the month comes first";
                return Err(month.fault(format!("`{}` and {day} {doubt}", month.text)));
            }
            [None, None, Some(cell)] => {
                let doubt = "could have the day or the month first";
                return Err(cell.fault(format!("`{}` {doubt}: {options}", cell.text)));
            }
            [None, Some(_), _] => {
                self.month_first.iter().for_each(|&(row, value)| self.values[row] = value);
            }
            _ => {}
        }
        match &self.flags[..] {
            [(_, first), (_, second)] if !self.has_unflagged => {
                let doubt = "may be in different units: write them as plain numbers";
                return Err(second.fault(format!("`{}` and {first} {doubt}", second.text)));
            }
            [(_, cell), ..] => notes.push(format!("passed over flags after values, as in {cell}")),
            [] => {}
        }
        if let Some((_, cell)) = self.kinds.iter().find(|seen| seen.0 == Kind::Signed("%")) {
            notes.push(format!("{cell} counts in percent: it was not divided by 100"));
        }
        Ok((self.values, self.kinds.first().map_or(Kind::Number, |seen| seen.0)))
    }
}
