//! Minimising on an interval, by values alone.

use super::Run;
use crate::derivatives::Derivatives;
use crate::error::{Error, Result, check_positive};
use crate::objective::{OneVariable, ScalarFunction};
use crate::report::{Cell, ITER, Status, Table};
use crate::solver::bounds::Bounds;
use crate::solver::minimum::oracle::{Counted, Oracle};
use crate::solver::minimum::search::{Minimisation, Task};
use crate::solver::minimum::settings::{DEFAULT_TOLERANCE, Method, Settings};
use crate::solver::run::search::Search;
use crate::solver::step::line_search::GoldenSection;

/// Minimises `f` on an interval by golden section, until the interval is shorter than `width`.
///
/// The answer is the last interval's middle, or an end of the first if that is lower. It is then
/// judged like any other.
///
/// ```
/// let f = dualmin::from_scalar_fn(|x| x.exp() - 2.0 * x);
/// let run = dualmin::golden_section(&f, (0.0, 2.0), 1e-7)?;
/// assert!(run.converged() && (run.x() - 2f64.ln()).abs() < 1e-7);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn golden_section(
    f: &impl ScalarFunction,
    interval: (f64, f64),
    width: f64,
) -> Result<Run<f64>> {
    search(&mut Derivatives::new(OneVariable(f)), interval, width)
}

fn search(oracle: &mut dyn Oracle, (low, high): (f64, f64), width: f64) -> Result<Run<f64>> {
    let bounds = Bounds::new(&[(low, high)], 1)?;
    check_positive("the width", width)?;
    if !(low.is_finite() && high.is_finite()) {
        return Err(Error::input(format!("the interval from {low} to {high} is not finite")));
    }
    let mut oracle = Counted::new(oracle);
    let mut f =
        |x: f64| oracle.value(&[x]).map(|value| if value.is_nan() { f64::INFINITY } else { value });
    let mut table = Table::new([ITER, "x1", "f", "low", "high"]);
    let mut section = GoldenSection::new(low, high, &mut f)?;
    loop {
        let (x, value) = section.best();
        table.push(
            [table.len().into()]
                .into_iter()
                .chain([x, value, section.low, section.high].map(Cell::from)),
        );
        if section.high - section.low < width || !section.shrink(&mut f)? {
            break;
        }
    }
    let mut x = section.low.midpoint(section.high);
    for end in [low, high] {
        if (section.low..=section.high).contains(&end) && f(end)? < f(x)? {
            x = end;
        }
    }

    let tolerance = (width / x.abs()).clamp(DEFAULT_TOLERANCE, 0.1);
    let mut search =
        Minimisation::new(Settings { tolerance, ..Settings::new(Method::TrustRegion) }, bounds);
    let task = &mut Task::new(&mut oracle);
    search.start(task, &[x])?;
    search.iterations = table.len() as u64 - 1;
    let outcome = search.finish(task, Status::SmallStep)?;
    let run = Run::new(search.reported(), None, outcome, oracle.counts, table.into());
    Ok(run.into_scalar())
}
