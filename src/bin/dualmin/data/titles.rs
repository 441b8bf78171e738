//! The ways to read a line as titles, and the titles that a name stands for.

use super::cells::{Separator, Unsplit, comment};
use super::lines::Line;
use super::marks::is_value;
use super::{Fault, list, too_many_columns};

/// A way to read a line as titles.
#[derive(PartialEq)]
pub struct Reading<'a> {
    pub separator: Separator,
    /// Parts of the line's text.
    pub titles: Vec<&'a str>,
    pub is_comment: bool,
}

/// Whether the words of a line are a sentence rather than titles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prose {
    No,
    Perhaps,
    Yes,
}

impl Reading<'_> {
    pub fn prose(&self) -> Prose {
        const NEVER_TITLES: [&str; 13] = [
            "against", "versus", "vs", "vs.", "of", "the", "and", "with", "are", "=", "/", "gegen",
            "und",
        ];
        const SELDOM_TITLES: [&str; 11] =
            ["in", "on", "over", "per", "for", "from", "to", "by", "at", "as", "is"];
        if !self.separator.is_spaces() {
            return Prose::No;
        }
        let is_fragment =
            |title: &str| title.ends_with([':', ',']) || title.starts_with(['(', '[']);
        let of_title = |title: &&str| match title {
            title if NEVER_TITLES.contains(title) => Prose::Yes,
            title if SELDOM_TITLES.contains(title) || is_fragment(title) => Prose::Perhaps,
            _ => Prose::No,
        };
        self.titles.iter().map(of_title).max().unwrap_or(Prose::No)
    }
}

pub fn readings(line: &Line) -> Result<Vec<Reading<'_>>, Fault> {
    let comment = comment(&line.text);
    let labelled = comment.and_then(|text| text.split_once(':')).filter(|(label, _)| {
        ["columns", "cols", "fields", "format", "variables"]
            .contains(&&*label.trim().to_lowercase())
    });
    let mut readings = Vec::new();
    let mut add = |separator: Separator, titles: Vec<_>| {
        // Whether a mark that stands alone heads a column is for the rows to show.
        let is_mark = |title: &&str| super::cells::comment(title) == Some("");
        let is_marked = separator.is_spaces() && titles.first().is_some_and(is_mark);
        let reading = Reading { separator, titles, is_comment: comment.is_some() };
        if !is_marked && !readings.contains(&reading) {
            readings.push(reading);
        }
    };
    // A title may itself start with a comment mark, as `% yield` does.
    let texts = labelled.map(|(_, names)| names).into_iter().chain(comment);
    for text in texts.chain([line.text.as_str()]) {
        for separator in Separator::ALL {
            match separator.cells(text) {
                Ok(titles) => add(separator, titles),
                Err(Unsplit::TooManyColumns) if !separator.is_spaces() => {
                    return Err(too_many_columns(line.number));
                }
                Err(_) => {}
            }
        }
        // Between columns aligned with spaces, a title may hold a single space, or one before its unit.
        let before_unit = |rest: &str| rest.starts_with(['(', '[', '/']);
        let aligned = split_at_spaces(text, |_, gap, _| gap != " ");
        for titles in [
            aligned,
            split_at_spaces(text, |before, _, rest| !before.ends_with('/') && !before_unit(rest)),
        ] {
            add(Separator::Spaces, titles.clone());
            add(Separator::SpacesBesideTimestamps, titles);
        }
    }
    Ok(readings)
}

/// Splits `text` at those runs of white space, outside brackets, for which `splits(before, run, after)` holds.
fn split_at_spaces(text: &str, splits: impl Fn(&str, &str, &str) -> bool) -> Vec<&str> {
    let text = text.trim();
    let (mut titles, mut start, mut position, mut in_brackets) = (Vec::new(), 0, 0, false);
    while let Some(offset) = text[position..].find(char::is_whitespace) {
        let gap = position + offset;
        if let Some(bracket) = text[position..gap].rfind(['(', '[', ')', ']']) {
            in_brackets = text[position + bracket..].starts_with(['(', '[']);
        }
        position = text.len() - text[gap..].trim_start().len();
        if !in_brackets && splits(&text[..gap], &text[gap..position], &text[position..]) {
            titles.push(&text[start..gap]);
            start = position;
        }
    }
    titles.push(&text[start..]);
    titles
}

