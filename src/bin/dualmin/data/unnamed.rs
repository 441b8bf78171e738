//! Rows that have more cells than the header has titles.

use super::Fault;
use super::cells::comment;
use super::layout::Layout;
use super::lines::Line;
use super::marks::{is_missing, is_value};
use std::collections::HashSet;
use std::ops::Range;

/// What shows which columns the titles name. Less is surer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// Each title stands over its column.
    Alignment,
    /// There are as many titles as columns.
    Count,
    Custom,
}

/// Whether `text` is a row with unnamed cells: any number under a comment, and else a row's name.
pub fn is_wider(layout: &Layout, is_comment: bool, text: &str) -> bool {
    let Ok(cells) = layout.separator.cells(text) else { return false };
    let extra = cells.len().saturating_sub(layout.titles.len());
    (extra == 1 || (is_comment && extra > 0))
        && (layout.has_values(&cells) || layout.has_values(&cells[extra..]))
}

/// Puts the titles of `header` over the `rows`, the first of which [`is_wider`].
pub fn place(
    layout: Layout,
    is_comment: bool,
    header: &Line,
    rows: &[Line],
) -> (Evidence, Result<Layout, Fault>) {
    let split = |line: &'_ Line| {
        let mut cells = Vec::new();
        layout.separator.split(&line.text, &mut cells).ok().map(|()| cells)
    };
    let (named, width) = (layout.titles.len(), split(&rows[0]).map_or(0, |cells| cells.len()));
    let rows: Vec<(&str, Vec<Range<usize>>)> = rows
        .iter()
        .filter(|line| comment(&line.text).is_none() && is_wider(&layout, is_comment, &line.text))
        .filter_map(|line| Some((&*line.text, split(line).filter(|cells| cells.len() == width)?)))
        .collect();

    let mut alignments = rows.iter().map(|(text, cells)| layout.titles_above(text, cells));
    if let Some(Some(first)) = alignments.next()
        && first.iter().flatten().count() == named
        && alignments.all(|other| other.as_ref() == Some(&first))
    {
        return (Evidence::Alignment, Ok(layout.spread(&first)));
    }

    let from = |first: usize| {
        let title = |i: usize| i.checked_sub(first).filter(|&title| title < named);
        let (line, last) = (header.number, first + named);
        let note =
            format!("line {line} was taken to name columns {} to {last} of {width}", first + 1);
        let mut layout = layout.spread(&(0..width).map(title).collect::<Vec<_>>());
        layout.note = Some(note);
        Ok(layout)
    };
    let firsts: Vec<_> = rows.iter().map(|(text, cells)| text[cells[0].clone()].trim()).collect();
    let is_quoted = |text: &str, cell: &Range<usize>| text[..cell.start].ends_with('"');
    let are_quoted = rows.iter().all(|(text, cells)| {
        is_quoted(text, &cells[0]) && !is_quoted(text, &cells[layout.columns[0] + 1])
    });
    let are_words = firsts.iter().all(|cell| !is_value(cell) && !is_missing(cell));
    let are_distinct = firsts.iter().collect::<HashSet<_>>().len() == firsts.len();
    let has_row_names =
        width == named + 1 && (are_quoted || are_words) && (are_distinct || is_comment);
    // `#` may be the title of a column that numbers the rows.
    let counts: Option<Vec<u64>> = firsts.iter().map(|cell| cell.parse().ok()).collect();
    let mark_stands_alone =
        comment(&header.text).is_some_and(|t| t.starts_with(char::is_whitespace));
    let may_be_numbered = width == named + 1
        && layout.separator.is_spaces()
        && mark_stands_alone
        && counts.is_some_and(|counts| counts.is_sorted_by(|a, b| a < b));

    let placed = if has_row_names {
        from(1)
    } else if !is_comment {
        // The first row will be refused, with its count.
        Ok(layout)
    } else if may_be_numbered {
        let names = super::excerpt(&layout.titles.join(","));
        let message = format!(
            "this line names {named} of {width} columns, and its mark may head the first: give --columns {names},other or --columns number,{names}"
        );
        Err(Fault::on_line(header.number, message))
    } else {
        from(0)
    };
    (Evidence::Custom, placed)
}
