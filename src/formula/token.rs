//! Splits a formula into numbers, names and signs.

use super::fault::{Fault, excerpt};
use crate::graph::Op;
use std::borrow::Cow;
use std::ops::Range;
use unicode_width::UnicodeWidthChar;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number,
    Name,
    /// Any text between backticks, as a name. Within it, two backticks stand for one.
    Quoted,
    /// A name and the `(` after it. The token's text is the name.
    Call,
    Operator(Op),
    Comparison(Comparison),
    Open,
    Close,
    Comma,
    Equals,
    End,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl<'a> Token<'a> {
    /// The text, without any backticks.
    pub fn name(self) -> Cow<'a, str> {
        unquoted(self.text).unwrap_or(self.text.into())
    }

    pub fn place(self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn fault(self, problem: impl Into<String>, help: impl Into<String>) -> Fault {
        Fault::new(self.place(), problem, help)
    }

    pub fn shown(self) -> String {
        excerpt(&self.name())
    }
}

pub(super) struct Tokens<'a> {
    text: &'a str,
    position: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text: text.trim_end_matches(is_blank), position: 0 }
    }

    pub fn next(&mut self) -> Result<Token<'a>, Fault> {
        let rest = self.text[self.position..].trim_start_matches(is_blank);
        let start = self.text.len() - rest.len();
        let Some(first) = rest.chars().next() else {
            return Ok(Token { kind: Kind::End, text: "", start });
        };
        let (mut kind, length) = if let Some(length) = number_length(rest) {
            (Kind::Number, length)
        } else if starts_name(first) {
            (Kind::Name, rest.find(|c| !continues_name(c)).unwrap_or(rest.len()))
        } else if first == '`' {
            let help = "put a backtick at each end of the name, as in `Voltage (V)`";
            let unclosed = || Fault::new(start..start + 1, "this backtick is never closed", help);
            (Kind::Quoted, quoted_length(rest).ok_or_else(unclosed)?)
        } else if let Some(kind) = rest.get(..2).and_then(double_sign) {
            (kind, 2)
        } else {
            (sign(first).ok_or_else(|| stray(first, start))?, first.len_utf8())
        };
        self.position = start + length;
        if kind == Kind::Name
            && let Some(arguments) = rest[length..].trim_start_matches(is_blank).strip_prefix('(')
        {
            kind = Kind::Call;
            self.position = self.text.len() - arguments.len();
        }
        Ok(Token { kind, text: &rest[..length], start })
    }
}

/// White space, and the invisible characters that come along with pasted text.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

fn is_superscript(c: char) -> bool {
    matches!(c, '¹' | '²' | '³' | '⁰'..='ⁿ')
}

fn starts_name(c: char) -> bool {
    (c.is_alphabetic() || c == '_') && !is_superscript(c)
}

fn continues_name(c: char) -> bool {
    let is_accent = c.width() == Some(0) && !is_blank(c);
    (c.is_alphanumeric() || c == '_' || is_accent) && !is_superscript(c)
}

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// The length of the name in backticks at the start of `text`, if there is one.
fn quoted_length(text: &str) -> Option<usize> {
    let mut rest = text;
    loop {
        (_, rest) = rest.strip_prefix('`')?.split_once('`')?;
        if !rest.starts_with('`') {
            return Some(text.len() - rest.len());
        }
    }
}

/// The name, if `text` is one in backticks.
pub(super) fn unquoted(text: &str) -> Option<Cow<'_, str>> {
    (quoted_length(text)? == text.len()).then(|| text[1..text.len() - 1].replace("``", "`").into())
}

pub(super) fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

fn double_sign(text: &str) -> Option<Kind> {
    Some(match text {
        "**" => Kind::Operator(Op::Pow),
        "<=" => Kind::Comparison(Comparison::AtMost),
        ">=" => Kind::Comparison(Comparison::AtLeast),
        "==" => Kind::Comparison(Comparison::Equal),
        "!=" => Kind::Comparison(Comparison::Unequal),
        _ => return None,
    })
}

