//! Tokens to a tape, by Dijkstra's shunting yard. Its stacks are on the heap, so no input can
//! overflow the call stack.

use super::fault::{Fault, excerpt};
use super::names::Function;
use super::terms::Terms;
use super::token::{Comparison, Kind, Token, Tokens, Typed, is_name, number, quoted, unquoted};
use super::{MAX_BYTES, MAX_NESTING, names};
use crate::graph::{Op, Operand};
use crate::{Error, Result};
use std::collections::HashMap;

/// Whether a text may, or must, have the form `left = right`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Equals {
    Forbidden,
    Allowed,
    Required,
}

/// Something that waits for its operands.
#[derive(Clone, Copy)]
enum Pending<'a> {
    Operator(Op),
    Comparison(Comparison),
    /// An open parenthesis, with its function if any, and the number of terms before it.
    Group {
        open: Token<'a>,
        function: Option<Function>,
        base: usize,
    },
}

/// Parses formulas in the same variables onto one tape.
pub(super) struct Parser<'a> {
    variables: Vec<String>,
    indices: HashMap<String, usize>,
    pub terms: Terms,
    pending: Vec<Pending<'a>>,
}

pub(super) fn check_size(text: &str) -> Result<()> {
    if text.len() <= MAX_BYTES {
        return Ok(());
    }
    Err(Error::format(format!("the formula has {} bytes; the limit is {MAX_BYTES}", text.len())))
}

impl<'a> Parser<'a> {
    /// A parser for these `texts`. A variable whose name is not plain has backticks around it, in
    /// the list or in a text: otherwise it is likelier a slip.
    pub fn new(given: &[impl AsRef<str>], texts: &[&str]) -> Result<Self> {
        let (mut variables, mut indices) = (Vec::new(), HashMap::new());
        for (index, name) in given.iter().map(AsRef::as_ref).enumerate() {
            let is_written = || texts.iter().any(|text| text.contains(&quoted(name)));
            let name = match unquoted(name) {
                _ if is_name(name) || is_written() => name.to_owned(),
                Some(name) => name.into_owned(),
                None => {
                    return Err(Error::input(format!(
                        "`{}` cannot name a variable: use a letter, then letters, digits or `_`",
                        excerpt(name)
                    )));
                }
            };
            if indices.insert(name.clone(), index).is_some() {
                return Err(Error::input(format!("two variables are named `{}`", excerpt(&name))));
            }
            variables.push(name);
        }
        Ok(Self { terms: Terms::new(variables.len()), variables, indices, pending: Vec::new() })
    }

    /// Parses `text`, and returns its value, or the values of its two sides.
    pub fn parse(&mut self, text: &'a str, equals: Equals) -> Result<(Operand, Option<Operand>)> {
        check_size(text)?;
        self.sides(&mut Tokens::new(text), equals).map_err(|fault| fault.in_text(text))
    }

    fn sides(
        &mut self,
        tokens: &mut Tokens<'a>,
        equals: Equals,
    ) -> Result<(Operand, Option<Operand>), Fault> {
        let (left, end) = self.expression(tokens, equals)?;
        match (end.kind, equals) {
            (Kind::End, Equals::Required) => {
                Err(end.fault("expected `=`", "write both sides, as in `y = a*x + b`"))
            }
            (Kind::End, _) => Ok((left, None)),
            (_, Equals::Forbidden) => Err(end.fault(
                "expected a formula, not an equation",
                "give the function alone, without `=`",
            )),
            _ => match self.expression(tokens, equals)? {
                (right, Token { kind: Kind::End, .. }) => Ok((left, Some(right))),
                (_, end) => Err(end.fault("a second `=`", "give each equation on its own")),
            },
        }
    }

    /// Reads up to the end or an `=`, and returns the value with that last token.
    fn expression(
        &mut self,
        tokens: &mut Tokens<'a>,
        equals: Equals,
    ) -> Result<(Operand, Token<'a>), Fault> {
        loop {
            let mut last = self.operand(tokens)?;
            let mut token = tokens.next()?;
            while token.kind == Kind::Close {
                self.close(token)?;
                (last, token) = (token, tokens.next()?);
            }
            match token.kind {
                Kind::Operator(op) => {
                    // A power groups to the right, so it lets an earlier one wait.
                    self.reduce(precedence(op) + u8::from(op == Op::Pow));
                    self.wait(Pending::Operator(op), token)?;
                }
                Kind::Comparison(comparison) => {
                    self.reduce(precedence(Op::Add));
                    match self.pending.last() {
                        Some(Pending::Comparison(_)) => {
                            let help = "for `a < x < b`, write `(a < x)*(x < b)`";
                            return Err(token.fault("comparisons do not chain", help));
                        }
                        // Outside parentheses, an equation's `==` is its `=`.
                        None if comparison == Comparison::Equal && equals != Equals::Forbidden => {
                            return Ok((self.terms.finish(), token));
                        }
                        _ => self.wait(Pending::Comparison(comparison), token)?,
                    }
                }
                Kind::Comma => self.comma(token)?,
                Kind::End | Kind::Equals => {
                    self.reduce(0);
                    return match self.pending.pop() {
                        Some(Pending::Group { open, function, .. }) => {
                            Err(unclosed(open, function, token))
                        }
                        _ => Ok((self.terms.finish(), token)),
                    };
                }
                _ => return Err(missing_operator(last, token)),
            }
        }
    }

