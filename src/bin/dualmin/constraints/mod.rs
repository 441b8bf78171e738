//! `--subject-to`: relations between formulas, as ranges for a function's values.

mod picture;
mod summary;

use crate::Result;
use crate::input::formula_text;
use crate::scan::top_level;
use dualmin::{Equations, Formula, Minimizer, Objective};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

/// The longer spellings come first. Those without a relation are refused.
const SPELLINGS: [(&str, Option<Relation>); 14] = [
    ("<=", Some(Relation::AtMost)),
    ("=<", Some(Relation::AtMost)),
    ("≤", Some(Relation::AtMost)),
    ("⩽", Some(Relation::AtMost)),
    (">=", Some(Relation::AtLeast)),
    ("=>", Some(Relation::AtLeast)),
    ("≥", Some(Relation::AtLeast)),
    ("⩾", Some(Relation::AtLeast)),
    ("==", Some(Relation::Equal)),
    ("=", Some(Relation::Equal)),
    ("!=", None),
    ("≠", None),
    ("<", None),
    (">", None),
];

/// Constraints as typed, and as rows: formulas or equations, each with its range.
#[derive(Default)]
pub struct Constraints {
    /// Each one's text, and its rows. A range with a variable in an end takes two.
    typed: Vec<(String, Range<usize>)>,
    pub rows: Vec<String>,
    pub ranges: Vec<(f64, f64)>,
}

impl Constraints {
    /// Reads the option's arguments. `@FILE` has one a line, and may have blank lines and `#` comments.
    pub fn read(arguments: &[String]) -> Result<Self> {
        let mut constraints = Self::default();
        for argument in arguments {
            if !argument.starts_with('@') {
                constraints.add(argument.trim())?;
                continue;
            }
            let (text, before) = (formula_text(argument)?, constraints.typed.len());
            for (number, line) in
                (1..).zip(text.split("\r\n").flat_map(|part| part.split(['\n', '\r'])))
            {
                let line =
                    top_level(line).find(|&(_, c)| c == '#').map_or(line, |(at, _)| &line[..at]);
                if !line.trim().is_empty() {
                    let located = |cause| format!("{}, line {number}: {cause}", &argument[1..]);
                    constraints.add(line.trim()).map_err(located)?;
                }
            }
            if constraints.typed.len() == before {
                return Err(format!(
                    "{} has no constraint\nhelp: write one a line",
                    &argument[1..]
                )
                .into());
            }
        }
        Ok(constraints)
    }

    fn add(&mut self, text: &str) -> Result<()> {
        let fault =
            |problem: &str, help: &str| format!("the constraint `{text}` {problem}\nhelp: {help}");
        let (sides, relations) = split(text);
        let Some(relations) = relations.into_iter().collect::<Option<Vec<_>>>() else {
            let help = "use `<=`, `>=` or `=`: a minimum usually lies on the boundary itself";
            return Err(fault("leaves out its boundary", help).into());
        };
        if relations.is_empty() || sides.iter().any(|side| side.is_empty()) {
            return Err(fault(
                "needs a relation between two formulas",
                "write it as in `x + y <= 2`",
            )
            .into());
        }
        let first = self.rows.len();
        match (&sides[..], &relations[..]) {
            (&[left, right], &[relation]) => self.relate(left, relation, right),
            (&[left, middle, right], &[relation, other])
                if relation == other && relation != Relation::Equal =>
            {
                let (low, high) =
                    if relation == Relation::AtMost { (left, right) } else { (right, left) };
                match (constant(low), constant(high)) {
                    (Some(a), Some(b)) if a > b => {
                        return Err(fault(
                            "is crossed",
                            &format!("{low} is above {high}: exchange them"),
                        )
                        .into());
                    }
                    (Some(low), Some(high)) => self.push(middle.into(), (low, high)),
                    _ => {
                        self.relate(middle, Relation::AtLeast, low);
                        self.relate(middle, Relation::AtMost, high);
                    }
                }
            }
            _ => {
                let help = "write a range as `1 <= x + y <= 2`, and repeat --subject-to for each further one";
                return Err(fault("has too many relations", help).into());
            }
        }
        self.typed.push((text.into(), first..self.rows.len()));
        Ok(())
    }

    fn relate(&mut self, left: &str, relation: Relation, right: &str) {
        let (row, limit) = match constant(right).filter(|limit| limit.is_infinite()) {
            Some(limit) => (left.into(), limit),
            None => (format!("{left} = {right}"), 0.0),
        };
        let range = match relation {
            Relation::AtMost => (f64::NEG_INFINITY, limit),
            Relation::AtLeast => (limit, f64::INFINITY),
            Relation::Equal => (limit, limit),
        };
        self.push(row, range);
    }

    fn push(&mut self, row: String, range: (f64, f64)) {
        self.rows.push(row);
        self.ranges.push(range);
    }

    pub fn is_empty(&self) -> bool {
        self.typed.is_empty()
    }

    /// The function whose values are to lie in the ranges.
    pub fn function(&self, names: &[&str]) -> Result<Equations> {
        Ok(Equations::parse(&self.rows, names)?)
    }

    pub fn imposed<'a>(&self, function: &'a Equations, minimizer: Minimizer<'a>) -> Minimizer<'a> {
        if self.is_empty() { minimizer } else { minimizer.subject_to(function, &self.ranges) }
    }
}

/// The formulas of a text, and the relations between them that no parenthesis encloses.
fn split(text: &str) -> (Vec<&str>, Vec<Option<Relation>>) {
    let (mut sides, mut relations, mut start) = (Vec::new(), Vec::new(), 0);
    for (at, _) in top_level(text) {
        let found = SPELLINGS.iter().find(|(sign, _)| text[at..].starts_with(sign));
        if let Some((sign, relation)) = found.filter(|_| at >= start) {
            sides.push(text[start..at].trim());
            relations.push(*relation);
            start = at + sign.len();
        }
    }
    sides.push(text[start..].trim());
    (sides, relations)
}

/// The value of a formula without variables, or of `inf` or `-inf`.
fn constant(text: &str) -> Option<f64> {
    let of_formula = || Some(Formula::parse(text, &[""; 0]).ok()?.eval::<f64>(&[]));
    text.parse().ok().or_else(of_formula).filter(|value: &f64| !value.is_nan())
}
