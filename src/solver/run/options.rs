//! The options that every builder has, and their setters.

use super::stopping::Limits;
use crate::error::Result;
use crate::report::Table;
use crate::solver::bounds::Bounds;

pub(crate) type RowCallback<'a> = Box<dyn FnMut(&Table) + 'a>;

#[derive(Default)]
pub(crate) struct Options<'a> {
    pub(crate) limits: Limits<'a>,
    pub(crate) bounds: Option<Vec<(f64, f64)>>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) keep_iterates: Option<bool>,
    /// The search works on the negative of the user's function, and the table has the user's sign.
    pub(crate) negates: bool,
    pub(crate) on_row: Option<RowCallback<'a>>,
}

impl Options<'_> {
    pub(crate) fn bounds(&self, variables: usize) -> Result<Bounds> {
        Bounds::given(self.bounds.as_deref(), variables)
    }
}

/// The setters of a builder with a field `options: Options<$life>`. The doc comment gives the
/// default limit on iterations.
macro_rules! shared_setters {
    ($life:lifetime, $(#[$default_iters:meta])*) => {
        /// The most iterations.
        $(#[$default_iters])*
        pub fn max_iters(mut self, iterations: u64) -> Self {
            self.options.limits.max_iters = Some(iterations);
            self
        }

        /// Ends the run, with the best point, soon after this much time.
        pub fn time_limit(mut self, limit: std::time::Duration) -> Self {
            self.options.limits.time_limit = Some(limit);
            self
        }

        /// Ends the run, with the best point, soon after `flag` is set.
        pub fn interrupt(mut self, flag: &$life std::sync::atomic::AtomicBool) -> Self {
            self.options.limits.interrupt = Some(flag);
            self
        }

        /// The variables' names in tables and messages. The default is `x1`, `x2` and so on.
        pub fn names(mut self, names: &[impl AsRef<str>]) -> Self {
            self.options.names = Some(names.iter().map(|name| name.as_ref().into()).collect());
            self
        }

        /// Whether the table holds the iterates. By default it does for up to 8 real numbers.
        pub fn keep_iterates(mut self, keep: bool) -> Self {
            self.options.keep_iterates = Some(keep);
            self
        }

        /// Calls `callback` with the table after each new row.
        pub fn on_row(mut self, callback: impl FnMut(&$crate::Table) + $life) -> Self {
            self.options.on_row = Some(Box::new(callback));
            self
        }
    };
}

pub(crate) use shared_setters;
