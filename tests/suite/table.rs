//! Tables: printing, storing, comparing and observing.

use argmin::core::observers::ObserverMode;
use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::neldermead::NelderMead;
use dualmin::{Cell, ErrorKind, Table, TableObserver};
use nalgebra::DVector;

const JSON: &str = include_str!("../fixtures/table-v1.json");
const CSV: &str = include_str!("../fixtures/table-v1.csv");

fn sample() -> Table {
    let mut table = Table::new(["iter", "x", "f", "step"]);
    table.push([Cell::Int(0), (-1.9).into(), 267.62.into()]);
    table.push([Cell::Int(1), (1.0 / 3.0).into(), f64::INFINITY.into(), "rejected".into()]);
    table.push([Cell::Int(2), 0.99999999.into(), 1.51712345e-12.into(), "newton".into()]);
    table.push([Cell::Int(3), 1.0.into(), 4.9e-32.into(), "nan".into()]);
    table
}

fn series(first_column: &'static str, values: &[f64]) -> Table {
    let mut table = Table::new([first_column, "f"]);
    values.iter().enumerate().for_each(|(k, &v)| table.push([k.into(), v.into()]));
    table
}

fn last_entry(text: String) -> String {
    text.split_whitespace().last().unwrap().into()
}

#[test]
fn prints_as_text_and_markdown() {
    let table = sample();
    snapshot!("table_forms", format!("{table}\n\n{table:.10}\n\n{}", table.to_markdown()));
    assert!(table.to_string().contains(" 1.517e-12 "));
}

#[test]
fn hides_only_what_is_rounding_at_the_columns_scale() {
    assert_eq!(last_entry(series("iter", &[2.0, 3e-17]).to_string()), "0");
    assert_eq!(last_entry(format!("{:.3}", series("iter", &[2.0, 3e-17]))), "3e-17");
    assert_eq!(last_entry(series("iter", &[1e-18, 1.234567e-20]).to_string()), "1.234567e-20");
    assert_eq!(last_entry(series("iter", &[1e30, 1.234567]).to_string()), "1.234567");
    assert_eq!(last_entry(series("parameter", &[2.0, 3e-17]).to_string()), "3e-17");
}

#[test]
fn numbers_round_across_powers_of_ten() {
    let shown = |value: f64| Cell::Number(value).to_string();
    assert_eq!(shown(9_999_999.6), "1e7");
    assert_eq!(shown(1_000_000.0), "1000000");
    assert_eq!(shown(-0.000_099_999_999), "-0.0001");
    assert_eq!(shown(-0.0), "0");
    assert_eq!(format!("{:>6.2}", Cell::Number(0.126)), "  0.13");
}

#[test]
fn stored_forms_match_their_fixtures() {
    assert_eq!(Table::from_json(JSON).unwrap(), sample());
    assert_eq!(Table::from_csv(CSV).unwrap(), sample());
    assert_eq!(sample().to_json(), JSON.replace('\r', ""));
    assert_eq!(sample().to_csv(), CSV.replace('\r', ""));
    let binary = bincode::serialize(&sample()).unwrap();
    assert_eq!(bincode::deserialize::<Table>(&binary).unwrap(), sample());
}

#[test]
fn extreme_numbers_round_trip() {
    let table = series("k", &[f64::NAN, f64::NEG_INFINITY, f64::MAX, 5e-324, 0.1 + 0.2, 1e19]);
    assert_eq!(Table::from_json(&table.to_json()).unwrap().compare(&table, 0.0), Ok(()));
    assert_eq!(Table::from_csv(&table.to_csv()).unwrap().compare(&table, 0.0), Ok(()));
}

#[test]
fn reads_a_spreadsheets_copy() {
    let resaved = CSV.replace(',', ";").replace('.', ",").replace('\n', "\r\n");
    assert_eq!(Table::from_csv(&format!("\u{feff}{resaved}")).unwrap(), sample());
}

