//! Tables as CSV: a header, then one line a row, with every bit of each number.

use super::cell::non_finite_name;
use super::{Cell, Table};
use crate::{Error, Result};

/// Spreadsheets read a field that starts with an apostrophe as text.
const TEXT_MARK: char = '\'';

impl Table {
    /// The table as CSV.
    ///
    /// Text that a spreadsheet would run as a formula or read as a number gets a leading
    /// apostrophe, which [`from_csv`](Self::from_csv) takes off again.
    pub fn to_csv(&self) -> String {
        let mut csv = line(self.columns().map(text_field));
        csv.extend(self.rows().map(|row| line(row.iter().map(field))));
        csv
    }

    /// Reads what [`to_csv`](Self::to_csv) wrote, also after a spreadsheet has saved it with a
    /// byte-order mark, tabs, or semicolons and decimal commas.
    pub fn from_csv(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let delimiter = delimiter(text);
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let mut records = reader.records().map(|record| {
            record.map_err(|cause| Error::format(format!("the table is not CSV: {cause}")))
        });
        let header = records.next().ok_or_else(|| Error::format("the table's file is empty"))??;
        let mut table = Self::new(header.iter().map(unmarked));
        for record in records {
            table.push_loaded(record?.iter().map(|field| cell(field, delimiter)).collect())?;
        }
        Ok(table)
    }
}

fn line(fields: impl Iterator<Item = String>) -> String {
    let line = fields.collect::<Vec<_>>().join(",");
    // Readers skip a blank line, so a lone empty cell needs its quotes.
    if line.is_empty() { "\"\"\n".into() } else { line + "\n" }
}

fn field(cell: &Cell) -> String {
    match cell {
        Cell::Empty => String::new(),
        Cell::Int(count) => count.to_string(),
        Cell::Number(v) => non_finite_name(*v).map_or_else(|| format!("{v:?}"), String::from),
        Cell::Text(text) => text_field(text),
    }
}

fn text_field(text: &str) -> String {
    let misread = text.is_empty()
        || text.starts_with(['=', '+', '-', '@', '\u{feff}', TEXT_MARK])
        || text.trim() != text
        || text.parse::<f64>().is_ok();
    let marked = if misread { format!("{TEXT_MARK}{text}") } else { text.into() };
    if marked.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{}\"", marked.replace('"', "\"\""))
    } else {
        marked
    }
}

/// The first comma, semicolon or tab outside quotes in the header.
fn delimiter(text: &str) -> u8 {
    let unquoted = text.trim_start_matches(['\r', '\n']).split('"').step_by(2).flat_map(str::bytes);
    let mut header = unquoted.take_while(|byte| !b"\r\n".contains(byte));
    header.find(|byte| b",;\t".contains(byte)).unwrap_or(b',')
}

fn cell(field: &str, delimiter: u8) -> Cell {
    let word = field.trim();
    let number = if delimiter == b',' { word.parse() } else { word.replace(',', ".").parse() };
    match (word.parse(), number) {
        _ if word.is_empty() => Cell::Empty,
        (Ok(count), _) => Cell::Int(count),
        (_, Ok(value)) => Cell::Number(value),
        _ => unmarked(field).into(),
    }
}

fn unmarked(field: &str) -> String {
    field.strip_prefix(TEXT_MARK).unwrap_or(field.trim()).into()
}
