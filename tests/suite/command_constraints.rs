//! `--subject-to`.

use crate::command::{dualmin, dualmin_in, refusals};
use crate::common::assert_near;
use serde_json::{Value, json};

fn with<'a>(command: &'a str, formula: &'a str, constraints: &[&'a str]) -> Vec<&'a str> {
    let options = constraints.iter().flat_map(|&constraint| ["--subject-to", constraint]);
    [command, formula, "--start", "x=1,y=2"].into_iter().chain(options).collect()
}

fn answer(command: &str, formula: &str, constraints: &[&str]) -> Value {
    dualmin(&[with(command, formula, constraints), vec!["--json"]].concat()).json()
}

fn floats(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn the_report_has_sensitivities_or_the_conflict() {
    let solved = dualmin(&with("maximize", "x*y", &["x + y = 10", "x <= 3", "y >= 0"]));
    assert!(solved.code == 0 && solved.stdout.contains("f = 21\n"), "{solved}");
    let infeasible = dualmin(&with("minimize", "x", &["x + y >= 3", "y <= 7", "x + y <= 1"]));
    assert_eq!(infeasible.code, 1);
    let verdict = infeasible.stdout.split_once("\nconstraints").unwrap().1;
    snapshot!("command_constraints", format!("{solved}\nconstraints{verdict}"));
    let json = answer("minimize", "x", &["y <= x <= 9", "x + y >= 3", "x + y <= 1"]);
    assert_eq!((&json["status"], &json["conflicts"]), (&json!("infeasible"), &json!([1, 2])));
}

#[test]
fn every_way_to_write_a_relation_means_what_it_says() {
    // The nearest point to the origin with x + y at least c has the value c² / 2.
    for (constraint, rate) in [
        ("x + y >= 4", 4.0),
        ("4 ≤ x + y", -4.0),
        ("-x <= y - 4", -4.0),
        ("x + y == 4", 4.0),
        ("4 <= x + y <= 2*pi", 4.0),
        ("inf ≥ x + y ≥ 4", 4.0),
        ("4 - y <= x <= 9 - y", 4.0),
        ("if(x > -9, x, 0) + y >= 4", 4.0),
    ] {
        let json = answer("minimize", "x^2 + y^2", &[constraint]);
        assert_near(&floats(&json["x"]), &[2.0, 2.0], 1e-12);
        assert_near(&floats(&json["sensitivities"]), &[rate], 1e-12);
        assert!(json["violation"].as_f64().unwrap() < 1e-14);
    }
    let twice = answer("minimize", "x^2 + y^2", &["x + y = 4", "x + y = 4"]);
    assert_eq!(twice["sensitivities"], json!([null, null]));
}

#[test]
fn a_file_has_one_constraint_a_line_and_the_plot_shades_the_region() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("c.txt"),
        "# a disc\r\nx^2 + y^2 <= 2\r\n\r\ny >= 0 # half\r\n",
    )
    .unwrap();
    let arguments =
        [with("minimize", "x", &["@c.txt"]), vec!["--json", "--plot", "p.svg"]].concat();
    let ran = dualmin_in(folder.path(), &arguments);
    assert_near(&floats(&ran.json()["x"]), &[-std::f64::consts::SQRT_2, 0.0], 1e-12);
    assert_eq!(ran.stderr, "");
    let picture = std::fs::read_to_string(folder.path().join("p.svg")).unwrap();
    assert!(
        [">feasible<", ">y &gt;= 0<", ">violation<"].iter().all(|label| picture.contains(label))
    );
}

#[test]
fn bad_constraints_are_refused() {
    let bad = ["x + y", "x < 1", "x <=", "2 <= x <= 1", "1 <= x >= y", "x + z <= 1"];
    let mut runs: Vec<_> = bad.iter().map(|&text| with("minimize", "x*y", &[text])).collect();
    runs.push([with("minimize", "x*y", &["x = y"]), vec!["--method", "bfgs"]].concat());
    snapshot!(
        "command_constraints_refused",
        refusals(&runs.iter().map(Vec::as_slice).collect::<Vec<_>>())
    );
}
