//! A plan for robots that have none: which routes are driven, and how their ways are improved.

use super::{ANNEALING_SHARE, Attempt, Strategy};
use crate::assign::dispatch::Workload;
use crate::assign::{self, Schedule};
use crate::map::Flood;
use crate::model::{Budget, Effort, ErrorKind, Objective, Plan, Result, Rng, Score, rng};
use crate::planner::metric::assignment::{self, Candidate};
use crate::planner::metric::dispatching;
use crate::planner::metric::kept::Timing;
use crate::planner::metric::request::RouteLists;
use crate::planner::routing::Routing;
use rand::RngExt;

/// The work of a normal improvement for a fleet of this many robots or more that loses this share of its time.
/// A smaller fleet gets less, and one that loses less much less.
const FULL_WORK: f64 = 1_500_000.0;
const FULL_FLEET: f64 = 100.0;
const FULL_LOSS: f64 = 0.25;
const LEAST_WORK: u64 = 10_000;
/// How often a normal improvement tries a robot in vain.
const PATIENCE: u32 = 12;
/// A way along the lines can be quicker than the rail, by its gentler bends, but hardly by more than this.
const BEST_CASE: f64 = 0.97;
/// Of the time that remains. The rest is for timing and checking the plan.
const TURNS_SHARE: f64 = 0.9;
/// In goals.
const SHORT_TRIP: usize = 2;
/// How often the same routes are driven in turns, with the most effort.
const MOST_TURNS: u64 = 4;

impl<'a> Strategy<'a> {
    pub(super) fn plan_afresh(&mut self, first_budget: &Budget) -> Result<()> {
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
        if options.objective == Objective::Makespan && self.request.has_stations() {
            self.consider_the_queues(&mut best);
        }
        if options.effort == Effort::Max {
            self.persevere(&routing, &mut best);
        }
        Ok(())
    }

    /// Routes by distance alone send robots to a station all at once.
    fn consider_the_queues(&mut self, best: &mut Attempt<'a>) {
        let budget = self.search_budget().share(ANNEALING_SHARE);
        let Ok(workload) = dispatching::workload(self.request, f64::INFINITY, &[], &budget) else { return };
        let candidate =
            |effort: Effort| dispatching::candidate(self.request, &workload, effort, &budget).ok();
        let fast = candidate(Effort::Fast);
        let normal =
            if self.request.options.effort == Effort::Fast { None } else { candidate(Effort::Normal) };
        if let Some(normal) = normal {
            self.consider_turns(&normal, &mut rng(self.request.options.seed, 3), best);
            self.consider(&normal, &[], best);
        }
        if let Some(fast) = fast {
            self.consider(&fast, &[], best);
        }
    }

    /// Where distances alone do not tell good routes. The fast plan is made beside a better one, for which the time may not suffice.
    pub(super) fn plan_in_time(&mut self, first_budget: &Budget) -> Result<()> {
        let workload = dispatching::workload(self.request, f64::INFINITY, &[], first_budget)?;
        let budget = first_budget.share(ANNEALING_SHARE);
        let mut fast = dispatching::candidate(self.request, &workload, Effort::Fast, &budget)?.routes;
        if self.request.check(&fast).is_err() {
            fast = dispatching::candidate(self.request, &workload, Effort::Normal, &budget)?.routes;
            self.request.check(&fast)?;
        }
        if self.request.options.effort == Effort::Fast {
            let attempt = self.first_attempt(fast, None, first_budget)?;
            self.offer(&attempt);
            return Ok(());
        }
        let beside = Self { best: None, ..*self };
        let (fast_plan, outcome) = rayon::join(
            || beside.plan_at_first_try(fast, first_budget),
            || self.plan_thoroughly(&workload, first_budget),
        );
        if let Some(plan) = fast_plan {
            self.keep_if_better(plan);
        }
        match outcome {
            Err(error) if error.kind() == ErrorKind::Timeout && self.best.is_some() => Ok(()),
            outcome => outcome,
        }
    }

    fn plan_at_first_try(mut self, routes: RouteLists, budget: &Budget) -> Option<Plan> {
        let mut attempt = self.draft(routes, Timing::Anew, budget)?;
        if attempt.complete(0, budget) {
            self.offer(&attempt);
        }
        self.best
    }

