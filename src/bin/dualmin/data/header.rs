//! Finds the header, the separator and the wanted columns among a file's first lines.

use super::cells::{Separator, comment};
use super::layout::Layout;
use super::lines::Line;
use super::numbers::is_number;
use super::titles::{Prose, matching_columns, no_header, no_such_column, readings};
use super::unnamed::{self, Evidence};
use super::{Fault, excerpt};
use std::cmp::Reverse;

/// How many of the latest readings that look like a header are tried against each row.
const CANDIDATES: usize = 32;

/// A reading of a line that has all the wanted names.
#[derive(Clone)]
struct Candidate {
    layout: Layout,
    is_comment: bool,
    prose: Prose,
}

impl Candidate {
    /// Less is better: titles before prose, a real line before a comment, then the lowest in the file.
    fn preference(&self) -> impl Ord + use<> {
        (self.prose == Prose::Yes, self.is_comment, Reverse(self.layout.preamble))
    }
}

/// The layout of a file whose columns are named on the command line.
pub fn declared(head: &[Line], titles: &[String], wanted: &[String]) -> Result<Layout, Fault> {
    let titles: Vec<_> = titles.iter().map(|title| title.trim()).collect();
    let mut layouts = Vec::new();
    for separator in Separator::ALL {
        let layout = Layout::new(separator, &titles, wanted);
        layouts.push(
            layout
                .map_err(|absent| Fault::new(no_such_column(&absent, "--columns has", &titles)))?,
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
    settle(layouts.swap_remove(chosen.unwrap_or(0)), head)
}

/// The header is the last line that has all the wanted names before a row that fits it.
pub fn detected(head: &[Line], wanted: &[String]) -> Result<Layout, Fault> {
    let (candidates, row) = candidates_above_rows(head, wanted)?;
    let layout = match row {
        Some(row) => choose(candidates, head, row)?,
        // No row fits. Reading the rows under the likeliest header will say why.
        None => {
            let likeliest = candidates.into_iter().min_by_key(Candidate::preference);
            likeliest.ok_or_else(|| no_header(head, wanted))?.layout
        }
    };
    settle(layout, head)
}

/// Those of `names` that the header has. If no line can be the header, all of them.
pub fn columns_among(head: &[Line], titles: Option<&[String]>, names: &[String]) -> Vec<String> {
    let among = |titles: &[&str]| -> Vec<String> {
        let is_column = |name: &&String| !matching_columns(name, titles, names).is_empty();
        names.iter().filter(is_column).cloned().collect()
    };
    let mut choices = Vec::new();
    match titles {
        Some(titles) => {
            let found = among(&titles.iter().map(|title| title.trim()).collect::<Vec<_>>());
            return if found.is_empty() { names.to_vec() } else { found };
        }
        None => {
            for reading in head.iter().flat_map(|line| readings(line).unwrap_or_default()) {
                let choice = (reading.prose() == Prose::Yes, among(&reading.titles));
                if !choice.1.is_empty() && !choices.contains(&choice) {
                    choices.push(choice);
                }
            }
        }
    }
    // Of two lines with as many names, the lower may be a row of units such as `s` and `m`.
    choices.sort_by_key(|(is_prose, found)| (*is_prose, Reverse(found.len())));
    let heads_rows = |found: &[String]| {
        candidates_above_rows(head, found).is_ok_and(|(candidates, row)| {
            row.is_some_and(|row| choose(candidates, head, row).is_ok())
        })
    };
    let best = choices.iter().take(CANDIDATES).find(|(_, found)| heads_rows(found));
    best.or(choices.first()).map_or(names, |(_, found)| found).to_vec()
}

fn settle(mut layout: Layout, head: &[Line]) -> Result<Layout, Fault> {
    layout.study(&head[layout.preamble..]);
    layout.ambiguity.take().map_or(Ok(layout), Err)
}

/// The first row that fits a line above it, or else the first that is only too wide for one.
fn candidates_above_rows(
    head: &[Line],
    wanted: &[String],
) -> Result<(Vec<Candidate>, Option<usize>), Fault> {
    let (mut candidates, mut too_wide): (Vec<Candidate>, _) = (Vec::new(), None);
    for (index, line) in head.iter().enumerate() {
        if comment(&line.text).is_none() {
            if candidates.iter().any(|candidate| candidate.layout.fits(&line.text)) {
                return Ok((candidates, Some(index)));
            }
            let is_wider = |c: &Candidate| unnamed::is_wider(&c.layout, c.is_comment, &line.text);
            if too_wide.is_none() && candidates.iter().any(is_wider) {
                too_wide = Some((candidates.clone(), Some(index)));
            }
        }
        for reading in readings(line)? {
            if let Ok(mut layout) = Layout::new(reading.separator, &reading.titles, wanted) {
                layout.preamble = index + 1;
                layout.measure(&line.text, &reading.titles);
                layout.ambiguity.iter_mut().for_each(|fault| fault.line = Some(line.number));
                let (is_comment, prose) = (reading.is_comment, reading.prose());
                candidates.push(Candidate { layout, is_comment, prose });
            }
        }
        candidates.drain(..candidates.len().saturating_sub(CANDIDATES));
    }
    Ok(too_wide.unwrap_or((candidates, None)))
}

/// The header of the rows from `head[row]` on, unless a remark could as well be it.
fn choose(mut candidates: Vec<Candidate>, head: &[Line], row: usize) -> Result<Layout, Fault> {
    let text = &head[row].text;
    candidates.retain(|c| c.layout.fits(text) || unnamed::is_wider(&c.layout, c.is_comment, text));
    let least_prose = candidates.iter().map(|candidate| candidate.prose).min();
    // A real line that fits is the header, even with a title such as `from`.
    let is_plain = |c: &Candidate| !c.is_comment && c.prose < Prose::Yes && c.layout.fits(text);
    let has_plain = candidates.iter().any(is_plain);
    candidates.retain(|c| if has_plain { is_plain(c) } else { Some(c.prose) == least_prose });
    candidates.sort_by_key(|candidate| (candidate.prose, candidate.preference()));

    let line_of = |layout: &Layout| &head[layout.preamble - 1];
    let advice = "name the columns in the file's order with --columns";
    if least_prose == Some(Prose::Yes) {
        let line = line_of(&candidates[0].layout);
        let remark = excerpt(line.text.trim());
        let message = format!("`{remark}` has the names, but reads as a remark: {advice}");
        return Err(Fault::on_line(line.number, message));
    }
    let place = |candidate: Candidate| match candidate.layout.fits(text) {
        true => (Evidence::Count, Ok(candidate.layout)),
        false => {
            let line = line_of(&candidate.layout);
            unnamed::place(candidate.layout, candidate.is_comment, line, &head[row..])
        }
    };
    let mut placed: Vec<_> = candidates.into_iter().map(place).collect();
    placed.sort_by_key(|(evidence, _)| *evidence);
    let mut layouts = placed.into_iter().map(|(_, layout)| layout);
    let best = layouts.next().expect("some candidate fits the row")?;
    let is_rival =
        |other: &Layout| other.preamble != best.preamble && other.columns != best.columns;
    match layouts.flatten().find(is_rival).filter(|_| !has_plain) {
        None => Ok(best),
        Some(rival) => Err(Fault::on_line(
            line_of(&best).number,
            format!("this line or line {} could be the header: {advice}", line_of(&rival).number),
        )),
    }
}
