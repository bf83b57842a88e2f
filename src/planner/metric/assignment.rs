//! The routes that are worth driving, for an objective and an effort.

use super::request::RouteLists;
use crate::assign::{self, Instance, Routes, Schedule};
use crate::model::{Budget, Effort, Objective, Rng, rng};
use crate::planner::routing::Routing;
use rand::RngExt;

/// Annealing iterations for each goal: in the quick first chain, and in each of the two that follow.
const FIRST_ITERATIONS: usize = 15;
const ROUND_ITERATIONS: usize = 50;
const LEAST_ROUND_ITERATIONS: usize = 1500;
const MOST_ROUND_ITERATIONS: usize = 250_000;
const BOUND_WORK: usize = 150_000;
/// The shares of the time that remains: for the first chain, and for the bound.
const FIRST_SHARE: f64 = 0.3;
const BOUND_SHARE: f64 = 0.15;
/// Robots under way keep their routes unless others are better by this share.
const WORTH_A_CHANGE: f64 = 0.03;

/// What a request with this objective and effort would drive.
pub struct Candidate {
    pub routes: RouteLists,
    pub objective: Objective,
    pub effort: Effort,
}

/// First the routes that were asked for. Then those of every lesser request, since the annealing knows nothing of
/// traffic: more effort must never be worse, nor a makespan plan end later than the flowtime plan.
pub fn candidates(routing: &mut Routing, effort: Effort, seed: u64, budget: &Budget) -> Vec<Candidate> {
    let (wanted, mut candidates) = (routing.instance.objective, Vec::new());
    let objectives =
        if wanted == Objective::Makespan { &[wanted, Objective::Flowtime][..] } else { &[wanted] };
    for (done, &objective) in objectives.iter().enumerate() {
        routing.instance.objective = objective;
        let budget = budget.share(1.0 / (objectives.len() - done) as f64);
        let mut rng = rng(seed, 0);
        let first = first_routes(routing, &mut rng, &budget);
        if effort != Effort::Fast {
            let routes = routing.task_routes(&anneal(&routing.instance, &first, &mut rng, &budget));
            candidates.push(Candidate { routes, objective, effort: Effort::Normal });
        }
        candidates.push(Candidate { routes: routing.task_routes(&first), objective, effort: Effort::Fast });
    }
    routing.instance.objective = wanted;
    candidates
}

/// For a fleet under way: its routes with the loose goals put in, unless there are clearly better ones.
pub fn for_a_replan(routing: &Routing, effort: Effort, seed: u64, budget: &Budget) -> RouteLists {
    let mut rng = rng(seed, 0);
    let kept = first_routes(routing, &mut rng, budget);
    let annealed = (effort != Effort::Fast).then(|| anneal(&routing.instance, &kept, &mut rng, budget));
    let is_worth_it =
        |routes: &Routes| (routes.key().0 as f64) < (1.0 - WORTH_A_CHANGE) * kept.key().0 as f64;
    routing.task_routes(annealed.as_ref().filter(|routes| is_worth_it(routes)).unwrap_or(&kept))
}

fn first_routes<'a>(routing: &'a Routing, rng: &mut Rng, budget: &Budget) -> Routes<'a> {
    budget.stage("annealing", || assign::first_routes(&routing.instance, &routing.hints, rng))
}

fn anneal<'a>(instance: &Instance, first: &Routes<'a>, rng: &mut Rng, budget: &Budget) -> Routes<'a> {
    let quick = Schedule {
        iterations: Some(FIRST_ITERATIONS * instance.goals()),
        chains: 1,
        seed: rng.random(),
        floor: 0,
    };
    let routes = budget.stage("annealing", || assign::anneal(first, quick, &budget.share(FIRST_SHARE)));
    let floor = budget.stage("bound", || {
        assign::lower_bound(instance, Some(&routes), BOUND_WORK, &budget.share(BOUND_SHARE))
    });
    let iterations =
        (ROUND_ITERATIONS * instance.goals()).clamp(LEAST_ROUND_ITERATIONS, MOST_ROUND_ITERATIONS);
    let round = Schedule { iterations: Some(iterations), chains: 2, seed: rng.random(), floor };
    budget.stage("annealing", || assign::anneal(&routes, round, budget))
}