fn sign(c: char) -> Option<Kind> {
    Some(match c {
        '+' => Kind::Operator(Op::Add),
        '-' | '−' | '–' => Kind::Operator(Op::Sub),
        '*' | '×' | '·' | '⋅' | '∗' => Kind::Operator(Op::Mul),
        '/' | '÷' | '∕' => Kind::Operator(Op::Div),
        '^' => Kind::Operator(Op::Pow),
        '<' => Kind::Comparison(Comparison::Less),
        '≤' => Kind::Comparison(Comparison::AtMost),
        '>' => Kind::Comparison(Comparison::Greater),
        '≥' => Kind::Comparison(Comparison::AtLeast),
        '≠' => Kind::Comparison(Comparison::Unequal),
        '(' => Kind::Open,
        ')' => Kind::Close,
        ',' => Kind::Comma,
        '=' => Kind::Equals,
        _ => return None,
    })
}

fn stray(c: char, start: usize) -> Fault {
    let help = match c {
        _ if is_superscript(c) => "write a power with `^`, as in `x^2`",
        '[' | ']' | '{' | '}' => "group with round parentheses, and number variables as `x1`, `x2`",
        '|' => "write `abs(x)` for an absolute value",
        '√' => "write `sqrt(x)` for a square root",
        '&' => "a comparison gives 1 or 0, so write `(a < b)*(c < d)` where both must hold",
        '!' => "write `gamma(n + 1)` for a factorial, and `!=` for unequal",
        '.' => "a decimal point needs a digit beside it; the operators are `*`, `/` and `^`",
        ';' => "separate a function's arguments with `,`, and give each equation on its own",
        _ => "a formula has numbers, names, `+ - * / ^` and parentheses",
    };
    Fault::new(start..start + c.len_utf8(), format!("unexpected character {c:?}"), help)
}

/// The length of the number at the start of `text`, if there is one.
fn number_length(text: &str) -> Option<usize> {
    let after_digits = |text: &'_ str| text.trim_start_matches(|c: char| c.is_ascii_digit()).len();
    let skip_digits = |from: usize| text.len() - after_digits(&text[from..]);
    let mut end = skip_digits(0);
    if text[end..].starts_with('.') {
        end = skip_digits(end + 1);
    }
    if matches!(&text[..end], "" | ".") {
        return None;
    }
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E']) {
        let digits = exponent.strip_prefix(['+', '-', '−', '–']).unwrap_or(exponent);
        if after_digits(digits) < digits.len() {
            end = text.len() - after_digits(digits);
        }
    }
    Some(end)
}

/// A real number in a formula.
pub(super) struct Typed {
    /// The nearest float.
    pub value: f64,
    /// Unless it is that float: what tells it from the other numbers that round there.
    pub digits: Option<String>,
}

pub(super) fn number(token: Token) -> Result<Typed, Fault> {
    // No float has more significant digits than this.
    const ALL_DIGITS: usize = 767;
    let significant = |text: &str| {
        let mantissa = text.split(['e', 'E']).next().unwrap_or(text);
        mantissa.replace('.', "").trim_matches('0').to_owned()
    };
    if let Ok(whole) = token.text.parse::<u32>() {
        return Ok(Typed { value: whole.into(), digits: None });
    }
    let value: f64 = token.text.replace(['−', '–'], "-").parse().unwrap_or(f64::NAN);
    let digits = significant(token.text);
    if !value.is_finite() || (value == 0.0 && !digits.is_empty()) {
        let problem = format!("`{}` is out of range", token.shown());
        return Err(token.fault(problem, "numbers reach from 5e-324 to 1.7e308: change the units"));
    }
    let is_exact = digits == significant(&format!("{value:.ALL_DIGITS$e}"));
    Ok(Typed { value, digits: (!is_exact).then_some(digits) })
}
