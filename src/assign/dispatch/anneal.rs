//! Simulated annealing over timetables: chains that lie near in place and time are taken out and put back, and
//! robots swap the ends of their routes.

use super::first::first_timetable;
use super::timetable::{Booking, Entry, Rank, Route, Timetable};
use super::workload::Workload;
use crate::assign::clock::Clock;
use crate::model::{Budget, Objective, Rng};
use rand::RngExt;
use rand::seq::SliceRandom;

/// The first temperature, as a share of what a typical leg costs; and the last, as a share of that.
const HEAT: f64 = 0.12;
const COOLING: f64 = 0.1;
const MOST_STRINGS: usize = 3;
const LONGEST_STRING: usize = 4;
/// Among how many stops, drawn at random, the nearest to another is taken.
const DRAWS: usize = 16;
/// Each is drawn from up to so many entries before or after the one at the same time.
const SPREAD: usize = 4;
/// So much time between two stops counts like one unit of driving between them.
const TIME_A_COST: i64 = 8;
/// One in this many moves swaps the ends of two routes.
const SWAPS: u32 = 4;
/// Moves between two looks at the clock.
const BATCH: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// In entries looked at, some 5 ns each; `None` cools by the clock, over the whole budget.
    pub work: Option<u64>,
    /// The most of the time that it takes, beyond what the first routes need.
    pub share: f64,
}

/// Each robot's stops, in order. The search starts from the carriers' routes, and returns none that are worse.
/// A chain is left out only if all its robots stay too full for it. `None` if the time ran out before any routes.
pub fn dispatch(
    workload: &Workload,
    effort: Effort,
    rng: &mut Rng,
    budget: &Budget,
) -> Option<Vec<Vec<Booking>>> {
    let timetable = first_timetable(workload, budget)?;
    let (best, rank) = (timetable.bookings(), timetable.rank());
    let mut annealer =
        Annealer { timetable, rng, saved: Vec::new(), touched: 0, loose: Vec::new(), best, rank };
    if !workload.chains.is_empty() {
        annealer.cool(effort, &budget.share(effort.share));
    }
    Some(annealer.best)
}

/// An entry of a robot's route.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    robot: usize,
    index: usize,
}

struct Annealer<'a, 'r> {
    timetable: Timetable<'a>,
    rng: &'r mut Rng,
    /// The first `touched` are the routes as they were before the move in hand.
    saved: Vec<(usize, Route)>,
    touched: usize,
    /// The chains that it has taken out.
    loose: Vec<u32>,
    best: Vec<Vec<Booking>>,
    rank: Rank,
}

impl Annealer<'_, '_> {
    fn cool(&mut self, effort: Effort, budget: &Budget) {
        let (hot, clock, began) = (HEAT * self.typical_leg(), Clock::start(budget), self.timetable.work);
        loop {
            let done = self.timetable.work - began + 1;
            let progress = clock.progress(effort.work.map(|work| done as f64 / work as f64));
            if progress >= 1.0 || budget.is_spent() {
                return;
            }
            self.timetable.yardstick = self.rank.value.max(1.0);
            for _ in 0..BATCH {
                self.iterate(hot * COOLING.powf(progress));
            }
            // A robot may wait at a station for one that has since gone elsewhere.
            let robot = self.rng.random_range(0..self.timetable.routes.len());
            self.timetable.change(robot, |_| {});
        }
    }

    /// The mean leg, by what it delays.
    fn typical_leg(&self) -> f64 {
        let timetable = &self.timetable;
        let entries = || timetable.routes.iter().flat_map(|route| &route.entries[..route.entries.len() - 1]);
        let (count, prices) = (entries().count().max(1) as f64, timetable.workload.prices);
        let own_weight = if prices.objective == Objective::Leadtime { prices.thrift } else { 1.0 };
        let leg = entries().map(|entry| entry.leg as f64).sum::<f64>() / count;
        leg.max(1.0) * (own_weight + entries().map(|entry| entry.weight_after).sum::<f64>() / count)
    }

    fn iterate(&mut self, temperature: f64) {
        let leeway = -temperature * (1.0 - self.rng.random::<f64>()).ln();
        self.timetable.work += 4 * DRAWS as u64;
        self.touched = 0;
        let Some(seed) = self.draw() else { return };
        let is_whole = if self.rng.random_ratio(1, SWAPS) {
            self.swap_ends(seed)
        } else {
            self.ruin_and_recreate(seed, leeway)
        };
        let change = self.energy_change();
        if !is_whole || change > leeway {
            return self.timetable.restore(&mut self.saved[..self.touched]);
        }
        debug_assert!(self.saved[..self.touched].iter().all(|(robot, _)| self.timetable.has_room(*robot)));
        if change < 0.0 && self.timetable.rank() < self.rank {
            self.best = self.timetable.bookings();
            self.rank = self.timetable.rank();
        }
    }

    /// By the move in hand.
    fn energy_change(&self) -> f64 {
        let timetable = &self.timetable;
        let change = |(robot, old): &(usize, Route)| {
            timetable.energy(&timetable.routes[*robot]) - timetable.energy(old)
        };
        self.saved[..self.touched].iter().map(change).sum()
    }

    fn save(&mut self, robot: usize) {
        if self.saved[..self.touched].iter().all(|(known, _)| *known != robot) {
            if self.touched == self.saved.len() {
                self.saved.push(Default::default());
            }
            let (owner, route) = &mut self.saved[self.touched];
            *owner = robot;
            route.copy_from(&self.timetable.routes[robot]);
            self.touched += 1;
        }
    }

