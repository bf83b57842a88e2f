//! What is to be dispatched. All times are whole numbers, in the unit of the costs.

use super::legs::{Gait, Legs};
use crate::assign::Node;
use crate::model::{Objective, Terms};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Stop {
    /// Its row of the costs. Stops at one place share it.
    pub place: Node,
    pub dwell: i64,
    pub release: i64,
    pub due: Option<i64>,
    pub weight: f64,
    pub load: f64,
    pub after: Option<usize>,
    /// Sorted, and the same for all stops of a chain.
    pub robots: Arc<[u32]>,
}

#[derive(Clone, Debug)]
pub struct Carrier {
    /// Which of the legs are its own, and how many times as long it takes for them.
    pub size: usize,
    pub pace: f64,
    pub drain: Option<Drain>,
    /// When it can set off from its start.
    pub ready: i64,
    pub capacity: f64,
    pub load: f64,
    /// Its stops so far, from which the search starts; and how many of them stay first.
    pub route: Vec<usize>,
    pub committed: usize,
}

impl Default for Carrier {
    fn default() -> Self {
        Self {
            size: 0,
            pace: 1.0,
            drain: None,
            ready: 0,
            capacity: 0.0,
            load: 0.0,
            route: Vec::new(),
            committed: 0,
        }
    }
}

/// What a battery adds to a route. The spells on a charger are put in later.
#[derive(Clone, Copy, Debug)]
pub struct Drain {
    /// For how long the robot can drive after its committed stops, before it must charge.
    pub range: i64,
    /// How much time each further unit of driving costs it.
    pub price: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Prices {
    pub objective: Objective,
    /// How long a place stays taken after a service, until the next robot can be on it.
    pub changeover: i64,
    /// For the leadtime: what a robot's time counts beside a job's. It stands for the jobs that are still to come.
    pub thrift: f64,
    /// A robot turns from the stop that it is heading for only if that saves each of its jobs so much.
    pub loyalty: i64,
}

impl Prices {
    /// The thrift while more jobs are to be expected.
    pub const THRIFT: f64 = 0.3;
}

/// The stops of a chain that are not committed, in the order in which they are put on a route.
pub(super) struct Chain {
    pub stops: Vec<u32>,
    pub robots: Arc<[u32]>,
    /// What its first stop puts on board.
    pub load: f64,
    /// It takes off a load that is on board already.
    pub is_loaded: bool,
}

pub struct Workload {
    /// For each size.
    pub(super) legs: Vec<Legs>,
    pub(super) stops: Vec<Stop>,
    pub(super) carriers: Vec<Carrier>,
    pub(super) prices: Prices,
    pub(super) chains: Vec<Chain>,
    /// For each stop; `None` for one that is committed.
    pub(super) chain_of: Vec<Option<u32>>,
    /// For each place: whether robots may have to queue for it.
    pub(super) is_station: Vec<bool>,
    /// What a unit of lateness counts. It outweighs whatever else one robot's delay can cost.
    pub(super) late_price: f64,
    /// What it counts if a robot turns from its next stop.
    pub(super) turn_price: f64,
    /// The counted work of timing a stop. Stations make it slower.
    pub(super) work_a_stop: u64,
}

impl Workload {
    /// The nodes of `legs` are the places, then each carrier's start, then each one's end.
    pub fn new(legs: Vec<Legs>, stops: Vec<Stop>, mut carriers: Vec<Carrier>, prices: Prices) -> Self {
        let owners = commit(&stops, &mut carriers);
        let (mut chains, mut chain_of) = (Vec::new(), vec![None; stops.len()]);
        for family in families(&stops) {
            let heir = family.iter().find_map(|&stop| owners[stop as usize]);
            let open: Vec<u32> = family.into_iter().filter(|&stop| owners[stop as usize].is_none()).collect();
            let Some(first) = open.first().map(|&first| &stops[first as usize]) else { continue };
            for &stop in &open {
                chain_of[stop as usize] = Some(chains.len() as u32);
            }
            let is_loaded =
                open.iter().map(|&stop| stops[stop as usize].load).sum::<f64>() < -Terms::LOAD_SLACK;
            let robots = heir.map_or_else(|| first.robots.clone(), |robot| [robot].into());
            chains.push(Chain { stops: open, robots, load: first.load.max(0.0), is_loaded });
        }
        let places = legs[0].from.goals;
        let (mut users, mut takes_time) = (vec![0; places], vec![prices.changeover > 1; places]);
        for stop in &stops {
            users[stop.place as usize] += 1;
            takes_time[stop.place as usize] |= stop.dwell > 0;
        }
        let is_station: Vec<bool> =
            users.into_iter().zip(takes_time).map(|(users, takes_time)| users > 1 && takes_time).collect();
        let weight_a_robot = stops.iter().map(|stop| stop.weight).sum::<f64>() / carriers.len() as f64;
        let (late_price, turn_price) =
            (20.0 * (5.0 + weight_a_robot), prices.loyalty as f64 * weight_a_robot.max(1.0));
        let work_a_stop = if is_station.contains(&true) { 8 } else { 3 };
        Self {
            legs,
            stops,
            carriers,
            prices,
            chains,
            chain_of,
            is_station,
            late_price,
            turn_price,
            work_a_stop,
        }
    }

