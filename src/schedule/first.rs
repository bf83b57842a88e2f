//! A first way for every robot that has none.

use super::draft::Draft;
use super::repair::Repair;
use super::search::Terms;
use super::trip::Trip;
use crate::model::{Budget, Rng};
use rand::RngExt;
use rustc_hash::FxHashSet;

/// The searches that may be tried: for each robot that lacks a way, and on top of those.
const SEARCHES_A_ROBOT: usize = 12;
const SPARE_SEARCHES: usize = 300;
/// The work that may go into searching for robots again, beyond so many times that of their first searches. In a large
/// hall, robots that shut each other in would use up all the time.
const SPARE_WORK: u64 = 1_500_000;
const REPEATS: u64 = 3;
/// For one robot, with those that make way for it.
const SEARCHES_FOR_ONE: usize = 100;
/// In seconds of a trip: how far back in line a robot goes for each robot of a crowd that passes its end.
const PLACE_FOR_A_PASSER: f64 = 4.0;

/// The haste for a few robots, and in a dense crowd.
const LEAST_HASTE: f64 = 1.2;
const CROWD_HASTE: f64 = 2.3;
const USUAL: Terms = Terms {
    haste: 1.0,
    beam: 30,
    patient_beam: Some(10),
    most_toll: 15.0,
    may_rouse: true,
    deadline: f64::INFINITY,
    most_work: u64::MAX,
    keep_off: &[],
};
const LAST_RESORT: Terms =
    Terms { haste: 2.5, beam: u32::MAX, patient_beam: None, most_work: 2_000_000, ..USUAL };

/// Returns whether all have one now. Attempts after the first take the robots in other orders, and try for longer.
pub fn complete(draft: &mut Draft, attempt: usize, rng: &mut Rng, budget: &Budget) -> bool {
    let order = order(draft, attempt, rng);
    let searches = (SEARCHES_A_ROBOT * order.len() + SPARE_SEARCHES) * (1 + attempt);
    let mut repair = Repair::of(order);
    let doublings = attempt.saturating_sub(1).min(20);
    place_all(draft, &mut repair, searches, SPARE_WORK << doublings, budget);
    repair.keep(draft);
    draft.robots().all(|robot| draft.way(robot).is_some())
}

/// Gives a robot another trip and a way for it. Returns all whose ways are new; or `None`, and nothing has changed.
pub fn place_one(draft: &mut Draft, robot: usize, trip: Trip, budget: &Budget) -> Option<Vec<usize>> {
    let (old_trip, old_way) = draft.give_trip(robot, trip, None);
    let mut repair = Repair::of([robot]);
    place_all(draft, &mut repair, SEARCHES_FOR_ONE, SPARE_WORK, budget);
    if draft.robots().all(|robot| draft.way(robot).is_some()) {
        let changed = repair.touched().filter(|&other| other != robot).chain([robot]).collect();
        repair.keep(draft);
        return Some(changed);
    }
    repair.undo(draft);
    draft.give_trip(robot, old_trip, old_way);
    None
}

/// Stops at the first robot that is shut in for good.
fn place_all(draft: &mut Draft, repair: &mut Repair, searches: usize, spare_work: u64, budget: &Budget) {
    let haste = LEAST_HASTE + (CROWD_HASTE - LEAST_HASTE) * draft.crowding();
    let wider = Terms { haste: haste + 0.5, beam: 3 * USUAL.beam, patient_beam: None, ..USUAL };
    let ladder = [Terms { haste, ..USUAL }, wider, LAST_RESORT];
    let (mut most_work, mut tried) = (draft.work() + spare_work, FxHashSet::default());
    for _ in 0..searches {
        let before = draft.work();
        let Some(robot) = repair.next().filter(|_| before <= most_work) else { break };
        let is_placed = ladder.iter().any(|&terms| repair.place(draft, robot, terms, budget));
        if tried.insert(robot) {
            most_work += (1 + REPEATS) * (draft.work() - before);
        }
        if budget.is_spent() || !(is_placed || repair.free(draft, robot)) {
            break;
        }
    }
}

/// Like [`complete`], with little patience, and without taking the way of any robot but to have it make way at its end.
pub fn slip_in(draft: &mut Draft, rng: &mut Rng, budget: &Budget) -> bool {
    let mut repair = Repair::of(order(draft, 0, rng));
    let terms = Terms { haste: LEAST_HASTE + 0.2, patient_beam: None, ..USUAL };
    for _ in 0..SEARCHES_A_ROBOT * draft.robots().len() {
        let Some(robot) = repair.next() else { return true };
        if !repair.place(draft, robot, terms, budget) {
            break;
        }
    }
    false
}

/// Those that stay come first, and those that must. Then the long trips, before the ends of the short ones are in their way.
fn order(draft: &mut Draft, attempt: usize, rng: &mut Rng) -> Vec<usize> {
    let lacking: Vec<usize> = draft.robots().filter(|&robot| draft.way(robot).is_none()).collect();
    let mut ranks: Vec<(f64, usize)> = Vec::new();
    for robot in lacking {
        let passers = draft.trip(robot).end().map_or(0.0, |end| draft.flow(robot).passers(end));
        let length = draft.finish(robot) * if attempt == 0 { 1.0 } else { rng.random_range(-1.0..1.0) };
        let rank = match draft.trip(robot) {
            trip if trip.is_idle() => f64::NEG_INFINITY,
            trip if trip.goes_first => f64::MIN,
            _ => PLACE_FOR_A_PASSER * passers - length,
        };
        ranks.push((rank, robot));
    }
    ranks.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranks.into_iter().map(|(_, robot)| robot).collect()
}
