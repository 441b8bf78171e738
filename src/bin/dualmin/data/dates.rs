//! A cell to the date or clock time that it holds.

use chrono::{DateTime, NaiveDate, NaiveTime};

pub const SECONDS_A_DAY: f64 = 86_400.0;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The order of a date's parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// A time in seconds: from 1970 for a date, and from midnight for a clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Date(f64),
    /// A date that ends with its year, read with the day first and with the month first.
    Either(Option<f64>, Option<f64>),
    Clock(f64),
}

/// Reads a date, a date with a time and perhaps a zone, or a clock time.
pub fn parse(text: &str, order: Option<DateOrder>) -> Option<Moment> {
    let Some(colon) = text.find(':') else { return date(text, order, 0.0) };
    let day = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let time = &text[day.len()..];
    if day.is_empty() {
        return clock(time).map(Moment::Clock);
    }
    let (time, offset) = without_zone(time)?;
    let seconds = clock(time).filter(|&seconds| seconds <= SECONDS_A_DAY)?;
    date(day.strip_suffix(['T', ' ', '_'])?, order, seconds - offset)
}

fn digits(text: &str, most: usize) -> Option<u32> {
    (text.len() <= most && text.bytes().all(|b| b.is_ascii_digit())).then(|| text.parse().ok())?
}

/// Splits off `Z`, `UTC` or an offset such as `+01:00`, and gives that in seconds.
fn without_zone(time: &str) -> Option<(&str, f64)> {
    let time = ["Z", "UTC", "GMT"].iter().find_map(|zone| time.strip_suffix(zone)).unwrap_or(time);
    let Some(at) = time.find(['+', '-']) else { return Some((time.trim_end(), 0.0)) };
    let offset = time[at + 1..].replace(':', "");
    let number = digits(&offset, 4)?;
    let minutes = if offset.len() <= 2 { number * 60 } else { number / 100 * 60 + number % 100 };
    let sign = if time[at..].starts_with('-') { -60.0 } else { 60.0 };
    Some((time[..at].trim_end(), sign * f64::from(minutes)))
}

/// Reads `9:58`, `9:58:07.5 PM`, `36:00:00`, and a stopwatch's `58:07.5`.
fn clock(text: &str) -> Option<f64> {
    let time = text.trim_end_matches(['a', 'A', 'p', 'P', 'm', 'M']);
    let half = text[time.len()..].to_ascii_lowercase();
    let time = time.trim_end();
    let (whole, fraction) = match time.split_once(['.', ',']) {
        Some((whole, fraction)) if fraction.bytes().all(|b| b.is_ascii_digit()) => {
            (whole, Some(format!("0.{fraction}").parse::<f64>().ok()?))
        }
        _ => (time, None),
    };
    let sixtieths = |text: &str| digits(text, 2).filter(|&count| count < 60 && text.len() == 2);
    let (hours, minutes, seconds) = match whole.split(':').collect::<Vec<_>>()[..] {
        [minutes, seconds] if fraction.is_some() => (0, digits(minutes, 4)?, sixtieths(seconds)?),
        [hours, minutes] => (digits(hours, 5)?, sixtieths(minutes)?, 0),
        [hours, minutes, seconds] => (digits(hours, 5)?, sixtieths(minutes)?, sixtieths(seconds)?),
        _ => return None,
    };
    let hours = match (&*half, hours) {
        ("", _) => hours,
        ("am", 1..=12) => hours % 12,
        ("pm", 1..=12) => hours % 12 + 12,
        _ => return None,
    };
    Some(f64::from(hours * 3600 + minutes * 60 + seconds) + fraction.unwrap_or(0.0))
}

fn date(text: &str, order: Option<DateOrder>, seconds: f64) -> Option<Moment> {
    let parts: Vec<_> = text.split(['-', '/', '.', ' ', ',']).filter(|p| !p.is_empty()).collect();
    let at = |year: &str, month: u32, day: &str| {
        let year = match (year.len(), digits(year, 4)?) {
            (4, year) => year,
            // The pivot of POSIX.
            (2, year) => year + if year < 69 { 2000 } else { 1900 },
            _ => return None,
        };
        Some(midnight(year, month, digits(day, 2)?)? + seconds)
    };
    let numbered = |year, month, day| at(year, digits(month, 2)?, day);
    let named = |year, month, day| at(year, month_named(month)?, day);
    let is_year_first = order == Some(DateOrder::Ymd);
    let known = match parts[..] {
        _ if !text.starts_with(char::is_alphanumeric) => None,
        [y, m, d] if y.len() == 4 && digits(y, 4).is_some() || is_year_first => {
            numbered(y, m, d).or_else(|| named(y, m, d))
        }
        [a, b, y] => match (named(y, b, a).or_else(|| named(y, a, b)), order) {
            (Some(date), _) => Some(date),
            (None, Some(DateOrder::Dmy)) => numbered(y, b, a),
            (None, Some(_)) => numbered(y, a, b),
            (None, None) => {
                let (day_first, month_first) = (numbered(y, b, a), numbered(y, a, b));
                return day_first.or(month_first).map(|_| Moment::Either(day_first, month_first));
            }
        },
        // A month or a quarter counts as its first day. `2024.02` and `2024 02` are not dates.
        [y, m] if digits(m, 2).is_some() && !text.contains(['-', '/']) || y.len() < 2 => None,
        [m, y] if y.len() == 4 && digits(y, 4).is_some() => {
            named(y, m, "1").or_else(|| numbered(y, m, "1").filter(|_| text.contains('/')))
        }
        [y, m] if y.len() == 4 => named(y, m, "1").or_else(|| numbered(y, m, "1")),
        [whole] if is_year_first && whole.len() == 8 && digits(whole, 8).is_some() => {
            numbered(&whole[..4], &whole[4..6], &whole[6..])
        }
        [whole] => whole.split_at_checked(4).and_then(|(y, m)| named(y, m, "1")),
        _ => None,
    };
    known.map(Moment::Date)
}

/// The month that `Feb`, `February` or `M02` names, or the first of the quarter `Q1`.
fn month_named(word: &str) -> Option<u32> {
    let word = word.to_ascii_lowercase();
    if let Some(quarter) = word.strip_prefix('q') {
        return digits(quarter, 1).filter(|q| (1..=4).contains(q)).map(|q| 3 * q - 2);
    }
    let by_name = (1..).zip(MONTHS).find(|(_, name)| word.len() >= 3 && name.starts_with(&word));
    by_name.map(|(month, _)| month).or_else(|| digits(word.strip_prefix('m')?, 2))
}

/// When a day starts, if there is such a day.
pub fn midnight(year: u32, month: u32, day: u32) -> Option<f64> {
    let date = NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day)?;
    Some(date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64)
}

/// A [`Moment::Date`] as ISO 8601 writes it.
pub fn date_text(seconds: f64) -> String {
    let moment = DateTime::from_timestamp_micros((seconds * 1e6).round() as i64);
    let text = moment.unwrap_or_default().naive_utc().to_string();
    text.trim_end_matches(" 00:00:00").into()
}

/// A [`Moment::Clock`], to the microsecond.
pub fn clock_text(seconds: f64) -> String {
    let micros = (seconds * 1e6).round() as u64;
    let (whole, fraction) = (micros / 1_000_000, format!(".{:06}", micros % 1_000_000));
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{:02}:{:02}:{:02}{fraction}", whole / 3600, whole / 60 % 60, whole % 60)
}
