//! During a run: Ctrl-C, and progress on a terminal.

use dualmin::Table;
use std::io::{IsTerminal, Write, stderr};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The flag that Ctrl-C raises, so that the run ends with its best answer so far. A second Ctrl-C
/// ends the process.
pub fn interrupt() -> &'static AtomicBool {
    const KILLED_BY_SIGINT: i32 = 130;
    static RAISED: AtomicBool = AtomicBool::new(false);
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        // Without the handler Ctrl-C keeps its usual meaning, which is no reason not to run.
        let _ = ctrlc::set_handler(|| {
            if RAISED.swap(true, Ordering::Relaxed) {
                std::process::exit(KILLED_BY_SIGINT);
            }
        });
    });
    &RAISED
}

/// One line on standard error, if that is a terminal and the run is long. Dropping it clears it.
pub struct Progress {
    started: Instant,
    /// When the line is next drawn; never, without a terminal.
    due: Option<Duration>,
    drawn: bool,
}

impl Progress {
    const FIRST: Duration = Duration::from_millis(500);
    const INTERVAL: Duration = Duration::from_millis(100);
    const WIDTH: usize = 78;

    pub fn new() -> Self {
        let due = stderr().is_terminal().then_some(Self::FIRST);
        Self { started: Instant::now(), due, drawn: false }
    }

    /// Shows the time so far and `state`, which is called only when the line is due.
    pub fn show(&mut self, state: impl FnOnce() -> String) {
        if self.due.is_some_and(|due| self.started.elapsed() >= due) {
            let elapsed = self.started.elapsed();
            let line = format!("{:.1} s  {}", elapsed.as_secs_f64(), state());
            let _ = write!(stderr(), "\r{line:0$.0$}", Self::WIDTH);
            (self.due, self.drawn) = (Some(elapsed + Self::INTERVAL), true);
        }
    }

    /// Shows the iteration and one column of a table's newest row.
    pub fn show_row(&mut self, table: &Table, column: &str) {
        self.show(|| {
            let row = table.len().saturating_sub(1);
            let value = table.get(row, column).map(|cell| format!(", {column} = {cell}"));
            format!("iteration {row}{}  (Ctrl-C stops here)", value.unwrap_or_default())
        });
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.drawn {
            let _ = write!(stderr(), "\r{:1$}\r", "", Self::WIDTH);
        }
    }
}
