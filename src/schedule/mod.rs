//! From conflict-free steps on a roadmap to paths that a robot can drive, with a passing order and times.
//!
//! A robot's way is a chain of short pieces. One invariant holds throughout: two robots whose pieces, or
//! places of rest, come too near are never on them at the same time. The steps start it off; every change
//! is checked against it; and it is what makes the order of passing free of cycles.

mod order;
mod overtake;
mod reservations;
mod straighten;
mod way;
mod waypoints;

pub use way::{Call, Way};

use crate::map::{Flood, Floor, Layout, Vertex, batch_size, taut};
use crate::model::{Budget, Point, RobotPlan};
use rayon::prelude::*;
use reservations::Reservations;

/// How often every robot gets the chance to straighten its way, and to change its place in the order.
const MOST_ROUNDS: usize = 3;
/// The marks that all rounds of either kind may go over: a long plan gets fewer, so that it comes in time.
const POLISH_WORK: usize = 12_000;

/// Turns ways that are timed in steps into robots' plans, without names. Out of time, it skips the polish.
pub fn drive(floor: &Floor, layout: &Layout, mut ways: Vec<Way>, budget: &Budget) -> Vec<RobotPlan> {
    let body = &floor.body;
    let rounds =
        (POLISH_WORK / ways.iter().map(|way| way.marks.len()).sum::<usize>().max(1)).clamp(1, MOST_ROUNDS);
    let ideals = budget.stage("smoothing", || {
        let ideals = ideal_legs(floor, layout, &ways, budget);
        let mut reservations = Reservations::new(floor, &ways);
        for _ in 0..rounds.min(2) {
            for (robot, way) in ways.iter_mut().enumerate().filter(|_| !budget.is_spent()) {
                straighten::straighten(floor, &mut reservations, robot, way, &ideals[robot]);
            }
        }
        ideals
    });
    budget.stage("timing", || {
        let mut round = 0;
        loop {
            let mut reservations = Reservations::new(floor, &ways);
            let waits = order::derive(&reservations, &ways);
            order::compact(body, &mut ways, &waits);
            round += 1;
            let mut changed = false;
            if round <= rounds && !budget.is_spent() {
                reservations = Reservations::new(floor, &ways);
                for (robot, way) in ways.iter_mut().enumerate().filter(|_| !budget.is_spent()) {
                    changed |= overtake::improve(body, &mut reservations, robot, way, &ideals[robot]);
                }
            }
            if !changed {
                return waypoints::write(body, &ways, &waits);
            }
        }
    })
}

/// For each leg of each robot, the way that it would take with the floor to itself.
fn ideal_legs(floor: &Floor, layout: &Layout, ways: &[Way], budget: &Budget) -> Vec<Vec<Vec<Point>>> {
    let ideal = |flood: &mut Flood, [from, to]: [Vertex; 2]| {
        let [a, b] = [from, to].map(|vertex| layout.roadmap.at(vertex));
        if floor.walls.can_drive((a, floor.walls.room(a)), (b, floor.walls.room(b))) {
            return vec![a, b];
        }
        let way: Vec<Point> = flood
            .shortest_way(&layout.graph, from, to, |vertex| layout.roadmap.at(vertex))
            .into_iter()
            .map(|vertex| layout.roadmap.at(vertex))
            .collect();
        taut::pull(&floor.walls, &way)
    };
    ways.par_iter()
        .with_min_len(batch_size(&layout.graph).div_ceil(4))
        .map_init(
            || Flood::new(&layout.graph),
            |flood, way| {
                way.legs().map_while(|leg| (!budget.is_spent()).then(|| ideal(flood, leg.vertices))).collect()
            },
        )
        .collect()
}