    /// Reads signs and open parentheses up to a number or name, and returns that token.
    fn operand(&mut self, tokens: &mut Tokens<'a>) -> Result<Token<'a>, Fault> {
        loop {
            let (token, base) = (tokens.next()?, self.terms.count());
            let pending = match token.kind {
                Kind::Number | Kind::Name | Kind::Quoted => {
                    return self.leaf(token).map(|()| token);
                }
                Kind::Operator(Op::Add) => continue,
                Kind::Operator(Op::Sub) => Pending::Operator(Op::Neg),
                Kind::Open => Pending::Group { open: token, function: None, base },
                Kind::Call => match names::function(token.text) {
                    None => return Err(names::unknown_function(token, &self.variables)),
                    function => Pending::Group { open: token, function, base },
                },
                _ => return Err(missing_operand(token)),
            };
            self.wait(pending, token)?;
        }
    }

    fn leaf(&mut self, token: Token) -> Result<(), Fault> {
        if token.kind == Kind::Number {
            self.terms.push_number(number(token)?);
        } else if let Some(&index) = self.indices.get(&*token.name()) {
            self.terms.push_variable(index);
        } else if names::is_pi(token.text) {
            self.terms
                .push_number(Typed { value: std::f64::consts::PI, digits: Some("pi".into()) });
        } else {
            return Err(names::unknown_name(token, &self.variables));
        }
        Ok(())
    }

    fn wait(&mut self, pending: Pending<'a>, token: Token) -> Result<(), Fault> {
        if self.pending.len() == MAX_NESTING {
            let help =
                format!("at most {MAX_NESTING} parentheses and operators may be open at once");
            return Err(token.fault("the formula is nested too deeply", help));
        }
        self.pending.push(pending);
        Ok(())
    }

    /// Applies the waiting operators that bind at least this tightly, back to the open parenthesis.
    fn reduce(&mut self, tightness: u8) {
        loop {
            match self.pending.last() {
                Some(&Pending::Operator(op)) if precedence(op) >= tightness => self.terms.apply(op),
                Some(&Pending::Comparison(kind)) if tightness == 0 => self.terms.compare(kind),
                _ => return,
            }
            self.pending.pop();
        }
    }

    fn comma(&mut self, comma: Token) -> Result<(), Fault> {
        self.reduce(0);
        match self.pending.last() {
            Some(Pending::Group { function: Some(function), .. }) if function.arity() > 1 => Ok(()),
            Some(Pending::Group { function: Some(_), open, .. }) => Err(comma.fault(
                format!("`{}` takes one argument", open.text),
                "for a decimal number, write a point: `1.5`",
            )),
            _ => Err(comma.fault(
                "unexpected `,`",
                "write a decimal number with a point (`1.5`), and a large one without separators",
            )),
        }
    }

    fn close(&mut self, close: Token) -> Result<(), Fault> {
        self.reduce(0);
        let Some(Pending::Group { open, function, base }) = self.pending.pop() else {
            return Err(close.fault("this `)` closes nothing", "remove it, or add a `(` before"));
        };
        let Some(function) = function else { return Ok(()) };
        let (name, count) = (open.text, self.terms.count() - base);
        let takes_more = matches!(function, Function::Plain(Op::Min | Op::Max));
        if count != function.arity() && !(takes_more && count > 2) {
            let (number, form) = match function {
                Function::If => ("three", "test, then, otherwise"),
                _ => ("two", "a, b"),
            };
            let problem = format!("`{name}` takes {number} arguments, but has {count}");
            return Err(open.fault(problem, format!("write `{name}({form})`")));
        }
        match function {
            Function::Plain(op) => (0..(count - 1).max(1)).for_each(|_| self.terms.apply(op)),
            Function::Digamma => self.terms.digamma(),
            Function::Sign => self.terms.sign(),
            Function::If => self.terms.choose(),
        }
        Ok(())
    }
}

/// How tightly an operator binds. A comparison has 0.
fn precedence(op: Op) -> u8 {
    match op {
        Op::Add | Op::Sub => 1,
        Op::Mul | Op::Div => 2,
        Op::Neg => 3,
        _ => 4,
    }
}

/// The fault in a parenthesis that is still open at the `end` of a side.
fn unclosed(open: Token, function: Option<Function>, end: Token) -> Fault {
    if end.kind == Kind::Equals && matches!(function, Some(Function::If)) {
        return end.fault("`=` does not compare", "write `==`");
    }
    let name = if open.kind == Kind::Call { open.text } else { "" };
    let help =
        if end.kind == Kind::Equals { "add a `)`, or compare with `==`" } else { "add a `)`" };
    open.fault(format!("`{name}(` is never closed"), help)
}

fn missing_operand(token: Token) -> Fault {
    let problem = match token.kind {
        Kind::End if token.start == 0 => "the formula is empty".into(),
        Kind::End => "the formula ends too early".into(),
        _ => format!("unexpected `{}`", token.shown()),
    };
    token.fault(problem, "a number, a name or `(` belongs here")
}

fn missing_operator(last: Token, token: Token) -> Fault {
    let (a, b) = (last.shown(), token.shown());
    let help = match (last.kind, token.kind) {
        (Kind::Number, Kind::Number) => {
            "write a number with one point at most, and no spaces".into()
        }
        _ => format!("to multiply, write `{a}*{b}`"),
    };
    token.fault(format!("an operator is missing before `{b}`"), help)
}
