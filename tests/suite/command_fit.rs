//! `dualmin fit`, and data files as people save them.

use crate::command::{Ran, command, dualmin_in};
use serde_json::{Value, json};
use std::fs;
use std::io::Write;
use std::process::Stdio;

const MODEL: &str = "signal = a*exp(-k*time)";
const CLEAN: &str = "time,signal\n0,1250.5\n1.5,590.25\n3,279.5\n4.5,131\n6,62.75\n";

fn fit(bytes: impl AsRef<[u8]>, model: &str, options: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data.csv"), bytes).unwrap();
    let arguments: Vec<_> =
        ["fit", model, "data.csv"].into_iter().chain(options.split_whitespace()).collect();
    dualmin_in(folder.path(), &arguments)
}

fn answer(bytes: impl AsRef<[u8]>, options: &str) -> Value {
    fit(bytes, MODEL, &format!("--start a=1000,k=1 --json {options}")).json()
}

fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() <= tolerance, "{found} is not {expected}");
}

#[test]
fn every_spelling_gives_the_clean_result() {
    let rows = CLEAN.split_once('\n').unwrap().1;
    let each_line =
        |edit: &dyn Fn(&str) -> String| CLEAN.lines().map(edit).collect::<Vec<_>>().join("\n");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let spaced = rows.replace(',', "    ");
    let texts = [
        ("semicolons", CLEAN.replace(',', ";")),
        ("tabs", CLEAN.replace(',', "\t")),
        ("runs of tabs", CLEAN.replace(',', "\t\t").replacen("\t\t", "\t", 1)),
        ("runs of spaces", each_line(&|line| format!("  {} ", line.replace(',', "    ")))),
        ("spaces after commas", CLEAN.replace(',', ", ")),
        ("decimal commas", CLEAN.replace(',', ";").replace('.', ",")),
        ("decimal commas and spaces", CLEAN.replace(',', " ").replace('.', ",")),
        (
            "quoted decimal commas",
            each_line(&|line| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","))),
        ),
        ("thousands marks", CLEAN.replace("1250.5", "\"1,250.5\"")),
        ("byte-order mark", format!("\u{feff}{CLEAN}")),
        ("CRLF", CLEAN.replace('\n', "\r\n")),
        ("CR", CLEAN.replace('\n', "\r")),
        ("quoted cells", each_line(&|line| format!("\"{}\"", line.replace(',', "\",\"")))),
        ("titles", format!("signal vs time\nRun,7\n\n{CLEAN}")),
        (
            "comments",
            format!("# time, signal\n% by \"Ann\ntime,signal\n# time in s\n{rows}# 7,8\n"),
        ),
        ("header in a comment", format!("# run 7\n# time signal\n{spaced}")),
        ("empty rows", CLEAN.replace('\n', "\n\n,\n  \n")),
        ("empty columns", CLEAN.replace('\n', ",,\n")),
        (
            "empty columns below the header only",
            format!("time,signal\n{}", rows.replace('\n', ",,\n")),
        ),
        ("letter case", format!("TIME,Signal\n{rows}")),
        ("spaces and units", format!(" Time (s) , signal [mV]\n{rows}")),
        ("units between spaces", format!("Time (s) Signal / mV\n{spaced}")),
        ("row of units", format!("time,signal\ns,1/s\n{rows}")),
        ("text columns", each_line(&|line| format!("\"a, \"\"b\"\"\",{line},n/a"))),
        (
            "Markdown",
            each_line(&|line| format!("| {} |", line.replace(',', " | "))).replacen(
                '\n',
                "\n|--:|--:|\n",
                1,
            ),
        ),
    ];
    let encodings = [
        ("UTF-16LE", utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(CLEAN, u16::to_le_bytes)),
        (
            "Windows-1252",
            [&b"Z\xfcrich\ntime (\xb5s),signal (\xb0C)\n"[..], rows.as_bytes()].concat(),
        ),
    ];
    let clean = answer(CLEAN, "");
    assert_near(&clean["x"][1], 0.5, 1e-3);
    for (name, bytes) in
        texts.map(|(name, text)| (name, text.into_bytes())).into_iter().chain(encodings)
    {
        assert_eq!(answer(bytes, "")["x"], clean["x"], "{name}");
    }
    assert_eq!(answer(rows, "--columns time,signal")["x"], clean["x"]);
    assert_eq!(
        answer(format!("1 2\n3\n{spaced}"), "--skip 2 --columns time,signal")["x"],
        clean["x"]
    );
    assert_eq!(answer(format!("t,u\n{rows}"), "--columns time,signal")["x"], clean["x"]);

    let mut child = command(&["fit", MODEL, "-", "--start", "a=1000,k=1", "--json"])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(CLEAN.as_bytes()).unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&child.wait_with_output().unwrap().stdout).unwrap(),
        clean
    );
}

