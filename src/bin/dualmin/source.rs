//! A data file that the command line names, joined to a formula's names.

use crate::data::{self, Data, Format, Wanted};
use crate::{Result, output};
use std::fs::File;
use std::io::{IsTerminal, stdin};
use std::path::Path;

/// A path, or `-` for standard input, and how to read it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub file: &'a Path,
    pub format: &'a Format,
}

impl Source<'_> {
    /// What messages call it.
    pub fn name(&self) -> String {
        match self.file == Path::new("-") {
            true => "standard input".into(),
            false => self.file.display().to_string(),
        }
    }

    /// Reads the wanted columns, and notes those that the names in `--start` hide.
    pub fn read(&self, wanted: Wanted, started: &[&str]) -> Result<Data> {
        let mut data = self.open(wanted).map_err(|cause| format!("{}: {cause}", self.name()))?;
        for name in started.iter().filter(|name| data.unused_titles.iter().any(|t| t == *name)) {
            data.notes
                .push(format!("`{name}` is in --start, so the column of that name is not used"));
        }
        Ok(data)
    }

    fn open(&self, wanted: Wanted) -> Result<Data> {
        if self.file != Path::new("-") {
            return Ok(data::read(File::open(self.file)?, wanted, self.format)?);
        }
        if stdin().is_terminal() {
            output::tell("reading the data from standard input; end it with Ctrl-D");
        }
        Ok(data::read(stdin().lock(), wanted, self.format)?)
    }
}

/// The `names`, in backticks where one of the `formulas` has them so.
pub fn as_typed(names: &[String], formulas: &[&str]) -> Vec<String> {
    let typed = |name: &String| {
        let quoted = format!("`{}`", name.replace('`', "``"));
        if formulas.iter().any(|text| text.contains(&quoted)) { quoted } else { name.clone() }
    };
    names.iter().map(typed).collect()
}
