//! A plan for robots that have none, where distances alone do not tell good routes: with jobs, batteries, one-way zones
//! or robots that differ.

use super::improvement::{PATIENCE, doubling_scales};
use super::{ANNEALING_SHARE, Attempt, ROUNDS_STREAM, Strategy};
use crate::assign::dispatch::Workload;
use crate::model::{Budget, Effort, ErrorKind, Plan, Result, Rng, rng};
use crate::planner::metric::assignment::Candidate;
use crate::planner::metric::dispatching;
use crate::planner::metric::kept::Timing;
use crate::planner::metric::request::RouteLists;

/// In a round of the most effort: the share of the time that remains for new routes, and how often at most the same
/// routes are driven in turns.
const ROUND_SHARE: f64 = 0.5;
const MOST_TURNS: u32 = 4;

impl<'a> Strategy<'a> {
    /// The fast plan is made beside a better one, for which the time may not suffice.
    pub(super) fn plan_in_time(&mut self, first_budget: &Budget) -> Result<()> {
        let workload = dispatching::plain_workload(self.request, first_budget)?;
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
        let mut rng = rng(options.seed, ROUNDS_STREAM);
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
        for scale in doubling_scales() {
            let budget = self.search_budget().share(ROUND_SHARE);
            let Ok(routes) = dispatching::routes(self.request, workload, f64::from(scale), rng, &budget)
            else {
                return;
            };
            let candidate = Candidate { routes, objective, effort: Effort::Normal };
            for _ in 0..scale.min(MOST_TURNS) {
                self.consider_turns(&candidate, rng, best);
            }
            self.consider(&candidate, &[], best);
            self.improve_ways(best, objective, scale, PATIENCE);
            if self.search_budget().is_spent() {
                return;
            }
        }
    }
}
