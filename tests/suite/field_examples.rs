//! The examples that use nalgebra: their tables, and their answers against closed forms.

#[path = "../../examples/point_clouds/problem.rs"]
pub mod clouds;
#[path = "../../examples/gaussian_process/problem.rs"]
mod process;

use crate::common::assert_near;
use dualmin::{Derivatives, Run, minimize};

/// The table without its last two rows, where rounding shows.
fn locked(run: &Run) -> String {
    let text = format!("{:.5}", run.table());
    text.lines().take(run.table().len() - 1).collect::<Vec<_>>().join("\n")
}

#[test]
fn two_point_clouds_are_registered() {
    let clouds = clouds::Clouds::scanned(200);
    let run = minimize(&clouds, &[0.0; 6]).unwrap();
    assert!(run.converged(), "{run}");
    assert_near(run.x(), &clouds.exact(), 1e-9);
    snapshot!("example_point_clouds", locked(&run));
}

#[test]
fn a_gaussian_process_is_fitted() {
    let (samples, mut gradient) = (process::Samples::measured(24), [0.0; 3]);
    Derivatives::new(&samples).gradient(&[0.3, -0.2, -1.0], &mut gradient).unwrap();
    assert_near(&gradient, &samples.exact_gradient(&[0.3, -0.2, -1.0]), 1e-11);

    let run = minimize(&samples, &[0.0; 3]).unwrap();
    assert!(run.converged(), "{run}");
    assert_near(&samples.exact_gradient(run.x()), &[0.0; 3], 1e-7);
    snapshot!("example_gaussian_process", locked(&run));
}
