//! What is to be dispatched. All times are whole numbers, in the unit of the costs.

use crate::assign::{Costs, Node};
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

#[derive(Clone, Debug, Default)]
pub struct Carrier {
    /// When it can set off from its start.
    pub ready: i64,
    pub capacity: f64,
    pub load: f64,
    /// Its stops so far, from which the search starts; and how many of them stay first.
    pub route: Vec<usize>,
    pub committed: usize,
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
    pub(super) costs: Costs,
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
    /// The nodes of `costs` are the places, then each carrier's start, then each one's end.
    pub fn new(costs: Costs, stops: Vec<Stop>, mut carriers: Vec<Carrier>, prices: Prices) -> Self {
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
        let (mut users, mut takes_time) = (vec![0; costs.goals], vec![prices.changeover > 1; costs.goals]);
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
            costs,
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
    pub fn resumed(mut self, routes: &[Vec<usize>], progress: impl Iterator<Item = (usize, i64)>) -> Self {
        for ((carrier, route), (served, time)) in self.carriers.iter_mut().zip(routes).zip(progress) {
            (carrier.route, carrier.committed) = (route.clone(), served);
            let Some(&last) = route[..served].last() else { continue };
            let Stop { place, dwell, .. } = self.stops[last];
            for &number in &route[..served] {
                let stop = &mut self.stops[number];
                (stop.place, stop.release, stop.due, stop.weight) = (place, time - dwell, None, 0.0);
                stop.dwell = if number == last { dwell } else { 0 };
            }
        }
        Self::new(self.costs, self.stops, self.carriers, self.prices)
    }

    pub(super) fn start(&self, robot: usize) -> Node {
        (self.costs.goals + robot) as Node
    }

    pub(super) fn end(&self, robot: usize) -> Node {
        self.start(robot) + self.carriers.len() as Node
    }

    /// Whether a delay costs the same whenever it comes.
    pub(super) fn is_linear(&self) -> bool {
        !self.is_station.contains(&true)
            && self.stops.iter().all(|stop| stop.due.is_none() && stop.release <= 0)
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
