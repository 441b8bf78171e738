//! Formulas: their meaning, their messages and their limits.

use dualmin::num_dual::Dual64;
use dualmin::{Equations, ErrorKind, Formula, Objective, VectorFunction};
use std::f64::consts::PI;

const XY: [&str; 2] = ["x", "y"];

fn at(text: &str, x: f64, y: f64) -> f64 {
    Formula::parse(text, &XY).unwrap_or_else(|error| panic!("{error}")).eval(&[x, y])
}

fn refusal(text: &str) -> String {
    let error = Formula::parse(text, &["x", "y", "rate", "速度"]).expect_err(text);
    assert_eq!(error.kind(), ErrorKind::Format);
    error.to_string()
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("2^x^2", 512.0),
        ("2**-y*x", 0.75),
        ("y^-y^2", 0.0625),
        ("x - y - 1", 0.0),
        ("12/x/y", 2.0),
        ("1 + x*y^2", 13.0),
        ("x*-y - -+1", -5.0),
        ("(-y)^3 + (-y)^-2 + (-x)^(4/2)", 1.25),
        (".5 + 5. + 1e1 + 25E-2", 15.75),
        ("x × y · 2 − 5e−1", 11.5),
        ("min(x, 7, y) + max (1,5)", 7.0),
        ("\u{feff}x +\r\n\ty\r\n", 5.0),
        ("pi + π", 2.0 * PI),
    ];
    for (text, value) in cases {
        assert_eq!(at(text, 3.0, 2.0), value, "{text}");
    }
}

#[test]
fn functions_match_the_standard_librarys() {
    let (x, y) = (0.3_f64, 1.7_f64);
    #[rustfmt::skip]
    let cases = [
        ("sin(x)", x.sin()), ("cos(x)", x.cos()), ("tan(x)", x.tan()), ("asin(x)", x.asin()),
        ("acos(x)", x.acos()), ("atan(x)", x.atan()), ("atan2(y,x)", y.atan2(x)),
        ("sinh(x)", x.sinh()), ("cosh(x)", x.cosh()), ("tanh(x)", x.tanh()),
        ("asinh(x)", x.asinh()), ("acosh(y)", y.acosh()), ("atanh(x)", x.atanh()),
        ("exp(x)", x.exp()), ("exp2(x)", x.exp2()), ("expm1(x)", x.exp_m1()), ("log(x)", x.ln()),
        ("ln(x)", x.ln()), ("log2(x)", x.log2()), ("log10(x)", x.log10()), ("log1p(x)", x.ln_1p()),
        ("sqrt(x)", x.sqrt()), ("cbrt(-x)", -x.cbrt()), ("pow(x,y)", x.powf(y)),
        ("x^0.1", x.powf(0.1)), ("hypot(x,y)", x.hypot(y)), ("abs(-x)", x),
    ];
    for (text, value) in cases {
        assert!((at(text, x, y) - value).abs() < 1e-15, "{text}");
    }
}

#[test]
fn a_formula_works_on_dual_numbers() {
    let f = Formula::parse("0.1*x^3 + exp(2*x)", &["x"]).unwrap();
    let slope = f.eval(&[Dual64::new(-1.0, 1.0)]).eps;
    assert!((slope - (0.3 + 2.0 * (-2.0_f64).exp())).abs() < 1e-15);
}

#[test]
fn names_are_in_any_script_and_may_hide_built_in_ones() {
    let names = ["θ₁", "速度", "क्षेत्र", "pi", "min", "_e2"];
    let f = Formula::parse("θ₁ + 速度*क्षेत्र + min(pi, min) + _e2", &names).unwrap();
    assert_eq!(f.eval(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]), 17.0);
    for bad in [["x", "x"], ["x", "2y"], ["x", ""]] {
        assert_eq!(Formula::parse("x", &bad).unwrap_err().kind(), ErrorKind::Input);
    }
}

