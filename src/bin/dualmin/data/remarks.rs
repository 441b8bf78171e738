//! Lines among the rows that are text: units, headings and footnotes.

use super::layout::Layout;
use super::lines::Line;
use super::marks::{is_missing, is_value};
use super::titles::{Prose, readings};

/// Lines of one kind that gave no row.
#[derive(Default)]
pub struct Tally {
    count: usize,
    first_line: usize,
}

impl Tally {
    pub fn add(&mut self, line: usize) {
        self.first_line = if self.count == 0 { line } else { self.first_line.min(line) };
        self.count += 1;
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn note(&self, noun: &str, kind: &str) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("left out 1 {noun} {kind} (line {})", self.first_line)),
            count => Some(format!(
                "left out {count} {noun}s {kind} (the first on line {})",
                self.first_line
            )),
        }
    }
}

/// Whether the cells above the first row are units, titles or a rule.
///
/// They have some text, and nothing that starts like a number but the units `1/s` and `1`. The
/// latter needs text in another of the `used` cells.
pub fn is_caption<'a>(
    mut cells: impl Iterator<Item = &'a str> + Clone,
    mut used: impl Iterator<Item = &'a str>,
) -> bool {
    let is_numeric = |cell: &str| {
        let digits = cell.trim_start_matches(['+', '-', '.']);
        is_value(cell)
            || (digits.starts_with(|c: char| c.is_ascii_digit()) && !cell.starts_with("1/"))
    };
    let has_unit = used.any(|cell| !is_numeric(cell) && !is_missing(cell));
    let is_rule = |cell: &str| cell.len() > 2 && cell.contains('-');
    !cells.clone().any(|cell| is_numeric(cell) && !(has_unit && cell == "1"))
        && !cells.all(|cell| is_missing(cell) && !is_rule(cell))
}

/// Whether a line that is no row is prose, rather than a row with a slip in it.
///
/// One that `is_apart` from the rows gets the benefit of the doubt. One that `has_value` in a used
/// column does not.
pub fn is_remark(text: &str, is_apart: bool, has_value: bool) -> bool {
    let tokens = text.split(|c: char| c.is_whitespace() || ",;|\"".contains(c));
    let has_digit = |token: &&str| token.contains(|c: char| c.is_ascii_digit());
    let is_word = |token: &&str| !has_digit(token) && token.contains(char::is_alphabetic);
    let numbers = tokens.clone().filter(has_digit).count();
    let words = tokens.filter(is_word).count();
    numbers == 0 || if is_apart { words >= numbers } else { words > numbers && !has_value }
}

/// Whether `line` is a header like that of `layout`, but with the `wanted` names elsewhere.
pub fn reorders_columns(line: &Line, layout: &Layout, wanted: &[String]) -> bool {
    let readings = readings(line).unwrap_or_default();
    let alike = readings.iter().filter(|reading| {
        reading.separator == layout.separator
            && reading.titles.len() == layout.titles.len()
            && reading.prose() == Prose::No
    });
    let mut headers = alike.filter_map(|r| Layout::new(r.separator, &r.titles, wanted).ok());
    headers.next().is_some_and(|header| header.columns != layout.columns)
}
