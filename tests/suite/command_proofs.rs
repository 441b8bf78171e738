//! `dualmin roots`, `dualmin global` and `--certify`.

use crate::command::{dualmin, dualmin_in, refusals};
use serde_json::{Value, json};
use std::f64::consts::PI;

fn ends(side: &Value) -> (f64, f64) {
    (side[0].as_f64().unwrap(), side[1].as_f64().unwrap())
}

#[test]
fn roots_lists_proved_and_undecided_boxes() {
    let arguments = ["roots", "(x^2-2)*(x-0.1)^2", "--box", "x=-10:10", "--json"];
    let (text, ran) = (dualmin(&arguments[..4]), dualmin(&arguments));
    let roots = ran.json()["roots"].as_array().unwrap().clone();
    assert_eq!((ran.code, roots.len()), (0, 3));
    for (root, x) in roots.iter().zip([-2f64.sqrt(), 0.1, 2f64.sqrt()]) {
        let (low, high) = ends(&root["box"][0]);
        assert!(low <= x && x <= high && root["unique"] == (x != 0.1), "{root}");
    }
    snapshot!("command_roots", format!("{text}\n{ran}"));
}

#[test]
fn global_encloses_bounds_that_are_no_floats() {
    let arguments = ["global", "-x*y", "--box", "x=0:pi,y=-1:1", "--json"];
    let (text, ran) = (dualmin(&arguments[..4]), dualmin(&arguments));
    // π lies between the float PI and the next.
    let ((low, high), x) = (ends(&ran.json()["minimum"]), ends(&ran.json()["minimizers"][0][0]));
    assert!(ran.code == 0 && low < -PI && -PI <= high && x.0 <= PI && PI < x.1, "{ran}");
    snapshot!("command_global", format!("{text}\n{ran}"));

    // The float 0.1 is above a tenth, which is a root, and the float 0.3 below three tenths.
    let edge = dualmin(&["roots", "10*x = 1", "--box", "x=0.1:1", "--json"]).json();
    assert!(ends(&edge["roots"][0]["box"][0]).0 < 0.1 && edge["roots"][0]["unique"] == false);
    let fixed = dualmin(&["global", "x", "--box", "x=0.3:0.3", "--json"]).json();
    assert!(ends(&fixed["minimum"]).0 <= 0.3 && ends(&fixed["minimum"]).1 > 0.3);
}

#[test]
fn a_limit_or_a_pole_gives_exit_status_one() {
    let stopped = dualmin(&["roots", "sin(x)", "--box", "x=1:100", "--max-iters", "9", "--json"]);
    assert_eq!((stopped.code, &stopped.json()["complete"]), (1, &json!(false)));
    let pole = dualmin(&["global", "1/x", "--box", "x=-1:1", "--json"]);
    assert_eq!((pole.code, &pole.json()["minimum"][0]), (1, &json!("-inf")));
}

#[test]
fn searches_save_tables_and_plots() {
    let folder = tempfile::tempdir().unwrap();
    for (problem, label) in [
        (&["roots", "sin(x) = x/10", "--box", "x=-inf:inf"][..], "one root"),
        (&["roots", "x^2 + y^2 = 4", "x*y = 1", "--box", "x=-3:3,y=-3:3"], "one root"),
        (&["global", "sin(3*x) + x^2/9", "--box", "x=-5:5"], "global minimisers"),
        (&["global", "sin(3*x*y) + x^2 + y^2", "--box", "x=-2:2,y=-2:2"], "global minimisers"),
    ] {
        let run = |options: &[&str]| dualmin_in(folder.path(), &[problem, options].concat());
        assert_eq!(run(&["--table", "t.csv", "--plot", "p.svg"]).code, 0);
        assert!(run(&["--check", "t.csv"]).stdout.contains("the table matches"));
        let picture = std::fs::read_to_string(folder.path().join("p.svg")).unwrap();
        assert!(picture.contains(label) && picture.contains("examined"), "{problem:?}");
    }
}

#[test]
fn bad_searches_are_refused() {
    let transcripts = refusals(&[
        &["roots", "x + y", "--box", "x=0:1"],
        &["global", "x"],
        &["global", "x", "--box", "x=1:0"],
        &["global", "x", "--box", "x=0:tan(pi/2)"],
        &["global", "x + 1/0", "--box", "x=0:1"],
        &["global", "x + y + z", "--box", "x=0:1,y=0:1,z=0:1", "--plot", "p.svg"],
    ]);
    snapshot!("command_search_refusals", transcripts);
}

#[test]
fn certify_proves_a_local_answer_or_says_why_not() {
    let runs: [(&[&str], Option<f64>); 5] = [
        (&["minimize", "cos(x)", "--start", "x=3"], Some(PI)),
        (&["minimize", "x^2", "--start", "x=5", "--box", "x=pi:9"], Some(PI)),
        (&["root", "sin(x)", "--start", "x=3"], Some(PI)),
        (&["minimize", "(x-1)^4", "--start", "x=3"], None),
        (&["root", "(x-1)^2", "--start", "x=3"], None),
    ];
    let last_lines = runs.map(|(arguments, solution)| {
        let ran = dualmin(&[arguments, &["--certify", "--json"]].concat());
        let certificate = &ran.json()["certificate"];
        assert_eq!((ran.code, &certificate["proved"]), (0, &json!(solution.is_some())), "{ran}");
        if let Some(solution) = solution {
            // π lies just above the nearest float.
            let (low, high) = ends(&certificate["box"][0]);
            assert!(low <= solution && solution < high && high - low < 1e-13);
        }
        dualmin(&[arguments, &["--certify"]].concat()).stdout.lines().last().unwrap().to_owned()
    });
    snapshot!("command_certify", last_lines.join("\n"));
}
