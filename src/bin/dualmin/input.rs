//! Formulas and the lists `x=1,y=2` and `x=0:1,y=-inf:5`, as typed on the command line.

use crate::scan::top_level;
use crate::{Result, files, output};
use dualmin::num_dual::Dual64;
use dualmin::{Complex64, Equations, Formula, Objective};
use std::collections::HashSet;
use std::error::Error;
use unicode_width::UnicodeWidthStr;

/// Above the library's limit on a formula, even in UTF-16.
const MAX_FORMULA_FILE_BYTES: u64 = 8_000_002;

/// A formula's text: the argument itself, or the contents of `@FILE`.
pub fn formula_text(argument: &str) -> Result<String> {
    match argument.strip_prefix('@') {
        Some(path) => files::read_text(path.as_ref(), MAX_FORMULA_FILE_BYTES),
        None => Ok(argument.trim_start().into()),
    }
}

/// One `name=value` of an option's list.
pub struct Entry<'a> {
    pub name: &'a str,
    pub value: &'a str,
    option: &'static str,
    /// The list up to this entry.
    before: &'a str,
    whole: &'a str,
}

/// A number given as a constant formula, or as `inf` or `-inf`.
pub struct Constant {
    /// The formula's value in floats.
    pub value: f64,
    /// A function of no variables, for enclosing the true value. An infinity has none.
    pub formula: Option<Formula>,
}

impl Entry<'_> {
    /// An error that points at this entry.
    pub fn fault(&self, problem: impl std::fmt::Display, help: &str) -> Box<dyn Error> {
        let before = if self.before.width() > 50 { "...," } else { self.before };
        let lead = format!("{} {before}", self.option).replace(char::is_control, " ");
        let entry = self.whole.replace(char::is_control, " ");
        let caret = " ".repeat(lead.width()) + &"^".repeat(entry.width().max(1));
        format!("{problem}\n  {lead}{entry}\n  {caret}\nhelp: {help}").into()
    }

    /// Reads `text`, which is this entry's value or a part of it.
    pub fn constant(&self, text: &str) -> Result<Constant> {
        let word = text.trim().to_lowercase().replace('−', "-");
        if matches!(word.trim_start_matches(['+', '-']), "inf" | "infinity" | "∞") {
            let value = if word.starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY };
            return Ok(Constant { value, formula: None });
        }
        let formula = Formula::parse(text, &[""; 0]).map_err(|cause| self.in_value(cause))?;
        let value: f64 = formula.eval(&[]);
        if !value.is_finite() {
            let problem = format!("`{text}` is not a finite number");
            return Err(self.fault(problem, "check the domain of each function in it"));
        }
        Ok(Constant { value, formula: Some(formula) })
    }

    /// Reads `text`, which is this entry's value or a part of it, as a finite number.
    pub fn finite(&self, text: &str) -> Result<f64> {
        let value = self.constant(text)?.value;
        if value.is_finite() {
            return Ok(value);
        }
        Err(self.fault(format!("`{}` must be finite", self.name), "give it a number"))
    }

    /// The value, if it has the form `a + b*i`, `a + bi` or the same with `j`.
    pub fn complex(&self) -> Result<Option<Complex64>> {
        let mut text = String::new();
        for c in self.value.chars() {
            if matches!(c, 'i' | 'j')
                && text.ends_with(|last: char| last.is_ascii_digit() || last == '.')
            {
                text.push('*');
            }
            text.push(c);
        }
        let unit = Formula::names(&text).unwrap_or_default();
        if unit != ["i"] && unit != ["j"] {
            return Ok(None);
        }
        let formula = Formula::parse(&text, &unit).map_err(|cause| self.in_value(cause))?;
        let [at_0, later] = [0.0, 0.7].map(|unit| formula.eval(&[Dual64::new(unit, 1.0)]));
        let value = Complex64::new(at_0.re, at_0.eps);
        if at_0.eps != later.eps || !value.is_finite() {
            let problem = format!("`{}` is not of the form a + b*i", self.value);
            return Err(self.fault(problem, "write the two parts, as in `0.5+1i`"));
        }
        Ok(Some(value))
    }

    fn in_value(&self, cause: dualmin::Error) -> String {
        format!("in {} for `{}`: {cause}", self.option, self.name)
    }

    /// The value as `low:high`, in that order.
    pub fn range(&self) -> Result<[Constant; 2]> {
        let name = self.name;
        let ends = self.value.split_once(':');
        let Some((low, high)) = ends.filter(|(low, high)| !low.is_empty() && !high.is_empty())
        else {
            let help = format!("write `{name}=low:high`, with `-inf` or `inf` for an open side");
            return Err(self.fault(format!("`{name}` needs two bounds"), &help));
        };
        let ends = [self.constant(low)?, self.constant(high)?];
        if ends[0].value > ends[1].value {
            let help = format!("the lower bound comes first: `{name}={high}:{low}`");
            return Err(self.fault(format!("the bounds of `{name}` are crossed"), &help));
        }
        if ends[0].value == f64::INFINITY || ends[1].value == f64::NEG_INFINITY {
            let problem = format!("no number lies within the bounds of `{name}`");
            return Err(self.fault(problem, "the whole line is `-inf:inf`"));
        }
        Ok(ends)
    }
}

