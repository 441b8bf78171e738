//! Which of an equation's names are parameters, and which are columns.

use crate::data::{self, Data, Wanted};
use crate::scan::top_level;
use crate::source::{Source, as_typed};
use crate::{Result, output};
use dualmin::Formula;

/// The text on each side of the `=` that is outside parentheses and backticks.
pub fn sides(equation: &str) -> (&str, &str) {
    let is_equals =
        |&(at, c): &(usize, char)| c == '=' && !equation[..at].ends_with(['<', '>', '!']);
    match top_level(equation).find(is_equals) {
        Some((at, _)) => (equation[..at].trim(), equation[at..].trim_start_matches('=').trim()),
        None => (equation.trim(), ""),
    }
}

/// The parameters, and the data for every other name in `equation` and `weight`.
///
/// The parameters are those `started`. If there are none, they are the names that are no column.
pub fn resolve(
    equation: &str,
    weight: &str,
    started: &[&str],
    source: Source,
) -> Result<(Vec<String>, Data)> {
    let in_model = Formula::names(equation)?;
    let mut names = in_model.clone();
    names.extend(Formula::names(weight)?.into_iter().filter(|name| !in_model.contains(name)));
    let is_started = |name: &String| started.contains(&name.as_str());
    // A slip in the formula shows before a long file has been read.
    Formula::parse_sides(equation, &as_typed(&names, &[equation, weight]))?;

    if started.is_empty() && !names.is_empty() {
        let mut data = source.read(Wanted::Among(&names), started)?;
        let parameters: Vec<_> =
            names.into_iter().filter(|name| !data.names.contains(name)).collect();
        check_guess(equation, &parameters, &mut data)
            .map_err(|doubt| format!("{}: {doubt}", source.name()))?;
        return Ok((parameters, data));
    }
    if !in_model.iter().any(is_started) {
        return Err("the model has no parameter: name some in --start, or leave that out".into());
    }
    for name in started.iter().filter(|&name| !in_model.iter().any(|used| used == name)) {
        output::tell(format_args!("warning: `{name}` is in --start, but not in the model"));
    }
    names.retain(|name| !is_started(name));
    if names.is_empty() {
        return Err("the formula uses no column: every name in it is in --start".into());
    }
    let data = source.read(Wanted::All(&names), started)?;
    Ok((started.iter().map(|name| name.to_string()).collect(), data))
}

/// Refuses `parameters` among which a mistyped column seems to be.
fn check_guess(equation: &str, parameters: &[String], data: &mut Data) -> Result<(), String> {
    let unused = || data.unused_titles.iter().map(String::as_str).filter(|title| !title.is_empty());
    let listed: Vec<_> = parameters.iter().map(|name| format!("{name}=?")).collect();
    let remedy = format!("or, if they are all parameters, give --start '{}'", listed.join(","));
    if parameters.is_empty() {
        return Err(
            "every name in the formula is a column: name the parameters, as in --start 'a=?'"
                .into(),
        );
    }
    for name in parameters {
        if let Some(title) = unused().find(|title| resembles(name, title)) {
            let title = data::list([title]);
            return Err(format!(
                "`{name}` is no column, but is close to {title}: mend the names, {remedy}"
            ));
        }
    }
    let (left, right) = sides(equation);
    let reads_no_column = |side: &&str| {
        let names = Formula::names(side).unwrap_or_default();
        !names.is_empty() && names.iter().all(|name| parameters.contains(name))
    };
    // A lone constant, as in `y = m`, asks for a mean, and `r^2 = (x-a)^2 + (y-b)^2` for a circle.
    let may_be_implicit = unused().next().is_none()
        && data.names.len() > 1
        && !parameters.iter().any(|name| name == left);
    if let Some(side) = [left, right].into_iter().find(reads_no_column)
        && parameters.len() > 1
        && !may_be_implicit
    {
        let titles = data::list(data.titles.iter().map(String::as_str).chain(unused()));
        return Err(format!(
            "`{side}` reads no column, and the file has {titles}: mend the names, {remedy}"
        ));
    }
    let mut notes = vec![format!("took {} for parameters", parameters.join(", "))];
    if unused().next().is_some() {
        notes[0] += &format!("; the columns not used are {}", data::list(unused()));
    }
    for (name, title) in data.names.iter().zip(&data.titles) {
        if name.chars().count() == 1 && !title.starts_with(name) {
            notes.push(format!("took `{name}` for the column `{title}`"));
        }
    }
    data.notes.splice(0..0, notes);
    Ok(())
}

/// Whether `name` could be a slip for `title`, or a shortening of it.
fn resembles(name: &str, title: &str) -> bool {
    let (name, title) = (data::bare(name), data::bare(title));
    let lengths = [&name, &title].map(|text| text.chars().count());
    let (shorter, longer) = (lengths[0].min(lengths[1]), lengths[0].max(lengths[1]));
    // Any two names of a letter or two are a slip apart, as `b1` and `x1` are, but `x3` is meant as one of `x1`, `x2`.
    let stem = |text: &str| text.trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let is_sibling = stem(&name) < name.len()
        && stem(&title) < title.len()
        && name[..stem(&name)] == title[..stem(&title)];
    let is_slip =
        longer >= 3 && shorter >= 2 && strsim::osa_distance(&name, &title) <= 1 + longer / 7;
    is_sibling || is_slip || (lengths[0] >= 3 && title.starts_with(&name))
}
