//! Messages that point at a place in a formula.

use crate::Error;
use crate::report::printable;
use std::ops::Range;
use unicode_width::UnicodeWidthStr;

/// Characters shown on each side of the place, and of the place itself.
const CONTEXT: usize = 40;

/// What is wrong with a formula, where, and what to do about it.
pub(super) struct Fault {
    place: Range<usize>,
    problem: String,
    help: String,
}

impl Fault {
    pub fn new(place: Range<usize>, problem: impl Into<String>, help: impl Into<String>) -> Self {
        Self { place, problem: problem.into(), help: help.into() }
    }

    /// The message, with the offending line of `text` and a caret under the place.
    pub fn in_text(self, text: &str) -> Error {
        let Self { place, problem, help } = self;
        let line_start = text[..place.start].rfind(['\n', '\r']).map_or(0, |at| at + 1);
        let line_end =
            text[place.start..].find(['\n', '\r']).map_or(text.len(), |n| place.start + n);
        let (before, end) = (&text[line_start..place.start], place.end.min(line_end));

        let mut position = format!("column {}", before.chars().count() + 1);
        if text.trim_end().contains('\n') {
            position = format!("line {}, {position}", text[..line_start].matches('\n').count() + 1);
        }
        let before = match before.char_indices().nth_back(CONTEXT) {
            Some((cut, _)) => format!("...{}", shown(&before[cut..])),
            None => shown(before),
        };
        let (culprit, after) = (excerpt(&text[place.start..end]), excerpt(&text[end..line_end]));
        let caret = " ".repeat(before.width()) + &"^".repeat(culprit.width().max(1));
        Error::format(format!(
            "{problem} ({position})\n  {before}{culprit}{after}\n  {caret}\nhelp: {help}"
        ))
    }
}

/// The start of a piece of the user's text, safe to print.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(CONTEXT) {
        Some((cut, _)) => format!("{}...", shown(&text[..cut])),
        None => shown(text),
    }
}

fn shown(text: &str) -> String {
    printable(&text.replace('\t', " "))
}

/// The candidate that `word` is most likely a slip for.
pub(super) fn closest<'a>(
    word: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let length = word.chars().count();
    if length > CONTEXT {
        return None;
    }
    let word = word.to_lowercase();
    let similar = candidates.filter(|candidate| candidate.len() <= 4 * CONTEXT);
    let distances = similar.map(|c| (strsim::osa_distance(&word, &c.to_lowercase()), c));
    let (distance, best) = distances.min_by_key(|pair| pair.0)?;
    (distance <= length / 3).then_some(best)
}
