//! How many metres the robots of one size drive: between stops, and to and from the chargers.

use super::ground::Ground;
use super::units::ROADMAP_DETOUR;
use crate::map::{Flood, Graph, Measure, Sense, UNREACHED, Vertex};
use crate::model::geometry::distance;
use crate::model::{Battery, Budget};
use crate::schedule::Rails;
use rayon::prelude::*;

/// Where a battery lasts for this many times a job's straight lines, its ways are not looked at.
const AMPLE: f64 = 6.0;

pub struct Mileage<'a> {
    rails: &'a Rails<'a>,
    /// `None` for a charger at which this size has no room.
    outlets: Vec<Option<Outlet>>,
}

struct Outlet {
    vertex: Vertex,
    /// In millimetres along the roadmap, for each vertex.
    to: Vec<u32>,
    /// Where that differs.
    from: Option<Vec<u32>>,
}

/// Why a battery does not last for some stops.
#[derive(Clone, Copy)]
pub enum Shortage {
    /// Even when it is full.
    TooFar,
    /// No way leads from the last stop to a charger.
    NoWayBack,
    /// The robot would have to charge first, and has no way to a charger.
    NoCharger,
    /// It would have to charge first, and has too little left to get to a charger.
    Flat,
}

/// Once the way is pulled straight.
fn metres(millimetres: u32) -> f64 {
    if millimetres == UNREACHED { f64::INFINITY } else { 0.001 * f64::from(millimetres) / ROADMAP_DETOUR }
}

impl<'a> Mileage<'a> {
    /// `None` if the time ran out.
    pub fn new(rails: &'a Rails, ground: &Ground, budget: &Budget) -> Option<Self> {
        let network = rails.network;
        let [inward, outward] = [Sense::To, Sense::From].map(|sense| network.graph(sense, Measure::Length));
        let field = |graph: &Graph, vertex: Vertex| {
            let mut flood = Flood::new(graph);
            flood.by_length(graph, vertex, |_, _| true);
            flood.distances().to_vec()
        };
        let outlet = |vertex: Vertex| Outlet {
            vertex,
            to: field(&inward, vertex),
            from: network.zoning.is_directed.then(|| field(&outward, vertex)),
        };
        let chargers = ground.berths[..network.zoning.premises.chargers.len()].par_iter();
        let outlets =
            chargers.map(|vertex| (!budget.is_spent()).then(|| vertex.map(outlet))).collect::<Option<_>>()?;
        Some(Self { rails, outlets })
    }

    /// Those that it has room at, by number and vertex.
    pub fn chargers(&self) -> impl Iterator<Item = (usize, Vertex)> {
        self.outlets
            .iter()
            .enumerate()
            .filter_map(|(charger, outlet)| Some((charger, outlet.as_ref()?.vertex)))
    }

    /// Roughly. It is infinite if there is no way.
    pub fn to_charger(&self, from: Vertex, charger: usize) -> f64 {
        self.outlets[charger].as_ref().map_or(f64::INFINITY, |outlet| metres(outlet.to[from as usize]))
    }

    pub fn out_of_charger(&self, charger: usize, to: Vertex) -> f64 {
        let way = |outlet: &Outlet| metres(outlet.from.as_ref().unwrap_or(&outlet.to)[to as usize]);
        self.outlets[charger].as_ref().map_or(f64::INFINITY, way)
    }

    /// The vertex of the nearest charger, and roughly how far that is.
    fn nearest(&self, from: Vertex) -> Option<(Vertex, f64)> {
        let ways = self.chargers().map(|(charger, vertex)| (vertex, self.to_charger(from, charger)));
        ways.filter(|(_, way)| way.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Roughly, to the nearest charger; in a straight line if none has a way to it, and zero if there are none.
    pub fn home(&self, from: Vertex) -> f64 {
        let network = self.rails.network;
        let straight = || {
            network
                .zoning
                .premises
                .chargers
                .iter()
                .map(|charger| distance(network.at(from), charger.place.at))
                .reduce(f64::min)
        };
        self.nearest(from).map(|(_, way)| way).or_else(straight).unwrap_or(0.0)
    }

    pub fn exactly_home(&self, from: Vertex) -> f64 {
        self.nearest(from).map_or_else(|| self.home(from), |(charger, _)| self.leg(from, charger))
    }

    pub fn leg(&self, from: Vertex, to: Vertex) -> f64 {
        self.rails.length([from, to])
    }

    /// Whether a robot gets to a charger, if need be on its reserve.
    pub fn can_recharge(&self, battery: Battery, from: Vertex) -> bool {
        self.nearest(from).is_some_and(|(_, way)| way <= battery.level * battery.range)
    }

    /// `None` if a robot can serve some stops in one go and then reach a charger: at once, or after charging.
    pub fn shortage(&self, battery: Battery, start: Vertex, stops: &[Vertex]) -> Option<Shortage> {
        match self.nearest(start) {
            Some(_) if self.nearest(stops[stops.len() - 1]).is_none() => Some(Shortage::NoWayBack),
            _ if self.lasts(battery, start, stops) => None,
            None => Some(Shortage::NoCharger),
            Some(_) if self.can_recharge(battery, start) => Some(Shortage::TooFar),
            Some(_) => Some(Shortage::Flat),
        }
    }

    fn lasts(&self, battery: Battery, start: Vertex, stops: &[Vertex]) -> bool {
        let (first, last, network) = (stops[0], stops[stops.len() - 1], self.rails.network);
        let way_out = self
            .chargers()
            .map(|(charger, _)| self.out_of_charger(charger, first))
            .fold(f64::INFINITY, f64::min);
        let charged = if self.can_recharge(battery, start) {
            battery.most_spare() - way_out
        } else {
            f64::NEG_INFINITY
        };
        let straight: f64 =
            stops.windows(2).map(|pair| distance(network.at(pair[0]), network.at(pair[1]))).sum();
        if AMPLE * straight + ROADMAP_DETOUR * self.home(last) < charged {
            return true;
        }
        let need =
            stops.windows(2).map(|pair| self.leg(pair[0], pair[1])).sum::<f64>() + self.exactly_home(last);
        need <= charged || (need <= battery.spare() && need + self.leg(start, first) <= battery.spare())
    }
}
