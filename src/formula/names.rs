//! The built-in names, and what to suggest for an unknown one.

use super::fault::{Fault, closest, excerpt};
use super::token::Token;
use crate::graph::Op;

const FUNCTIONS: [(&str, Op); 28] = [
    ("sin", Op::Sin),
    ("cos", Op::Cos),
    ("tan", Op::Tan),
    ("asin", Op::Asin),
    ("acos", Op::Acos),
    ("atan", Op::Atan),
    ("atan2", Op::Atan2),
    ("sinh", Op::Sinh),
    ("cosh", Op::Cosh),
    ("tanh", Op::Tanh),
    ("asinh", Op::Asinh),
    ("acosh", Op::Acosh),
    ("atanh", Op::Atanh),
    ("exp", Op::Exp),
    ("exp2", Op::Exp2),
    ("expm1", Op::ExpM1),
    ("log", Op::Ln),
    ("ln", Op::Ln),
    ("log2", Op::Log2),
    ("log10", Op::Log10),
    ("log1p", Op::Ln1p),
    ("sqrt", Op::Sqrt),
    ("cbrt", Op::Cbrt),
    ("pow", Op::Pow),
    ("hypot", Op::Hypot),
    ("abs", Op::Abs),
    ("min", Op::Min),
    ("max", Op::Max),
];

pub(super) fn function(name: &str) -> Option<Op> {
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
    if function(&name).is_some() {
        return token.fault(format!("`{name}` is a function"), format!("write `{name}(...)`"));
    }
    let known = || variables.iter().map(String::as_str).chain(["pi"]);
    let is_known = |part: &str| known().any(|known| known == part);
    let mut halves = name.char_indices().map(|(at, _)| name.split_at(at));
    let help = if name == "e" {
        "for Euler's number write `exp(1)`, and `exp(x)` for `e^x`".into()
    } else if let Some((a, b)) = halves.find(|(a, b)| is_known(a) && is_known(b)) {
        format!("to multiply, write `{a}*{b}`")
    } else if let Some(known) = closest(&name, known()) {
        format!("did you mean `{known}`?")
    } else if variables.is_empty() {
        "no variable has been given a value".into()
    } else {
        format!("the known names are {}", excerpt(&variables.join(", ")))
    };
    token.fault(format!("unknown name `{name}`"), help)
}
