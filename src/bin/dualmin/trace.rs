//! How `minimize` and `root` show a run: its table, while it grows or afterwards, and its point.

use crate::output::{Output, print};
use crate::watch::{Progress, interrupt};
use dualmin::Table;
use std::sync::atomic::Ordering;
use unicode_width::UnicodeWidthStr;

/// The rows shown at each end of a long table.
const END_ROWS: usize = 15;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Trace {
    /// Print every row of a long table, not only its ends
    #[arg(long, conflicts_with = "json")]
    all_rows: bool,
    /// Print each row as soon as it is known
    #[arg(long, conflicts_with = "json")]
    live: bool,
    /// Keep the variables in the table even if there are more than 8
    #[arg(long)]
    pub iterates: bool,
}

impl Trace {
    /// The callback for each new row: it prints the row, or shows `column` as progress.
    ///
    /// A run whose rows nobody reads any more is ended, unless it still has files to write.
    pub fn on_row(&self, column: &'static str, output: &Output) -> impl FnMut(&Table) + use<> {
        let (live, saves, mut progress) = (self.live, output.writes_files(), Progress::new());
        move |table| {
            if !live {
                progress.show_row(table, column);
            } else if !print(table.latest_line()).unwrap_or(false) && !saves {
                interrupt().store(true, Ordering::Relaxed);
            }
        }
    }

    /// The table unless it has been printed, a line for each value of the answer, and the verdict.
    pub fn text<'a>(
        &self,
        table: &Table,
        answer: impl Iterator<Item = (&'a str, String)>,
        verdict: impl std::fmt::Display,
    ) -> String {
        let table = match (self.live, self.all_rows) {
            (true, _) => String::new(),
            (_, true) => format!("{table}\n"),
            _ => format!("{}\n", table.abridged(END_ROWS, END_ROWS)),
        };
        let answer: Vec<_> = answer.collect();
        let width = answer.iter().map(|(name, _)| name.width()).max().unwrap_or(0);
        let line = |(name, value): &(&str, String)| {
            format!("{name}{} = {value}\n", " ".repeat(width - name.width()))
        };
        format!("{table}\n{}\n{verdict}", answer.iter().map(line).collect::<String>())
    }
}
