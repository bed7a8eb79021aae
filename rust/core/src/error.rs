//! What can go wrong: bad input, as records, or a cancelled run.

use std::fmt;

/// One thing wrong with the input. Parts of the address that do not apply are empty.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Problem {
    pub table: String,
    /// Counted from 1, while the rows are being read.
    pub row: Option<usize>,
    pub id: String,
    pub field: String,
    pub message: String,
}

impl Problem {
    pub(crate) fn new(table: &str, id: &str, field: &str, message: impl Into<String>) -> Self {
        Self { table: table.into(), row: None, id: id.into(), field: field.into(), message: message.into() }
    }

    /// Standing for this many others too.
    pub(crate) fn and_more(mut self, more: usize) -> Self {
        if more > 0 {
            self.message += &format!(" (and {more} more like it)");
        }
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let address: Vec<&str> = [self.table.as_str(), &self.id, &self.field]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect();
        write!(out, "{}: {}", address.join(", "), self.message)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// Everything that was found wrong with the input.
    Input(Vec<Problem>),
    /// The run was stopped through its [`Control`](crate::Control).
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// A bad argument of a call.
    pub(crate) fn argument(name: &str, message: impl Into<String>) -> Self {
        Problem::new("", "", name, message).into()
    }

    /// Gives the address of a row to the problems that have none.
    pub(crate) fn at(mut self, table: &'static str, id: &str) -> Self {
        if let Self::Input(problems) = &mut self {
            for problem in problems.iter_mut().filter(|problem| problem.table.is_empty()) {
                (problem.table, problem.id) = (table.into(), id.into());
            }
        }
        self
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Input(vec![problem])
    }
}

pub(crate) fn refuse_any(problems: Vec<Problem>) -> Result<()> {
    if problems.is_empty() { Ok(()) } else { Err(Error::Input(problems)) }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(problems) => problems.iter().try_for_each(|problem| writeln!(out, "{problem}")),
            Self::Cancelled => write!(out, "cancelled"),
        }
    }
}

impl std::error::Error for Error {}
