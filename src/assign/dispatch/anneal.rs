//! Simulated annealing over timetables: chains that lie near in place and time are taken out and put back, and
//! robots swap the ends of their routes.

use super::timetable::{Booking, Entry, Route, Timetable};
use super::workload::Workload;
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

/// The carriers' routes as far as they still hold, with every other chain put where it fits best.
pub(super) fn first_timetable<'a>(workload: &'a Workload, budget: &Budget) -> Option<Timetable<'a>> {
    let routes: Vec<Vec<u32>> =
        (0..workload.carriers.len()).map(|robot| lawful_part(workload, robot)).collect();
    let mut timetable = Timetable::new(workload, &routes);
    for robot in 0..routes.len() {
        if !timetable.has_room(robot) {
            timetable.change(robot, |entries| entries.truncate(1 + workload.carriers[robot].committed));
        }
    }
    let mut is_loose = vec![true; workload.chains.len()];
    for stop in timetable.routes.iter().flat_map(Route::stops) {
        if let Some(chain) = workload.chain_of[stop as usize] {
            is_loose[chain as usize] = false;
        }
    }
    let length = |stops: &[u32]| {
        let stop = |&stop: &u32| &workload.stops[stop as usize];
        let legs = stops
            .windows(2)
            .map(|pair| workload.legs[0].from.get(stop(&pair[0]).place, stop(&pair[1]).place));
        legs.sum::<i64>() + stops.iter().map(|number| stop(number).dwell).sum::<i64>()
    };
    let lengths = workload.chains.iter().map(|chain| length(&chain.stops));
    timetable.yardstick = lengths
        .clone()
        .fold(lengths.sum::<i64>() / routes.len() as i64, i64::max)
        .max(timetable.makespan())
        .max(1) as f64;
    let mut loose: Vec<_> = workload
        .chains
        .iter()
        .zip(is_loose)
        .filter(|(_, is_loose)| *is_loose)
        .map(|(chain, _)| chain)
        .collect();
    // The short ones first suit the leadtime, and the long ones first an even finish.
    let sign = if workload.prices.objective == Objective::Makespan { -1 } else { 1 };
    loose.sort_by_cached_key(|chain| {
        (!chain.is_loaded, workload.stops[chain.stops[0] as usize].release, sign * length(&chain.stops))
    });
    for chain in loose {
        if budget.uncancellable().is_spent() {
            return None;
        }
        if let Some(insertion) = timetable.best_insertion(chain, f64::INFINITY, None) {
            timetable.insert(chain, insertion);
        }
    }
    Some(timetable)
}

/// A carrier's committed stops, and of its others the chains that are whole and that it may serve.
fn lawful_part(workload: &Workload, robot: usize) -> Vec<u32> {
    let carrier = &workload.carriers[robot];
    let (committed, others) = carrier.route.split_at(carrier.committed);
    let mut counts = rustc_hash::FxHashMap::default();
    for chain in others.iter().filter_map(|&stop| workload.chain_of[stop]) {
        *counts.entry(chain).or_insert(0) += 1;
    }
    let holds = |&&stop: &&usize| {
        workload.chain_of[stop].is_some_and(|number| {
            let chain = &workload.chains[number as usize];
            counts[&number] == chain.stops.len() && chain.allows(robot)
        })
    };
    committed.iter().chain(others.iter().filter(holds)).map(|&stop| stop as u32).collect()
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
    rank: (i64, f64, f64),
}

impl Annealer<'_, '_> {
    fn cool(&mut self, effort: Effort, budget: &Budget) {
        let (hot, allowed, began) =
            (HEAT * self.typical_leg(), budget.remaining().as_secs_f64(), self.timetable.work);
        loop {
            let clock = 1.0 - budget.remaining().as_secs_f64() / allowed;
            // Counted work sets the temperature, unless the clock shows that it will not be done in time.
            let progress = effort.work.map_or(clock, |work| {
                ((self.timetable.work - began + 1) as f64 / work as f64).max((clock - 0.3) / 0.7)
            });
            if progress >= 1.0 || budget.is_spent() {
                return;
            }
            self.timetable.yardstick = self.rank.1.max(1.0);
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
        let (count, own_weight) = (
            entries().count().max(1) as f64,
            if timetable.workload.prices.objective == Objective::Leadtime {
                timetable.workload.prices.thrift
            } else {
                1.0
            },
        );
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
        let change = self.change();
        if !is_whole || change > leeway {
            return self.timetable.restore(&mut self.saved[..self.touched]);
        }
        debug_assert!(self.saved[..self.touched].iter().all(|(robot, _)| self.timetable.has_room(*robot)));
        if change < 0.0 && self.timetable.rank() < self.rank {
            (self.best, self.rank) = (self.timetable.bookings(), self.timetable.rank());
        }
    }

    /// Of the energy, by the move in hand.
    fn change(&self) -> f64 {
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
            self.saved[self.touched].0 = robot;
            self.saved[self.touched].1.copy_from(&self.timetable.routes[robot]);
            self.touched += 1;
        }
    }

