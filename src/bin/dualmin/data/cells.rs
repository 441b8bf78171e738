//! A line to its cells.

use super::{MAX_COLUMNS, dates, marks};
use std::ops::Range;

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Tab,
    Semicolon,
    Bar,
    Comma,
    /// Any run of spaces and tabs.
    Spaces,
    /// The same, but for the space between a date and its time.
    SpacesBesideTimestamps,
}

/// Why a line cannot be split.
#[derive(Debug, PartialEq, Eq)]
pub enum Unsplit {
    /// The quoted cell with this index does not end on the line.
    OpenQuote(usize),
    TooManyColumns,
}

impl Separator {
    /// Those that are least likely to occur inside a cell come first.
    pub const ALL: [Self; 6] = [
        Self::Tab,
        Self::Semicolon,
        Self::Bar,
        Self::Comma,
        Self::Spaces,
        Self::SpacesBesideTimestamps,
    ];

    pub fn is_spaces(self) -> bool {
        matches!(self, Self::Spaces | Self::SpacesBesideTimestamps)
    }

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Tab => byte == b'\t',
            Self::Semicolon => byte == b';',
            Self::Bar => byte == b'|',
            Self::Comma => byte == b',',
            Self::Spaces | Self::SpacesBesideTimestamps => byte == b' ' || byte == b'\t',
        }
    }

    /// Finds the cells of `text`, without their quotes.
    pub fn split(self, text: &str, cells: &mut Vec<Range<usize>>) -> Result<(), Unsplit> {
        let bytes = text.as_bytes();
        let is_padding =
            |byte: u8| Self::Spaces.matches(byte) && (self.is_spaces() || !self.matches(byte));
        let skip = |from: usize, test: &dyn Fn(u8) -> bool| {
            from + bytes[from..].iter().take_while(|&&b| test(b)).count()
        };
        cells.clear();
        let mut position = 0;
        while position <= bytes.len() {
            let start = skip(position, &is_padding);
            if self.is_spaces() && start == bytes.len() {
                break;
            }
            if cells.len() == MAX_COLUMNS {
                return Err(Unsplit::TooManyColumns);
            }
            let closing = match bytes.get(start) {
                Some(b'"') => {
                    Some(closing_quote(bytes, start + 1).ok_or(Unsplit::OpenQuote(cells.len()))?)
                }
                _ => None,
            };
            let end = skip(closing.unwrap_or(start), &|byte| !self.matches(byte));
            cells.push(match closing {
                Some(closing) if skip(closing + 1, &is_padding) >= end => start + 1..closing,
                _ => start..end,
            });
            position = end + 1;
            if self == Self::SpacesBesideTimestamps
                && let [.., date, time] = &mut cells[..]
                && dates::parse(&text[date.start..time.end], None).is_some()
            {
                date.end = time.end;
                cells.pop();
            }
        }
        Ok(())
    }

    /// The trimmed cells of a line that may be anything.
    pub fn cells(self, text: &str) -> Result<Vec<&str>, Unsplit> {
        let mut cells = Vec::new();
        self.split(text, &mut cells)?;
        Ok(cells.into_iter().map(|cell| text[cell].trim()).collect())
    }
}

/// Inside a quoted cell, a doubled quote stands for itself.
fn closing_quote(bytes: &[u8], mut position: usize) -> Option<usize> {
    loop {
        position += bytes[position..].iter().position(|&byte| byte == b'"')?;
        if bytes.get(position + 1) != Some(&b'"') {
            return Some(position);
        }
        position += 2;
    }
}

/// The text of a comment line, without its mark.
pub fn comment(text: &str) -> Option<&str> {
    let text = text.trim_start();
    let rest = ["#", "%", "//", "```"].iter().find_map(|mark| text.strip_prefix(mark))?;
    (!marks::starts_with_error(text)).then(|| rest.trim_start_matches(['#', '%']))
}