#[test]
fn names_may_stand_for_titles_with_spaces_or_accents() {
    let ran = fit(
        b"Flow Rate (l/s);Temp\xe9rature\n1;3\n2;6\n",
        "température = a*flow_rate",
        "--start a=1 --json",
    );
    assert_near(&ran.json()["x"][0], 3.0, 1e-14);
}

#[test]
fn the_report_counts_missing_rows_and_names_what_is_undetermined() {
    let gappy = CLEAN.replace("3,279.5", "2,\n2.5,NA\n3,279.5");
    let json = answer(&gappy, "");
    assert_eq!((&json["rows"], &json["incomplete_rows"]), (&json!(5), &json!(2)));
    assert_eq!(json["x"], answer(CLEAN, "")["x"]);

    let (model, start) = ("signal = p*exp(q - k*time)", "--start p=100,q=1,k=1");
    let redundant = fit(CLEAN, model, &format!("{start} --json")).json();
    assert_eq!(redundant["undetermined"], json!(["p", "q"]));
    assert_eq!(redundant["standard_errors"][0], Value::Null);
    assert_near(
        &redundant["standard_errors"][2],
        json["standard_errors"][1].as_f64().unwrap(),
        1e-12,
    );
    snapshot!(
        "command_fit",
        format!("{}\n{}", fit(&gappy, MODEL, "--start a=1000,k=1"), fit(CLEAN, model, start))
    );
}

#[test]
fn either_side_may_be_a_formula_or_hold_parameters() {
    let doubling = "x,y\n0,3\n1,6\n2,12\n";
    for model in ["log(y) = log(a) + x*log(b)", "a*b^x = y", "y/a = b^x"] {
        let json = fit(doubling, model, "--start a=2,b=1.5 --json").json();
        assert_near(&json["x"][0], 3.0, 1e-12);
        assert_near(&json["x"][1], 2.0, 1e-12);
    }
}

#[test]
fn options_reach_the_fit() {
    let mean = |options: &str| {
        fit("y,s\n1,1\n2,1\n12,2\n", "y = m", &format!("--start m=0 --json {options}")).json()
    };
    assert_near(&mean("--weights 1/s^2")["x"][0], 6.0 / 2.25, 1e-14);
    assert_near(&mean("--sigma s")["standard_errors"][0], 1.0 / 1.5, 1e-14);
    assert_near(&mean("--loss huber --loss-scale 2")["x"][0], 2.5, 1e-12);
    assert_eq!(mean("--box m=-1:4")["at_bounds"], json!(["m"]));
    assert_eq!(mean("--max-iters 0")["status"], "out-of-iterations");
}

#[test]
fn the_plot_shows_data_curve_and_residuals() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data.csv"), CLEAN.replace("time", "Time (s)")).unwrap();
    for (model, axis) in [(MODEL, "Time (s)"), ("signal = a*exp(-k*time) + 0.1*signal", "line")] {
        let ran = dualmin_in(
            folder.path(),
            &["fit", model, "data.csv", "--start", "a=1000,k=1", "--plot", "fit.svg"],
        );
        let svg = fs::read_to_string(folder.path().join("fit.svg")).unwrap();
        assert!(
            ran.code == 0
                && ["data", "fit", "residual", axis].iter().all(|label| svg.contains(label)),
            "{ran}"
        );
    }
}

