//! Finds the header, the separator and the wanted columns among a file's first lines.

use super::cells::{Separator, Unsplit, comment};
use super::lines::Line;
use super::numbers::{is_missing, is_number};
use super::{Fault, excerpt, too_many_columns};

/// How many of the latest lines that look like a header are tried against each row.
const CANDIDATES: usize = 16;

/// How to read the rows.
pub struct Layout {
    pub separator: Separator,
    /// The column of each wanted name.
    pub columns: Vec<usize>,
    /// The name of every column.
    pub titles: Vec<String>,
    /// How many of the first lines stand above the rows.
    pub preamble: usize,
    is_comment: bool,
    ambiguity: Option<Fault>,
}

impl Layout {
    /// The layout of a file whose columns are named on the command line.
    pub fn declared(head: &[Line], titles: &[String], wanted: &[String]) -> Result<Self, Fault> {
        let titles: Vec<_> = titles.iter().map(|title| title.trim()).collect();
        let mut layouts = Vec::new();
        for separator in Separator::ALL {
            let layout = Self::new(separator, &titles, wanted);
            layouts.push(
                layout.map_err(|absent| {
                    Fault::new(no_such_column(&absent, "--columns has", &titles))
                })?,
            );
        }
        let mut rows = head.iter().filter(|line| comment(&line.text).is_none());
        let fitting =
            rows.clone().find_map(|line| layouts.iter().position(|layout| layout.fits(&line.text)));
        // Where nothing fits, the separator that yields the most numbers gives the clearest message.
        let chosen = fitting.or_else(|| {
            let line = rows.rfind(|line| line.text.contains(|c: char| c.is_ascii_digit()))?;
            let numbers = |s: Separator| {
                s.cells(&line.text)
                    .map_or(usize::MAX, |cells| cells.iter().filter(|c| is_number(c)).count())
            };
            (0..layouts.len()).max_by_key(|&i| numbers(layouts[i].separator))
        });
        layouts.swap_remove(chosen.unwrap_or(0)).unambiguous()
    }

    /// The header is the last line that has all the wanted names before a row that fits it.
    pub fn detected(head: &[Line], wanted: &[String]) -> Result<Self, Fault> {
        let mut candidates: Vec<Self> = Vec::new();
        for (index, line) in head.iter().enumerate() {
            if comment(&line.text).is_none() {
                let fitting = (0..candidates.len()).filter(|&i| candidates[i].fits(&line.text));
                if let Some(best) = fitting.min_by_key(|&i| candidates[i].preference()) {
                    return candidates.swap_remove(best).unambiguous();
                }
            }
            for (separator, titles, is_comment) in readings(line)? {
                if let Ok(mut layout) = Self::new(separator, &titles, wanted) {
                    layout.ambiguity =
                        layout.ambiguity.map(|fault| Fault { line: Some(line.number), ..fault });
                    candidates.push(Self { preamble: index + 1, is_comment, ..layout });
                }
            }
            candidates.drain(..candidates.len().saturating_sub(CANDIDATES));
        }
        // No row fits. Reading the rows under the likeliest header will say why.
        match candidates.into_iter().min_by_key(Self::preference) {
            Some(layout) => layout.unambiguous(),
            None => Err(no_header(head, wanted)),
        }
    }

    /// Matches each wanted name to a title, or returns the first name that matches none.
    fn new(separator: Separator, titles: &[&str], wanted: &[String]) -> Result<Self, String> {
        let (mut columns, mut ambiguity) = (Vec::new(), None);
        for name in wanted {
            let matches = matching_columns(name, titles, wanted);
            let &first = matches.first().ok_or_else(|| name.clone())?;
            if let Some(&second) = matches.get(1) {
                let (a, b) = (excerpt(titles[first]), excerpt(titles[second]));
                let (i, j) = (first + 1, second + 1);
                ambiguity = Some(Fault::new(format!(
                    "`{name}` could be column {i} (`{a}`) or column {j} (`{b}`): use a fuller name, or rename them with --columns"
                )));
            } else if let Some(other) = columns.iter().position(|&column| column == first) {
                let (other, title) = (&wanted[other], excerpt(titles[first]));
                ambiguity = Some(Fault::new(format!(
                    "`{other}` and `{name}` both match column {} (`{title}`)",
                    first + 1
                )));
            }
            columns.push(first);
        }
        let titles = titles.iter().map(|title| title.to_string()).collect();
        Ok(Self { separator, columns, titles, preamble: 0, is_comment: false, ambiguity })
    }

