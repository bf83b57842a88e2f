//! A plan for robots that have none, where distances tell good routes from bad ones.

use super::improvement::{PATIENCE, doubling_scales};
use super::{ANNEALING_SHARE, Attempt, QUEUES_STREAM, ROUNDS_STREAM, Strategy};
use crate::assign::{self, Routes, Schedule};
use crate::model::{Budget, Effort, Objective, Result, Rng, rng};
use crate::planner::metric::assignment::{self, Candidate};
use crate::planner::metric::dispatching;
use crate::planner::routing::Routing;
use rand::RngExt;

/// In a round of the most effort, before its scale: the annealing's iterations for each goal, and how many variations
/// of its routes are driven. Each takes at most its share of the time that remains.
const ROUND_ITERATIONS: usize = 100;
const ROUND_SHARE: f64 = 0.6;
const VARIATIONS: usize = 4;
const VARIATIONS_SHARE: f64 = 0.5;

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
        let Ok(workload) = dispatching::plain_workload(self.request, &budget) else { return };
        let candidate =
            |effort: Effort| dispatching::candidate(self.request, &workload, effort, &budget).ok();
        let fast = candidate(Effort::Fast);
        let normal =
            if self.request.options.effort == Effort::Fast { None } else { candidate(Effort::Normal) };
        if let Some(normal) = normal {
            self.consider_turns(&normal, &mut rng(self.request.options.seed, QUEUES_STREAM), best);
            self.consider(&normal, &[], best);
        }
        if let Some(fast) = fast {
            self.consider(&fast, &[], best);
        }
    }

    /// Rounds of growing work, on the routes and on the ways by turns, for as long as either can gain.
    fn persevere(&mut self, routing: &Routing, best: &mut Attempt<'a>) {
        let has_choice = !self.request.admitted.task.are_routes_forced();
        let mut rng = rng(self.request.options.seed, ROUNDS_STREAM);
        let mut routes = assign::first_routes(&routing.instance, &routing.hints_of(&best.routes), &mut rng);
        for scale in doubling_scales() {
            if self.search_budget().is_spent() {
                return;
            }
            if has_choice {
                let budget = self.search_budget().share(ROUND_SHARE);
                let iterations = Some(ROUND_ITERATIONS * routing.instance.goals() * scale as usize);
                let schedule = Schedule { iterations, chains: 2, seed: rng.random(), floor: 0 };
                routes = budget.stage("annealing", || assign::anneal(&routes, schedule, &budget));
                self.consider_variations(routing, &routes, VARIATIONS * scale as usize, &mut rng, best);
            }
            let objective = self.request.options.objective;
            let can_gain = self.improve_ways(best, objective, scale, scale * PATIENCE);
            if !can_gain && !has_choice {
                return;
            }
        }
    }

    /// The annealing knows neither turns nor traffic, so routes that it finds a little worse may be better.
    fn consider_variations(
        &mut self,
        routing: &Routing,
        routes: &Routes,
        count: usize,
        rng: &mut Rng,
        best: &mut Attempt<'a>,
    ) {
        let (objective, goals) = (self.request.options.objective, routing.instance.goals());
        let everything: Vec<usize> = (0..goals).collect();
        let budget = self.search_budget().share(VARIATIONS_SHARE);
        for variation in 0..count {
            if budget.is_spent() {
                return;
            }
            let slack = if variation == 0 { 0 } else { draw_slack(routes, goals, rng) };
            let routes = routing.task_routes(&assign::variation(routes, &everything, slack, rng.random()));
            if routes != best.routes {
                self.consider(&Candidate { routes, objective, effort: Effort::Normal }, &[], best);
            }
        }
    }
}

/// How much dearer a variation may be: from a hundredth of the cost to a fifth, and less for every twenty goals.
fn draw_slack(routes: &Routes, goals: usize, rng: &mut Rng) -> i64 {
    let (cost, _) = routes.key();
    let parts: i64 = rng.random_range(5..100);
    cost / parts / (1 + goals as i64 / 20)
}
