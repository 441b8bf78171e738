//! Tokens to a tape, by Dijkstra's shunting yard. Its stacks are on the heap, so no input can
//! overflow the call stack.

use super::fault::{Fault, excerpt};
use super::token::{Kind, Token, Tokens, is_name, number};
use super::{MAX_BYTES, MAX_NESTING, names};
use crate::graph::{Mode, Op, Operand, Scalar, Tape};
use crate::{Error, Result};
use std::collections::HashMap;

/// Whether a text may, or must, have the form `left = right`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Equals {
    Forbidden,
    Allowed,
    Required,
}

/// A parsed subexpression.
#[derive(Clone, Copy)]
struct Term {
    operand: Operand,
    /// Whether it depends on no variable.
    constant: bool,
}

/// Something that waits for its operands.
#[derive(Clone, Copy)]
enum Pending<'a> {
    Operator(Op),
    /// An open parenthesis, with its function if any, and the number of terms before it.
    Group {
        open: Token<'a>,
        function: Option<Op>,
        base: usize,
    },
}

/// Parses formulas in the same variables onto one tape.
pub(super) struct Parser<'a> {
    variables: &'a [String],
    indices: HashMap<&'a str, usize>,
    pub tape: Tape,
    terms: Vec<Term>,
    pending: Vec<Pending<'a>>,
}

pub(super) fn check_size(text: &str) -> Result<()> {
    if text.len() <= MAX_BYTES {
        return Ok(());
    }
    Err(Error::format(format!("the formula has {} bytes; the limit is {MAX_BYTES}", text.len())))
}

impl<'a> Parser<'a> {
    pub fn new(variables: &'a [String]) -> Result<Self> {
        let mut indices = HashMap::new();
        for (index, name) in variables.iter().enumerate() {
            if !is_name(name) {
                return Err(Error::input(format!(
                    "`{}` cannot name a variable: use a letter, then letters, digits or `_`",
                    excerpt(name)
                )));
            }
            if indices.insert(name.as_str(), index).is_some() {
                return Err(Error::input(format!("two variables are named `{}`", excerpt(name))));
            }
        }
        let tape = Tape { variables: variables.len(), mode: Mode::Exact, ..Tape::default() };
        Ok(Self { variables, indices, tape, terms: Vec::new(), pending: Vec::new() })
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
        let (left, end) = self.expression(tokens)?;
        match (end.kind, equals) {
            (Kind::End, Equals::Required) => {
                Err(end.fault("expected `=`", "write both sides, as in `y = a*x + b`"))
            }
            (Kind::End, _) => Ok((left, None)),
            (_, Equals::Forbidden) => Err(end.fault(
                "expected a formula, not an equation",
                "give the function alone, without `=`",
            )),
            _ => match self.expression(tokens)? {
                (right, Token { kind: Kind::End, .. }) => Ok((left, Some(right))),
                (_, end) => Err(end.fault("a second `=`", "give each equation on its own")),
            },
        }
    }

