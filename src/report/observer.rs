//! An argmin observer that fills a table.

use super::{Cell, ITER, Table};
use argmin::core::observers::Observe;
use argmin::core::{Error, KV, KvValue, State};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// With more variables than this, a table leaves the iterates out unless they are asked for.
pub(crate) const MAX_TABULATED_VARIABLES: usize = 8;

/// Records the run of any argmin solver as a [`Table`].
///
/// The executor takes its observers by value, so give it a clone: clones share one record. The
/// columns are `iter`, the variables, `f` (empty where the solver computes no cost), and then what
/// the solver reports, in alphabetical order and without times. The parameter may be a `Vec<f64>`
/// or a nalgebra or ndarray vector.
///
/// ```
/// use dualmin::argmin::core::{CostFunction, Error, Executor, observers::ObserverMode};
/// use dualmin::argmin::solver::neldermead::NelderMead;
///
/// struct Parabola;
/// impl CostFunction for Parabola {
///     type Param = Vec<f64>;
///     type Output = f64;
///     fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
///         Ok((x[0] - 0.3) * (x[0] - 0.3))
///     }
/// }
///
/// let observer = dualmin::TableObserver::new();
/// Executor::new(Parabola, NelderMead::new(vec![vec![2.0], vec![3.0]]))
///     .configure(|state| state.max_iters(5))
///     .add_observer(observer.clone(), ObserverMode::Always)
///     .run()?;
/// assert_eq!(observer.table().len(), 6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct TableObserver {
    names: Vec<String>,
    rows: Arc<Mutex<Vec<Row>>>,
}

#[derive(Debug)]
struct Row {
    iter: u64,
    x: Vec<f64>,
    cost: Option<f64>,
    reported: BTreeMap<String, Cell>,
}

impl TableObserver {
    /// An observer that keeps the iterates, as `x1`, `x2` and so on, for up to 8 variables.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps the first variables under these names, however many there are.
    #[must_use]
    pub fn names(mut self, names: &[impl AsRef<str>]) -> Self {
        self.names = names.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// The table of the latest run, so far.
    pub fn table(&self) -> Table {
        let rows = self.rows();
        let n = rows.iter().map(|row| row.x.len()).max().unwrap_or(0);
        // What a solver reports only at the start is its settings.
        let steps = rows.iter().filter(|row| row.iter > 0);
        let keys: BTreeSet<_> = steps.flat_map(|row| row.reported.keys()).collect();

        let mut columns = vec![ITER.to_string()];
        columns.extend((0..n).map(|i| self.names.get(i).cloned().unwrap_or(format!("x{}", i + 1))));
        columns.push("f".into());
        columns.extend(keys.iter().copied().cloned());
        let mut table = Table::new(columns);
        for row in rows.iter() {
            let x = (0..n).map(|i| row.x.get(i).copied().into());
            let reported =
                keys.iter().map(|k| row.reported.get(*k).cloned().unwrap_or(Cell::Empty));
            let cells = [row.iter.into()].into_iter().chain(x).chain([row.cost.into()]);
            table.push(cells.chain(reported));
        }
        table
    }

    fn rows(&self) -> MutexGuard<'_, Vec<Row>> {
        self.rows.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn record<I: State<Float = f64>>(&self, iter: u64, state: &I, kv: &KV)
    where
        for<'a> &'a I::Param: IntoIterator<Item = &'a f64>,
    {
        let named = !self.names.is_empty();
        let kept = if named { self.names.len() } else { MAX_TABULATED_VARIABLES + 1 };
        let mut x: Vec<f64> = state.get_param().into_iter().flatten().take(kept).copied().collect();
        if !named && x.len() > MAX_TABULATED_VARIABLES {
            x.clear();
        }
        // argmin's state holds +∞ until a solver sets a cost.
        let cost = Some(state.get_cost()).filter(|&cost| cost != f64::INFINITY);
        let untimed = kv.kv.iter().filter(|(key, _)| **key != "time");
        let reported = untimed.map(|(key, value)| (key.clone(), cell(value))).collect();
        self.rows().push(Row { iter, x, cost, reported });
    }
}

impl<I: State<Float = f64>> Observe<I> for TableObserver
where
    for<'a> &'a I::Param: IntoIterator<Item = &'a f64>,
{
    fn observe_init(&mut self, _solver: &str, state: &I, kv: &KV) -> Result<(), Error> {
        self.rows().clear();
        self.record(0, state, kv);
        Ok(())
    }

    fn observe_iter(&mut self, state: &I, kv: &KV) -> Result<(), Error> {
        // The executor counts an iteration only after its observers have seen it.
        self.record(state.get_iter() + 1, state, kv);
        Ok(())
    }
}

fn cell(value: &KvValue) -> Cell {
    match value {
        KvValue::Float(value) => Cell::Number(*value),
        KvValue::Int(count) => Cell::Int(*count),
        KvValue::Uint(count) => (*count).into(),
        KvValue::Bool(_) | KvValue::Str(_) => value.as_string().into(),
    }
}
