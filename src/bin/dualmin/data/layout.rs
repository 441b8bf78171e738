//! Where the wanted columns are in a row.

use super::cells::Separator;
use super::lines::Line;
use super::marks::{is_missing, is_value};
use super::titles::matching_columns;
use super::{Fault, excerpt};
use std::ops::Range;

/// How to read the rows.
#[derive(Clone)]
pub struct Layout {
    pub separator: Separator,
    /// The column of each wanted name.
    pub columns: Vec<usize>,
    /// The name of every column.
    pub titles: Vec<String>,
    /// How many of the first lines stand above the rows.
    pub preamble: usize,
    /// What was assumed, for the report.
    pub note: Option<String>,
    least_cells: usize,
    /// The characters that each title covers, if the columns are aligned with spaces.
    spans: Option<Vec<Range<usize>>>,
    /// The columns from this one on hold no numbers, so a row may end before them.
    text_from: Option<usize>,
    pub ambiguity: Option<Fault>,
}

impl Layout {
    /// Matches each wanted name to a title, or returns the first name that matches none.
    pub fn new(separator: Separator, titles: &[&str], wanted: &[String]) -> Result<Self, String> {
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
        Ok(Self {
            separator,
            columns,
            least_cells: titles.iter().rposition(|title| !title.is_empty()).map_or(0, |i| i + 1),
            titles: titles.iter().map(|title| title.to_string()).collect(),
            preamble: 0,
            note: None,
            spans: None,
            text_from: None,
            ambiguity,
        })
    }

    /// Notes where the `titles`, which are parts of `header`, stand, if wide gaps part them.
    pub fn measure(&mut self, header: &str, titles: &[&str]) {
        let bytes = titles.iter().map(|title| {
            let start = title.as_ptr().addr() - header.as_ptr().addr();
            start..start + title.len()
        });
        let is_padded = self.separator.is_spaces() && !header.contains('"');
        let spans = in_characters(header, bytes).filter(|_| is_padded);
        self.spans =
            spans.filter(|spans| spans.windows(2).all(|two| two[1].start > two[0].end + 1));
    }

    /// For each cell of an aligned row, the title above it. `None` if they do not line up.
    pub fn titles_above(&self, text: &str, cells: &[Range<usize>]) -> Option<Vec<Option<usize>>> {
        let (spans, mut next) = (self.spans.as_ref()?, 0);
        let title_above = |cell: Range<usize>| {
            let first = spans.partition_point(|span| span.end <= cell.start);
            match spans.partition_point(|span| span.start < cell.end).saturating_sub(first) {
                0 => Some(None),
                1 if std::mem::replace(&mut next, first + 1) <= first => Some(Some(first)),
                _ => None,
            }
        };
        in_characters(text, cells.iter().cloned())?.into_iter().map(title_above).collect()
    }

    /// The same titles over a row whose cells have these, or none.
    pub fn spread(&self, titles: &[Option<usize>]) -> Self {
        let place = |&column: &usize| titles.iter().position(|&title| title == Some(column));
        let title =
            |title: &Option<usize>| title.map_or_else(String::new, |i| self.titles[i].clone());
        Self {
            columns: self.columns.iter().filter_map(place).collect(),
            titles: titles.iter().map(title).collect(),
            least_cells: titles.len(),
            spans: None,
            ..self.clone()
        }
    }

    /// Learns from the first rows which cells a later one may lack.
    pub fn study(&mut self, rows: &[Line]) {
        let (mut cells, mut is_aligned) = (Vec::new(), true);
        let mut last_number = None;
        for line in rows.iter().filter(|line| self.fits(&line.text)) {
            let _ = self.separator.split(&line.text, &mut cells);
            let above = self.titles_above(&line.text, &cells);
            is_aligned &= above.is_some_and(|above| above.iter().all(Option::is_some));
            let last = cells.iter().rposition(|cell| is_value(line.text[cell.clone()].trim()));
            last_number = last_number.max(last).max(self.columns.iter().copied().max());
        }
        self.spans = self.spans.take().filter(|_| is_aligned && last_number.is_some());
        self.text_from = last_number.map(|last| last + 1);
    }

    /// Adds the empty cells that a short row leaves out, where it is clear which they are.
    pub fn complete(&self, text: &str, cells: &mut Vec<Range<usize>>) {
        if cells.len() >= self.least_cells {
            return;
        }
        let above = self.titles_above(text, cells);
        if let Some(places) = above.and_then(|above| above.into_iter().collect::<Option<Vec<_>>>())
        {
            let present = std::mem::replace(cells, vec![0..0; self.titles.len()]);
            places.into_iter().zip(present).for_each(|(place, cell)| cells[place] = cell);
        } else if let Some(from) = self.text_from
            && cells.get(from - 1).is_some_and(|cell| is_value(text[cell.clone()].trim()))
        {
            cells.resize(self.least_cells, 0..0);
        }
    }

    /// The index of the first cell that a row lacks or has too many. Empty columns at the end do not count.
    pub fn misfit(&self, count: usize, is_empty: impl Fn(usize) -> bool) -> Option<usize> {
        let lacks_one = count < self.least_cells;
        if lacks_one { Some(count) } else { (self.titles.len()..count).find(|&i| !is_empty(i)) }
    }

    /// Whether `text` reads as a row of data.
    pub fn fits(&self, text: &str) -> bool {
        let Ok(cells) = self.separator.cells(text) else { return false };
        self.misfit(cells.len(), |i| cells[i].is_empty()).is_none() && self.has_values(&cells)
    }

    /// Whether the wanted ones among enough `cells` are values, or some of them missing.
    pub fn has_values(&self, cells: &[&str]) -> bool {
        let mut used = self.columns.iter().map(|&column| cells[column]);
        used.clone().all(|cell| is_value(cell) || is_missing(cell)) && used.any(is_value)
    }
}

/// Ascending ranges of bytes as ranges of characters. A tab leaves their places unknown.
fn in_characters(
    text: &str,
    ranges: impl Iterator<Item = Range<usize>>,
) -> Option<Vec<Range<usize>>> {
    let (mut bytes, mut characters) = (0, 0);
    let mut advance = |to: usize| {
        characters += text[std::mem::replace(&mut bytes, to)..to].chars().count();
        characters
    };
    (!text.contains('\t'))
        .then(|| ranges.map(|range| advance(range.start)..advance(range.end)).collect())
}