/// The variables that an option such as `--start` or `--box` lists, in its order.
pub struct Variables<'a> {
    option: &'static str,
    pub entries: Vec<Entry<'a>>,
}

impl<'a> Variables<'a> {
    /// Splits the lists given to `option`, which may be repeated.
    pub fn parse(option: &'static str, lists: &'a [String]) -> Result<Self> {
        let (mut entries, mut seen) = (Vec::new(), HashSet::new());
        for (before, whole) in lists.iter().flat_map(|list| split_list(list)) {
            let (name, value) = whole.split_once('=').unwrap_or((whole, ""));
            let entry = Entry { name: name.trim(), value: value.trim(), option, before, whole };
            let name = entry.name;
            if Formula::parse("0", &[name]).is_err() {
                let help = match name.starts_with(|c: char| c.is_ascii_digit()) {
                    true if before.contains('=') => "write a decimal number with a point: `1.5`",
                    _ => {
                        &format!("write {option} {},{}", example(option, "x"), example(option, "y"))
                    }
                };
                return Err(entry.fault("expected a variable's name and `=`", help));
            }
            if entry.value.is_empty() {
                let help = format!("write `{}`", example(option, name));
                return Err(entry.fault(format!("`{name}` has no value"), &help));
            }
            if !seen.insert(name) {
                return Err(entry.fault(format!("`{name}` is given twice"), "remove one of them"));
            }
            entries.push(entry);
        }
        Ok(Self { option, entries })
    }

    pub fn names(&self) -> Vec<&'a str> {
        self.entries.iter().map(|entry| entry.name).collect()
    }

    /// The values, as a finite point.
    pub fn point(&self) -> Result<Vec<f64>> {
        self.entries.iter().map(|entry| entry.finite(entry.value)).collect()
    }

    /// The ranges of a `--box`, in the order of `names`. A variable without one is unbounded.
    pub fn bounds_for(&self, names: &[&str]) -> Result<Vec<(f64, f64)>> {
        let mut bounds = vec![(f64::NEG_INFINITY, f64::INFINITY); names.len()];
        for entry in &self.entries {
            let Some(index) = names.iter().position(|name| *name == entry.name) else {
                let problem = format!("`{}` has bounds but no start", entry.name);
                return Err(entry.fault(problem, "check its spelling, or add it to --start"));
            };
            let [low, high] = entry.range()?;
            bounds[index] = (low.value, high.value);
        }
        Ok(bounds)
    }

    /// Parses a function of these variables.
    pub fn formula(&self, text: &str) -> Result<Formula> {
        self.explain(Formula::parse(text, &self.names()), &[text])
    }

    /// As `formula`, where the variables may also be used by these `constraints`.
    pub fn formula_beside(&self, text: &str, constraints: &[String]) -> Result<Formula> {
        let texts: Vec<_> = constraints.iter().map(String::as_str).chain([text]).collect();
        let checked = Equations::parse(constraints, &self.names());
        self.explain(checked.and_then(|_| Formula::parse(text, &self.names())), &texts)
    }

    /// Parses equations in these variables.
    pub fn equations(&self, texts: &[String]) -> Result<Equations> {
        self.explain(Equations::parse(texts, &self.names()), texts)
    }

    /// Parses equations in these variables and, after them, the imaginary unit `i`.
    pub fn equations_with_i(&self, texts: &[String]) -> Result<Equations> {
        self.explain(Equations::parse(texts, &[self.names(), vec!["i"]].concat()), texts)
    }

    /// Adds what the library cannot know: which option gives a name its value.
    fn explain<T>(&self, parsed: dualmin::Result<T>, texts: &[impl AsRef<str>]) -> Result<T> {
        let (option, declared) = (self.option, self.names());
        let used: Vec<_> =
            texts.iter().flat_map(|t| Formula::names(t.as_ref())).flatten().collect();
        let parsed = parsed.map_err(|cause| {
            let message = cause.to_string();
            match used.iter().find(|name| message.starts_with(&format!("unknown name `{name}`"))) {
                Some(name) => {
                    let entry = example(option, name);
                    format!("{message}\nhelp: if `{name}` is a variable, add {option} {entry}")
                }
                None => message,
            }
        })?;
        if declared.is_empty() {
            return Err(
                format!("there is no variable: add {option} {}", example(option, "x")).into()
            );
        }
        let used: HashSet<_> = used.iter().map(String::as_str).chain(["pi", "π"]).collect();
        if let Some(name) = declared.iter().find(|name| !used.contains(**name)) {
            output::tell(format_args!("warning: `{name}` is in {option}, but in no formula"));
        }
        Ok(parsed)
    }
}

fn example(option: &str, name: &str) -> String {
    format!("{name}={}", if option == "--box" { "-10:10" } else { "1" })
}

/// The pieces between commas, each with the text before it. `atan2(1,2)` stays whole.
fn split_list(list: &str) -> Vec<(&str, &str)> {
    let (mut pieces, mut start) = (Vec::new(), 0);
    for (at, _) in top_level(list).filter(|&(_, c)| c == ',') {
        pieces.push((&list[..start], &list[start..at]));
        start = at + 1;
    }
    pieces.push((&list[..start], &list[start..]));
    pieces.retain(|(_, piece)| !piece.trim().is_empty());
    pieces
}