    fn entry(&self, Position { robot, index }: Position) -> Entry {
        self.timetable.routes[robot].entries[index]
    }

    /// A stop that may move. Early ones come more often, since they are driven sooner.
    fn draw(&mut self) -> Option<Position> {
        let timetable = &self.timetable;
        let robot = timetable.owners[self.rng.random_range(0..timetable.owners.len())];
        let first = 1 + timetable.workload.carriers[robot].committed;
        let count = timetable.routes[robot].entries.len().checked_sub(first).filter(|&count| count > 0)?;
        let share = self.rng.random::<f64>();
        Some(Position { robot, index: first + (share * share.sqrt() * count as f64) as usize })
    }

    /// An entry of any route, the start too, that is near to another in place and time.
    fn draw_near(&mut self, to: Entry) -> Position {
        let (timetable, mut nearest) = (&self.timetable, (i64::MAX, Position { robot: 0, index: 0 }));
        let row = timetable.workload.legs[0].from.row(to.node);
        for _ in 0..DRAWS {
            // The low half of the draw picks the robot, and the high half the entry.
            let bits: u64 = self.rng.random();
            let robot = bits as u32 as usize % timetable.routes.len();
            let (entries, committed) =
                (&timetable.routes[robot].entries, timetable.workload.carriers[robot].committed);
            let same_time = entries.partition_point(|entry| entry.end < to.end);
            let shift = (bits >> 32) as usize % (2 * SPREAD + 1);
            let index = (same_time + shift).saturating_sub(SPREAD).clamp(committed, entries.len() - 1);
            let apart = i64::from(row[entries[index].node as usize])
                + (entries[index].end - to.end).abs() / TIME_A_COST;
            if entries[index].stop != to.stop {
                nearest = nearest.min((apart, Position { robot, index }));
            }
        }
        let (_, Position { robot, index }) = nearest;
        Position { robot, index: index.max(timetable.workload.carriers[robot].committed) }
    }

    /// Returns whether every chain is on a route again. It gives up once the energy is sure to rise by more than `leeway`.
    fn ruin_and_recreate(&mut self, seed: Position, leeway: f64) -> bool {
        let (workload, entry) = (self.timetable.workload, self.entry(seed));
        self.loose.clear();
        self.remove_string(seed);
        for _ in 1..self.rng.random_range(1..=MOST_STRINGS) {
            let near = self.draw_near(entry);
            self.remove_string(near);
        }
        self.loose.shuffle(self.rng);
        self.loose.sort_by_key(|&chain| !workload.chains[chain as usize].is_loaded);
        while let Some(&number) = self.loose.first() {
            let (chain, limit) =
                (&workload.chains[number as usize], leeway - self.energy_change() + workload.turn_price);
            let Some(insertion) = self.timetable.best_insertion(chain, limit, Some(self.rng)) else {
                return false;
            };
            self.save(insertion.robot());
            self.timetable.insert(chain, insertion);
            self.loose.remove(0);
        }
        true
    }

    /// Takes out the chains of a few stops round an entry.
    fn remove_string(&mut self, Position { robot, index }: Position) {
        let (workload, length) = (self.timetable.workload, self.rng.random_range(1..=LONGEST_STRING));
        let first = index.saturating_sub(self.rng.random_range(0..length)).max(1);
        let chain_of = |entry: &Entry| workload.chain_of.get(entry.stop as usize).copied().flatten();
        let before = self.loose.len();
        for chain in self.timetable.routes[robot].entries.iter().skip(first).take(length).filter_map(chain_of)
        {
            if !self.loose.contains(&chain) {
                self.loose.push(chain);
            }
        }
        if self.loose.len() > before {
            self.save(robot);
            let loose = &self.loose[before..];
            self.timetable.change(robot, |entries| {
                entries.retain(|entry| chain_of(entry).is_none_or(|chain| !loose.contains(&chain)))
            });
        }
    }

    /// Gives the stops from one entry on to a robot that is near there, in return for the rest of its own.
    /// Returns whether both may and can serve what they get.
    fn swap_ends(&mut self, own: Position) -> bool {
        let near = self.draw_near(self.entry(own));
        let theirs = Position { index: near.index + 1, ..near };
        if own.robot == theirs.robot
            || !self.can_hand_over(own, theirs.robot)
            || !self.can_hand_over(theirs, own.robot)
        {
            return false;
        }
        let [own_end, their_end] =
            [own, theirs].map(|cut| self.timetable.routes[cut.robot].entries[cut.index..].to_vec());
        for (cut, end) in [(own, their_end), (theirs, own_end)] {
            self.save(cut.robot);
            self.timetable.change(cut.robot, |entries| {
                entries.truncate(cut.index);
                entries.extend(end);
            });
        }
        self.timetable.has_room(own.robot) && self.timetable.has_room(theirs.robot)
    }

    /// Whether the stops from an entry on are whole chains that another robot may serve.
    fn can_hand_over(&self, cut: Position, to: usize) -> bool {
        let (workload, end) =
            (self.timetable.workload, &self.timetable.routes[cut.robot].entries[cut.index..]);
        let mut in_whole_chains = 0;
        for entry in end {
            let chain = workload.chain_of[entry.stop as usize].map(|chain| &workload.chains[chain as usize]);
            match chain.filter(|chain| chain.allows(to)) {
                Some(chain) if chain.stops[0] == entry.stop => in_whole_chains += chain.stops.len(),
                Some(_) => {}
                None => return false,
            }
        }
        in_whole_chains == end.len()
    }
}
