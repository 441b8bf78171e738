//! `dualmin minimize`, `compare` and `root`, and the options that they share.

use crate::command::{command, dualmin, dualmin_in, refusals};
use crate::common::assert_near;
use serde_json::Value;
use std::fs;
use std::io::{BufRead, BufReader};

const ROSENBROCK: [&str; 3] = ["100*(y-x^2)^2 + (1-x)^2", "--start", "x=-1.9,y=2"];
/// A run that would take for ever.
const ENDLESS: [&str; 6] =
    ["--method", "gradient", "--step", "fixed=1e-9", "--max-iters", "999999999999"];

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn minimize_prints_the_table_the_answer_and_the_verdict() {
    let arguments = ["minimize", "exp(x) - 2*x + (y-x)^2", "--start", "x=2,y=0", "--json"];
    let (text, ran) = (dualmin(&arguments[..4]), dualmin(&arguments));
    assert_near(&numbers(&ran.json()["x"]), &[2_f64.ln(); 2], 1e-14);
    let keys: Vec<_> = ran.json().as_object().unwrap().keys().cloned().collect();
    let unbounded = dualmin(&["minimize", "-x^2", "--start", "x=1", "--max-iters", "2"]);
    assert_eq!((text.code, unbounded.code), (0, 1));
    snapshot!("command_minimize", format!("{text}\nJSON keys: {}\n\n{unbounded}", keys.join(", ")));
}

#[test]
fn bounds_reach_the_method() {
    for method in ["trust-region", "lbfgs"] {
        let options = ["--box", "x=-inf:1/2", "--method", method, "--json"];
        let ran = dualmin(&[&["minimize"], &ROSENBROCK[..], &options].concat());
        assert_near(&numbers(&ran.json()["x"]), &[0.5, 0.25], 1e-9);
    }
}

#[test]
fn the_largest_float_is_a_bound() {
    let bounds = format!("x={:e}:{:e}", f64::MIN, f64::MAX);
    let ran = dualmin(&["minimize", "(x-2)^2", "--start", "x=1", "--box", &bounds, "--json"]);
    assert_near(&numbers(&ran.json()["x"]), &[2.0], 1e-12);
}

#[test]
fn compare_gives_a_row_for_each_method() {
    let arguments = [&["compare"], &ROSENBROCK[..], &["--json"]].concat();
    let answer = dualmin(&arguments).json();
    for method in answer["methods"].as_array().unwrap() {
        assert_eq!(method["converged"], true, "{method}");
        assert_near(&numbers(&method["x"]), &[1.0, 1.0], 1e-7);
    }
    snapshot!("command_compare", dualmin(&arguments[..4]));
}

#[test]
fn root_takes_equations_and_complex_starts() {
    let system = ["root", "x^2+y^2=2", "x^2-y^2-1", "--start", "x=0.5,y=1", "--json"];
    assert_near(&numbers(&dualmin(&system).json()["x"]), &[1.5_f64.sqrt(), 0.5_f64.sqrt()], 1e-15);
    let complex = ["root", "(z-1)*(z^2+1)", "--start", "z=0.5+1i", "--json"];
    assert_near(&numbers(&dualmin(&complex).json()["x"][0]), &[0.0, 1.0], 1e-15);
    let cycle = dualmin(&["root", "t^3-2*t+2", "--start", "t=0", "--method", "plain-newton"]);
    assert_eq!(cycle.code, 1);
    snapshot!(
        "command_root",
        format!("{}\n{}\n{cycle}", dualmin(&system[..5]), dualmin(&complex[..4]))
    );
}

#[test]
fn a_saved_table_checks_later_runs() {
    let folder = tempfile::tempdir().unwrap();
    let run = |options: &[&str]| {
        dualmin_in(folder.path(), &[&["minimize"], &ROSENBROCK[..], options].concat())
    };
    for file in ["t.csv", "t.json"] {
        assert_eq!((run(&["--table", file]).code, run(&["--check", file]).code), (0, 0));
        let other = run(&["--check", file, "--first-step", "0.01"]);
        assert!(other.code == 1 && other.to_string().contains("row 1"), "{other}");
    }
    fs::write(folder.path().join("cut.json"), "{\"version\": 1, \"col").unwrap();
    assert_eq!(run(&["--check", "cut.json"]).code, 2);

    assert_eq!(run(&["--table", "t.md", "--plot", "p.svg"]).code, 0);
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("t.md").starts_with("| iter |") && read("p.svg").contains("trust-region"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 5, "no temporary file is left");
}

