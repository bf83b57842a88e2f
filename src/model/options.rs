//! What a caller may choose about a search.

use super::{Problem, Worded};
use std::time::Duration;

/// Which algorithms run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Annealing, then recurrent conflict-based search, escalating when that stalls.
    #[default]
    Auto,
    /// The two algorithms of the SA-reCBS paper, as published.
    Paper,
    /// The proven least flowtime, for cell maps with ends and no goals.
    Optimal,
}

/// What a plan minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The sum of the robots' finish times.
    #[default]
    Flowtime,
    /// The last finish time, with flowtime as the tie-break.
    Makespan,
    /// The mean time from a job's release to its end, weighted by priority. A goal counts as a job of one stop.
    Leadtime,
}

impl Objective {
    /// What a search pursues that sees only the robots' finish times.
    pub(crate) fn of_finishes(self) -> Self {
        if self == Self::Leadtime { Self::Flowtime } else { self }
    }

    /// Orders plans by those times: the lesser key is the better plan.
    pub(crate) fn key(self, finish_times: impl IntoIterator<Item = i64>) -> (i64, i64) {
        let (sum, max) =
            finish_times.into_iter().fold((0, 0), |(sum, max), time| (sum + time, time.max(max)));
        match self {
            Self::Flowtime | Self::Leadtime => (sum, 0),
            Self::Makespan => (max, sum),
        }
    }
}

/// When the search stops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// At the first valid plan.
    Fast,
    /// After an amount of counted work, so that the result does not depend on the machine.
    #[default]
    Normal,
    /// At the time limit, or at a proof that the plan is the best.
    Max,
}

/// The options of [`plan`](crate::plan). Start from [`Options::for_problem`] or [`Options::default`], and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Which algorithms run.
    pub solver: Solver,
    /// What the plan minimises.
    pub objective: Objective,
    /// When the search stops.
    pub effort: Effort,
    /// The best valid plan so far is returned by then. 5 s by default.
    pub time_limit: Duration,
    /// One seed gives one plan at any thread count, unless the time limit cuts the search.
    pub seed: u64,
    /// How many threads to use; 0, the default, is one a core.
    pub threads: usize,
    /// Plan the goals that can be served, and list the rest in [`Plan::unserved`](crate::Plan::unserved).
    pub allow_partial: bool,
}

impl Options {
    /// The defaults, with the objective that suits the problem: the leadtime if it has jobs.
    pub fn for_problem(problem: &Problem) -> Self {
        Self {
            objective: if problem.has_jobs() { Objective::Leadtime } else { Objective::Flowtime },
            ..Self::default()
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            solver: Solver::default(),
            objective: Objective::default(),
            effort: Effort::default(),
            time_limit: Duration::from_secs(5),
            seed: 0,
            threads: 0,
            allow_partial: false,
        }
    }
}

impl Worded for Solver {
    const WORDS: &[(&str, Self)] =
        &[("auto", Self::Auto), ("paper", Self::Paper), ("optimal", Self::Optimal)];
}

impl Worded for Objective {
    const WORDS: &[(&str, Self)] =
        &[("flowtime", Self::Flowtime), ("makespan", Self::Makespan), ("leadtime", Self::Leadtime)];
}

impl Worded for Effort {
    const WORDS: &[(&str, Self)] = &[("fast", Self::Fast), ("normal", Self::Normal), ("max", Self::Max)];
}
