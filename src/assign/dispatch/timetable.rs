//! Routes with their times, which are kept up to date.
//!
//! A route that changes is timed anew, in the gaps that the other routes leave at the stations. So the times are
//! always ones that robots could keep if they met nowhere else, and no change moves another route's.

use super::stations::Stations;
use super::workload::{Drain, Workload};
use crate::assign::Node;
use crate::model::{Objective, Terms};

/// The stop of a route's first entry, which is the robot's start.
const START: u32 = u32::MAX;
/// For the makespan: a route counts by this power of its time, and by this share of the time itself.
const POWER: i32 = 6;
const PLAIN_SHARE: f64 = 0.1;

/// Of what a robot's time counts, so much is let off while it waits for its turn. Otherwise few robots would do all
/// the work just in time, and each delay on their way would leave a station idle.
const WAITING_DISCOUNT: f64 = 0.8;

/// A stop on a route, and when its service ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Booking {
    pub stop: usize,
    pub end: i64,
}

/// With what it takes to price a delay behind it, without looking at the entries that follow.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    pub stop: u32,
    pub node: Node,
    pub end: i64,
    /// For its release or its station.
    pub wait: i64,
    /// To the next entry, or to the robot's end.
    pub leg: i64,
    /// On board when the robot leaves.
    pub load: f64,
    /// Of the entries that follow: their weight, the first that waits, how many are late, and the least time that one
    /// of the others has to spare.
    pub weight_after: f64,
    pub next_wait: u32,
    pub late_after: u32,
    pub slack: i64,
}

#[derive(Debug, Default)]
pub struct Route {
    pub entries: Vec<Entry>,
    pub finish: i64,
    /// The weighted ends of its stops, and the price of turning from the stop that the robot is heading for.
    weighted: f64,
    waited: i64,
    lateness: i64,
}

/// Orders timetables: the lesser is the better.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Rank {
    lateness: i64,
    /// Of the objective.
    pub value: f64,
    tie_break: f64,
}

pub struct Timetable<'a> {
    pub workload: &'a Workload,
    pub routes: Vec<Route>,
    /// For each chain that is on a route.
    pub owners: Vec<usize>,
    stations: Stations,
    /// About the makespan: a route of this length pays for its time in full.
    pub yardstick: f64,
    /// The entries that have been looked at.
    pub work: u64,
}

/// A robot's driving along its route, and the time on a charger that this takes.
#[derive(Default)]
struct Charging {
    driving: i64,
    time: i64,
}

impl Charging {
    /// Returns the time that one more leg adds.
    fn add(&mut self, drain: Drain, leg: i64) -> i64 {
        let before = self.time;
        self.driving += leg;
        self.time = (drain.price * (self.driving - drain.range).max(0) as f64) as i64;
        self.time - before
    }
}

impl Route {
    /// Without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.entries.clone_from(&other.entries);
        self.finish = other.finish;
        self.weighted = other.weighted;
        self.waited = other.waited;
        self.lateness = other.lateness;
    }

    pub fn stops(&self) -> impl Iterator<Item = u32> {
        self.entries[1..].iter().map(|entry| entry.stop)
    }
}

impl<'a> Timetable<'a> {
    /// The routes need not hold every chain, but each must hold its robot's committed stops.
    pub fn new(workload: &'a Workload, routes: &[Vec<u32>]) -> Self {
        let route = |stops: &Vec<u32>| {
            let entries = [START].iter().chain(stops).map(|&stop| Entry { stop, ..Entry::default() });
            Route { entries: entries.collect(), ..Route::default() }
        };
        let mut timetable = Self {
            workload,
            routes: routes.iter().map(route).collect(),
            owners: vec![0; workload.chains.len()],
            stations: Stations::new(workload),
            yardstick: 1.0,
            work: 0,
        };
        // Those who are nearest get a station first.
        let arrival = |robot: usize| {
            let place = routes[robot].first().map(|&stop| workload.stops[stop as usize].place);
            workload.carriers[robot].ready
                + place.map_or(0, |place| workload.gait(robot).to_place(workload.start(robot), place))
        };
        let mut order: Vec<usize> = (0..routes.len()).collect();
        order.sort_by_key(|&robot| arrival(robot));
        for robot in order {
            timetable.time(robot);
        }
        timetable
    }

