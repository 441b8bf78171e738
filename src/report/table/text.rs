//! Tables for people: aligned text and Markdown.

use super::cell::{DEFAULT_DIGITS, significant};
use super::{Cell, Table, raise_scale};
use std::fmt;
use unicode_width::UnicodeWidthStr;

/// Decimal places below a column's scale that are taken to be more than rounding.
const TRUSTED_PLACES: f64 = 15.0;
/// The length of `-1.234567e-10`.
const STREAMED_WIDTH: usize = 13;
const GAP: &str = "  ";

impl Table {
    /// The table in Markdown, with the digits of the text form.
    pub fn to_markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let rule = |j| if self.is_numeric(j) { "---:" } else { ":---" }.to_string();
        let mut markdown = line(self.columns().map(escape_markdown).collect());
        markdown += &line((0..self.columns.len()).map(rule).collect());
        for (cells, shown) in self.rows().zip(self.shown_rows(None)) {
            let escaped = cells.iter().zip(shown).map(|(cell, shown)| match cell {
                Cell::Text(text) => escape_markdown(text),
                _ => shown,
            });
            markdown += &line(escaped.collect());
        }
        markdown
    }

    /// The newest row as a line of fixed column widths, under the header if it is the first row.
    ///
    /// This prints a table while it grows: `.on_row(|table| println!("{}", table.latest_line()))`.
    pub fn latest_line(&self) -> String {
        let line = |cells: Vec<String>| {
            let padded = cells.iter().zip(self.columns()).map(|(cell, name)| {
                let width = name.width().max(if name == super::ITER { 5 } else { STREAMED_WIDTH });
                spaces(width.saturating_sub(cell.width())) + cell
            });
            padded.collect::<Vec<_>>().join(GAP).trim_end().to_string()
        };
        let Some(row) = self.rows().next_back() else { return String::new() };
        let row = line(row.iter().map(|cell| printable(&cell.to_string())).collect());
        if self.len() > 1 {
            return row;
        }
        format!("{}\n{row}", line(self.columns().map(printable).collect()))
    }

    fn is_numeric(&self, column: usize) -> bool {
        self.rows().any(|row| row[column].number().is_some())
    }

    /// Each cell's text, to `digits` significant digits or else the default precision.
    fn shown_rows(&self, digits: Option<usize>) -> impl Iterator<Item = Vec<String>> {
        let hide_rounding = digits.is_none() && self.is_iteration_table();
        let mut scales = vec![0.0; self.columns.len()];
        self.rows().map(move |row| {
            let shown = row.iter().zip(&mut scales).map(|(cell, scale)| {
                raise_scale(scale, cell);
                match *cell {
                    Cell::Number(value) if hide_rounding => above_rounding(value, *scale),
                    Cell::Number(value) => significant(value, digits.unwrap_or(DEFAULT_DIGITS)),
                    _ => printable(&cell.to_string()),
                }
            });
            shown.collect()
        })
    }
}

/// `value` without the digits that are rounding in a quantity of size `scale`.
fn above_rounding(value: f64, scale: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return significant(value, DEFAULT_DIGITS);
    }
    let last_place = libm::log10(scale).ceil() - TRUSTED_PLACES;
    let digits = libm::log10(value.abs()).floor() - last_place + 1.0;
    if digits < 1.0 { "0".into() } else { significant(value, DEFAULT_DIGITS.min(digits as usize)) }
}

/// Where a column's entries sit: numbers line up after their units digit, text at its start.
struct Layout {
    numeric: bool,
    before: usize,
    width: usize,
    header_indent: usize,
}

impl Layout {
    fn new<'a>(numeric: bool, name: &str, entries: impl Iterator<Item = &'a String>) -> Self {
        let (mut before, mut after) = (0, 0);
        for entry in entries {
            let lead = Self::lead(numeric, entry);
            before = before.max(lead);
            after = after.max(entry.width() - lead);
        }
        let width = name.width().max(before + after);
        if numeric {
            before = width - after;
        }
        let header_indent = before.saturating_sub(1).min(width - name.width());
        Self { numeric, before, width, header_indent }
    }

    /// The width of the part that stands left of the point of alignment.
    fn lead(numeric: bool, entry: &str) -> usize {
        if !numeric {
            0
        } else if entry.parse::<f64>().is_ok() {
            entry.find(['.', 'e']).unwrap_or(entry.len())
        } else {
            entry.width()
        }
    }

    fn place(&self, line: &mut String, indent: usize, entry: &str) {
        line.extend([&spaces(indent), entry, &spaces(self.width - indent - entry.width()), GAP]);
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.columns().map(printable).collect();
        let rows: Vec<_> = self.shown_rows(f.precision()).collect();
        let layouts: Vec<_> = (0..names.len())
            .map(|j| Layout::new(self.is_numeric(j), &names[j], rows.iter().map(|row| &row[j])))
            .collect();

        let mut line = String::new();
        for (layout, name) in layouts.iter().zip(&names) {
            layout.place(&mut line, layout.header_indent, name);
        }
        f.write_str(line.trim_end())?;
        for row in &rows {
            line.clear();
            for (layout, entry) in layouts.iter().zip(row) {
                layout.place(&mut line, layout.before - Layout::lead(layout.numeric, entry), entry);
            }
            write!(f, "\n{}", line.trim_end())?;
        }
        Ok(())
    }
}

fn spaces(count: usize) -> String {
    " ".repeat(count)
}

/// Spells out control characters, which would break a line or drive a terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in printable(text).chars() {
        if "\\`*_[]<>|&~$!".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}
