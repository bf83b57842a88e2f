//! The means to a better plan once there is one: other routes, and better ways for the same routes.

use super::{Attempt, Strategy};
use crate::map::Flood;
use crate::model::{Budget, Effort, Objective, Rng, Score};
use crate::planner::metric::assignment::Candidate;
use crate::planner::metric::dispatching;

/// The work of a normal improvement for a fleet of this many robots or more that loses this share of its time.
/// A smaller fleet gets less, and one that loses less much less.
const FULL_WORK: f64 = 1_500_000.0;
const FULL_FLEET: f64 = 100.0;
const FULL_LOSS: f64 = 0.25;
const LEAST_WORK: u64 = 10_000;
/// How often a normal improvement tries a robot in vain.
pub const PATIENCE: u32 = 12;
/// A way along the lines can be quicker than the rail, by its gentler bends, but hardly by more than this.
const BEST_CASE: f64 = 0.97;
/// Of the time that remains. The rest is for timing and checking the plan.
const TURNS_SHARE: f64 = 0.9;
/// In goals.
const SHORT_TRIP: usize = 2;
const MOST_DOUBLINGS: u32 = 20;

/// For the rounds of the most effort: how many times the normal work each gets. It never ends.
pub fn doubling_scales() -> impl Iterator<Item = u32> {
    (1..).map(|round: u32| 1 << round.min(MOST_DOUBLINGS))
}

impl<'a> Strategy<'a> {
    /// Drives other routes, unless they are sure to be worse. `all` is as for [`Self::improve`].
    pub(super) fn consider(&mut self, candidate: &Candidate, all: &[Candidate], best: &mut Attempt<'a>) {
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
    pub(super) fn in_turns(
        &mut self,
        candidate: &Candidate,
        rng: &mut Rng,
        budget: &Budget,
    ) -> Option<Attempt<'a>> {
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

    pub(super) fn consider_turns(&mut self, candidate: &Candidate, rng: &mut Rng, best: &mut Attempt<'a>) {
        if let Some(attempt) = self.in_turns(candidate, rng, &self.search_budget()) {
            best.keep_the_better(attempt, self.request.options.objective);
        }
    }

    /// Improves the ways once for each objective for which `candidate`, or one of `all` with the same routes, was made
    /// with more than the fast effort. The flowtime is first, as in a plan that is made for it alone.
    pub(super) fn improve(&mut self, attempt: &mut Attempt, candidate: &Candidate, all: &[Candidate]) {
        for objective in [Objective::Flowtime, Objective::Makespan, Objective::Leadtime] {
            let asks = |other: &Candidate| {
                other.objective == objective
                    && other.effort != Effort::Fast
                    && other.routes == candidate.routes
            };
            if asks(candidate) || all.iter().any(asks) {
                self.improve_ways(attempt, objective, 1, PATIENCE);
            }
        }
    }

    /// With `scale` times the normal work. Returns whether any robot still loses time.
    pub(super) fn improve_ways(
        &mut self,
        attempt: &mut Attempt,
        objective: Objective,
        scale: u32,
        patience: u32,
    ) -> bool {
        let work = u64::from(scale) * normal_work(attempt);
        self.improver(attempt, objective, |improver, draft| improver.run(draft, work, patience))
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
