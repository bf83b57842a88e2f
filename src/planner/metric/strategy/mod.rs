//! What is tried on a floor. [`plan`] chooses among four strategies, and the best plan that one offers is kept.

mod afresh;
mod first_attempt;
mod improvement;
mod in_time;
mod replan;

use super::kept::Timing;
use super::request::{Request, RouteLists};
use super::travel;
use crate::model::{Budget, Error, ErrorKind, Objective, Plan, Rank, Result, Rng, Solver, rng};
use crate::planner::routing::Routing;
use crate::planner::steps::Solution;
use crate::planner::{solvers, timed};
use crate::schedule::{self, Draft, Improver, Trip, Way};
use rand::RngExt;
use std::time::{Duration, Instant};

/// The shares of the time that remains: for the annealing, for the paper's method, and for the rails after steps.
const ANNEALING_SHARE: f64 = 0.45;
const PAPER_SHARE: f64 = 0.9;
const RAILS_SHARE: f64 = 0.3;
/// Handing a plan over is given so many times as long as writing one has taken.
const WRITINGS_IN_RESERVE: u32 = 5;
/// The seed's streams: for an attempt's ways, for the rounds after the first routes, and for the queues at stations.
const WAYS_STREAM: u64 = 1;
const ROUNDS_STREAM: u64 = 2;
const QUEUES_STREAM: u64 = 3;

/// Routes with their ways.
struct Attempt<'a> {
    routes: RouteLists,
    draft: Draft<'a>,
    /// The robots that do not keep their ways from the plan before.
    free: Vec<bool>,
    rng: Rng,
}

struct Strategy<'a> {
    request: &'a Request<'a>,
    best: Option<Plan>,
    /// The whole time, and the part of it that is kept for handing the plan over.
    budget: &'a Budget,
    reserve: Duration,
}

/// There is no plan unless a first one is found within `first_budget`.
pub fn plan(request: &Request, first_budget: &Budget, budget: &Budget) -> Result<Plan> {
    let mut strategy = Strategy { request, best: None, budget, reserve: Duration::ZERO };
    if request.options.solver == Solver::Paper {
        strategy.as_published(first_budget)?;
    } else if request.is_under_way() || request.is_assigned() {
        strategy.replan(first_budget)?;
    } else if timed::is_timed(request.problem, request.options.objective) || !request.is_uniform() {
        strategy.plan_in_time(first_budget)?;
    } else {
        strategy.plan_afresh(first_budget)?;
    }
    strategy.best.ok_or_else(|| why_no_plan(request, budget))
}

/// When ways were found, and none could be written as a plan.
fn why_no_plan(request: &Request, budget: &Budget) -> Error {
    if !request.problem.has_batteries() || budget.is_spent() {
        return Error::timeout("timing the paths");
    }
    Error::new(
        ErrorKind::Timeout,
        "no plan and no proof: the robots' ways round each other are too long for their batteries; add a charger, or lower `reserve`",
    )
}

impl<'a> Strategy<'a> {
    /// The paper's method in steps, and then each robot's own short cuts.
    fn as_published(&mut self, first_budget: &Budget) -> Result<()> {
        let (request, routing) = (self.request, self.routing(first_budget)?);
        let (graph, task) = (&request.graph_for_steps(first_budget)?, &request.admitted.task);
        let solution = solvers::solve(
            request.problem,
            graph,
            task,
            &routing,
            request.options,
            &first_budget.share(PAPER_SHARE),
        )?;
        let mut attempt = self.attempt_of_steps(solution)?;
        self.offer(&attempt);
        self.improver(&mut attempt, Objective::Flowtime, |improver, draft| improver.one_by_one(draft));
        Ok(())
    }

    /// The whole time, less the reserve.
    fn search_budget(&self) -> Budget {
        self.budget.keeping(self.reserve)
    }

    fn routing(&self, budget: &Budget) -> Result<Routing> {
        let (request, task) = (self.request, &self.request.admitted.task);
        budget
            .stage("distances", || travel::routing(request, task, &request.earlier_routes(), budget))
            .ok_or_else(|| Error::timeout("measuring distances"))
    }

