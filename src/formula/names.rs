//! The built-in names, and what to suggest for an unknown one.

use super::fault::{Fault, closest, excerpt};
use super::token::Token;
use crate::graph::Op;
use Function::Plain;

#[derive(Clone, Copy)]
pub(super) enum Function {
    Plain(Op),
    Digamma,
    Sign,
    If,
}

impl Function {
    /// How many arguments it takes: `min` and `max` take more too.
    pub fn arity(self) -> usize {
        match self {
            Plain(op) => 1 + usize::from(op.is_binary()),
            Self::Digamma | Self::Sign => 1,
            Self::If => 3,
        }
    }
}

const FUNCTIONS: [(&str, Function); 36] = [
    ("sin", Plain(Op::Sin)),
    ("cos", Plain(Op::Cos)),
    ("tan", Plain(Op::Tan)),
    ("asin", Plain(Op::Asin)),
    ("acos", Plain(Op::Acos)),
    ("atan", Plain(Op::Atan)),
    ("atan2", Plain(Op::Atan2)),
    ("sinh", Plain(Op::Sinh)),
    ("cosh", Plain(Op::Cosh)),
    ("tanh", Plain(Op::Tanh)),
    ("asinh", Plain(Op::Asinh)),
    ("acosh", Plain(Op::Acosh)),
    ("atanh", Plain(Op::Atanh)),
    ("exp", Plain(Op::Exp)),
    ("exp2", Plain(Op::Exp2)),
    ("expm1", Plain(Op::ExpM1)),
    ("log", Plain(Op::Ln)),
    ("ln", Plain(Op::Ln)),
    ("log2", Plain(Op::Log2)),
    ("log10", Plain(Op::Log10)),
    ("log1p", Plain(Op::Ln1p)),
    ("sqrt", Plain(Op::Sqrt)),
    ("cbrt", Plain(Op::Cbrt)),
    ("pow", Plain(Op::Pow)),
    ("hypot", Plain(Op::Hypot)),
    ("abs", Plain(Op::Abs)),
    ("min", Plain(Op::Min)),
    ("max", Plain(Op::Max)),
    ("erf", Plain(Op::Erf)),
    ("erfc", Plain(Op::Erfc)),
    ("lgamma", Plain(Op::LnGamma)),
    ("gamma", Plain(Op::Gamma)),
    ("digamma", Function::Digamma),
    ("sign", Function::Sign),
    ("floor", Plain(Op::Floor)),
    ("if", Function::If),
];

pub(super) fn function(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

pub(super) fn is_pi(name: &str) -> bool {
    matches!(name, "pi" | "π")
}

fn function_names<'a>() -> impl Iterator<Item = &'a str> {
    FUNCTIONS.iter().map(|entry| entry.0)
}

pub(super) fn unknown_function(token: Token, variables: &[String]) -> Fault {
    let name = token.shown();
    if is_pi(&name) || variables.contains(&name) {
        let help = format!("to multiply, write `{name}*(...)`");
        return token.fault(format!("`{name}` is not a function"), help);
    }
    let help = match closest(&name.replace("arc", "a"), function_names()) {
        Some(known) => format!("did you mean `{known}`?"),
        None => format!("the functions are {}", function_names().collect::<Vec<_>>().join(" ")),
    };
    token.fault(format!("unknown function `{name}`"), help)
}

pub(super) fn unknown_name(token: Token, variables: &[String]) -> Fault {
    let name = token.shown();
    if function(token.text).is_some() {
        let help = format!("write `{name}(...)`");
        return token.fault(format!("`{name}` is a function"), help);
    }
    let known = || variables.iter().map(String::as_str).chain(["pi"]);
    let is_known = |part: &str| known().any(|known| known == part);
    let mut halves = name.char_indices().map(|(at, _)| name.split_at(at));
    let help = if name == "e" {
        "for Euler's number write `exp(1)`, and `exp(x)` for `e^x`".into()
    } else if let Some((a, b)) = halves.find(|(a, b)| is_known(a) && is_known(b)) {
        format!("to multiply, write `{a}*{b}`")
    } else if let Some(known) = closest(&name, known()) {
        format!("did you mean `{}`?", excerpt(known))
    } else if variables.is_empty() {
        "no variable has been given a value".into()
    } else {
        format!("the known names are {}", excerpt(&variables.join(", ")))
    };
    token.fault(format!("unknown name `{name}`"), help)
}
