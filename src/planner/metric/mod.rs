//! The pipeline on a metric map.

mod access;
mod assignment;
mod battery;
mod berths;
mod bound;
mod charging;
mod dispatching;
mod ground;
mod insertion;
mod kept;
mod mileage;
mod posts;
mod request;
mod roster;
mod sites;
mod stays;
mod strategy;
mod travel;
mod trips;
mod units;

pub use roster::{Roster, Stream};
pub use sites::{check_berths, stopping_place};
pub use stays::{FULL, Stay, TOP_UP};

use super::Carryover;
use super::admission::admit;
use crate::map::{Floor, Network};
use crate::model::{Body, Budget, Error, ErrorKind, Goal, GoalRule, Options, Plan, Problem, Result};
use crate::schedule::Rails;
use access::Access;
use ground::Ground;
use mileage::Mileage;
use request::Request;
use rustc_hash::FxHashMap;
use sites::Sites;
use std::sync::Arc;

/// The share of the time for a first plan at the preferred margin. The rest is for one at the safety margin.
const ROOMY_SHARE: f64 = 0.5;
/// The most of that time that the lower bound may take.
const BOUND_SHARE: f64 = 0.15;
/// How many times its shortest ways a battery is made to last for: at first, and where traffic has made them longer.
const CAUTIONS: [f64; 3] = [1.12, 1.35, 2.0];

/// A problem whose places have been found on its floors.
pub struct Located<'a> {
    problem: &'a Problem,
    rules: Vec<GoalRule>,
    carryover: &'a [Carryover],
    options: &'a Options,
    /// For each size, the smallest first.
    floors: Vec<Arc<Floor>>,
    sites: Sites,
}

impl<'a> Located<'a> {
    /// `floor` is the problem's map, prepared for any size.
    pub fn new(
        problem: &'a Problem,
        rules: Vec<GoalRule>,
        floor: &Arc<Floor>,
        carryover: &'a [Carryover],
        options: &'a Options,
        budget: &Budget,
    ) -> Result<Self> {
        let floors: Vec<Arc<Floor>> =
            problem.sizes().into_iter().map(|radius| floor.sized(radius, budget)).collect::<Result<_>>()?;
        // A fleet under way must get on with what there is.
        if carryover.is_empty() {
            check_berths(&problem.premises, &floors[0])?;
            for zone in &problem.premises.zones {
                zone.check_room("starts", problem.robots.iter().map(|robot| robot.start.at))?;
            }
        }
        for zone in &problem.premises.zones {
            let ends = || problem.robots.iter().map(|robot| robot.end.map(|end| end.at));
            let last =
                ends().rposition(|end| end.is_some_and(|at| zone.polygon.contains(at))).unwrap_or_default();
            zone.check_room("ends", ends().flatten()).map_err(|error| error.blaming_end_of(last))?;
        }
        let sites = sites::locate(problem, &floors.iter().map(AsRef::as_ref).collect::<Vec<_>>(), carryover)?;
        Ok(Self { problem, rules, carryover, options, floors, sites })
    }

    fn at_the_safety_margin(&self) -> Vec<&Floor> {
        self.floors.iter().map(AsRef::as_ref).collect()
    }

    /// Plans at the preferred margin, unless only the safety margin gives a plan, or one with more goals.
    pub fn plan(&self, budget: &Budget) -> Result<Plan> {
        let on_tight = || self.plan_on(&self.at_the_safety_margin(), budget, budget);
        let Some(roomy) = self.floors.iter().map(|floor| floor.roomy.as_deref()).collect::<Option<Vec<_>>>()
        else {
            return on_tight();
        };
        match self.plan_on(&roomy, &budget.share(ROOMY_SHARE), budget) {
            Ok(plan) if plan.unserved.is_empty() => Ok(plan),
            Ok(plan) => match on_tight() {
                Ok(tight) if tight.unserved.len() < plan.unserved.len() => Ok(tight),
                _ => Ok(plan),
            },
            Err(_) => on_tight(),
        }
    }

