//! Why there is no plan.

use super::Point;
use std::fmt::{self, Display};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The kinds of failure that a caller may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is wrong, or a checked plan breaks a rule.
    Invalid,
    /// It is proven that no plan exists.
    Unsolvable,
    /// Neither a plan nor a proof was found in time.
    Timeout,
    /// A fault of the planner, such as a plan that its own verifier rejected.
    Internal,
}

/// A failure, with a message that names the item, the cause and the remedy.
#[derive(Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// The robot whose end is at fault, if that is the cause.
    end_of: Option<usize>,
    /// Where the goal lies that is at fault, if that is the cause.
    goal_at: Option<Point>,
    /// The goal that a plan could do without, if that is the cause.
    goal: Option<usize>,
    is_of_an_unknown_place: bool,
    /// A command has named a robot, a job or a zone that there is not.
    is_of_an_unknown_name: bool,
}

/// A `main` that returns an error prints this.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.message)
    }
}

impl Error {
    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            end_of: None,
            goal_at: None,
            goal: None,
            is_of_an_unknown_place: false,
            is_of_an_unknown_name: false,
        }
    }

    pub(crate) fn blaming_end_of(self, robot: usize) -> Self {
        Self { end_of: Some(robot), ..self }
    }

    pub(crate) fn end_at_fault(&self) -> Option<usize> {
        self.end_of
    }

    pub(crate) fn blaming_goal_at(self, goal_at: Option<Point>) -> Self {
        Self { goal_at, ..self }
    }

    #[cfg(feature = "ros")]
    pub(crate) fn goal_at_fault(&self) -> Option<Point> {
        self.goal_at
    }

    pub(crate) fn curable_without(self, goal: usize) -> Self {
        Self { goal: Some(goal), ..self }
    }

    pub(crate) fn goal_to_leave_out(&self) -> Option<usize> {
        self.goal
    }

    pub(crate) fn of_an_unknown_place(self) -> Self {
        Self { is_of_an_unknown_place: true, ..self }
    }

    #[cfg(feature = "ros")]
    pub(crate) fn is_of_an_unknown_place(&self) -> bool {
        self.is_of_an_unknown_place
    }

    pub(crate) fn unknown(message: impl Into<String>) -> Self {
        Self { is_of_an_unknown_name: true, ..Self::invalid(message) }
    }

    pub(crate) fn is_of_an_unknown_name(&self) -> bool {
        self.is_of_an_unknown_name
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub(crate) fn unsolvable(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsolvable, message)
    }

    pub(crate) fn timeout(during: &str) -> Self {
        let message = format!("no plan and no proof in time ({during}); raise the time limit");
        Self::new(ErrorKind::Timeout, message)
    }

    pub(crate) fn gave_up() -> Self {
        let message = "no plan and no proof: conflict-based search ran out of memory or of options; try the auto solver";
        Self::new(ErrorKind::Timeout, message)
    }

    pub(crate) fn internal(cause: impl Display) -> Self {
        Self::new(ErrorKind::Internal, format!("internal error, please report it: {cause}"))
    }

    /// The same failure, said to be in a file or an item.
    pub(crate) fn within(self, context: impl Display) -> Self {
        Self { message: format!("{context}: {}", self.message), ..self }
    }
}

/// `; did you mean "x"?` for the known word nearest to a misspelt one, or nothing.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    known
        .into_iter()
        .map(|candidate| (likeness(&word, &candidate.to_lowercase()), candidate))
        .filter(|(likeness, _)| *likeness > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(String::new(), |(_, candidate)| format!("; did you mean {candidate:?}?"))
}

fn likeness(one: &str, other: &str) -> f64 {
    // Jaro-Winkler is hard on one slip in a very short word.
    let one_slip = one.len().min(other.len()) > 1 && strsim::osa_distance(one, other) == 1;
    strsim::jaro_winkler(one, other).max(if one_slip { 0.8 } else { 0.0 })
}

/// A list of names that stays short.
pub fn list_names<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 8;
    let names: Vec<&str> = names.into_iter().collect();
    match names.len().checked_sub(SHOWN) {
        Some(more @ 1..) => format!("{} and {more} more", names[..SHOWN].join(", ")),
        _ => names.join(", "),
    }
}
