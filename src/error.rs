//! The error type: for calls that make no sense, never for runs that fail to converge.

use std::fmt;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A start, point, box or data set is empty, not finite, crossed or of the wrong length.
    Input,
    /// An option has a senseless value, or does not go with the chosen method.
    Setting,
    /// The function does something that this call cannot work with.
    Unsupported,
    /// A formula or a stored file cannot be read.
    Format,
    /// An argmin problem returned an error of its own.
    Problem,
}

/// A call that makes no sense. Its message names the cause.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    cause: Option<argmin::core::Error>,
    is_halt: bool,
}

impl Error {
    /// What the error is about.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    #[cold]
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, cause: None, is_halt: false }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    pub(crate) fn setting(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Setting, message.into())
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message.into())
    }

    pub(crate) fn format(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Format, message.into())
    }

    /// Unwinds an iteration whose time is up. It never reaches the user.
    pub(crate) fn halted() -> Self {
        let mut error = Self::new(ErrorKind::Problem, "the run was halted".into());
        error.0.is_halt = true;
        error
    }

    pub(crate) fn is_halt(&self) -> bool {
        self.0.is_halt
    }

    /// Carries an argmin problem's error through a solver.
    pub(crate) fn problem(cause: argmin::core::Error) -> Self {
        let mut error = Self::new(ErrorKind::Problem, cause.to_string());
        error.0.cause = Some(cause);
        error
    }

    /// Gives a problem's own error back unchanged, so that its author can downcast it.
    pub(crate) fn into_argmin(mut self) -> argmin::core::Error {
        self.0.cause.take().unwrap_or_else(|| self.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

// `main` and `unwrap` print this form, so it has to read well too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl std::error::Error for Error {}

/// Refuses an empty or non-finite start.
pub(crate) fn check_start(start: &[f64]) -> Result<()> {
    if start.is_empty() {
        return Err(Error::input("the start is empty: give one value for each variable"));
    }
    match start.iter().position(|v| !v.is_finite()) {
        Some(i) => Err(Error::input(format!("the start is not finite: entry {i} is {}", start[i]))),
        None => Ok(()),
    }
}

/// Refuses a slice of the wrong length.
#[inline]
pub(crate) fn check_length(what: &str, found: usize, expected: usize) -> Result<()> {
    #[cold]
    fn mismatch(what: &str, found: usize, expected: usize) -> Error {
        Error::input(format!("{what} has length {found}, but {expected} is needed"))
    }
    if found == expected { Ok(()) } else { Err(mismatch(what, found, expected)) }
}

/// Refuses a relative tolerance that allows no point, or any.
pub(crate) fn check_tolerance(tolerance: f64) -> Result<()> {
    check_positive("the tolerance", tolerance)?;
    if tolerance < 1.0 {
        return Ok(());
    }
    Err(Error::setting(format!(
        "the tolerance is relative and must be below 1, but is {tolerance}"
    )))
}

/// Refuses an option that is not a finite number above zero.
pub(crate) fn check_positive(what: &str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::setting(format!("{what} must be positive and finite, but is {value}")))
}