    /// The same work when each robot has served so many stops of its route, and is done with them at that time.
    /// Those stay first, and stand for where and when it is free.
    pub fn resumed(
        mut self,
        routes: &[Vec<usize>],
        progress: impl Iterator<Item = (usize, i64, Option<Drain>)>,
    ) -> Self {
        for ((carrier, route), (served, time, drain)) in self.carriers.iter_mut().zip(routes).zip(progress) {
            carrier.route = route.clone();
            carrier.committed = served;
            carrier.drain = drain;
            let Some(&last) = route[..served].last() else {
                carrier.ready = carrier.ready.max(time);
                continue;
            };
            let Stop { place, dwell, .. } = self.stops[last];
            for &number in &route[..served] {
                self.stops[number].put_behind(place, time - dwell, if number == last { dwell } else { 0 });
            }
        }
        Self::new(self.legs, self.stops, self.carriers, self.prices)
    }

    #[inline]
    pub(super) fn gait(&self, robot: usize) -> Gait<'_> {
        self.legs[self.carriers[robot].size].at(self.carriers[robot].pace)
    }

    pub(super) fn start(&self, robot: usize) -> Node {
        (self.is_station.len() + robot) as Node
    }

    pub(super) fn end(&self, robot: usize) -> Node {
        self.start(robot) + self.carriers.len() as Node
    }

    /// Whether a delay costs the same whenever it comes.
    pub(super) fn is_linear(&self) -> bool {
        !self.is_station.contains(&true)
            && self.carriers.iter().all(|carrier| carrier.drain.is_none())
            && self.stops.iter().all(|stop| stop.due.is_none() && stop.release <= 0)
    }
}

impl Stop {
    /// Makes a stop that has been served count for nothing, but that it holds its robot at a place until it is free.
    fn put_behind(&mut self, place: Node, release: i64, dwell: i64) {
        self.place = place;
        self.release = release;
        self.dwell = dwell;
        self.due = None;
        self.weight = 0.0;
    }
}

impl Chain {
    pub fn allows(&self, robot: usize) -> bool {
        self.robots.binary_search(&(robot as u32)).is_ok()
    }
}

/// The robot of each committed stop. A commitment ends at the first stop that its robot cannot serve.
fn commit(stops: &[Stop], carriers: &mut [Carrier]) -> Vec<Option<u32>> {
    let mut owners = vec![None; stops.len()];
    for (robot, carrier) in (0..).zip(carriers) {
        for (index, &stop) in carrier.route[..carrier.committed].iter().enumerate() {
            let Stop { robots, after, .. } = &stops[stop];
            if !robots.contains(&robot) || after.is_some_and(|earlier| owners[earlier] != Some(robot)) {
                carrier.committed = index;
                break;
            }
            owners[stop] = Some(robot);
        }
    }
    owners
}

/// The stops that are linked by `after`, each behind the one that it comes after.
fn families(stops: &[Stop]) -> Vec<Vec<u32>> {
    let (mut families, mut followers) = (Vec::new(), vec![Vec::new(); stops.len()]);
    for (index, stop) in (0..).zip(stops) {
        match stop.after {
            Some(earlier) => followers[earlier].push(index),
            None => families.push(vec![index]),
        }
    }
    for family in &mut families {
        let mut next = 0;
        while let Some(&stop) = family.get(next) {
            family.extend(&followers[stop as usize]);
            next += 1;
        }
    }
    families
}