#[test]
fn a_time_limit_gives_the_best_point() {
    let ran = dualmin(
        &[&["minimize"], &ROSENBROCK[..], &ENDLESS, &["--time-limit", "0.05", "--json"]].concat(),
    );
    assert_eq!((ran.code, ran.json()["status"].as_str()), (1, Some("out-of-time")));
    assert!(ran.json()["value"].as_f64().unwrap() <= 267.62);
}

#[cfg(unix)]
#[test]
fn ctrl_c_gives_the_best_point() {
    let mut child =
        command(&[&["minimize"], &ROSENBROCK[..], &ENDLESS, &["--live"]].concat()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    lines.nth(2).unwrap();
    let signal = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    assert!(lines.filter(|line| line.starts_with("interrupted after")).count() == 1);
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child =
        command(&[&["minimize"], &ROSENBROCK[..], &ENDLESS, &["--live"]].concat()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.stderr.is_empty() && output.status.code().is_some_and(|code| code < 2));
}

#[test]
fn mistakes_are_pointed_at() {
    let transcripts = refusals(&[
        &["minimize", "(x-1)^2 +* 3", "--start", "x=0"],
        &["minimize", "sine(x)", "--start", "x=0"],
        &["minimize", "x^2 + rate^2", "--start", "x=0"],
        &["minimize", "x^2", "--start", "x="],
        &["minimize", "x^2", "--start", "x=0", "--box", "x=2:1"],
        &["minimize", "x^2", "--start", "x=0", "--box", "y=0:1"],
        &["minimize", "x^2", "--start", "x=0", "--box", "x=0:1", "--method", "bfgs"],
        &["minimize", "x^2", "--start", "x=0", "--method", "bgfs"],
        &["minimize", "x^2", "--start", "x=0", "--tol", "-1"],
        &["root", "x-1", "--box", "x=0:inf"],
    ]);
    snapshot!("command_minimize_refusals", transcripts);
}

#[test]
fn the_options_are_these() {
    let help = |name| dualmin(&[name, "--help"]).to_string();
    let all = ["minimize", "compare", "derive", "root", "roots", "global", "fit"].map(help);
    assert!(all.iter().all(|help| help.contains("--json") && help.contains("  dualmin ")));
    snapshot!("command_help", format!("{}\n{}", dualmin(&["--help"]), all.join("\n")));
}

#[test]
fn maximize_keeps_the_users_sign_and_gives_standard_errors() {
    let binomial = ["maximize", "7*log(p) + 3*log(1-p)", "--start", "p=0.5", "--errors"];
    let answer = dualmin(&[&binomial[..], &["--json", "--certify"]].concat()).json();
    let found = [&answer["value"], &answer["standard_errors"][0], &answer["covariance"][0][0]];
    let expected = [7.0 * 0.7f64.ln() + 3.0 * 0.3f64.ln(), 0.021f64.sqrt(), 0.021];
    crate::common::assert_near(&found.map(|value| value.as_f64().unwrap()), &expected, 1e-12);
    assert!(answer["certificate"]["message"].as_str().unwrap().contains("one local maximiser"));

    let valley = ["minimize", "(x+y)^2", "--start", "x=1,y=2", "--errors", "--json"];
    let answer = dualmin(&valley).json();
    assert!(answer["standard_errors"][1].is_null() && answer["covariance"][1][0].is_null());
    assert!(answer["covariance_message"].as_str().unwrap().contains("degenerate"));
    let text = dualmin(&binomial).stdout;
    assert!(text.contains("f = -6.10864302055") && text.contains("p         0.1449"), "{text}");
}

#[test]
fn root_takes_a_box_and_any_number_of_equations() {
    let x = |arguments: &[&str]| {
        let answer = dualmin(&[&["root", "--json"], arguments].concat()).json();
        assert_eq!(answer["converged"], true, "{answer}");
        answer["x"].as_array().unwrap().iter().map(|x| x.as_f64().unwrap()).collect::<Vec<_>>()
    };
    crate::common::assert_near(&x(&["x^2=4", "--box", "x=-9:1"]), &[-2.0], 1e-15);
    crate::common::assert_near(
        &x(&["x+y=3", "--start", "x=0,y=0", "--box", "y=0:1"]),
        &[2.0, 1.0],
        1e-15,
    );
}
