//! How far a stop is along the network's lines, which way leads there, and what tolls lie on it.

use super::flow::{BACKWARDS, Flow};
use super::reservations::Reservations;
use super::site::Site;
use crate::map::{LONGEST_LINE, Line, Network, Vertex};
use crate::model::geometry::distance;
use crate::model::{Body, Point};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f32::consts::PI;

/// In separations: by how much a detour may be longer than the best way, and still be guided.
const SLACK: f64 = 8.0;
/// A robot is expected at a place so many seconds after it sets off, and this many times its time there alone.
const SETTING_OFF: f64 = 3.0;
const STRETCH: f64 = 1.25;

/// The best way on from a vertex.
#[derive(Clone, Copy)]
pub struct Sign {
    /// In metres at full speed: its time with its tolls, and those alone.
    pub cost: f32,
    pub tolls: f32,
    heading: f32,
    /// The vertex itself at the target, and beyond the guide's reach.
    next: Vertex,
}

pub struct Guide {
    origin: Vertex,
    target: Vertex,
    /// Exact where a way from the origin that passes there costs no more than `reach`.
    signs: Vec<Sign>,
    reach: f32,
    /// What it took to make, in the units of a search's.
    pub work: u64,
}

/// What a way costs beyond its length.
pub struct Tolls<'a> {
    body: &'a Body,
    flow: &'a Flow,
    rests: Option<Rests<'a>>,
}

/// The other robots' places of rest, for one that sets off at some time on a leg that takes it so long alone.
struct Rests<'a> {
    reservations: &'a Reservations<'a>,
    robot: usize,
    sets_off: f64,
    alone: f64,
    most_toll: f64,
}

/// A place of rest as seen from a vertex. All is in metres.
struct NearRest {
    offset: [f32; 2],
    squared_gap: f32,
    toll: f32,
}

impl<'a> Tolls<'a> {
    /// For a leg that takes the robot so many seconds `alone`.
    pub fn on_leg(site: Site<'a>, body: &'a Body, sets_off: f64, alone: f64, most_toll: f64) -> Self {
        let rests = Rests { reservations: site.reservations, robot: site.robot, sets_off, alone, most_toll };
        Self { body, flow: site.flow, rests: Some(rests) }
    }

    /// The places of rest that the lines from a point can touch, for a robot that has so many metres `left`.
    fn find_rests(&self, at: Point, left: f64, found: &mut Vec<NearRest>) {
        found.clear();
        let Some(Rests { reservations, robot, sets_off, alone, most_toll }) = &self.rests else { return };
        let body = self.body;
        let time = sets_off + SETTING_OFF + STRETCH * (alone - left / body.max_speed).max(0.0);
        reservations.rests(body, at, LONGEST_LINE * body.separation(), time, |rest| {
            let toll =
                if rest.robot == *robot { 0.0 } else { rest.toll.at(time, *most_toll) * body.max_speed };
            let squared_gap = body.meeting(rest.radius).separation().powi(2) as f32;
            found.push(NearRest { offset: (rest.at - at).cast().into(), squared_gap, toll: toll as f32 });
        });
    }
}

/// The tolls that fall due on driving a line backwards: those of the rests that it touches, unless it begins in them.
fn rest_tolls(rests: &[NearRest], line: &Line) -> f32 {
    let [dx, dy] = line.direction;
    let due = |&NearRest { offset: [x, y], squared_gap, toll }: &NearRest| {
        let (along, aside, gap) = (x * dx + y * dy, (x * dy - y * dx).powi(2), 0.9999 * squared_gap);
        let touches = aside + (along - along.clamp(0.0, line.length)).powi(2) < gap;
        if touches & (aside + (along - line.length).powi(2) >= gap) { toll } else { 0.0 }
    };
    rests.iter().map(due).sum()
}

impl Sign {
    pub fn heading(&self, here: Vertex) -> Option<f64> {
        (self.next != here).then_some(self.heading.into())
    }
}

impl Guide {
    pub fn new(network: &Network, tolls: &Tolls, origin: Vertex, target: Vertex) -> Self {
        Self::with_slack(network, tolls, [origin, target], SLACK)
    }

