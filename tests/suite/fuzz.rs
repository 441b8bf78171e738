//! Seeded mutation fuzzers for the formula parser and the table loader.
//!
//! `DUALMIN_FUZZ_SECONDS=600 cargo test --test suite fuzz::` runs each for ten minutes.

use dualmin::num_dual::Dual64;
use dualmin::{Equations, Formula, Objective, Table, VectorFunction};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use std::time::{Duration, Instant};

const QUICK_ROUNDS: usize = 4000;

/// Calls `check` on mutations of the samples. It returns whether the text was accepted.
fn fuzz(samples: &[&str], pieces: &str, check: fn(&str) -> bool) {
    let seconds = std::env::var("DUALMIN_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let deadline = Instant::now() + Duration::from_secs(seconds);
    let pieces: Vec<_> =
        pieces.split(' ').chain([" ", ""]).chain(samples.iter().copied()).collect();
    let mut rng = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let mut below = |limit: usize| rng.next_u32() as usize % limit;
    let (mut rounds, mut accepted) = (0, 0);
    while rounds < QUICK_ROUNDS || Instant::now() < deadline {
        let mut text: Vec<char> = samples[below(samples.len())].chars().collect();
        for _ in 0..=below(4) {
            let start = below(text.len() + 1);
            let span = start..text.len().min(start + below(3) * below(4));
            let replacement: Vec<char> = match below(8) {
                0 => text[span.clone()].repeat(below(60)),
                1 => char::from_u32(below(0x3000) as u32).into_iter().collect(),
                _ => pieces[below(pieces.len())].chars().collect(),
            };
            text.splice(span, replacement);
        }
        let text: String = text.into_iter().collect();
        let outcome = std::panic::catch_unwind(|| check(&text));
        accepted += usize::from(outcome.unwrap_or_else(|_| panic!("on the input {text:?}")));
        rounds += 1;
    }
    println!("{accepted} of {rounds} inputs were accepted");
    assert!(accepted > rounds / 50 && accepted < rounds, "the mutations reach only one outcome");
}

/// A formula gets a short message with a caret, or means the same in parentheses and as an equation.
fn check_formula(text: &str) -> bool {
    const NAMES: [&str; 3] = ["x", "y", "θ"];
    const POINT: [f64; 3] = [0.7, -2.0, 3.0];
    let (names, sides) = (Formula::names(text), Formula::parse_sides(text, &NAMES));
    let formula = match Formula::parse(text, &NAMES) {
        Ok(formula) => formula,
        Err(error) => {
            let message = error.to_string();
            assert!(message.contains("^\nhelp: ") && message.lines().count() == 4, "{message}");
            assert!(message.len() < 4000 && !message.replace('\n', "").contains(char::is_control));
            return false;
        }
    };
    assert!(sides.is_err() || text.contains("=="));
    assert!(names.unwrap().iter().all(|name| NAMES.contains(&&**name)));
    let value = formula.eval(&POINT);
    let negated = Equations::parse(&[format!("0 = ({text})")], &NAMES).unwrap().eval(&POINT)[0];
    assert!(value == -negated || (value.is_nan() && negated.is_nan()));
    let _ = formula.eval(&POINT.map(|x| Dual64::new(x, 1.0)));
    true
}

#[test]
fn formulas() {
    let samples = [
        "100*(y-x^2)^2 + (1-x)^2",
        "-atan2(y, x)**-2 / max(1e-3, .5, θ)",
        "\u{feff}exp(-x × pi)\r\n − log(θ)^0.1",
        "sqrt(x) = 2.5e+10*y",
        "if(`x` <= y, lgamma(θ), sign(y != 1))",
    ];
    let pieces = "( ) , + - * / ^ ** = . e E 0 9 1e308 e-400 2147483648 x y θ pi sin( min( hypot( \
                  − · ² \n \r \t \0 \u{301} \u{200b} 速 İ +x *y ^2 < > ! ` if( digamma(";
    fuzz(&samples, pieces, check_formula);
}

/// A file gets an error, or gives a table that prints and survives both stored forms.
fn check_table(text: &str) -> bool {
    let loaded = if text.contains('{') { Table::from_json(text) } else { Table::from_csv(text) };
    let Ok(table) = loaded else { return false };
    assert!(table.to_string().matches('\n').count() == table.len());
    assert_eq!(table.to_markdown().lines().count(), table.len() + 2);
    assert!(table.abridged(1, 1).len() <= 3 && table.latest_line().lines().count() <= 2);
    assert_eq!(Table::from_json(&table.to_json()).unwrap().compare(&table, 0.0), Ok(()));
    if table.columns().len() > 0 {
        assert_eq!(Table::from_csv(&table.to_csv()).unwrap().compare(&table, 0.0), Ok(()));
    }
    true
}

#[test]
fn tables() {
    let samples = [
        include_str!("../fixtures/table-v1.json"),
        include_str!("../fixtures/table-v1.csv"),
        "\u{feff}iter;\"a;\"\"b\";'=c\r\n0;1,5;\r\n1;-inf;\"x\ny\"\r\n",
    ];
    let pieces = ", ; \t \n \r \" ' [ ] } : \\ \\n \\u0000 null nan -inf - . e 0 9 e308 e-320 \
                  99999999999999999999 \u{feff} \u{301} \u{200d} \u{a0} 速 لا |";
    fuzz(&samples, pieces, check_table);
}
