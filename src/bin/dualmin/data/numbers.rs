//! Digits to a number, with a decimal point or a decimal comma.

use super::{Fault, Witness};

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    fn mark(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }

    /// Reads `text` with this decimal mark. Any other mark must set off groups of three digits.
    pub fn parse(self, text: &str) -> Option<f64> {
        let grouping = [self.other().mark(), ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
        let unsigned = text.trim_start_matches(['+', '-', '−']);
        let end = unsigned.find([self.mark(), 'e', 'E', 'd', 'D']);
        let (whole, rest) = unsigned.split_at(end.unwrap_or(unsigned.len()));
        let mut groups = whole.split(grouping);
        let may_lead = leads_groups(groups.next()?);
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

    /// Whether this mark could as well set off thousands in `text`, as in `1.250`.
    fn is_in_doubt(self, text: &str) -> bool {
        let parts = text.trim_start_matches(['+', '-', '−']).split_once(self.mark());
        parts.is_some_and(|(whole, rest)| {
            rest.len() == 3 && leads_groups(whole) && rest.bytes().all(|b| b.is_ascii_digit())
        })
    }
}

fn leads_groups(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0')
}

/// The value of `text`, and the convention that it needs, if any. A lone mark counts as decimal.
fn interpret(text: &str) -> Option<(f64, Option<Decimal>)> {
    if let Ok(value) = text.parse() {
        return Some((value, text.contains('.').then_some(Decimal::Point)));
    }
    match (Decimal::Point.parse(text), Decimal::Comma.parse(text)) {
        (Some(value), Some(_)) if !text.contains(['.', ',']) => Some((value, None)),
        (_, Some(value)) if text.contains(',') => Some((value, Some(Decimal::Comma))),
        (Some(value), _) => Some((value, Some(Decimal::Point))),
        (None, value) => value.map(|value| (value, Some(Decimal::Comma))),
    }
}

/// Whether a cell holds a number in any convention.
pub fn is_number(text: &str) -> bool {
    interpret(text).is_some_and(|(value, _)| value.is_finite())
}

/// What one column shows of the marks.
#[derive(Default)]
struct Habits {
    /// For each [`Decimal`], whether a cell has that mark alone, and beyond doubt.
    has_fraction: [bool; 2],
    /// The largest, and the smallest above zero, of the sizes written with no mark.
    largest_whole: f64,
    smallest_whole: Option<f64>,
    /// The range of the sizes written like `1.250`, and the first of them.
    doubtful: Option<(f64, f64, Witness)>,
    /// One of those ends in 0, which a program that prints `750` for 750.000 would drop.
    keeps_zeros: bool,
}

impl Habits {
    /// A cell whose point seems to mark thousands, as when `1.000` follows `750`.
    fn thousands_point(&self) -> Option<&Witness> {
        let (smallest, largest, witness) = self.doubtful.as_ref()?;
        let wraps = self.smallest_whole.is_some_and(|whole| whole > *largest && whole >= 100.0);
        let is_padded = self.keeps_zeros && self.largest_whole >= smallest.max(10.0);
        (wraps || is_padded).then_some(witness)
    }
}

/// Reads a file's numbers, and gathers the evidence for its decimal mark on the way.
#[derive(Default)]
pub struct Numbers {
    declared: Option<Decimal>,
    /// For each [`Decimal`], the first cell that can be read in no other way.
    certain: [Option<Witness>; 2],
    /// For each, the first cell in which it was only assumed.
    assumed: [Option<Witness>; 2],
    /// The first cell whose lone mark was taken to set off thousands.
    thousands: Option<Witness>,
    /// The numbers were written out from a workbook, so their points are decimal.
    points_are_decimal: bool,
    habits: Vec<Habits>,
}

impl Numbers {
    pub fn new(declared: Option<Decimal>, columns: usize, points_are_decimal: bool) -> Self {
        let habits = (0..columns).map(|_| Habits::default()).collect();
        Self { declared, habits, points_are_decimal, ..Self::default() }
    }

    /// Looks ahead at a cell, so that it can settle a doubt about those above it.
    pub fn preview(&mut self, text: &str, line: usize, column: usize) {
        if let Some((_, Some(decimal))) = interpret(text)
            && !decimal.is_in_doubt(text)
        {
            self.note_certain(decimal, text, line, column);
        }
    }

    fn note_certain(&mut self, decimal: Decimal, text: &str, line: usize, column: usize) {
        self.certain[decimal as usize].get_or_insert_with(|| Witness::new(text, line, column));
        let has_fraction = &mut self.habits[column].has_fraction[decimal as usize];
        *has_fraction = *has_fraction || !text.contains(decimal.other().mark());
    }

    /// The value of a cell, if it is a number. `finish` checks what this assumed.
    pub fn read(&mut self, text: &str, line: usize, column: usize) -> Option<f64> {
        if let Some(decimal) = self.declared {
            let stored = self.points_are_decimal.then(|| text.parse().ok());
            return stored.flatten().or_else(|| decimal.parse(text));
        }
        let (value, decimal) = interpret(text)?;
        let (habits, size) = (&mut self.habits[column], value.abs());
        let witness = || Witness::new(text, line, column);
        let Some(decimal) = decimal else {
            habits.largest_whole = habits.largest_whole.max(size);
            if size > 0.0 {
                habits.smallest_whole = Some(habits.smallest_whole.unwrap_or(size).min(size));
            }
            return Some(value);
        };
        let (own, other) = (decimal as usize, decimal.other() as usize);
        if habits.has_fraction[own] {
            return Some(value);
        }
        if !decimal.is_in_doubt(text) || (self.points_are_decimal && decimal == Decimal::Point) {
            self.note_certain(decimal, text, line, column);
            return Some(value);
        }
        // One slip of the finger must not turn the rest of its column into thousands.
        if self.certain[own].is_none()
            && self.certain[other].is_some()
            && !habits.has_fraction[other]
        {
            self.thousands.get_or_insert_with(witness);
            return Some((value * 1000.0).round());
        }
        self.assumed[own].get_or_insert_with(witness);
        if decimal == Decimal::Point {
            let range = habits.doubtful.get_or_insert_with(|| (size, size, witness()));
            (range.0, range.1) = (range.0.min(size), range.1.max(size));
            habits.keeps_zeros |= text.ends_with('0');
        }
        Some(value)
    }

    /// Refuses a file whose decimal mark is in doubt. Returns a note if it had to be inferred.
    pub fn finish(self, semicolons: bool) -> Result<Option<String>, Fault> {
        let refuse = |witness: &Witness, doubt: &str| {
            let options = "say which it is with --decimal point or --decimal comma";
            Err(witness.fault(format!("`{}` {doubt}: {options}", witness.text)))
        };
        let in_doubt = "could have a decimal mark or a thousands mark";
        let read_with = |witness: &Witness, mark: &str| {
            Ok(Some(format!("`{}` on line {} was read with a {mark}", witness.text, witness.line)))
        };
        let [point, comma] = [0, 1].map(|i| self.certain[i].as_ref().or(self.assumed[i].as_ref()));
        match (point, comma) {
            (Some(point), Some(comma)) => {
                refuse(comma, &format!("and {point} disagree on the decimal mark"))
            }
            _ if self.certain.iter().any(Option::is_some) => {
                self.thousands.map_or(Ok(None), |cell| read_with(&cell, "thousands mark"))
            }
            (None, Some(comma)) if semicolons => read_with(comma, "decimal comma"),
            (None, Some(comma)) => refuse(comma, in_doubt),
            (Some(point), None) => match self.habits.iter().find_map(Habits::thousands_point) {
                Some(cell) => refuse(cell, in_doubt),
                None if semicolons => {
                    read_with(point, "decimal point: for thousands, give --decimal comma")
                }
                None => Ok(None),
            },
            (None, None) => Ok(None),
        }
    }
}
