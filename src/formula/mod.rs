//! Text to function: formulas and equations as ordinary objectives.

mod fault;
mod names;
mod parse;
mod terms;
mod token;

use crate::graph::{Op, Operand, Tape};
use crate::objective::replay;
use crate::{Objective, Real, Result, VectorFunction};
use parse::{Equals, Parser, check_size};
use std::collections::HashSet;
use token::{Kind, Tokens};

const MAX_BYTES: usize = 4_000_000;
const MAX_NESTING: usize = 10_000;

/// An [`Objective`] parsed from text.
///
/// A formula has `+ - * /`, `^` or `**`, parentheses, numbers such as `1e-18` and `.5`, `pi`, and
/// the functions `sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp exp2 expm1
/// log ln log2 log10 log1p sqrt cbrt pow hypot abs min max erf erfc lgamma gamma digamma sign
/// floor`. `log` is natural. A power groups to the right and binds tighter than a sign, so `-x^2`
/// is `-(x^2)`.
///
/// The comparisons `< <= > >= == !=` give 1 or 0, and bind least. `if(test, then, otherwise)` is
/// `then` unless `test` is 0, and the value not chosen may be undefined.
///
/// Names may be in any script, and any text in backticks is a name: `` `Voltage (V)` ``. In the list
/// of variables, such a name needs its backticks only if the formula does not use it.
///
/// A formula may be 4,000,000 bytes long, with 10,000 parentheses and operators open at once. An
/// error's message has a caret under the place, and a suggestion.
///
/// ```
/// use dualmin::{Formula, Objective};
///
/// let f = Formula::parse("100*(y - x^2)^2 + (1 - x)^2", &["x", "y"])?;
/// assert_eq!(f.eval(&[0.0, 1.0]), 101.0);
/// # Ok::<(), dualmin::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formula(Tape);

impl Formula {
    /// Parses a function of these variables, in this order.
    pub fn parse(text: &str, variables: &[impl AsRef<str>]) -> Result<Self> {
        let mut parser = Parser::new(variables, &[text])?;
        let (value, _) = parser.parse(text, Equals::Forbidden)?;
        Ok(Self::of(&parser.terms.tape, value))
    }

    /// Parses `left = right` into its two sides, each a function of all the variables.
    pub fn parse_sides(text: &str, variables: &[impl AsRef<str>]) -> Result<(Self, Self)> {
        let mut parser = Parser::new(variables, &[text])?;
        let (left, right) = parser.parse(text, Equals::Required)?;
        let right = right.expect("the parser requires a right side");
        Ok((Self::of(&parser.terms.tape, left), Self::of(&parser.terms.tape, right)))
    }

    /// The names in a formula or equation, other than functions and `pi`, as they first appear.
    /// They come without backticks.
    pub fn names(text: &str) -> Result<Vec<String>> {
        check_size(text)?;
        let (mut tokens, mut seen, mut found) = (Tokens::new(text), HashSet::new(), Vec::new());
        loop {
            let token = tokens.next().map_err(|fault| fault.in_text(text))?;
            match token.kind {
                Kind::End => return Ok(found),
                Kind::Name | Kind::Quoted
                    if !names::is_pi(token.text) && seen.insert(token.name()) =>
                {
                    found.push(token.name().into());
                }
                _ => {}
            }
        }
    }

    /// Whether the value is computed from the variable at this position.
    pub fn uses(&self, variable: usize) -> bool {
        variable < self.0.variables && self.0.needed_by(self.0.outputs.clone())[variable]
    }

    fn of(tape: &Tape, output: Operand) -> Self {
        Self(Tape { outputs: vec![output], ..tape.clone() }.simplified())
    }
}

impl Objective for Formula {
    const RECORDED: bool = true;
    const PARSED: bool = true;

    fn eval<D: Real>(&self, x: &[D]) -> D {
        evaluate(&self.0, x)[0]
    }
}

/// A [`VectorFunction`] parsed from text: one value for each formula, or `left - right` for each
/// `left = right`. The syntax is that of [`Formula`].
///
/// ```
/// use dualmin::{Equations, VectorFunction};
///
/// let f = Equations::parse(&["x^2 + y^2 = 2", "x - y"], &["x", "y"])?;
/// assert_eq!(f.eval(&[2.0, 1.0]), [3.0, 1.0]);
/// # Ok::<(), dualmin::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Equations(Tape);

impl Equations {
    /// Parses equations in these variables, in this order.
    pub fn parse(texts: &[impl AsRef<str>], variables: &[impl AsRef<str>]) -> Result<Self> {
        let texts: Vec<&str> = texts.iter().map(AsRef::as_ref).collect();
        let mut parser = Parser::new(variables, &texts)?;
        for text in texts {
            let (left, right) = parser.parse(text, Equals::Allowed)?;
            let residual = right.map_or(left, |right| parser.terms.tape.push(Op::Sub, left, right));
            parser.terms.tape.outputs.push(residual);
        }
        Ok(Self(parser.terms.tape.simplified()))
    }
}

impl VectorFunction for Equations {
    const RECORDED: bool = true;
    const PARSED: bool = true;

    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        evaluate(&self.0, x)
    }
}

fn evaluate<D: Real>(tape: &Tape, x: &[D]) -> Vec<D> {
    // Indexed one by one, so that a short point fails as it does in a hand-written function, which
    // the entry points report as an error.
    let x: Vec<D> = (0..tape.variables).map(|i| x[i]).collect();
    replay(tape, &x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_constants_that_are_not_floats_are_marked_as_rounded() {
        let rounded = |text| {
            let Formula(tape) = Formula::parse(text, &["x"]).unwrap();
            tape.nodes.iter().any(|node| node.op == Op::Rounded)
        };
        for text in ["0.1", "pi", "1e23", "9007199254740993", "0.50000000000000000001", "x^0.3"] {
            assert!(rounded(text), "{text}");
        }
        for text in ["0.0", "0.375", "1e22", "9007199254740992", "0025.00e-2", "1/3"] {
            assert!(!rounded(text), "{text}");
        }
    }
}