    /// `None` if there is no way.
    pub fn cheapest_way(
        network: &Network,
        flow: &Flow,
        origin: Vertex,
        target: Vertex,
    ) -> Option<Vec<Point>> {
        let guide = Self::with_slack(
            network,
            &Tolls { body: &network.body, flow, rests: None },
            [origin, target],
            0.0,
        );
        let next = |&vertex: &Vertex| (vertex != target).then(|| guide.signs[vertex as usize].next);
        let way = std::iter::successors(Some(origin), next).map(|vertex| network.at(vertex));
        guide.signs[origin as usize].cost.is_finite().then(|| way.collect())
    }

    /// A* from the target back to the origin, and then a little further.
    fn with_slack(network: &Network, tolls: &Tolls, [origin, target]: [Vertex; 2], slack: f64) -> Self {
        let (separation, zoning, max_speed) =
            (network.layout.roadmap.separation, network.zoning, tolls.body.max_speed);
        let dock = network.layout.anchor(target).map(|_| network.at(target));
        let to_origin = |vertex: Vertex| distance(network.at(vertex), network.at(origin)) as f32;
        let mut signs =
            vec![Sign { cost: f32::INFINITY, tolls: 0.0, heading: 0.0, next: target }; network.len()];
        signs[target as usize].cost = 0.0;
        // The bits of floats that are not negative sort as the floats do.
        let entry =
            |estimate: f32, vertex: Vertex| Reverse(u64::from(estimate.to_bits()) << 32 | u64::from(vertex));
        let mut open = BinaryHeap::from([entry(to_origin(target), target)]);
        let (mut reach, mut work, mut rests) = (f32::INFINITY, 0, Vec::new());
        while let Some(Reverse(key)) = open.pop() {
            let (estimate, vertex) = (f32::from_bits((key >> 32) as u32), key as Vertex);
            if estimate > reach {
                break;
            }
            if vertex == origin {
                reach = reach.min(estimate + (slack * separation) as f32);
            }
            let (here, at) = (signs[vertex as usize], network.at(vertex));
            if estimate > here.cost + to_origin(vertex) || (vertex != target && network.is_cramped(vertex)) {
                continue;
            }
            work += 1;
            tolls.find_rests(at, f64::from(here.cost - here.tolls), &mut rests);
            // Docks may lie side by side, and then one is reached without a toll for the next.
            if let Some(dock) = dock.map(|dock| (dock - at).cast::<f32>()) {
                rests.retain(|&NearRest { offset: [x, y], squared_gap, .. }| {
                    (x - dock.x).powi(2) + (y - dock.y).powi(2) >= squared_gap
                });
            }
            for line in tolls.flow.lines(network, vertex, [origin, target]) {
                let there = &mut signs[line.to as usize];
                if here.cost + line.length >= there.cost {
                    continue;
                }
                let mut length = line.length;
                if zoning.shapes_routes() {
                    let driven = [network.at(line.to), at];
                    if !zoning.allows(driven) {
                        continue;
                    }
                    length *= (max_speed / zoning.speed(driven, max_speed)) as f32;
                }
                let toll = tolls.flow.toll(vertex, line, BACKWARDS) + rest_tolls(&rests, line);
                let cost = here.cost + length + toll;
                if cost < there.cost {
                    // The robot drives the line backwards.
                    let heading = line.heading - PI.copysign(line.heading);
                    *there = Sign { cost, tolls: here.tolls + toll, heading, next: vertex };
                    open.push(entry(cost + to_origin(line.to), line.to));
                }
            }
        }
        Self { origin, target, signs, reach, work: work / 2 }
    }

    #[inline]
    pub fn sign(&self, network: &Network, vertex: Vertex) -> Sign {
        let (sign, at) = (self.signs[vertex as usize], network.at(vertex));
        let least = self.reach - distance(at, network.at(self.origin)) as f32;
        if sign.cost <= least || self.reach == f32::INFINITY {
            return sign;
        }
        let straight = distance(at, network.at(self.target)) as f32;
        let known = if sign.cost.is_finite() { sign.cost } else { least.max(straight) + self.reach };
        Sign { cost: known, tolls: known - straight.min(known), heading: 0.0, next: vertex }
    }
}
