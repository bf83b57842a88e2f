//! What the solvers in steps are asked, and what they answer.

use super::routing::Routing;
use crate::map::{Fields, Graph};
use crate::mapf::{Found, Itinerary, Task};
use crate::model::{Budget, Error, Options, Result, limits};

/// A task on a graph, and the same task as a routing problem.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub graph: &'a Graph,
    pub task: &'a Task,
    pub routing: &'a Routing,
    pub options: &'a Options,
}

/// Routes and conflict-free steps.
#[derive(Clone)]
pub struct Solution {
    pub routes: Vec<Vec<usize>>,
    pub itineraries: Vec<Itinerary>,
    pub found: Found,
    /// On a cell map, a lower bound on the objective.
    pub bound: i64,
}

/// Why a search ended without a solution.
pub enum Defeat {
    /// It is proven that these robots cannot all do their part.
    Deadlock(Vec<usize>),
    Error(Error),
}

impl From<Error> for Defeat {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// Fails if the time runs out, or the routes are too long for one plan.
pub fn itineraries(
    graph: &Graph,
    task: &Task,
    routes: &[Vec<usize>],
    fields: &mut Fields,
    budget: &Budget,
) -> Result<Vec<Itinerary>> {
    let itineraries = task
        .itineraries(graph, routes, fields, budget)
        .ok_or_else(|| Error::timeout("measuring distances"))?;
    limits::check_count(
        "waypoints in one plan",
        itineraries.iter().map(|it| it.least_steps(graph) as usize).sum(),
        limits::WAYPOINTS,
    )?;
    Ok(itineraries)
}