    /// The robot and the entry of a stop that may move. Early ones come more often, since they are driven sooner.
    fn draw(&mut self) -> Option<(usize, usize)> {
        let timetable = &self.timetable;
        let robot = timetable.owners[self.rng.random_range(0..timetable.owners.len())];
        let first = 1 + timetable.workload.carriers[robot].committed;
        let count = timetable.routes[robot].entries.len().checked_sub(first).filter(|&count| count > 0)?;
        let share = self.rng.random::<f64>();
        Some((robot, first + (share * share.sqrt() * count as f64) as usize))
    }

    /// An entry of any route, the start too, that is near to another in place and time.
    fn draw_near(&mut self, to: Entry) -> (usize, usize) {
        let (timetable, mut nearest) = (&self.timetable, (i64::MAX, 0, 0));
        let row = timetable.workload.legs[0].from.row(to.node);
        for _ in 0..DRAWS {
            let bits: u64 = self.rng.random();
            let robot = bits as u32 as usize % timetable.routes.len();
            let (entries, committed) =
                (&timetable.routes[robot].entries, timetable.workload.carriers[robot].committed);
            let about = entries.partition_point(|entry| entry.end < to.end) + (bits >> 32) as usize % 9;
            let index = about.saturating_sub(4).clamp(committed, entries.len() - 1);
            let apart =
                i64::from(row[entries[index].node as usize]) + (entries[index].end - to.end).abs() / 8;
            if entries[index].stop != to.stop {
                nearest = nearest.min((apart, robot, index));
            }
        }
        (nearest.1, nearest.2.max(timetable.workload.carriers[nearest.1].committed))
    }

    /// Returns whether every chain is on a route again. It gives up once the energy is sure to rise by more than `leeway`.
    fn ruin_and_recreate(&mut self, (robot, index): (usize, usize), leeway: f64) -> bool {
        let (workload, seed) = (self.timetable.workload, self.timetable.routes[robot].entries[index]);
        self.loose.clear();
        self.remove_string(robot, index);
        for _ in 1..self.rng.random_range(1..=MOST_STRINGS) {
            let (other, near) = self.draw_near(seed);
            self.remove_string(other, near);
        }
        self.loose.shuffle(self.rng);
        self.loose.sort_by_key(|&chain| !workload.chains[chain as usize].is_loaded);
        while let Some(&number) = self.loose.first() {
            let (chain, limit) =
                (&workload.chains[number as usize], leeway - self.change() + workload.turn_price);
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
    fn remove_string(&mut self, robot: usize, index: usize) {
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
    fn swap_ends(&mut self, (robot, index): (usize, usize)) -> bool {
        let (other, behind) = self.draw_near(self.timetable.routes[robot].entries[index]);
        let cuts = [(robot, index), (other, behind + 1)];
        if other == robot || !self.can_hand_over(cuts[0], other) || !self.can_hand_over(cuts[1], robot) {
            return false;
        }
        let [own, theirs] = cuts.map(|(robot, cut)| self.timetable.routes[robot].entries[cut..].to_vec());
        for ((robot, cut), end) in cuts.into_iter().zip([theirs, own]) {
            self.save(robot);
            self.timetable.change(robot, |entries| {
                entries.truncate(cut);
                entries.extend(end);
            });
        }
        self.timetable.has_room(robot) && self.timetable.has_room(other)
    }

    /// Whether the stops from an entry on are whole chains that another robot may serve.
    fn can_hand_over(&self, (robot, cut): (usize, usize), to: usize) -> bool {
        let (workload, end) = (self.timetable.workload, &self.timetable.routes[robot].entries[cut..]);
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