/// The columns whose titles match `name` by the strictest rule under which any does.
pub fn matching_columns(name: &str, titles: &[&str], wanted: &[String]) -> Vec<usize> {
    let rules: [&dyn Fn(&str) -> bool; 4] = [
        &|title| title == name,
        &|title| without_unit(title) == name,
        &|title| letters(title).eq(letters(name)) && letters(name).next().is_some(),
        &|title| letters(without_unit(title)).eq(letters(name)) && letters(name).next().is_some(),
    ];
    // With both `t` and `T` in the formula, neither may take the other's column.
    let is_taken = |title: &str| {
        title != name && wanted.iter().any(|other| other != name && other == without_unit(title))
    };
    let matches = |rule: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..titles.len())
            .filter(|&i| !titles[i].is_empty() && rule(titles[i]) && !is_taken(titles[i]))
            .collect()
    };
    rules.into_iter().map(matches).find(|found| !found.is_empty()).unwrap_or_default()
}

/// The [`letters`] of a title [`without_unit`].
pub fn bare(title: &str) -> String {
    letters(without_unit(title)).collect()
}

/// `Time (s)`, `Time [s]`, `Time / s` and `Time in s` all give `Time`.
fn without_unit(title: &str) -> &str {
    let end = title.find(['(', '[', '/']).or_else(|| title.find(" in "));
    title[..end.unwrap_or(title.len())].trim_end()
}

/// What is left of a name without letter case, spaces and punctuation.
fn letters(name: &str) -> impl Iterator<Item = char> {
    // A separator stays, so that the line `x,y` is not one column named `xy`.
    name.chars()
        .filter(|c| c.is_alphanumeric() || ",;|\t".contains(*c))
        .flat_map(char::to_lowercase)
}

pub fn no_such_column(name: &str, source: &str, titles: &[&str]) -> String {
    let titles = list(titles.iter().copied());
    format!("`{name}` is neither a parameter in --start nor a column: {source} {titles}")
}

/// Explains the failure by the line that comes closest to a header.
pub fn no_header(head: &[Line], wanted: &[String]) -> Fault {
    let is_row = |line: &Line| {
        let has_numbers = |cells: Vec<&str>| {
            cells.iter().any(|cell| is_value(cell))
                && 2 * cells.iter().filter(|cell| is_value(cell)).count() >= cells.len()
        };
        comment(&line.text).is_none()
            && Separator::ALL.iter().any(|s| s.cells(&line.text).is_ok_and(has_numbers))
    };
    let first_row = head.iter().position(is_row).unwrap_or(head.len());
    let mut closest = None;
    for (index, line) in head.iter().enumerate().filter(|(_, line)| !is_row(line)) {
        for Reading { separator, titles, .. } in
            readings(line).unwrap_or_default().into_iter().rev()
        {
            let absent: Vec<_> = wanted
                .iter()
                .filter(|name| matching_columns(name, &titles, wanted).is_empty())
                .collect();
            let is_split = (!separator.is_spaces() && titles.len() > 1, titles.len() > 1);
            // Above a row of units, the names are the longer line.
            let is_near = (index + 1..index + 3).contains(&first_row);
            let score = (wanted.len() - absent.len(), is_near, is_split, line.text.len());
            if (score.0 > 0 || score.1) && closest.as_ref().is_none_or(|(best, _)| score >= *best) {
                let message = no_such_column(
                    absent.first().map_or("", |name| name),
                    "the header has",
                    &titles,
                );
                closest = Some((score, Fault::on_line(line.number, message)));
            }
        }
    }
    closest.map(|(_, fault)| fault).unwrap_or_else(|| {
        let names = wanted.join(",");
        Fault::new(format!("found no header: name the columns in the file's order with --columns, as in --columns {names}"))
    })
}
