//! One table for several runs on one problem.

use super::Run;
use crate::report::{Cell, MAX_TABULATED_VARIABLES, Table};

impl Run {
    /// One row for each labelled run: its status, its verdict, its counts of iterations and
    /// evaluations, its value and, for up to 8 variables, its point.
    ///
    /// ```
    /// use dualmin::{Method, Minimizer, Run};
    ///
    /// let f = dualmin::from_fn(|x| x[0].exp() - 2.0 * x[0]);
    /// let run = |method| Minimizer::new(&f).method(method).run(&[0.0]);
    /// let (newton, bfgs) = (run(Method::Newton)?, run(Method::Bfgs)?);
    /// println!("{}", Run::comparison([("Newton", &newton), ("BFGS", &bfgs)]));
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn comparison<'a>(runs: impl IntoIterator<Item = (impl Into<String>, &'a Self)>) -> Table {
        const COLUMNS: [&str; 8] =
            ["method", "status", "minimum", "iterations", "values", "gradients", "hessians", "f"];
        let mut runs = runs.into_iter().peekable();
        let names = runs.peek().map_or(Vec::new(), |(_, run)| run.tabulated_names());
        let shown = names.len();
        let mut table = Table::new(COLUMNS.map(String::from).into_iter().chain(names));
        for (label, run) in runs {
            let verdict = if run.converged() { "yes" } else { "no" };
            let words = [label.into().into(), run.status().name().into(), verdict.into()];
            let used = run.evaluations();
            let counts = [run.iterations(), used.values, used.gradients, used.hessians];
            let numbers = [run.value()].into_iter().chain(run.x().iter().copied().take(shown));
            table.push(
                words.into_iter().chain(counts.map(Cell::from)).chain(numbers.map(Cell::from)),
            );
        }
        table
    }

    /// The variables' names, if they are few and the run's table has them.
    fn tabulated_names(&self) -> Vec<String> {
        let (columns, n) = (self.table().columns().collect::<Vec<_>>(), self.x.len());
        let listed = n <= MAX_TABULATED_VARIABLES && columns.get(n + 1) == Some(&"f");
        if listed { columns[1..=n].iter().map(|&name| name.into()).collect() } else { Vec::new() }
    }
}