    /// Changes a robot's stops, and times its route anew. An entry that is added needs only its `stop`.
    pub fn change(&mut self, robot: usize, change: impl FnOnce(&mut Vec<Entry>)) {
        self.leave_stations(robot);
        change(&mut self.routes[robot].entries);
        self.time(robot);
    }

    /// Gives robots back the routes that they had together, before any other changed.
    pub fn restore(&mut self, saved: &mut [(usize, Route)]) {
        for (robot, _) in saved.iter() {
            self.leave_stations(*robot);
        }
        for (robot, route) in saved {
            std::mem::swap(&mut self.routes[*robot], route);
            self.take_up(*robot);
        }
    }

    fn leave_stations(&mut self, robot: usize) {
        for entry in self.routes[robot].entries[1..]
            .iter()
            .filter(|entry| self.workload.is_station[entry.node as usize])
        {
            self.stations.cancel(entry.node, robot);
        }
    }

    /// Books a route's stations, and notes whose its chains are.
    fn take_up(&mut self, robot: usize) {
        let workload = self.workload;
        for entry in &self.routes[robot].entries[1..] {
            if let Some(chain) = workload.chain_of[entry.stop as usize] {
                self.owners[chain as usize] = robot;
            }
            if workload.is_station[entry.node as usize] {
                let dwell = workload.stops[entry.stop as usize].dwell;
                self.stations.book(entry.node, robot, entry.end - dwell, dwell + workload.prices.changeover);
            }
        }
    }

    /// When a robot that is there at `arrival` can begin a stop.
    #[inline]
    pub fn begin(&self, robot: usize, stop: u32, arrival: i64) -> i64 {
        let stop = &self.workload.stops[stop as usize];
        let begin = arrival.max(stop.release);
        if !self.workload.is_station[stop.place as usize] {
            return begin;
        }
        self.stations.first_free(stop.place, robot, begin, stop.dwell + self.workload.prices.changeover)
    }

    fn time(&mut self, robot: usize) {
        let (workload, mut entries) = (self.workload, std::mem::take(&mut self.routes[robot].entries));
        let (carrier, gait) = (&workload.carriers[robot], workload.gait(robot));
        entries[0] = Entry {
            stop: START,
            node: workload.start(robot),
            end: carrier.ready,
            load: carrier.load,
            ..Entry::default()
        };
        let (mut weighted, mut waited, mut lateness) =
            (self.disloyalty(robot, entries.get(1).map(|entry| entry.stop)), 0, 0);
        let mut charging = Charging::default();
        for index in 1..entries.len() {
            let (before, number) = (entries[index - 1], entries[index].stop);
            let stop = &workload.stops[number as usize];
            let leg = gait.to_place(before.node, stop.place);
            let drain = carrier.drain.filter(|_| index > carrier.committed);
            let arrival = before.end + leg + drain.map_or(0, |drain| charging.add(drain, leg));
            let begin = self.begin(robot, number, arrival);
            let (end, wait) = (begin + stop.dwell, begin - arrival);
            entries[index - 1].leg = leg;
            entries[index] =
                Entry { stop: number, node: stop.place, end, wait, load: before.load + stop.load, ..before };
            weighted += stop.weight * end as f64;
            waited += wait;
            lateness += stop.due.map_or(0, |due| (end - due).max(0));
        }
        let count = entries.len();
        let last = &mut entries[count - 1];
        last.leg = gait.to_end(last.node, workload.end(robot));
        let finish = last.end + last.leg + carrier.drain.map_or(0, |drain| charging.add(drain, last.leg));
        note_what_follows(workload, &mut entries);
        self.routes[robot] = Route { entries, finish, weighted, waited, lateness };
        self.work += workload.work_a_stop * count as u64 + 4;
        self.take_up(robot);
    }