    fn plan_thoroughly(&mut self, workload: &Workload, first_budget: &Budget) -> Result<()> {
        let (options, budget) = (self.request.options, first_budget.share(ANNEALING_SHARE));
        let candidate = dispatching::candidate(self.request, workload, Effort::Normal, &budget)?;
        let mut rng = rng(options.seed, 2);
        let mut best = match self.in_turns(&candidate, &mut rng, first_budget) {
            Some(mut best) => {
                self.consider(&candidate, &[], &mut best);
                best
            }
            None => {
                let mut best = self.first_attempt(candidate.routes.clone(), None, first_budget)?;
                self.offer(&best);
                self.improve(&mut best, &candidate, &[]);
                best
            }
        };
        if options.effort == Effort::Max {
            self.persevere_in_time(workload, &mut rng, &mut best);
        }
        Ok(())
    }

    fn persevere_in_time(&mut self, workload: &Workload, rng: &mut Rng, best: &mut Attempt<'a>) {
        let objective = self.request.options.objective;
        for scale in (1..).map(|round: u32| 1 << round.min(20)) {
            let budget = self.search_budget().share(0.5);
            let Ok(routes) = dispatching::routes(self.request, workload, scale as f64, rng, &budget) else {
                return;
            };
            let candidate = Candidate { routes, objective, effort: Effort::Normal };
            for _ in 0..scale.min(MOST_TURNS) {
                self.consider_turns(&candidate, rng, best);
            }
            self.consider(&candidate, &[], best);
            let work = scale * normal_work(best);
            self.improver(best, objective, |improver, draft| improver.run(draft, work, PATIENCE));
            if self.search_budget().is_spent() {
                return;
            }
        }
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

    /// Drives other routes, unless they are sure to be worse.
    fn consider(&mut self, candidate: &Candidate, all: &[Candidate], best: &mut Attempt<'a>) {
        let (request, objective, budget) =
            (self.request, self.request.options.objective, self.search_budget());
        let trips = request.trips(&candidate.routes);
        let mut floods: Vec<Flood> =
            request.access.grounds.iter().map(|ground| Flood::new(&ground.layout.graph)).collect();
        if !request.prepare_rails(trips.iter(), &budget) {
            return;
        }
        let alone = trips.iter().map(|trip| Score {
            finish: BEST_CASE * request.rails[trip.size].solo(&mut floods[trip.size], trip).finish,
            ..Score::default()
        });
        if self.best.as_ref().is_some_and(|plan| self.key(plan) <= objective.rank(alone)) {
            return;
        }
        let mut attempt = self.attempt(candidate.routes.clone(), trips, Vec::new(), &budget);
        if attempt.complete(0, &budget) {
            self.offer(&attempt);
            self.improve(&mut attempt, candidate, all);
            best.keep_the_better(attempt, objective);
        }
    }

    /// Drives routes stop by stop, and changes them on the way. A crowd with few goals gains nothing by that.
    fn in_turns(&mut self, candidate: &Candidate, rng: &mut Rng, budget: &Budget) -> Option<Attempt<'a>> {
        if self.request.admitted.goals.len() <= SHORT_TRIP * candidate.routes.len() {
            return None;
        }
        let (routes, ways) =
            dispatching::in_turns(self.request, candidate.routes.clone(), rng, &budget.share(TURNS_SHARE))?;
        let (trips, ways) = (self.request.trips(&routes), ways.into_iter().map(Some).collect());
        let mut attempt = self.attempt(routes, trips, ways, budget);
        self.offer(&attempt);
        self.improve(&mut attempt, candidate, &[]);
        Some(attempt)
    }

    fn consider_turns(&mut self, candidate: &Candidate, rng: &mut Rng, best: &mut Attempt<'a>) {
        if let Some(attempt) = self.in_turns(candidate, rng, &self.search_budget()) {
            best.keep_the_better(attempt, self.request.options.objective);
        }
    }

    /// Improves the ways as each request would that has these routes, the flowtime's first.
    fn improve(&mut self, attempt: &mut Attempt, candidate: &Candidate, all: &[Candidate]) {
        for objective in [Objective::Flowtime, Objective::Makespan, Objective::Leadtime] {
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
