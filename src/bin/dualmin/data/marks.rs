//! What stands in a cell beside a number, or in place of one: signs, flags and marks of a gap.

use super::dates;
use super::numbers::is_number;

/// Longer ones stand before those that they contain.
const SIGNS: [&str; 22] = [
    "%", "‰", "US$", "R$", "$", "€", "£", "¥", "￥", "₹", "₩", "₽", "₺", "₪", "zł", "Kč", "kr",
    "USD", "EUR", "GBP", "CHF", "JPY",
];

const SPREADSHEET_ERRORS: [&str; 15] = [
    "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#NV",
    "#WERT!", "#ZAHL!", "#BEZUG!", "#VALEUR!", "#NOMBRE!",
];

/// Whether `text` starts with what a spreadsheet shows for a formula that failed.
pub fn starts_with_error(text: &str) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error))
}

/// Whether a cell says that there is no value.
pub fn is_missing(text: &str) -> bool {
    const WORDS: [&str; 19] = [
        "na", "n/a", "n.a.", "n.a", "<na>", "(na)", "nan", "-nan", "nat", "null", "\\n", "none",
        "missing", "nd", "n.d.", "n/d", "k.a.", "x", "/",
    ];
    let is_one_letter = |inner: &str| matches!(inner.as_bytes(), [c] if c.is_ascii_alphabetic());
    // Statistics offices give the reason as a letter: `: c`, `[x]` or `(D)`.
    text.chars().all(|c| "-–—.…:*?".contains(c))
        || WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
        || SPREADSHEET_ERRORS.contains(&text)
        || text.strip_prefix(':').is_some_and(|rest| is_lowercase_flag(rest.trim_start()))
        || in_brackets(text).is_some_and(is_one_letter)
}

fn in_brackets(text: &str) -> Option<&str> {
    text.strip_prefix(['(', '['])?.strip_suffix([')', ']'])
}

fn is_lowercase_flag(text: &str) -> bool {
    (1..=3).contains(&text.len()) && text.bytes().all(|b| b.is_ascii_lowercase())
}

/// A number with a sign of its unit, or with a flag after it.
pub struct Marked<'a> {
    pub number: &'a str,
    pub is_negated: bool,
    pub sign: Option<&'static str>,
    pub flag: Option<&'a str>,
}

impl<'a> Marked<'a> {
    /// Reads cells such as `3.1%`, `-$5`, `($5.00)`, `12,50 €`, `7.2 p` and `7.2*`.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (text, flag) = split_flag(text);
        // Accountants put a debt in brackets.
        let debt = in_brackets(text).or_else(|| text.strip_prefix(['-', '−']));
        let signed = SIGNS.iter().find_map(|&sign| {
            let text = debt.unwrap_or(text);
            let number = text.strip_prefix(sign).or_else(|| text.strip_suffix(sign))?.trim();
            let inner = in_brackets(number);
            let is_negated = debt.is_some() || inner.is_some();
            Some(Self { number: inner.unwrap_or(number), is_negated, sign: Some(sign), flag })
        });
        let flagged = flag.map(|_| Self { number: text, is_negated: false, sign: None, flag });
        signed.or(flagged).filter(|marked| is_number(marked.number))
    }
}

/// Splits off a footnote's mark, or a statistics office's letters for break, definition, estimate,
/// provisional, revised and unreliable. Other letters are likelier to be units, such as k and m.
fn split_flag(text: &str) -> (&str, Option<&str>) {
    let letters = text
        .rsplit_once(' ')
        .filter(|(_, flag)| is_lowercase_flag(flag) && flag.chars().all(|c| "bdeprsu".contains(c)));
    let bracketed = text.rfind(['(', '[']).filter(|&at| {
        let inner = in_brackets(&text[at..]);
        at > 0 && inner.is_some_and(|inner| text[at..].starts_with('[') || is_lowercase_flag(inner))
    });
    let end = letters.map(|(number, _)| number.len()).or(bracketed);
    let (number, flag) = text.split_at(end.unwrap_or(text.trim_end_matches(['*', '†', '‡']).len()));
    (number.trim_end(), (!flag.is_empty()).then_some(flag.trim_start()))
}

/// Whether a cell holds anything that can be fitted.
pub fn is_value(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
        && (is_number(text) || dates::parse(text, None).is_some() || Marked::parse(text).is_some())
}
