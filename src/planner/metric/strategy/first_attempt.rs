//! The first ways for all robots, or the proof that there are none.

use super::{Attempt, Strategy};
use crate::mapf::Task;
use crate::model::{Budget, Error, ErrorKind, Options, Result};
use crate::planner::metric::kept::Timing;
use crate::planner::metric::request::RouteLists;
use crate::planner::metric::travel;
use crate::planner::routing::{EarlierRoute, Routing};
use crate::planner::steps::{Case, Solution};
use crate::planner::{solvers, timed};
use std::time::Duration;

/// After so many tries of the search in seconds, the solvers in steps get this share of the time that remains.
const TRIES_BEFORE_STEPS: usize = 2;
const STEPS_SHARE: f64 = 0.6;
/// What timing, checking and printing a plan take, for each metre that the robots would drive alone.
const TIME_A_METRE: Duration = Duration::from_micros(50);

impl<'a> Strategy<'a> {
    /// The search in seconds, and where that fails the solvers in steps, which may change the routes or prove that
    /// there is no plan. Then the search again, until the time is up.
    pub(super) fn first_attempt(
        &mut self,
        routes: RouteLists,
        routing: Option<&Routing>,
        budget: &Budget,
    ) -> Result<Attempt<'a>> {
        let request = self.request;
        let mut attempt = self.draft(routes, Timing::Anew, budget).ok_or_else(out_of_time)?;
        let budget = self.set_the_reserve(&mut attempt, budget);
        for number in 0.. {
            if attempt.complete(number, &budget) {
                return Ok(attempt);
            }
            if budget.is_spent() {
                break;
            }
            if number + 1 == TRIES_BEFORE_STEPS && request.suits_steps() {
                match self.steps(&attempt.routes, routing, &budget) {
                    Ok(solution) => return self.attempt_of_steps(solution),
                    Err(error) if error.kind() != ErrorKind::Timeout => return Err(error),
                    Err(_) => {}
                }
            }
            attempt =
                self.attempt(attempt.routes.clone(), request.trips(&attempt.routes), Vec::new(), &budget);
        }
        Err(out_of_time())
    }

    /// By the length of the trips, and at most a quarter of the time. Returns what of `budget` lies before it.
    fn set_the_reserve(&mut self, attempt: &mut Attempt, budget: &Budget) -> Budget {
        let alone: f64 = attempt.draft.robots().map(|robot| attempt.draft.metres(robot)).sum();
        self.reserve = TIME_A_METRE.mul_f64(alone).min(self.budget.remaining() / 4);
        let kept_already = self.budget.remaining().saturating_sub(budget.remaining());
        budget.keeping(self.reserve.saturating_sub(kept_already))
    }

    /// The solvers in steps know nothing of loads and times, so they may change the routes only where those do not count.
    fn steps(&self, routes: &RouteLists, routing: Option<&Routing>, budget: &Budget) -> Result<Solution> {
        let (request, graph) = (self.request, self.request.graph_for_steps(budget)?);
        let options =
            Options { objective: request.options.objective.of_finishes(), ..request.options.clone() };
        let solve = |task: &Task, routing: &Routing| {
            let case = Case { graph: &graph, task, routing, options: &options };
            solvers::first_steps(request.problem, case, &budget.share(STEPS_SHARE))
        };
        let may_change_routes = request.is_uniform()
            && !request.is_assigned()
            && !timed::is_timed(request.problem, request.options.objective);
        if may_change_routes {
            return match routing {
                Some(routing) => solve(&request.admitted.task, routing),
                None => solve(&request.admitted.task, &self.routing(budget)?),
            };
        }
        let task = request.admitted.task.with_routes(routes);
        let kept: Vec<EarlierRoute> = routes
            .iter()
            .map(|route| EarlierRoute { goals: route.clone(), committed: route.len() })
            .collect();
        let routing = travel::routing(request, &task, &kept, budget)
            .ok_or_else(|| Error::timeout("measuring distances"))?;
        match solve(&task, &routing) {
            // That these routes cannot be driven is no proof for others.
            Err(error) if error.kind() == ErrorKind::Unsolvable => Err(out_of_time()),
            outcome => outcome,
        }
    }
}

fn out_of_time() -> Error {
    Error::timeout("searching for paths")
}
