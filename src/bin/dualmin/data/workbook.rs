//! The sheets of an .xlsx or .ods workbook, as text with tabs, one line for each row.

use super::dates::clock_text;
use super::{Fault, MAX_COLUMNS, excerpt};
use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xlsx};
use quick_xml::events::{BytesStart, Event};
use std::fmt::Display;
use std::io::{self, BufReader, Cursor, Read};
use zip::ZipArchive;

/// The most that a workbook may hold when it is unpacked, and its sheets as text.
pub const MAX_UNPACKED_BYTES: u64 = 1 << 28;
/// What calamine keeps for each cell of an .ods sheet, empty or not.
const ODS_CELL_BYTES: u64 = 32;

/// How a zip archive, and so a workbook, starts.
pub const SIGNATURE: &[u8; 4] = b"PK\x03\x04";

pub struct Sheet {
    pub name: String,
    pub text: String,
}

/// The sheet with the `chosen` name or number, or else every visible one that is not empty.
pub fn sheets(source: impl Read, chosen: Option<&str>) -> Result<Vec<Sheet>, Fault> {
    let mut bytes = Vec::new();
    source.take(MAX_UNPACKED_BYTES + 1).read_to_end(&mut bytes).map_err(damaged)?;
    within_limit(bytes.len() as u64)?;
    let mut archive = ZipArchive::new(Cursor::new(&bytes[..])).map_err(damaged)?;
    check_unpacked_size(&mut archive)?;
    let (mut sheets, mut used) = (Vec::new(), 0);
    if archive.index_for_name("content.xml").is_some() {
        check_repeats(archive.by_name("content.xml").map_err(damaged)?)?;
        let mut book = Ods::new(Cursor::new(&bytes[..])).map_err(damaged)?;
        for name in names(book.sheets_metadata(), chosen)? {
            let (range, mut grid) =
                (book.worksheet_range(&name).map_err(damaged)?, Grid::new(used));
            let top = range.start().map_or(0, |start| start.0 as usize);
            range
                .used_cells()
                .try_for_each(|(row, column, cell)| grid.put(top + row, column, cell))?;
            sheets.push(Sheet { name, text: grid.text(&mut used)? });
        }
    } else if archive.index_for_name("[Content_Types].xml").is_some() {
        let mut book = Xlsx::new(Cursor::new(&bytes[..])).map_err(damaged)?;
        for name in names(book.sheets_metadata(), chosen)? {
            let mut cells = book.worksheet_cells_reader(&name).map_err(damaged)?;
            let mut grid = Grid::new(used);
            while let Some(cell) = cells.next_cell().map_err(damaged)? {
                let (row, column) = cell.get_position();
                grid.put(row as usize, column as usize, &cell.get_value().clone().into())?;
            }
            sheets.push(Sheet { name, text: grid.text(&mut used)? });
        }
    } else {
        return Err(Fault::new("the file is an archive, but no .xlsx or .ods workbook: unpack it"));
    }
    sheets.retain(|sheet| !sheet.text.is_empty());
    if sheets.is_empty() { Err(Fault::new("the sheet is empty")) } else { Ok(sheets) }
}

fn damaged(cause: impl Display) -> Fault {
    Fault::new(format!(
        "the workbook cannot be read ({}): save it again",
        excerpt(&cause.to_string())
    ))
}

fn within_limit(bytes: u64) -> Result<(), Fault> {
    match bytes <= MAX_UNPACKED_BYTES {
        true => Ok(()),
        false => Err(Fault::new(format!(
            "a workbook may unpack to at most {MAX_UNPACKED_BYTES} bytes: save the sheet as CSV"
        ))),
    }
}

/// Adds up the sizes that the archive states, and then makes sure that they are true.
fn check_unpacked_size(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<(), Fault> {
    let mut total: u64 = 0;
    for index in 0..archive.len() {
        total = total.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
    }
    within_limit(total)?;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let stated = entry.size();
        if io::copy(&mut entry.take(stated + 1), &mut io::sink()).map_err(damaged)? > stated {
            return Err(damaged("a part is larger than it says"));
        }
    }
    Ok(())
}

