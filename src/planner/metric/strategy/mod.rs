//! What is tried on a floor, in which order, and how much of it.

mod afresh;

use super::kept::Timing;
use super::request::{Request, RouteLists};
use super::{assignment, dispatching, insertion, travel};
use crate::mapf::Task;
use crate::model::{
    Budget, Effort, Error, ErrorKind, Objective, Options, Plan, Rank, Result, Rng, Solver, rng,
};
use crate::planner::routing::{EarlierRoute, Routing};
use crate::planner::steps::{Case, Solution};
use crate::planner::{solvers, timed};
use crate::schedule::{self, Draft, Improver, Trip, Way};
use rand::RngExt;
use std::time::{Duration, Instant};

/// The shares of the time that remains: for the annealing, and for the solvers in steps.
const ANNEALING_SHARE: f64 = 0.45;
const STEPS_SHARE: f64 = 0.6;
/// For a fleet under way, which is waiting: on the robots that must change, and on a better order of all.
const REPLAN_WORK: u64 = 3000;
const REORDERING_WORK: u64 = 80_000;
/// What timing, checking and printing a plan take, for each metre that the robots would drive alone.
const TIME_A_METRE: Duration = Duration::from_micros(50);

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
    strategy.best.ok_or_else(|| match request.problem.has_batteries() && !budget.is_spent() {
true => Error::new(ErrorKind::Timeout, "no plan and no proof: the robots' ways round each other are too long for their batteries; add a charger, or lower `reserve`"),
false => Error::timeout("timing the paths"),
})
}

impl<'a> Strategy<'a> {
    fn as_published(&mut self, first_budget: &Budget) -> Result<()> {
        let (request, routing) = (self.request, self.routing(first_budget)?);
        let (graph, task) = (&request.graph_for_steps(first_budget)?, &request.admitted.task);
        let solution = solvers::solve(
            request.problem,
            graph,
            task,
            &routing,
            request.options,
            &first_budget.share(0.9),
        )?;
        let mut attempt = self.attempt_of_steps(solution)?;
        self.offer(&attempt);
        self.improver(&mut attempt, Objective::Flowtime, |improver, draft| improver.one_by_one(draft));
        Ok(())
    }

    fn replan(&mut self, first_budget: &Budget) -> Result<()> {
        let options = self.request.options;
        let routes = self.routes_for_a_replan(&first_budget.share(ANNEALING_SHARE))?;
        self.request.check(&routes)?;
        let mut attempt = match self.slip_in(&routes, &first_budget.share(0.3)) {
            Some(attempt) => attempt,
            None => self.first_attempt(routes, None, first_budget)?,
        };
        let mut work = REPLAN_WORK;
        if self.request.carryover.iter().any(|kept| kept.may_reorder) {
            attempt.free.fill(true);
            self.request
                .prepare_rails(attempt.draft.robots().map(|robot| attempt.draft.trip(robot)), first_budget);
            work = REORDERING_WORK;
        }
        // A robot that is the only one to be planned has no other to trade with.
        if options.effort != Effort::Fast && attempt.free.iter().filter(|&&is_free| is_free).count() > 1 {
            let (mut improver, draft) = attempt.split(options.objective, first_budget.share(0.5));
            first_budget.stage("lns", || improver.run(draft, work, 1));
        }
        self.offer_ways(attempt.draft.into_ways());
        Ok(())
    }

    fn routes_for_a_replan(&self, budget: &Budget) -> Result<RouteLists> {
        let (request, &Options { effort, seed, .. }) = (self.request, self.request.options);
        if let Some(routes) = request.assigned_routes() {
            return Ok(routes);
        }
        if !request.is_uniform() {
            let workload = dispatching::workload(request, f64::INFINITY, &[], budget)?;
            return Ok(dispatching::candidate(request, &workload, Effort::Fast, budget)?.routes);
        }
        match insertion::routes(request) {
            Some(routes) => Ok(routes),
            None => Ok(assignment::for_a_replan(&self.routing(budget)?, effort, seed, budget)),
        }
    }