#[test]
fn failures_say_where() {
    let start = "--start a=1,k=1";
    let runs = [
        (2, fit(CLEAN.replace("131", "13l"), MODEL, start)),
        (2, fit(CLEAN.replace("131", "13,1"), MODEL, start)),
        (2, fit(CLEAN, MODEL, "--start a=1")),
        (2, fit(CLEAN, "signal = a*exp(-k*tmie)", "")),
        (2, fit(CLEAN, "signal = a*exp(-k*t)", "")),
        (2, fit(CLEAN, MODEL, "--residuals data.csv")),
        (2, fit(CLEAN, "a*exp(-k*time)", start)),
        (2, fit(CLEAN, "log(time) = a + k*signal", start)),
        (2, fit(CLEAN, MODEL, "--start a=1,k=1 --sigma time")),
        (2, fit(CLEAN, MODEL, "--start a=1,k=1 --columns time,signal,extra --skip 1")),
        (1, fit(CLEAN, "signal = a + k/(time - 3)", start)),
    ];
    runs.iter().for_each(|(code, ran)| assert_eq!(ran.code, *code, "{ran}"));
    snapshot!("command_fit_failures", runs.map(|(_, ran)| ran.to_string()).join("\n"));
}

#[test]
fn a_summary_row_is_left_out_and_reported() {
    let file = "day;time;temp\n;s;K\nMo;0;1\nTu;1;3\nWe;2;5\n;;\nsum;3;9\n";
    let line =
        |options: &str| fit(file, "temp = a + b*time", &format!("--start a=0,b=0 {options}"));
    assert!(line("").stdout.contains("1 row of totals or statistics (line 7)"), "{}", line(""));
    assert_near(&line("--json").json()["x"][1], 2.0, 1e-12);
    assert_eq!(line("--keep-rows --json").json()["rows"], 4);
    assert_near(&line("--last-line 5 --json").json()["x"][1], 2.0, 1e-12);
    let unknown = fit(file, "y = a*x", "--start a=0");
    assert!(unknown.stderr.contains("`time`, `temp`"), "{unknown}");
}

#[test]
fn the_sample_is_fitted_with_no_start() {
    let line = "dualmin fit 'y = a*exp(-k*t) + c' examples/cooling.csv";
    assert!(include_str!("../../README.md").contains(line));
    let run = |options: &[&str]| {
        let arguments = ["fit", "y = a*exp(-k*t) + c", "examples/cooling.csv"];
        dualmin_in(env!("CARGO_MANIFEST_DIR").as_ref(), &[&arguments, options].concat())
    };
    for options in [&["--json"][..], &["--json", "--start", "a=60,k=?,c=20"]] {
        let json = run(options).json();
        assert_eq!(
            (&json["variables"], &json["searched"]),
            (&json!(["a", "k", "c"]), &json!(true))
        );
        for (j, truth) in [64.0, 1.0 / 900.0, 21.0].into_iter().enumerate() {
            assert_near(&json["x"][j], truth, 3.0 * json["standard_errors"][j].as_f64().unwrap());
        }
    }
    snapshot!("command_fit_search", run(&[]).to_string());
}

#[test]
fn an_alias_gets_a_warning() {
    let rows: String =
        (0..12).map(|t| format!("{t},{:.2}\n", (0.9 * f64::from(t)).sin())).collect();
    let json = fit(format!("t,y\n{rows}"), "y = a*sin(w*t)", "--json").json();
    assert_near(&json["x"][1], 0.9, 1e-3);
    assert!(json["warnings"][0].as_str().unwrap().contains("alias"), "{json}");
}

#[test]
fn a_line_has_the_textbook_statistics() {
    // The slope is 0.8 and rss is 3.6, against 10 about the mean in both columns.
    let file = "=x,y\n101,1\n102,3\n103,2\n104,5\n105,4\n";
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data.csv"), file).unwrap();
    let arguments = [
        "fit",
        "y = a + b*`=x`",
        "data.csv",
        "--residuals",
        "out.csv",
        "--plot",
        "out.svg",
        "--json",
    ];
    let json = dualmin_in(folder.path(), &arguments).json();
    assert_near(&json["r_squared"], 0.64, 1e-12);
    assert_near(&json["aic"], 5.0 * (3.6_f64 / 5.0).ln() + 4.0, 1e-10);
    assert_near(&json["confidence_intervals"][1][1], 0.8 + 3.182446305 * 0.12_f64.sqrt(), 1e-8);
    assert!(json["warnings"][0].as_str().unwrap().contains("a with b (-0.9999)"), "{json}");

    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("out.svg").contains("95% confidence band"));
    assert!(read("out.csv").starts_with("line,y,'=x,fitted,residual\n2,1.0,101.0,"));
    let saved = dualmin::Table::from_csv(&read("out.csv")).unwrap();
    assert_near(&json!(saved.get(1, "fitted")), 2.2, 1e-10);
    assert_near(&json!(saved.get(1, "residual")), 0.8, 1e-10);
}