/// An .ods file can say in a few bytes that a cell repeats a billion times, and calamine obeys.
fn check_repeats(content: impl Read) -> Result<(), Fault> {
    let repeats = |tag: &BytesStart, name: &str| {
        let count = tag.try_get_attribute(name).ok().flatten();
        count.map_or(1, |count| count.value.parse().unwrap_or(u64::MAX))
    };
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut total, mut area) = (Vec::new(), 0_u64, 0_u64);
    let (mut rows, mut columns, mut width, mut copies) = (0_u64, 0_u64, 0_u64, [1_u64; 2]);
    loop {
        buffer.clear();
        let content = match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Eof => return Ok(()),
            Event::Start(tag) => match tag.name().0 {
                "table:table" => {
                    (total, area, rows, width) = (total.saturating_add(area), 0, 0, 0);
                    0
                }
                "table:table-row" => {
                    copies = [repeats(&tag, "table:number-rows-repeated"), 1];
                    (rows, columns) = (rows.saturating_add(copies[0]), 0);
                    0
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    copies[1] = repeats(&tag, "table:number-columns-repeated");
                    columns = columns.saturating_add(copies[1]);
                    let holds = tag.attributes().flatten().filter(|attribute| {
                        attribute.key.0.starts_with("office:") || attribute.key.0 == "table:formula"
                    });
                    holds.map(|attribute| attribute.value.len() as u64).sum()
                }
                "text:s" => repeats(&tag, "text:c"),
                _ => 0,
            },
            Event::Text(text) => text.trim().len() as u64,
            _ => 0,
        };
        if content > 0 {
            width = width.max(columns);
            area = rows.saturating_mul(width).saturating_mul(ODS_CELL_BYTES);
            total =
                total.saturating_add(content.saturating_mul(copies[0]).saturating_mul(copies[1]));
            within_limit(total.saturating_add(area))?;
        }
    }
}

fn names(sheets: &[calamine::Sheet], chosen: Option<&str>) -> Result<Vec<String>, Fault> {
    let tables = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let Some(chosen) = chosen else {
        let visible = tables.filter(|sheet| sheet.visible == SheetVisible::Visible);
        return Ok(visible.map(|sheet| sheet.name.clone()).collect());
    };
    let named = tables.clone().find(|sheet| sheet.name.to_lowercase() == chosen.to_lowercase());
    let numbered = || tables.clone().nth(chosen.parse::<usize>().ok()?.checked_sub(1)?);
    named.or_else(numbered).map(|sheet| vec![sheet.name.clone()]).ok_or_else(|| {
        let all = super::list(tables.clone().map(|sheet| sheet.name.as_str()));
        Fault::new(format!("there is no sheet `{}`: the workbook has {all}", excerpt(chosen)))
    })
}

/// A sheet's text as it grows, cell by cell.
struct Grid {
    /// Each row that has cells: its index, its text, and the column that this ends in.
    rows: Vec<(usize, String, usize)>,
    /// The bytes of this sheet and those before it.
    size: u64,
}

impl Grid {
    fn new(size: u64) -> Self {
        Self { rows: Vec::new(), size }
    }

    fn put(&mut self, row: usize, column: usize, cell: &Data) -> Result<(), Fault> {
        let text = cell_text(cell);
        if text.is_empty() {
            return Ok(());
        }
        let latest = self.rows.last().map(|(row, _, column)| (*row, *column));
        if latest >= Some((row, column)) || column >= MAX_COLUMNS {
            return Err(damaged("its cells are out of order"));
        }
        if latest.is_none_or(|latest| latest.0 < row) {
            self.rows.push((row, String::new(), 0));
        }
        let (_, line, end) = self.rows.last_mut().expect("the row has been added");
        let tabs = column - std::mem::replace(end, column);
        line.extend(std::iter::repeat_n('\t', tabs).chain(text.chars()));
        self.size += (tabs + text.len()) as u64;
        within_limit(self.size)
    }

    /// Every row gets as many cells as the widest.
    fn text(self, size: &mut u64) -> Result<String, Fault> {
        let last = self.rows.iter().map(|row| row.2).max().unwrap_or(0);
        let padding: u64 = self.rows.iter().map(|row| (last - row.2) as u64).sum();
        *size = self.size + padding + self.rows.last().map_or(0, |row| row.0 as u64);
        within_limit(*size)?;
        let (mut text, mut current) = (String::new(), 0);
        for (row, line, end) in self.rows {
            text.extend(std::iter::repeat_n('\n', row - std::mem::replace(&mut current, row)));
            text.extend(line.chars().chain(std::iter::repeat_n('\t', last - end)));
        }
        Ok(text)
    }
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::String(text) => {
            let text = text.trim().replace(char::is_control, " ");
            if text.starts_with('"') { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
        }
        Data::Bool(truth) => u8::from(*truth).to_string(),
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            let sign = if time.as_f64() < 0.0 { "-" } else { "" };
            sign.to_string() + &clock_text(time.as_f64().abs() * super::dates::SECONDS_A_DAY)
        }
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        // As in PT09H58M00S.
        Data::DurationIso(time) => {
            time.trim_start_matches("PT").trim_end_matches('S').replace(['H', 'M'], ":")
        }
        Data::Error(_) => "#N/A".into(),
        other => other.to_string(),
    }
}
