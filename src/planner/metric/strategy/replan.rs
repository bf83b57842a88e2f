//! A plan for a fleet under way, which is waiting for it: as much as possible stays as it is.

use super::{ANNEALING_SHARE, Attempt, Strategy};
use crate::model::{Budget, Effort, Options, Result};
use crate::planner::metric::kept::Timing;
use crate::planner::metric::request::RouteLists;
use crate::planner::metric::{assignment, dispatching, insertion};
use crate::schedule;

/// The shares of the time that remains: for slipping the new ways in, and for improving them.
const SLIPPING_SHARE: f64 = 0.3;
const IMPROVING_SHARE: f64 = 0.5;
/// The work of that improvement: on the robots that must change, and on a better order of all.
const REPLAN_WORK: u64 = 3000;
const REORDERING_WORK: u64 = 80_000;
/// How often it tries a robot in vain.
const PATIENCE: u32 = 1;

impl<'a> Strategy<'a> {
    pub(super) fn replan(&mut self, first_budget: &Budget) -> Result<()> {
        let options = self.request.options;
        let routes = self.routes_for_a_replan(&first_budget.share(ANNEALING_SHARE))?;
        self.request.check(&routes)?;
        let mut attempt = match self.slip_in(&routes, &first_budget.share(SLIPPING_SHARE)) {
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
            let (mut improver, draft) = attempt.split(options.objective, first_budget.share(IMPROVING_SHARE));
            first_budget.stage("lns", || improver.run(draft, work, PATIENCE));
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
            let workload = dispatching::plain_workload(request, budget)?;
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
}
