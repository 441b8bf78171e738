//! The real binary: helpers for every subcommand's tests, and what the subcommands share.

use serde_json::{Value, json};
use std::fmt;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

/// A finished run of the command. It prints as a transcript, for snapshots.
pub struct Ran {
    line: String,
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dualmin"));
    command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn dualmin(arguments: &[&str]) -> Ran {
    dualmin_in(Path::new("."), arguments)
}

pub fn dualmin_in(folder: &Path, arguments: &[&str]) -> Ran {
    let output = command(arguments).current_dir(folder).output().unwrap();
    let quoted = |word: &&str| match word.contains([' ', '*', '(']) {
        true => format!("'{word}'"),
        false => word.to_string(),
    };
    Ran {
        line: arguments.iter().map(quoted).collect::<Vec<_>>().join(" "),
        code: output.status.code().expect("the command was killed"),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

impl Ran {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON from {self}"))
    }
}

impl fmt::Display for Ran {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "$ dualmin {}\n{}{}[exit {}]", self.line, self.stdout, self.stderr, self.code)
    }
}

/// The transcripts of runs that must each be refused, with a reason and no other output.
pub fn refusals(runs: &[&[&str]]) -> String {
    let transcripts = runs.iter().map(|arguments| {
        let ran = dualmin(arguments);
        assert!(ran.code == 2 && ran.stdout.is_empty() && ran.stderr.contains("error: "), "{ran}");
        ran.to_string()
    });
    transcripts.collect::<Vec<_>>().join("\n")
}

#[test]
fn derive_gives_exact_derivatives() {
    let arguments = ["derive", "atan2(y,x)", "--at", "x=0,y=2", "--json"];
    let (text, ran) = (dualmin(&arguments[..4]), dualmin(&arguments));
    assert_eq!(ran.json()["gradient"], json!([-0.5, 0.0]));
    assert_eq!(ran.json()["hessian"], json!([[0.0, 0.25], [0.25, 0.0]]));
    snapshot!("command_derive", format!("{text}\n{ran}"));
}

#[test]
fn another_commands_option_is_traced_to_it() {
    let refused = refusals(&[&["global", "x^2", "--box", "x=0:2", "--subject-to", "x>=1"]]);
    assert!(refused.contains("these commands only: minimize, maximize\n"), "{refused}");
}

#[test]
fn a_table_is_not_saved_over_the_data() {
    let (folder, data) = (tempfile::tempdir().unwrap(), "y\n1\n3\n");
    fs::write(folder.path().join("data.csv"), data).unwrap();
    for [name, formula] in [["fit", "y = a"], ["minimize", "(y-a)^2"], ["compare", "(y-a)^2"]] {
        let arguments = [name, formula, "data.csv", "--start", "a=1", "--table", "./data.csv"];
        let ran = dualmin_in(folder.path(), &arguments);
        assert!(ran.code == 2 && ran.stderr.contains("that is the data file"), "{ran}");
        assert_eq!(fs::read_to_string(folder.path().join("data.csv")).unwrap(), data);
    }
}

#[test]
fn derive_says_what_is_not_finite() {
    let ran = dualmin(&["derive", "-1/x", "--at", "x=0", "--json"]);
    assert_eq!((ran.code, &ran.json()["finite"]), (1, &json!(false)));
    assert_eq!(ran.json()["value"], "-inf");
    let ran = dualmin(&["derive", "sqrt(u)", "--at", "u=0"]);
    assert!(ran.code == 1 && ran.stdout.contains("the derivative in u is not finite"), "{ran}");
}

#[test]
fn values_are_constant_formulas_and_order_the_variables() {
    let at = ["--at", "y = max(1,2)*pi", "--at", "x=-1e-3,"];
    let answer = dualmin(&[&["derive", "--json", "--x*y"], &at[..]].concat()).json();
    assert_eq!(answer["variables"], json!(["y", "x"]));
    assert_eq!(answer["gradient"], json!([-1e-3, std::f64::consts::TAU]));
}

#[test]
fn a_formula_file_may_come_from_windows() {
    let folder = tempfile::tempdir().unwrap();
    let text = "\u{feff}θ^2 +\r\n  3*θ\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        fs::write(folder.path().join("f.txt"), bytes).unwrap();
        let ran = dualmin_in(folder.path(), &["derive", "@f.txt", "--at", "θ=2", "--json"]);
        assert_eq!(ran.json()["value"], 10.0);
    }
}

#[test]
fn bad_arguments_are_pointed_at() {
    let transcripts = refusals(&[
        &["derive", "2x", "--at", "x=1"],
        &["derive", "x*y", "--at", "x=1"],
        &["derive", "x"],
        &["derive", "x*y", "--at", "x=1,y"],
        &["derive", "x*y", "--at", "x=1,5,y=2"],
        &["derive", "x", "--at", "1"],
        &["derive", "x", "--at", "x=1,x=2"],
        &["derive", "x", "--at", "x=inf"],
        &["derive", "x", "--at", "x=log(0)"],
        &["derive", "x", "--at", "x=2pi"],
        &["derive", "x", "--at", "x=1", "--table", "table.xlsx"],
        &["derive", "x", "--at", "x=1", "--plot", "nowhere/plot.svg"],
        &["derive", "x*y*z", "--at", "x=1,y=1,z=1", "--plot", "plot.svg"],
    ]);
    snapshot!("command_refusals", transcripts);
    assert!(refusals(&[&["derive", "@nowhere.txt"]]).contains("cannot read nowhere.txt"));
}
