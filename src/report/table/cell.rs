//! One entry of a table, and how a number is shortened for people.

use std::borrow::Cow;
use std::fmt;

/// Significant digits shown when the format string asks for none.
pub(super) const DEFAULT_DIGITS: usize = 7;

/// One entry of a [`Table`](super::Table).
///
/// A number prints with 7 significant digits, or with N under `{:.N}`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// Nothing applies, as for the step that led to the start.
    Empty,
    /// A count.
    Int(i64),
    /// A measured value. It need not be finite.
    Number(f64),
    /// A name or a remark.
    Text(Cow<'static, str>),
}

impl Cell {
    /// The value of a count or a number.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Int(count) => Some(count as f64),
            Self::Number(value) => Some(value),
            Self::Empty | Self::Text(_) => None,
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Empty => String::new(),
            Self::Int(count) => count.to_string(),
            Self::Number(value) => significant(*value, f.precision().unwrap_or(DEFAULT_DIGITS)),
            Self::Text(text) => text.to_string(),
        };
        // `Formatter::pad` would take the precision for a limit on the length.
        let width = f.width().unwrap_or(0);
        match f.align() {
            Some(fmt::Alignment::Left) => write!(f, "{text:<width$}"),
            Some(fmt::Alignment::Center) => write!(f, "{text:^width$}"),
            _ => write!(f, "{text:>width$}"),
        }
    }
}

/// How every format spells a value that is not finite.
pub(super) fn non_finite_name(value: f64) -> Option<&'static str> {
    match value {
        f64::INFINITY => Some("inf"),
        f64::NEG_INFINITY => Some("-inf"),
        _ => value.is_nan().then_some("nan"),
    }
}

/// `value` to `digits` significant digits, without trailing zeros, like C's `%g`.
pub(super) fn significant(value: f64, digits: usize) -> String {
    if let Some(name) = non_finite_name(value) {
        return name.into();
    }
    if value == 0.0 {
        return "0".into();
    }
    let decimals = digits.clamp(1, 17) - 1;
    let scientific = format!("{value:.decimals$e}");
    let (mantissa, exponent) = scientific.split_once('e').expect("the `e` format has an exponent");
    let exponent: i32 = exponent.parse().expect("an exponent is a whole number");
    if (-4..=decimals as i32).contains(&exponent) {
        let decimals = (decimals as i32 - exponent) as usize;
        trim_zeros(&format!("{value:.decimals$}")).into()
    } else {
        format!("{}e{exponent}", trim_zeros(mantissa))
    }
}

fn trim_zeros(number: &str) -> &str {
    if number.contains('.') { number.trim_end_matches('0').trim_end_matches('.') } else { number }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<Option<f64>> for Cell {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, Self::Number)
    }
}

impl From<u64> for Cell {
    fn from(count: u64) -> Self {
        i64::try_from(count).map_or(Self::Number(count as f64), Self::Int)
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        (count as u64).into()
    }
}

impl From<&'static str> for Cell {
    fn from(text: &'static str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}
