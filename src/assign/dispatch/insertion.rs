//! Where a chain fits best. Each place on a route is priced in constant time, from what its entry knows of the rest.
//!
//! A chain goes in as its first stop and, there or further on, all its other stops in a row. The price is the true
//! change of energy, except that it does not foresee a delayed stop losing its turn at a station, a second job
//! becoming late, or more charging.

use super::legs::Gait;
use super::timetable::{Entry, Timetable};
use super::workload::Chain;
use crate::assign::Node;
use crate::assign::dice::roll;
use crate::model::{Rng, Terms};
use rand::RngExt;

/// The most stops of other chains between a chain's first stop and its second.
const LONGEST_RIDE: usize = 10;
/// One in this many places is overlooked, so that recreating is not always greedy.
const BLINK: u32 = 40;

/// The entries behind which a chain's first stop and its others go.
#[derive(Clone, Copy, Debug)]
pub struct Insertion {
    pub price: f64,
    robot: usize,
    behind: [usize; 2],
}

#[derive(Clone, Copy)]
struct Driver<'a> {
    robot: usize,
    gait: Gait<'a>,
}

/// A robot on its changed route, and what the change has cost so far.
#[derive(Clone, Copy)]
struct Cursor {
    node: Node,
    time: i64,
    price: f64,
}

impl Timetable<'_> {
    /// With `rng`, a place is overlooked now and then. `None` if no place costs less than `limit`.
    pub fn best_insertion(&mut self, chain: &Chain, limit: f64, rng: Option<&mut Rng>) -> Option<Insertion> {
        let mut best = Insertion { price: limit, robot: usize::MAX, behind: [0; 2] };
        let dice = rng.map(|rng| rng.random::<u32>());
        for &robot in chain.robots.iter() {
            self.work += self.try_route(robot as usize, chain, dice, &mut best);
        }
        (best.robot != usize::MAX).then_some(best)
    }

    /// Returns the work that it took.
    fn try_route(&self, robot: usize, chain: &Chain, dice: Option<u32>, best: &mut Insertion) -> u64 {
        let (carrier, entries) = (&self.workload.carriers[robot], &self.routes[robot].entries[..]);
        let ((head, tail), driver) =
            (chain.stops.split_at(1), Driver { robot, gait: self.workload.gait(robot) });
        let weight: f64 = chain.stops.iter().map(|&stop| self.workload.stops[stop as usize].weight).sum();
        let matters = chain.load > 0.0 || chain.is_loaded;
        let has_room =
            |entry: &Entry| !matters || entry.load + chain.load <= carrier.capacity + Terms::LOAD_SLACK;
        let (mut work, loyalty) = (2, self.workload.turn_price);
        for (first, entry) in entries.iter().enumerate().skip(carrier.committed) {
            work += 1;
            let is_at_once = chain.is_loaded && first == carrier.committed;
            if weight * entry.end as f64 - loyalty >= best.price
                || (chain.is_loaded && !is_at_once && !has_room(entry))
            {
                break;
            }
            let is_overlooked = dice.is_some_and(|dice| roll(dice, entry.node) < u32::MAX / BLINK);
            if !is_at_once && (!has_room(entry) || is_overlooked) {
                continue;
            }
            let mut cursor =
                self.serve(driver, Cursor { node: entry.node, time: entry.end, price: 0.0 }, head);
            if first == 0 {
                let before = entries.get(1).map(|entry| entry.stop);
                cursor.price += self.disloyalty(robot, Some(head[0])) - self.disloyalty(robot, before);
            }
            let ride = if tail.is_empty() { 0 } else { LONGEST_RIDE };
            for last in first..=first + ride {
                work += self.workload.work_a_stop - 1;
                let price = self.rejoin(driver, self.serve(driver, cursor, tail), last);
                if price < best.price {
                    *best = Insertion { price, robot, behind: [first, last] };
                }
                let Some(next) = entries.get(last + 1).filter(|next| has_room(next)) else { break };
                cursor = self.pass(driver.gait, cursor, next);
                if cursor.price + weight * cursor.time as f64 >= best.price {
                    break;
                }
            }
        }
        work
    }

    /// Stops that are new on the route.
    #[inline]
    fn serve(&self, Driver { robot, gait }: Driver, mut cursor: Cursor, stops: &[u32]) -> Cursor {
        for &number in stops {
            let stop = &self.workload.stops[number as usize];
            let arrival = cursor.time + gait.to_place(cursor.node, stop.place);
            let time = self.begin(robot, number, arrival) + stop.dwell;
            let late = stop.due.map_or(0.0, |due| self.workload.late_price * (time - due).max(0) as f64);
            let price = stop.weight * time as f64 + late - self.discount(time - stop.dwell - arrival);
            cursor = Cursor { node: stop.place, time, price: cursor.price + price };
        }
        cursor
    }

    /// A stop that was on the route before, and may come later now.
    #[inline]
    fn pass(&self, gait: Gait, cursor: Cursor, entry: &Entry) -> Cursor {
        let stop = &self.workload.stops[entry.stop as usize];
        let end = cursor.time + gait.leaving(cursor.node, entry.node) + stop.dwell;
        let time = if entry.wait > 0 { end.max(entry.end) } else { end };
        let late = stop.due.map_or(0, |due| (time - due).max(0) - (entry.end - due).max(0));
        let price = stop.weight * (time - entry.end) as f64 + self.workload.late_price * late as f64
            - self.discount(time - end - entry.wait);
        Cursor { node: entry.node, time, price: cursor.price + price }
    }

    /// The whole price, if the robot goes on from here to what follows the entry `behind`.
    #[inline]
    fn rejoin(&self, Driver { robot, gait }: Driver, cursor: Cursor, behind: usize) -> f64 {
        let (route, workload) = (&self.routes[robot], self.workload);
        let (entries, entry) = (&route.entries, &route.entries[behind]);
        let next = entries.get(behind + 1).map_or(workload.end(robot), |next| next.node);
        let mut delay = cursor.time + gait.leaving(cursor.node, next) - entry.end - entry.leg;
        let late = delay * i64::from(entry.late_after) + delay.saturating_sub(entry.slack).max(0);
        let mut price = cursor.price + delay as f64 * entry.weight_after + workload.late_price * late as f64;
        // A stop that waits anyway takes up some of the delay.
        let mut waiting = entry.next_wait as usize;
        while delay > 0 && waiting < entries.len() {
            let taken_up = delay.min(entries[waiting].wait);
            price += self.discount(taken_up) - taken_up as f64 * entries[waiting - 1].weight_after;
            delay -= taken_up;
            waiting = entries[waiting].next_wait as usize;
        }
        price + self.weigh(route.finish + delay) - self.weigh(route.finish)
    }

    pub fn insert(&mut self, chain: &Chain, Insertion { price, robot, behind }: Insertion) {
        let before = self.energy(&self.routes[robot]);
        let entry = |&stop: &u32| Entry { stop, ..Entry::default() };
        self.change(robot, |entries| {
            entries.splice(behind[1] + 1..behind[1] + 1, chain.stops[1..].iter().map(entry));
            entries.insert(behind[0] + 1, entry(&chain.stops[0]));
        });
        debug_assert!(
            !self.workload.is_linear()
                || (self.energy(&self.routes[robot]) - before - price).abs() <= 1e-6 * (1.0 + before),
            "priced at {price}, but it costs {}",
            self.energy(&self.routes[robot]) - before
        );
    }
}

impl Insertion {
    pub fn robot(&self) -> usize {
        self.robot
    }
}
