//! Algorithm 1 of the paper: threshold accepting (Dueck and Scheuer) with relocate and swap.

use super::routes::Journal;
use super::{Node, Routes};
use crate::model::{Budget, Rng};
use rand::RngExt;
use rand::seq::IndexedRandom;

/// The paper leaves both constants open.
const INITIAL_THRESHOLD: f64 = 0.2;
const ITERATIONS_PER_GOAL: usize = 4000;

/// A candidate is accepted while its gap to the best cost so far is under a threshold that falls to zero.
pub fn improve<'a>(mut current: Routes<'a>, rng: &mut Rng, budget: &Budget) -> Routes<'a> {
    let mut best = current.clone();
    let mut best_key = best.key();
    let mut journal = Journal::default();
    let iterations = ITERATIONS_PER_GOAL * current.instance.goals();
    for iteration in 0..iterations {
        if iteration % 1024 == 0 && budget.is_spent() {
            break;
        }
        let threshold = INITIAL_THRESHOLD * (1.0 - iteration as f64 / iterations as f64);
        journal.clear();
        let Some(touched) = propose(&mut current, &mut journal, rng) else { continue };
        let key = current.key();
        let ((cost, _), (best_cost, _)) = (key, best_key);
        // The paper's quotient, multiplied out: the best cost may be zero.
        let near_best = ((cost - best_cost) as f64) < threshold * best_cost as f64;
        if !near_best || !touched.iter().all(|&robot| current.is_lawful(robot)) {
            journal.undo(&mut current);
        } else if key < best_key {
            best.copy_from(&current);
            best_key = key;
        }
    }
    best
}

/// Relocates a goal next to one of its neighbours, or swaps two. Returns the robots whose routes changed.
fn propose(routes: &mut Routes, journal: &mut Journal, rng: &mut Rng) -> Option<[u32; 2]> {
    let instance = routes.instance;
    let goal = rng.random_range(0..instance.goals() as Node);
    let other = *instance.neighbours.get(goal as usize).choose(rng)?;
    let (own, theirs) = (routes.link(goal), routes.link(other));
    let adjacent = own.next == other || own.prev == other;
    if instance.is_goal(other) && !adjacent && rng.random_ratio(1, 4) {
        journal.remove(routes, goal);
        journal.remove(routes, other);
        journal.insert(routes, goal, theirs.prev);
        journal.insert(routes, other, own.prev);
    } else {
        journal.remove(routes, goal);
        let before = instance.is_end(other) || (instance.is_goal(other) && rng.random());
        journal.insert(routes, goal, if before { routes.link(other).prev } else { other });
    }
    Some([own.owner, theirs.owner])
}