    /// The new ways among the others as they were planned, unless that shuts a robot in or changes one of those.
    fn slip_in(&self, routes: &RouteLists, budget: &Budget) -> Option<Attempt<'a>> {
        let (attempt, ()) = rayon::join(
            || self.draft(routes.clone(), Timing::AsPlanned, budget),
            || self.request.network().prepare_sites(),
        );
        let mut attempt = attempt?;
        budget
            .stage("intervals", || schedule::slip_in(&mut attempt.draft, &mut attempt.rng, budget))
            .then_some(attempt)
    }

    fn search_budget(&self) -> Budget {
        self.budget.keeping(self.reserve)
    }

    fn routing(&self, budget: &Budget) -> Result<Routing> {
        budget
            .stage("distances", || {
                travel::routing(
                    self.request,
                    &self.request.admitted.task,
                    &self.request.earlier_routes(),
                    budget,
                )
            })
            .ok_or_else(|| Error::timeout("measuring distances"))
    }

    /// The search in seconds, and where that fails the solvers in steps, which may change the routes or prove that
    /// there is no plan. Then the search again, until the time is up.
    fn first_attempt(
        &mut self,
        routes: RouteLists,
        routing: Option<&Routing>,
        budget: &Budget,
    ) -> Result<Attempt<'a>> {
        let (request, out_of_time) = (self.request, || Error::timeout("searching for paths"));
        let mut attempt = self.draft(routes, Timing::Anew, budget).ok_or_else(out_of_time)?;
        let alone: f64 = attempt.draft.robots().map(|robot| attempt.draft.metres(robot)).sum();
        self.reserve = TIME_A_METRE.mul_f64(alone).min(self.budget.remaining() / 4);
        let budget = budget
            .keeping(self.reserve.saturating_sub(self.budget.remaining().saturating_sub(budget.remaining())));
        for number in 0.. {
            if attempt.complete(number, &budget) {
                return Ok(attempt);
            }
            if budget.is_spent() {
                break;
            }
            if number == 1 && request.suits_steps() {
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

    /// The solvers in steps know nothing of loads and times, so they may change the routes only where those do not count.
    fn steps(&self, routes: &RouteLists, routing: Option<&Routing>, budget: &Budget) -> Result<Solution> {
        let (request, graph) = (self.request, self.request.graph_for_steps(budget)?);
        let options =
            Options { objective: request.options.objective.of_finishes(), ..request.options.clone() };
        let solve = |task: &Task, routing: &Routing| {
            let case = Case { graph: &graph, task, routing, options: &options };
            solvers::first_steps(request.problem, case, &budget.share(STEPS_SHARE))
        };
        if request.is_uniform()
            && !request.is_assigned()
            && !timed::is_timed(request.problem, request.options.objective)
        {
            return match routing {
                Some(routing) => solve(&request.admitted.task, routing),
                None => solve(&request.admitted.task, &self.routing(budget)?),
            };
        }
        let (task, kept) = (
            request.admitted.task.with_routes(routes),
            routes.iter().map(|route| EarlierRoute { goals: route.clone(), committed: route.len() }),
        );
        let routing = travel::routing(request, &task, &kept.collect::<Vec<_>>(), budget);
        // That these routes cannot be driven is no proof for others.
        solve(&task, &routing.ok_or_else(|| Error::timeout("measuring distances"))?).map_err(|error| {
            match error.kind() {
                ErrorKind::Unsolvable => Error::timeout("searching for paths"),
                _ => error,
            }
        })
    }

    /// With the ways that can be kept, and no others. `None` if the time ran out.
    fn draft(&self, routes: RouteLists, timing: Timing, budget: &Budget) -> Option<Attempt<'a>> {
        let trips = self.request.trips(&routes);
        let ways = self.request.kept_ways(&routes, &trips, timing, budget)?;
        let lacking = trips.iter().zip(&ways).filter(|(_, way)| way.is_none()).map(|(trip, _)| trip);
        self.request.prepare_rails(lacking, budget).then_some(())?;
        let free = ways.iter().map(Option::is_none).collect();
        Some(Attempt { free, ..self.attempt(routes, trips, ways, budget) })
    }

    fn attempt(
        &self,
        routes: RouteLists,
        trips: Vec<Trip>,
        mut ways: Vec<Option<Way>>,
        budget: &Budget,
    ) -> Attempt<'a> {
        ways.resize(trips.len(), None);
        let (free, rng) = (vec![true; trips.len()], rng(self.request.options.seed, 1));
        Attempt { routes, draft: Draft::new(self.request.rails, trips, ways, budget), free, rng }
    }

    fn attempt_of_steps(&mut self, solution: Solution) -> Result<Attempt<'a>> {
        let (trips, budget) = (self.request.trips(&solution.routes), &self.budget.uncancellable());
        let ways = self
            .request
            .ways_of_steps(&solution, &trips, budget)
            .ok_or_else(|| Error::timeout("timing the paths"))?;
        self.request.prepare_rails(trips.iter(), &self.budget.share(0.3));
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
        let budget = self.budget.uncancellable().keeping(if self.best.is_some() {
            self.reserve / 2
        } else {
            Duration::ZERO
        });
        let Some(plan) = self.request.write(ways, &budget) else { return };
        self.reserve = self.reserve.max(5 * began.elapsed());
        self.keep_if_better(plan);
    }

    fn keep_if_better(&mut self, plan: Plan) {
        if self.best.as_ref().is_none_or(|best| self.key(&plan) < self.key(best)) {
            self.best = Some(plan);
        }
    }
}

impl<'a> Attempt<'a> {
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

    fn split(&mut self, objective: Objective, budget: Budget) -> (Improver<'_>, &mut Draft<'a>) {
        (Improver { objective, free: &self.free, rng: &mut self.rng, budget }, &mut self.draft)
    }
}