    /// Reads up to the end or an `=`, and returns the value with that last token.
    fn expression(&mut self, tokens: &mut Tokens<'a>) -> Result<(Operand, Token<'a>), Fault> {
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
                Kind::Comma => self.comma(token)?,
                Kind::End | Kind::Equals => {
                    self.reduce(0);
                    if let Some(Pending::Group { open, .. }) = self.pending.pop() {
                        let name = if open.kind == Kind::Call { open.text } else { "" };
                        return Err(open.fault(format!("`{name}(` is never closed"), "add a `)`"));
                    }
                    return Ok((self.pop().operand, token));
                }
                _ => return Err(missing_operator(last, token)),
            }
        }
    }

    /// Reads signs and open parentheses up to a number or name, and returns that token.
    fn operand(&mut self, tokens: &mut Tokens<'a>) -> Result<Token<'a>, Fault> {
        loop {
            let (token, base) = (tokens.next()?, self.terms.len());
            let pending = match token.kind {
                Kind::Number | Kind::Name => {
                    let term = self.leaf(token)?;
                    self.terms.push(term);
                    return Ok(token);
                }
                Kind::Operator(Op::Add) => continue,
                Kind::Operator(Op::Sub) => Pending::Operator(Op::Neg),
                Kind::Open => Pending::Group { open: token, function: None, base },
                Kind::Call => match names::function(token.text) {
                    None => return Err(names::unknown_function(token, self.variables)),
                    function => Pending::Group { open: token, function, base },
                },
                _ => return Err(missing_operand(token)),
            };
            self.wait(pending, token)?;
        }
    }

    fn leaf(&mut self, token: Token) -> Result<Term, Fault> {
        if token.kind == Kind::Number {
            number(token).map(|(value, exact)| self.constant(value, exact))
        } else if let Some(&index) = self.indices.get(token.text) {
            Ok(Term { operand: Operand::at(index), constant: false })
        } else if names::is_pi(token.text) {
            Ok(self.constant(std::f64::consts::PI, false))
        } else {
            Err(names::unknown_name(token, self.variables))
        }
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
        while let Some(&Pending::Operator(op)) = self.pending.last()
            && precedence(op) >= tightness
        {
            self.pending.pop();
            self.apply(op);
        }
    }

    fn comma(&mut self, comma: Token) -> Result<(), Fault> {
        self.reduce(0);
        match self.pending.last() {
            Some(Pending::Group { function: Some(op), .. }) if op.is_binary() => Ok(()),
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
        let Some(op) = function else { return Ok(()) };
        let (name, count) = (open.text, self.terms.len() - base);
        let takes_more = matches!(op, Op::Min | Op::Max);
        if op.is_binary() && count != 2 && !(takes_more && count > 2) {
            let problem = format!("`{name}` takes two arguments, but has {count}");
            return Err(open.fault(problem, format!("write `{name}(a, b)`")));
        }
        (0..(count - 1).max(1)).for_each(|_| self.apply(op));
        Ok(())
    }

    fn pop(&mut self) -> Term {
        self.terms.pop().expect("an operator is applied only after its operands are read")
    }

    /// A typed number that is not exactly a float is marked, so that intervals enclose it.
    fn constant(&mut self, value: f64, exact: bool) -> Term {
        let float = self.tape.push_constant(value);
        let operand = if exact { float } else { self.tape.push(Op::Rounded, float, float) };
        Term { operand, constant: true }
    }

    /// Replaces the last one or two terms by the result of `op` on them.
    fn apply(&mut self, op: Op) {
        let b = self.pop();
        let a = if op.is_binary() { self.pop() } else { b };
        let known = [a, b].map(|term| self.tape.constant(term.operand));
        let term = if let [Some(a), Some(b)] = known
            && let Some(value) = exact_result(op, a, b)
        {
            self.constant(value, true)
        } else {
            let op = if op == Op::Pow && b.constant { constant_power(known[1]) } else { op };
            let second = if op.is_binary() { b.operand } else { a.operand };
            let operand = self.tape.push(op, a.operand, second);
            Term { operand, constant: a.constant && b.constant }
        };
        self.terms.push(term);
    }
}

fn precedence(op: Op) -> u8 {
    match op {
        Op::Add | Op::Sub => 1,
        Op::Mul | Op::Div => 2,
        Op::Neg => 3,
        _ => 4,
    }
}

/// The result of a sign, or of arithmetic among small whole numbers: nothing in it is rounded. So
/// `x^-2` and `x^(4/2)` have whole exponents.
fn exact_result(op: Op, a: f64, b: f64) -> Option<f64> {
    let value = f64::apply(op, a, b);
    let small_whole = [a, b, value].iter().all(|&v| v == f64::from(v as i32));
    let arithmetic = matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Div);
    (op == Op::Neg || (arithmetic && small_whole)).then_some(value)
}

/// The operation for a constant exponent, which is given if it is exactly a float.
fn constant_power(exponent: Option<f64>) -> Op {
    match exponent {
        Some(2.0) => Op::Square,
        Some(0.5) => Op::Sqrt,
        Some(whole) if whole == f64::from(whole as i32) => Op::Powi,
        _ => Op::Powf,
    }
}

fn missing_operand(token: Token) -> Fault {
    let problem = match token.kind {
        Kind::End if token.start == 0 => "the formula is empty".into(),
        Kind::End => "the formula ends too early".into(),
        _ => format!("unexpected `{}`", token.text),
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
