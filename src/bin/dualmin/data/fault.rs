//! Why a file is refused, with its text made fit for a message.

use super::MAX_COLUMNS;
use std::fmt;

/// Why a file cannot be read, and where.
#[derive(Clone, Debug)]
pub struct Fault {
    pub line: Option<usize>,
    /// Counted from 0.
    pub column: Option<usize>,
    pub message: String,
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self { line: None, column: None, message: message.into() }
    }

    pub fn on_line(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::new(message) }
    }

    pub fn in_cell(line: usize, column: usize, message: impl Into<String>) -> Self {
        Self { column: Some(column), ..Self::on_line(line, message) }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, self.column) {
            (Some(line), Some(column)) => write!(f, "line {line}, column {}: ", column + 1)?,
            (Some(line), None) => write!(f, "line {line}: ")?,
            (None, _) => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

/// A cell, for messages.
pub struct Witness {
    pub line: usize,
    pub column: usize,
    pub text: String,
}

impl Witness {
    pub fn new(text: &str, line: usize, column: usize) -> Self {
        Self { line, column, text: excerpt(text) }
    }

    pub fn fault(&self, message: String) -> Fault {
        Fault::in_cell(self.line, self.column, message)
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` (line {}, column {})", self.text, self.line, self.column + 1)
    }
}

pub fn too_many_columns(line: usize) -> Fault {
    Fault::on_line(line, format!("a row may have at most {MAX_COLUMNS} columns"))
}

/// Text from the file, made short and safe for a terminal.
pub fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c });
    let mut excerpt: String = characters.by_ref().take(40).collect();
    excerpt.extend(characters.next().map(|_| '…'));
    excerpt
}

/// The first dozen of some titles, for a message.
pub fn list<'a>(titles: impl IntoIterator<Item = &'a str>) -> String {
    let mut titles = titles.into_iter().filter(|title| !title.is_empty());
    let mut listed: Vec<_> =
        titles.by_ref().take(12).map(|t| format!("`{}`", excerpt(t))).collect();
    listed.extend(titles.next().map(|_| "…".into()));
    listed.join(", ")
}