    /// With the ways that can be kept, and no others. `None` if the time ran out.
    fn draft(&self, routes: RouteLists, timing: Timing, budget: &Budget) -> Option<Attempt<'a>> {
        let trips = self.request.trips(&routes);
        let ways = self.request.kept_ways(&routes, &trips, timing, budget)?;
        let lacking = trips.iter().zip(&ways).filter(|(_, way)| way.is_none()).map(|(trip, _)| trip);
        if !self.request.prepare_rails(lacking, budget) {
            return None;
        }
        let free = ways.iter().map(Option::is_none).collect();
        Some(Attempt { free, ..self.attempt(routes, trips, ways, budget) })
    }

    /// `ways` is empty, or has an entry a robot.
    fn attempt(
        &self,
        routes: RouteLists,
        trips: Vec<Trip>,
        mut ways: Vec<Option<Way>>,
        budget: &Budget,
    ) -> Attempt<'a> {
        ways.resize(trips.len(), None);
        let (free, rng) = (vec![true; trips.len()], rng(self.request.options.seed, WAYS_STREAM));
        Attempt { routes, draft: Draft::new(self.request.rails, trips, ways, budget), free, rng }
    }

    fn attempt_of_steps(&mut self, solution: Solution) -> Result<Attempt<'a>> {
        let (trips, budget) = (self.request.trips(&solution.routes), &self.budget.uncancellable());
        let ways = self
            .request
            .ways_of_steps(&solution, &trips, budget)
            .ok_or_else(|| Error::timeout("timing the paths"))?;
        self.request.prepare_rails(trips.iter(), &self.budget.share(RAILS_SHARE));
        Ok(self.attempt(solution.routes, trips, ways, budget))
    }

    /// Runs an improvement, and offers its result.
    fn improver<T>(
        &mut self,
        attempt: &mut Attempt,
        objective: Objective,
        run: impl FnOnce(&mut Improver, &mut Draft) -> T,
    ) -> T {
        let before = attempt.draft.key(objective);
        let (mut improver, draft) = attempt.split(objective, self.search_budget());
        let outcome = self.budget.stage("lns", || run(&mut improver, draft));
        if attempt.draft.key(objective) != before {
            self.offer(attempt);
        }
        outcome
    }

    fn key(&self, plan: &Plan) -> Rank {
        self.request.options.objective.rank(plan.scores(self.request.problem))
    }

    fn offer(&mut self, attempt: &Attempt) {
        self.offer_ways(attempt.draft.ways());
    }

    /// Only a finished plan shows the true cost, so the best of those is kept.
    fn offer_ways(&mut self, ways: Vec<Way>) {
        let began = Instant::now();
        // The first plan may take all the time that there is.
        let kept = if self.best.is_some() { self.reserve / 2 } else { Duration::ZERO };
        let budget = self.budget.uncancellable().keeping(kept);
        let Some(plan) = self.request.write(ways, &budget) else { return };
        self.reserve = self.reserve.max(WRITINGS_IN_RESERVE * began.elapsed());
        self.keep_if_better(plan);
    }

    fn keep_if_better(&mut self, plan: Plan) {
        if self.best.as_ref().is_none_or(|best| self.key(&plan) < self.key(best)) {
            self.best = Some(plan);
        }
    }
}

impl<'a> Attempt<'a> {
    /// Looks for the ways that are lacking, and returns whether all were found. `number` counts the tries before this.
    fn complete(&mut self, number: usize, budget: &Budget) -> bool {
        if number > 0 {
            self.rng = rng(self.rng.random(), number as u64);
        }
        budget.stage("intervals", || schedule::complete(&mut self.draft, number, &mut self.rng, budget))
    }

    fn keep_the_better(&mut self, mut other: Self, objective: Objective) {
        if other.draft.key(objective) < self.draft.key(objective) {
            *self = other;
        }
    }

    /// An improver, and the draft for it to work on.
    fn split(&mut self, objective: Objective, budget: Budget) -> (Improver<'_>, &mut Draft<'a>) {
        (Improver { objective, free: &self.free, rng: &mut self.rng, budget }, &mut self.draft)
    }
}
