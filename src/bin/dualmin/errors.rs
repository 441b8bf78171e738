//! `--errors`: the uncertainty of a maximum-likelihood estimate.

use crate::output::{Report, number};
use dualmin::{Cell, Covariance, Table};
use serde_json::Value;

/// Adds the standard errors and the covariance to the report, or why there are none.
pub fn add_to(report: &mut Report, covariance: dualmin::Result<Covariance>) {
    let n = report.variables.len();
    let known = covariance.as_ref().ok();
    let errors = known.map_or(vec![None; n], Covariance::standard_errors);
    let entry = |value: Option<f64>| value.map_or(Value::Null, number);
    report.json["standard_errors"] = errors.iter().copied().map(entry).collect();
    let row = |i| (0..n).map(|j| entry(known.and_then(|c| c.get(i, j)))).collect::<Value>();
    report.json["covariance"] = (0..n).map(row).collect();

    if let Err(refusal) = covariance {
        report.text += &format!("\n{refusal}");
        report.json["covariance_message"] = refusal.to_string().into();
        return;
    }
    let mut table = Table::new(["variable", "standard error"]);
    for (&name, error) in report.variables.iter().zip(errors) {
        let error = error.map_or("at a bound".into(), |e| format!("{:.4}", Cell::Number(e)));
        table.push([name.to_owned().into(), Cell::from(error)]);
    }
    report.text += &format!("\n\n{table}");
}