    /// `floors` has one for each size. A first plan must be found within `first_budget`.
    fn plan_on(&self, floors: &[&Floor], first_budget: &Budget, budget: &Budget) -> Result<Plan> {
        self.with_request(floors, first_budget, |request| {
            let (unserved, objective) = (&request.admitted.unserved, self.options.objective);
            // A plan with goals left out may yet be bettered on the other floor.
            let whole_budget = if unserved.is_empty() { budget } else { first_budget };
            let bound = bound::lower_bound(request, &self.floors[0], &first_budget.share(BOUND_SHARE));
            let mut outcome = strategy::plan(request, first_budget, whole_budget);
            for &caution in &CAUTIONS[1..] {
                if self.problem.has_batteries()
                    && outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Timeout)
                    && !first_budget.is_spent()
                {
                    outcome = strategy::plan(&Request { caution, ..*request }, first_budget, whole_budget);
                }
            }
            let mut plan = outcome?;
            plan.note_leadtime(self.problem, objective);
            debug_assert!(bound <= plan.value(objective) + 1e-4);
            plan.lower_bound = bound;
            plan.unserved.clone_from(unserved);
            Ok(plan)
        })
    }

    pub fn roster(&self, stream: &Stream, budget: &Budget) -> Result<Roster> {
        self.with_request(&self.at_the_safety_margin(), budget, |request| {
            roster::roster(request, stream, budget)
        })
    }

    pub fn check_servable(&self, budget: &Budget) -> Result<()> {
        self.with_request(&self.at_the_safety_margin(), budget, |_| Ok(()))
    }

    /// Lays the places out, and does `work` with the goals that can be served. If it fails for one goal and a partial
    /// result will do, it is done again without that.
    fn with_request<T>(
        &self,
        floors: &[&Floor],
        budget: &Budget,
        work: impl Fn(&Request) -> Result<T>,
    ) -> Result<T> {
        let Self { problem, carryover, options, .. } = *self;
        let (sizes, too_slow) = (0..floors.len(), || Error::timeout("laying out the places"));
        let grounds = budget
            .stage("layout", || {
                sizes
                    .clone()
                    .map(|size| Ground::new(&self.sites, size, floors[size], budget))
                    .collect::<Option<Vec<_>>>()
            })
            .ok_or_else(too_slow)?;
        let network = |size: usize| {
            Network::new(floors[size], &grounds[size].layout, self.fastest(size), &problem.premises)
        };
        let networks: Vec<Network> = sizes.map(network).collect();
        let rails: &Vec<Rails> = &networks.iter().map(Rails::new).collect();
        let mileages = rails
            .iter()
            .zip(&grounds)
            .filter(|_| problem.has_batteries())
            .map(|(rails, ground)| Mileage::new(rails, ground, budget));
        let mileages = &mileages.collect::<Option<Vec<_>>>().ok_or_else(too_slow)?;
        let access =
            Access { problem, rules: &self.rules, sites: &self.sites, grounds: &grounds, rails, mileages };
        let mut refused = goals_in_closed_zones(problem, carryover);
        loop {
            let admitted = &admit(problem, &self.rules, access.placed(&refused)?, options.allow_partial)?;
            let request =
                Request { problem, admitted, carryover, options, access, rails, caution: CAUTIONS[0] };
            let error = match work(&request) {
                Err(error) if options.allow_partial => error,
                outcome => return outcome,
            };
            let Some(goal) = error.goal_to_leave_out() else { return Err(error) };
            refused.insert(goal, error);
        }
    }

    /// Of the robots of one size.
    fn fastest(&self, size: usize) -> Body {
        let own = self.problem.bodies().filter(|body| body.radius == self.floors[size].body.radius);
        own.max_by(|a, b| a.max_speed.total_cmp(&b.max_speed)).unwrap_or(self.problem.body)
    }
}

/// A robot that starts inside could reach them, but is to leave. It may finish what it has begun.
fn goals_in_closed_zones(problem: &Problem, carryover: &[Carryover]) -> FxHashMap<usize, Error> {
    let is_carried_over = |goal: usize| {
        carryover
            .iter()
            .any(|kept| kept.route.iter().chain(kept.assigned.iter().flatten()).any(|&own| own == goal))
    };
    let refusal = |(index, goal): (usize, &Goal)| {
        let why = problem.premises.closure_at(goal.place).filter(|_| !is_carried_over(index))?;
        Some((
            index,
            Error::unsolvable(format!("goal {:?} {why}", goal.name)).blaming_goal_at(Some(goal.place.at)),
        ))
    };
    problem.goals.iter().enumerate().filter_map(refusal).collect()
}