#[test]
fn special_functions_have_their_known_values() {
    let cases = [
        ("erf(x) + erfc(x)", 1.0),
        ("erf(x/2)", 0.520_499_877_813_046_5),
        ("gamma(x/2)^2", PI),
        ("lgamma(y)", 24_f64.ln()),
        ("digamma(y) - digamma(x)", 25.0 / 12.0),
    ];
    for (text, value) in cases {
        assert!((at(text, 1.0, 5.0) - value).abs() < 1e-14, "{text}");
    }
}

#[test]
fn any_text_in_backticks_is_a_name() {
    let text = "`Voltage (V)` = `2θ`*`a``b` + `x` - x + `pi`";
    let names = Formula::names(text).unwrap();
    assert_eq!(names, ["Voltage (V)", "2θ", "a`b", "x", "pi"]);
    let (left, right) = Formula::parse_sides(text, &names).unwrap();
    assert_eq!([left, right].map(|side| side.eval(&[1.0, 2.0, 3.0, 4.0, 5.0])), [1.0, 11.0]);
    assert_eq!(Formula::parse("x", &["`not used`", "`x`"]).unwrap().eval(&[1.0, 2.0]), 2.0);
    assert!(Formula::parse("x", &["`x`", "x"]).is_err() && Formula::parse("`pi`", &XY).is_err());
}

#[test]
fn equations_have_two_sides() {
    let text = "log(y) = a*sin(pi*t) + a";
    assert_eq!(Formula::names(text).unwrap(), ["y", "a", "t"]);
    let (left, right) = Formula::parse_sides(text, &["a", "t", "y"]).unwrap();
    assert_eq!([&left, &right].map(|side| side.eval(&[3.0, 0.0, 1.0])), [0.0, 3.0]);
    assert_eq!([0, 1, 2, 3].map(|i| left.uses(i)), [false, false, true, false]);
    assert!(Formula::parse_sides("x + y", &XY).is_err());

    assert_eq!(Equations::parse(&["x = 2*y", "7"], &XY).unwrap().eval(&[1.0, 3.0]), [-5.0, 7.0]);
    assert!(Equations::parse(&["x = y = 1"], &XY).is_err());
}

#[test]
fn mistakes_get_a_caret_and_a_suggestion() {
    let long = format!("{}z{}", "x + ".repeat(30), " + y".repeat(30));
    #[rustfmt::skip]
    let mistakes = [
        "", "2x", "1,5*x", "sin(1,5)", "(x+1)(y-1)", "x(y+1)", "xy", "rat*x", "X", "e^x", "sin x",
        "arctan(x)", "zeta(x)", "atan2(x)", "(x + (y", "exp(x", "x + y)", "x * / y", "x^", "x²",
        "|x|", "x[1]", "1.2.3", "1e999", "y = x", "速度 + z", "x +\r\n\ty + $", "x\u{1b}", &long,
        "1 < x < 2", "if(x, y)", "if(x = 1, 2, 3)", "`x + y", "`rate (m)`", "x!",
    ];
    let messages = mistakes.map(refusal);
    assert!(messages.iter().all(|message| message.contains("^\nhelp: ")));
    assert!(messages[1].contains("  2x\n   ^\nhelp: to multiply, write `2*x`"));
    snapshot!("formula_mistakes", messages.join("\n\n"));
}

#[test]
fn size_and_depth_have_limits_far_from_the_stack() {
    let nested = |depth| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(at(&nested(10_000), 3.0, 0.0), 3.0);
    assert_eq!(at(&format!("{}y", "x+".repeat(50_000)), 1.0, 0.5), 50_000.5);
    for deep in [nested(10_001), "-".repeat(1_000_000), "x^".repeat(1_000_000)] {
        assert!(refusal(&deep).contains("nested too deeply"));
    }
    assert!(refusal(&" ".repeat(4_000_001)).contains("the limit is 4000000"));
}

#[test]
fn the_most_extreme_whole_powers_work_on_dual_numbers() {
    for exponent in [i32::MIN, i32::MAX, 100_000] {
        let f = Formula::parse(&format!("x^{exponent}"), &["x"]).unwrap();
        assert_eq!(f.eval(&[Dual64::new(1.0, 1.0)]).eps, f64::from(exponent));
    }
}
