//! Dates to days and clock times to seconds, each from an origin that a note states.

use super::Data;
use super::column::Kind;
use super::dates::{SECONDS_A_DAY, clock_text, date_text, midnight};

/// Clock times that start before this are a stopwatch's, whose zero means something.
const LATEST_STOPWATCH_START: f64 = 3600.0;

/// Columns of one kind share their origin, so that their difference means what it says.
pub fn count_from_origins(data: &mut Data, kinds: &[Kind]) {
    let of_kind = |kind: Kind| (0..kinds.len()).filter(|&k| kinds[k] == kind).collect::<Vec<_>>();
    let earliest = |data: &Data, columns: &[usize]| {
        columns.iter().flat_map(|&k| &data.columns[k]).copied().fold(f64::INFINITY, f64::min)
    };

    let dates = of_kind(Kind::Date);
    let origin = earliest(data, &dates);
    for k in dates {
        data.columns[k].iter_mut().for_each(|time| *time = (*time - origin) / SECONDS_A_DAY);
        data.notes.push(format!("`{}` counts days from {}", data.titles[k], date_text(origin)));
    }

    let clocks = of_kind(Kind::Clock);
    for &k in &clocks {
        if let Some(row) = pass_midnights(&mut data.columns[k]) {
            let (title, line) = (&data.titles[k], data.line_of(row));
            data.notes.push(format!("`{title}` was taken to pass midnight before line {line}"));
        }
    }
    let first = earliest(data, &clocks);
    let is_log = clocks.iter().all(|&k| data.columns[k].is_sorted());
    let origin = if is_log && first >= LATEST_STOPWATCH_START { first } else { 0.0 };
    for k in clocks {
        data.columns[k].iter_mut().for_each(|time| *time -= origin);
        let (title, origin) = (&data.titles[k], clock_text(origin));
        data.notes.push(format!("`{title}` counts seconds from {origin}"));
    }

    for k in of_kind(Kind::Number) {
        if data.columns[k].iter().all(|&value| is_compact_date(value)) {
            data.notes.push(format!(
                "`{}` looks like dates, but {} was read as a number, which jumps at each month's end: --dates ymd counts days",
                data.titles[k], data.columns[k][0]
            ));
        }
    }
}

/// Adds a day wherever rising times fall back by over half a day. Returns the first such row.
fn pass_midnights(times: &mut [f64]) -> Option<usize> {
    let is_small_fall =
        |pair: &[f64]| pair[1] < pair[0] && pair[0] - pair[1] <= SECONDS_A_DAY / 2.0;
    if times.windows(2).any(is_small_fall) || times.iter().any(|&time| time > SECONDS_A_DAY) {
        return None;
    }
    let first = 1 + times.windows(2).position(|pair| pair[1] < pair[0])?;
    let mut passed = 0.0;
    for row in first..times.len() {
        if times[row] + passed < times[row - 1] {
            passed += SECONDS_A_DAY;
        }
        times[row] += passed;
    }
    Some(first)
}

fn is_compact_date(value: f64) -> bool {
    let digits = value as u32;
    f64::from(digits) == value
        && (1700..2200).contains(&(digits / 10_000))
        && midnight(digits / 10_000, digits / 100 % 100, digits % 100).is_some()
}