#[test]
fn refuses_later_and_cut_files() {
    let later = JSON.replace("\"version\": 1", "\"version\": 2").replace("rows", "blocks");
    assert!(Table::from_json(&later).unwrap_err().to_string().contains("version 2"));
    for end in 0..JSON.trim_end().len() {
        assert_eq!(Table::from_json(&JSON[..end]).unwrap_err().kind(), ErrorKind::Format);
    }
    assert!(Table::from_csv(&CSV[..40]).unwrap_err().to_string().contains("row 1"));
    assert!(Table::from_csv("").is_err());
}

#[test]
fn names_stay_text() {
    let names = ["=1+1", "@a", "-b", "a|b<i>", "x\"y,\nz", "'q", "12", "inf", "", "速度"];
    let mut table = Table::new(names);
    table.push(names.map(Cell::from));
    assert_eq!(Table::from_csv(&table.to_csv()).unwrap(), table);
    assert_eq!(Table::from_json(&table.to_json()).unwrap(), table);
    assert!(table.to_csv().starts_with("'=1+1,'@a,'-b,"));
    assert!(table.to_markdown().contains(r"a\|b\<i\>"));
    assert_eq!(table.to_markdown().lines().count(), 3);
    assert_eq!(table.to_string().lines().count(), 2);
}

#[test]
fn comparison_names_the_first_difference() {
    let expected = series("iter", &[4.0, 2.0, 1e-20]);
    assert_eq!(series("iter", &[4.0, 2.000001, 3e-19]).compare(&expected, 1e-6), Ok(()));

    let difference = series("iter", &[4.0, 2.1, 7.0]).compare(&expected, 1e-6).unwrap_err();
    assert_eq!((difference.row(), difference.column()), (Some(1), Some("f")));
    assert_eq!(difference.to_string(), "row 1, column \"f\": found 2.1, expected 2.0");

    let place = |found: Table| found.compare(&expected, 1e-6).unwrap_err().row();
    assert_eq!(place(series("iter", &[4.0, 2.0])), Some(2));
    assert_eq!(place(series("iter", &[f64::INFINITY, 2.0, 0.0])), Some(0));
    assert_eq!(place(series("k", &[4.0, 2.0, 0.0])), None);
    assert!(series("iter", &[1e-18]).compare(&series("iter", &[2e-18]), 1e-6).is_err());
}

#[test]
fn gives_cells_columns_and_ends() {
    let table = series("iter", &[9.0, 8.0, 7.0, 6.0, 5.0]);
    assert_eq!(table.get(1, "f"), Some(&Cell::Number(8.0)));
    assert_eq!((table.get(5, "f"), table.column("g")), (None, None));
    assert_eq!(table.column("iter").unwrap(), [0.0, 1.0, 2.0, 3.0, 4.0]);
    assert_eq!(table.abridged(1, 1).to_string(), "iter  f\n   0  9\n ...\n   4  5");
    assert_eq!(table.abridged(2, 2), table);
}

#[test]
fn streams_the_header_once() {
    assert_eq!(series("iter", &[9.0]).latest_line(), " iter              f\n    0              9");
    assert_eq!(series("iter", &[9.0, 0.5]).latest_line(), "    1            0.5");
}

#[test]
fn observes_an_argmin_solver_on_nalgebra_vectors() {
    struct Bowl;
    impl CostFunction for Bowl {
        type Param = DVector<f64>;
        type Output = f64;
        fn cost(&self, x: &DVector<f64>) -> Result<f64, Error> {
            Ok(x.dot(x))
        }
    }
    let simplex = [[1.0, 2.0], [2.0, 2.0], [1.0, 3.0]].map(|x| DVector::from_row_slice(&x));
    let observer = TableObserver::new().names(&["u", "v"]);
    let result = Executor::new(Bowl, NelderMead::new(simplex.into()))
        .configure(|state| state.max_iters(6))
        .timer(true)
        .add_observer(observer.clone(), ObserverMode::Always)
        .run()
        .unwrap();
    let table = observer.table();
    assert!(table.columns().eq(["iter", "u", "v", "f", "action"]));
    assert_eq!(table.column("iter").unwrap(), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    assert_eq!(table.get(0, "f"), Some(&Cell::Number(5.0)));
    assert_eq!(table.get(6, "f"), Some(&Cell::Number(result.state.cost)));
}