    /// The price of a route that begins with this stop.
    pub fn disloyalty(&self, robot: usize, first: Option<u32>) -> f64 {
        let heading_for = self.workload.carriers[robot].route.first();
        let turns = heading_for.is_some_and(|&stop| first != Some(stop as u32));
        if turns { self.workload.turn_price } else { 0.0 }
    }

    /// What a route's finish time counts. A steep curve turns the makespan into a sum over the routes.
    #[inline]
    pub fn weigh(&self, finish: i64) -> f64 {
        match self.workload.prices.objective {
            Objective::Flowtime => finish as f64,
            Objective::Makespan => {
                let time = finish.max(0) as f64;
                PLAIN_SHARE * time + time * (time / self.yardstick).powi(POWER - 1) / f64::from(POWER)
            }
            Objective::Leadtime => self.workload.prices.thrift * finish as f64,
        }
    }

    /// What is let off the price of a route for so much waiting.
    #[inline]
    pub fn discount(&self, waited: i64) -> f64 {
        let price = match self.workload.prices.objective {
            Objective::Flowtime => 0.0,
            Objective::Makespan => PLAIN_SHARE,
            Objective::Leadtime => self.workload.prices.thrift,
        };
        WAITING_DISCOUNT * price * waited as f64
    }

    /// The annealing minimises the sum of these.
    pub fn energy(&self, route: &Route) -> f64 {
        route.weighted + self.workload.late_price * route.lateness as f64 + self.weigh(route.finish)
            - self.discount(route.waited)
    }

    pub fn makespan(&self) -> i64 {
        self.routes.iter().map(|route| route.finish).max().unwrap_or(0)
    }

    pub fn rank(&self) -> Rank {
        let lateness = self.routes.iter().map(|route| route.lateness).sum();
        let weighted: f64 = self.routes.iter().map(|route| route.weighted).sum();
        let flowtime = self.routes.iter().map(|route| route.finish).sum::<i64>() as f64;
        let work =
            flowtime - WAITING_DISCOUNT * self.routes.iter().map(|route| route.waited).sum::<i64>() as f64;
        let (value, tie_break) = match self.workload.prices.objective {
            Objective::Flowtime => (flowtime + weighted, 0.0),
            Objective::Makespan => (self.makespan() as f64 + weighted, work),
            Objective::Leadtime => (weighted + self.workload.prices.thrift * work, work),
        };
        Rank { lateness, value, tie_break }
    }

    /// Whether no stop of a route takes on more than the robot can carry.
    pub fn has_room(&self, robot: usize) -> bool {
        let most = self.workload.carriers[robot].capacity + Terms::LOAD_SLACK;
        let mut pairs = self.routes[robot].entries.windows(2).skip(self.workload.carriers[robot].committed);
        pairs.all(|pair| pair[1].load <= most.max(pair[0].load))
    }

    pub fn bookings(&self) -> Vec<Vec<Booking>> {
        let booking = |entry: &Entry| Booking { stop: entry.stop as usize, end: entry.end };
        self.routes.iter().map(|route| route.entries[1..].iter().map(booking).collect()).collect()
    }
}

fn note_what_follows(workload: &Workload, entries: &mut [Entry]) {
    let (mut weight_after, mut next_wait, mut late_after, mut slack) =
        (0.0, entries.len() as u32, 0, i64::MAX);
    for (index, entry) in entries.iter_mut().enumerate().rev() {
        *entry = Entry { weight_after, next_wait, late_after, slack, ..*entry };
        let Some(stop) = workload.stops.get(entry.stop as usize) else { break };
        weight_after += stop.weight;
        match stop.due.map(|due| due - entry.end) {
            Some(..=0) => late_after += 1,
            Some(spare) => slack = slack.min(spare),
            None => {}
        }
        if entry.wait > 0 {
            next_wait = index as u32;
            slack = slack.saturating_add(entry.wait);
        }
    }
}
