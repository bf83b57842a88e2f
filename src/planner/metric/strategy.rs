//! What is tried on a floor, in which order, and how much of it.

use super::assignment::{self, Candidate};
use super::kept::Timing;
use super::request::{Request, RouteLists};
use super::{insertion, travel};
use crate::assign::{self, Schedule};
use crate::map::Flood;
use crate::model::{Budget, Effort, Error, ErrorKind, Objective, Plan, Result, Rng, Solver, rng};
use crate::planner::routing::Routing;
use crate::planner::solvers::{self, Solution};
use crate::schedule::{self, Draft, Improver, Trip, Way};
use rand::RngExt;
use std::time::{Duration, Instant};

/// The shares of the time that remains: for the annealing, and for the solvers in steps.
const ANNEALING_SHARE: f64 = 0.45;
const STEPS_SHARE: f64 = 0.6;
/// The work of a normal improvement for a fleet of this many robots or more that loses this share of its time.
/// A smaller fleet gets less, and one that loses less much less.
const FULL_WORK: f64 = 1_500_000.0;
const FULL_FLEET: f64 = 100.0;
const FULL_LOSS: f64 = 0.25;
const LEAST_WORK: u64 = 10_000;
/// For a fleet under way, which is waiting: on the robots that must change, and on a better order of all.
const REPLAN_WORK: u64 = 3000;
const REORDERING_WORK: u64 = 80_000;
/// How often a normal improvement tries a robot in vain.
const PATIENCE: u32 = 12;
/// A way along the lines can be quicker than the rail, by its gentler bends, but hardly by more than this.
const BEST_CASE: f64 = 0.97;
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
    } else if request.is_under_way() {
        strategy.replan(first_budget)?;
    } else {
        strategy.plan_afresh(first_budget)?;
    }
    strategy.best.ok_or_else(|| Error::timeout("timing the paths"))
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
        let routes = match insertion::routes(self.request) {
            Some(routes) => routes,
            None => {
                let routing = self.routing(first_budget)?;
                assignment::for_a_replan(
                    &routing,
                    options.effort,
                    options.seed,
                    &first_budget.share(ANNEALING_SHARE),
                )
            }
        };
        let mut attempt = match self.slip_in(&routes, &first_budget.share(0.3)) {
            Some(attempt) => attempt,
            None => self.first_attempt(routes, None, first_budget)?,
        };
        let mut work = REPLAN_WORK;
        if self.request.carryover.iter().any(|kept| kept.may_reorder) {
            attempt.free.fill(true);
            self.request
                .rails
                .prepare(attempt.draft.robots().map(|robot| attempt.draft.trip(robot)), first_budget);
            work = REORDERING_WORK;
        }
        // A robot that is the only one to be planned has no other to trade with.
        if options.effort != Effort::Fast && attempt.free.iter().filter(|&&is_free| is_free).count() > 1 {
            let (mut improver, draft) = attempt.split(options.objective, first_budget.share(0.5));
            first_budget.stage("lns", || improver.run(draft, work, 1));
        }
        self.offer(&attempt);
        Ok(())
    }

    /// The new ways among the others as they were planned, unless that shuts a robot in or changes one of those.
    fn slip_in(&self, routes: &RouteLists, budget: &Budget) -> Option<Attempt<'a>> {
        let (attempt, ()) = rayon::join(
            || self.draft(routes.clone(), Timing::AsPlanned, budget),
            || self.request.rails.network.prepare_sites(),
        );
        let mut attempt = attempt?;
        budget
            .stage("intervals", || schedule::slip_in(&mut attempt.draft, &mut attempt.rng, budget))
            .then_some(attempt)
    }

    fn plan_afresh(&mut self, first_budget: &Budget) -> Result<()> {
        let (options, mut routing) = (self.request.options, self.routing(first_budget)?);
        let candidates = assignment::candidates(
            &mut routing,
            options.effort,
            options.seed,
            &first_budget.share(ANNEALING_SHARE),
        );
        let mut best = self.first_attempt(candidates[0].routes.clone(), Some(&routing), first_budget)?;
        self.offer(&best);
        self.improve(&mut best, &candidates[0], &candidates);
        for (index, candidate) in candidates.iter().enumerate().skip(1) {
            if candidates[..index].iter().all(|earlier| earlier.routes != candidate.routes) {
                self.consider(candidate, &candidates, &mut best);
            }
        }
        if options.effort == Effort::Max {
            self.persevere(&routing, &mut best);
        }
        Ok(())
    }

    /// Rounds of growing work, on the routes and on the ways by turns, for as long as either can gain.
    fn persevere(&mut self, routing: &Routing, best: &mut Attempt<'a>) {
        let (objective, goals) = (self.request.options.objective, routing.instance.goals());
        let has_choice = !self.request.admitted.task.are_routes_forced();
        let mut rng = rng(self.request.options.seed, 2);
        let mut routes = assign::first_routes(&routing.instance, &routing.hints_of(&best.routes), &mut rng);
        for scale in (1..).map(|round: u32| 1 << round.min(20)) {
            if self.search_budget().is_spent() {
                return;
            }
            if has_choice {
                let (budget, everything) = (self.search_budget().share(0.6), (0..goals).collect::<Vec<_>>());
                let schedule = Schedule {
                    iterations: Some(100 * goals * scale),
                    chains: 2,
                    seed: rng.random(),
                    floor: 0,
                };
                routes = budget.stage("annealing", || assign::anneal(&routes, schedule, &budget));
                // The annealing knows neither turns nor traffic, so routes that it finds a little worse may be better.
                let budget = self.search_budget().share(0.5);
                for variation in (0..4 * scale).take_while(|_| !budget.is_spent()) {
                    let slack = if variation == 0 {
                        0
                    } else {
                        routes.key().0 / rng.random_range(5..100) / (1 + goals as i64 / 20)
                    };
                    let routes =
                        routing.task_routes(&assign::variation(&routes, &everything, slack, rng.random()));
                    if routes != best.routes {
                        self.consider(&Candidate { routes, objective, effort: Effort::Normal }, &[], best);
                    }
                }
            }
            let work = scale as u64 * normal_work(best);
            let can_gain = self.improver(best, objective, |improver, draft| {
                improver.run(draft, work, scale as u32 * PATIENCE)
            });
            if !can_gain && !has_choice {
                return;
            }
        }
    }

    fn search_budget(&self) -> Budget {
        self.budget.keeping(self.reserve)
    }

    fn routing(&self, budget: &Budget) -> Result<Routing> {
        budget
            .stage("distances", || travel::routing(self.request, budget))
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
            if number == 1 {
                let routing = match routing {
                    Some(routing) => routing,
                    None => &self.routing(&budget)?,
                };
                let (graph, task) = (&request.graph_for_steps(&budget)?, &request.admitted.task);
                match solvers::first_steps(
                    request.problem,
                    graph,
                    task,
                    routing,
                    request.options,
                    &budget.share(STEPS_SHARE),
                ) {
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

    /// With the ways that can be kept, and no others. `None` if the time ran out.
    fn draft(&self, routes: RouteLists, timing: Timing, budget: &Budget) -> Option<Attempt<'a>> {
        let trips = self.request.trips(&routes);
        let ways = self.request.kept_ways(&routes, &trips, timing, budget)?;
        let lacking = trips.iter().zip(&ways).filter(|(_, way)| way.is_none()).map(|(trip, _)| trip);
        budget.stage("rails", || self.request.rails.prepare(lacking, budget)).then_some(())?;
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
        budget.stage("rails", || self.request.rails.prepare(trips.iter(), &self.budget.share(0.3)));
        Ok(self.attempt(solution.routes, trips, ways, budget))
    }

    /// Drives other routes, unless they are sure to be worse.
    fn consider(&mut self, candidate: &Candidate, all: &[Candidate], best: &mut Attempt<'a>) {
        let (request, objective, budget) =
            (self.request, self.request.options.objective, self.search_budget());
        let (trips, mut flood) = (request.trips(&candidate.routes), Flood::new(&request.layout().graph));
        if !budget.stage("rails", || request.rails.prepare(trips.iter(), &budget)) {
            return;
        }
        let alone = trips.iter().map(|trip| BEST_CASE * request.rails.solo(&mut flood, trip).finish);
        if self.best.as_ref().is_some_and(|plan| self.key(plan) <= objective.key_of_seconds(alone)) {
            return;
        }
        let mut attempt = self.attempt(candidate.routes.clone(), trips, Vec::new(), &budget);
        if attempt.complete(0, &budget) {
            self.offer(&attempt);
            self.improve(&mut attempt, candidate, all);
            if attempt.draft.key(objective) < best.draft.key(objective) {
                *best = attempt;
            }
        }
    }

    /// Improves the ways as each request would that has these routes, the flowtime's first.
    fn improve(&mut self, attempt: &mut Attempt, candidate: &Candidate, all: &[Candidate]) {
        for objective in [Objective::Flowtime, Objective::Makespan] {
            let asks = |other: &Candidate| {
                other.objective == objective
                    && other.effort != Effort::Fast
                    && other.routes == candidate.routes
            };
            if asks(candidate) || all.iter().any(asks) {
                let work = normal_work(attempt);
                self.improver(attempt, objective, |improver, draft| improver.run(draft, work, PATIENCE));
            }
        }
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

    fn key(&self, plan: &Plan) -> (i64, i64) {
        self.request.options.objective.key_of_seconds(plan.robots.iter().map(|robot| robot.finish))
    }

    /// Only a finished plan shows the true cost, so the best of those is kept.
    fn offer(&mut self, attempt: &Attempt) {
        let began = Instant::now();
        let budget = self.budget.uncancellable().keeping(if self.best.is_some() {
            self.reserve / 2
        } else {
            Duration::ZERO
        });
        let Some(plan) = self.request.write(attempt.draft.ways(), &budget) else { return };
        self.reserve = self.reserve.max(5 * began.elapsed());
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

    fn split(&mut self, objective: Objective, budget: Budget) -> (Improver<'_>, &mut Draft<'a>) {
        (Improver { objective, free: &self.free, rng: &mut self.rng, budget }, &mut self.draft)
    }
}

fn normal_work(attempt: &mut Attempt) -> u64 {
    let draft = &mut attempt.draft;
    let (mut total, mut alone) = (0.0, 0.0);
    for robot in draft.robots() {
        total += draft.finish(robot);
        alone += draft.solo(robot).finish;
    }
    let loss = ((total - alone) / total.max(1e-9) / FULL_LOSS).clamp(0.0, 1.0);
    let fleet = (draft.robots().len() as f64 / FULL_FLEET).min(1.0);
    LEAST_WORK.max((FULL_WORK * fleet * loss * loss) as u64)
}
