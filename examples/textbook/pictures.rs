//! The pictures that the textbook reproductions share.

use crate::textbook::Experiment;
use dualmin::Objective;
use dualmin::plot::Plot;

/// The paths of the experiments on the contours of `f`, above their values against the iteration.
pub fn paths(
    title: &str,
    f: &impl Objective,
    area: [(f64, f64); 2],
    experiments: &[Experiment],
) -> Plot {
    let mut map = Plot::new(title, "x", "y").contours(area, |x, y| f.eval(&[x, y]));
    let mut values = Plot::new("", "iteration", "f").log_y();
    for Experiment { label, run, .. } in experiments {
        map = map.path(label, run.table());
        values = values.history(label, run.table().column("f").unwrap_or_default());
    }
    map.above(values)
}

pub fn save(name: &str, plot: Plot) -> std::io::Result<()> {
    let path = format!("target/plots/{name}.svg");
    plot.save(&path).inspect(|()| println!("wrote {path}"))
}