    fn unambiguous(mut self) -> Result<Self, Fault> {
        self.ambiguity.take().map_or(Ok(self), Err)
    }

    /// Less is better: a real line before a comment, then the lowest in the file.
    fn preference(&self) -> impl Ord + use<> {
        (self.is_comment, std::cmp::Reverse(self.preamble))
    }

    /// The index of the first cell that a row lacks or has too many. Empty columns at the end do not count.
    pub fn misfit(&self, count: usize, is_empty: impl Fn(usize) -> bool) -> Option<usize> {
        let lacks_one = self.titles.iter().skip(count).any(|title| !title.is_empty());
        if lacks_one { Some(count) } else { (self.titles.len()..count).find(|&i| !is_empty(i)) }
    }

    /// Whether `text` reads as a row of data.
    pub fn fits(&self, text: &str) -> bool {
        let Ok(cells) = self.separator.cells(text) else { return false };
        let mut used = self.columns.iter().map(|&column| cells[column]);
        self.misfit(cells.len(), |i| cells[i].is_empty()).is_none()
            && used.clone().all(|cell| is_missing(cell) || is_number(cell))
            && used.any(is_number)
    }
}

/// A way to read a line as titles: the separator, the titles, and whether the line is a comment.
type Reading<'a> = (Separator, Vec<&'a str>, bool);

fn readings(line: &Line) -> Result<Vec<Reading<'_>>, Fault> {
    let comment = comment(&line.text);
    let mut readings = Vec::new();
    // A title may itself start with a comment mark, as `% yield` does.
    for text in comment.into_iter().chain([line.text.as_str()]) {
        for separator in Separator::ALL {
            match separator.cells(text) {
                Ok(titles) => readings.push((separator, titles, comment.is_some())),
                Err(Unsplit::TooManyColumns) if separator != Separator::Spaces => {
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
            readings.push((Separator::Spaces, titles, comment.is_some()));
        }
    }
    readings.dedup();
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
fn matching_columns(name: &str, titles: &[&str], wanted: &[String]) -> Vec<usize> {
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

fn no_such_column(name: &str, source: &str, titles: &[&str]) -> String {
    let mut listed: Vec<_> = titles
        .iter()
        .filter(|title| !title.is_empty())
        .take(13)
        .map(|title| format!("`{}`", excerpt(title)))
        .collect();
    if let Some(last) = listed.get_mut(12) {
        *last = "…".into();
    }
    format!(
        "`{name}` is neither a parameter in --start nor a column: {source} {}",
        listed.join(", ")
    )
}

/// Explains the failure by the line that comes closest to a header.
fn no_header(head: &[Line], wanted: &[String]) -> Fault {
    let is_row = |line: &Line| {
        let has_numbers = |cells: Vec<&str>| {
            cells.iter().any(|cell| is_number(cell))
                && 2 * cells.iter().filter(|cell| is_number(cell)).count() >= cells.len()
        };
        comment(&line.text).is_none()
            && Separator::ALL.iter().any(|s| s.cells(&line.text).is_ok_and(has_numbers))
    };
    let first_row = head.iter().position(is_row).unwrap_or(head.len());
    let mut closest = None;
    for (index, line) in head.iter().enumerate().filter(|(_, line)| !is_row(line)) {
        for (separator, titles, _) in readings(line).unwrap_or_default().into_iter().rev() {
            let absent: Vec<_> = wanted
                .iter()
                .filter(|name| matching_columns(name, &titles, wanted).is_empty())
                .collect();
            let is_split = (separator != Separator::Spaces && titles.len() > 1, titles.len() > 1);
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
