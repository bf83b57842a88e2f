//! The floor that each robot may be on. This is the only place that grants or frees floor.
//!
//! **The invariant.** A robot's claim is everywhere that its centre may be: round its estimate, and along all that
//! it was cleared for and has not been seen to leave. Floor is granted only where a robot would touch no other on
//! any point of that one's claim. A claim shrinks only on evidence: [`Claims::leave`] for a fresh pose,
//! [`Claims::stand`] once the controller is known to stand, and [`Claims::release`] on an operator's word.
//! No time appears in this, so any robot may halt anywhere for as long as it likes.
//!
//! **Zones.** No floor is granted in a zone that is shut, or that holds the claims of as many robots as it may.
//!
//! The world can break the invariant, by parking robots too close or by pushing one. Such a robot is granted only
//! floor that leads away from the other, and [`Claims::endangered_by`] names those who must halt.
//!
//! `docs/safety.md` states the bounds within which this keeps robots apart.

use crate::model::geometry::{distance, distance_to_polyline, pieces, polyline_length, subdivide};
use crate::model::{Point, Polygon, Zone};

/// In metres: how finely a line is tested.
const STEP: f64 = 0.05;
/// A step leads away if this share of it adds to the distance. That leaves 30 degrees for a robot's heading.
const AWAY: f64 = 0.5;
/// Claims may overlap by this much before anybody is halted, so that a pose's noise halts nobody.
const NOISE: f64 = 0.02;
/// In metres: a spot that is further from its trail is itself a jump.
const BESIDE: f64 = 1.0;
/// A plan at the safety margin passes exactly at the limit.
const ROUNDING: f64 = 1e-4;

/// Where a robot is thought to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub at: Point,
    /// How far its centre may be from there.
    pub spread: f64,
    /// The point of its stretch that it heads for, if it is beside that; otherwise `at`.
    pub aim: Point,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Claim {
    /// `None` for a robot that claims nothing.
    pub spot: Option<Spot>,
    /// What it was cleared for and has not been seen to leave.
    pub trail: Vec<Point>,
    /// How far its centre may be from the trail.
    pub spread: f64,
    /// How far it may drive from its spot on a clearance that an earlier planner gave.
    pub reach: f64,
}

/// What a robot asks for.
pub struct Request<'a> {
    pub robot: usize,
    /// It begins where the trail ends, or at the spot.
    pub line: &'a [Point],
    pub spread: f64,
    /// For a robot that sets off from beside the line: the point of it that it will head for.
    pub aim: Option<Point>,
}

/// Something lies on a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conflict {
    pub with: Blocker,
    /// The length of line that is free before it.
    pub after: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blocker {
    /// Its claim, or its place in a zone that is full.
    Robot(usize),
    /// A closed zone, or a door that is not seen open.
    Zone(usize),
}

/// A zone, as far as it decides who may enter.
struct Gate {
    polygon: Polygon,
    most: Option<usize>,
    is_shut: bool,
}

/// A circle that holds a claim.
#[derive(Clone, Copy)]
struct Bound {
    centre: Point,
    radius: f64,
}

#[derive(Default)]
pub struct Claims {
    claims: Vec<Claim>,
    /// For each claim that is not empty.
    bounds: Vec<Option<Bound>>,
    radii: Vec<f64>,
    /// For each robot: whether its trail stays although it stands.
    pinned: Vec<bool>,
    gates: Vec<Gate>,
    /// A trail that comes this near to a zone takes a place in it.
    gate_margin: f64,
}

impl Claim {
    /// How far a point is outside the claim.
    pub fn gap(&self, to: Point) -> f64 {
        let Some(spot) = self.spot else { return f64::INFINITY };
        let round_spot = distance_to_polyline(to, &[spot.at, spot.aim]) - self.spot_radius();
        round_spot.min(distance_to_polyline(to, &self.trail) - self.spread)
    }

    /// How far its centre may be from the line between its spot and its aim, which it tracks no better than a trail.
    pub fn spot_radius(&self) -> f64 {
        let spread =
            |spot: Spot| if spot.aim == spot.at { spot.spread } else { spot.spread.max(self.spread) };
        self.spot.map_or(0.0, spread) + self.reach
    }

    fn bound(&self) -> Option<Bound> {
        let spot = self.spot?;
        let farthest =
            self.trail.iter().chain([&spot.aim]).map(|&at| distance(at, spot.at)).fold(0.0, f64::max);
        Some(Bound { centre: spot.at, radius: farthest + self.spread.max(self.spot_radius()) })
    }

    /// The length of `line` that a robot can drive before it comes nearer than `need`, if it ever does.
    fn meets(&self, line: &[Point], need: f64) -> Option<f64> {
        let (mut from, mut along) = (*line.first()?, 0.0);
        let mut before = self.gap(from);
        for pair in line.windows(2).filter(|pair| pair[0] != pair[1]) {
            for to in subdivide(pair[0], pair[1], pieces(pair[0], pair[1], STEP)) {
                let (gap, step) = (self.gap(to), distance(from, to));
                // Nobody knows which way leads away from a clearance that is unknown.
                let leads_away = gap - before >= AWAY * step && self.reach == 0.0;
                if gap < need - ROUNDING && !leads_away {
                    return Some(along);
                }
                (from, along, before) = (to, along + step, gap);
            }
        }
        None
    }
}

impl Claims {
    pub fn set_radius(&mut self, robot: usize, radius: f64) {
        self.radii[robot] = radius;
    }

    /// Makes room for one more robot, which claims nothing yet.
    pub fn add_robot(&mut self, radius: f64) {
        self.claims.push(Claim::default());
        self.bounds.push(None);
        self.radii.push(radius);
        self.pinned.push(false);
    }

    /// The doors among them are shut.
    pub fn set_zones(&mut self, zones: &[Zone], margin: f64) {
        let gate = |zone: &Zone| Gate {
            polygon: zone.polygon.clone(),
            most: zone.max_robots,
            is_shut: zone.door.is_some(),
        };
        self.gates = zones.iter().map(gate).collect();
        self.gate_margin = margin;
    }

    pub fn set_shut(&mut self, zone: usize, is_shut: bool) {
        self.gates[zone].is_shut = is_shut;
    }

    pub fn of(&self, robot: usize) -> &Claim {
        &self.claims[robot]
    }

    fn change(&mut self, robot: usize, change: impl FnOnce(&mut Claim)) {
        change(&mut self.claims[robot]);
        self.bounds[robot] = self.claims[robot].bound();
    }

    /// The other robots that could be within `range` of touching a robot at a point, each with the distance of contact.
    fn others_near(&self, robot: usize, at: Point, range: f64) -> impl Iterator<Item = (usize, f64)> {
        let near = move |other: usize| {
            let Bound { centre, radius } = self.bounds[other]?;
            let contact = self.radii[robot] + self.radii[other];
            (other != robot && (centre - at).norm_squared() < (radius + contact + range).powi(2))
                .then_some((other, contact))
        };
        (0..self.bounds.len()).filter_map(near)
    }

    fn first_conflict(&self, robot: usize, line: &[Point], spread: f64) -> Option<Conflict> {
        let conflict = |(other, contact): (usize, f64)| {
            Some(Conflict {
                with: Blocker::Robot(other),
                after: self.claims[other].meets(line, contact + spread)?,
            })
        };
        let near = self.others_near(robot, *line.first()?, polyline_length(line) + spread);
        let at_gates = (0..self.gates.len()).filter_map(|zone| self.conflict_at_gate(robot, line, zone));
        near.filter_map(conflict).chain(at_gates).min_by(|a, b| a.after.total_cmp(&b.after))
    }

    fn conflict_at_gate(&self, robot: usize, line: &[Point], zone: usize) -> Option<Conflict> {
        let Gate { polygon, most, is_shut } = &self.gates[zone];
        // A robot that has stopped short of its last stretch's end is outside, although its line begins inside.
        let is_short = || {
            self.claims[robot].spot.is_some_and(|spot| !polygon.contains(spot.at))
                && polygon.contains(line[0])
        };
        if *is_shut {
            let entry = if is_short() { Some(0.0) } else { polygon.entry(line, 0.0) };
            if let Some(after) = entry {
                return Some(Conflict { with: Blocker::Zone(zone), after });
            }
        }
        let (most, after) = ((*most)?, polygon.entry(line, self.gate_margin)?);
        let has_a_place = |&other: &usize| {
            let claim = &self.claims[other];
            claim.spot.is_some_and(|spot| polygon.contains(spot.at))
                || claim.trail.iter().any(|&at| polygon.contains(at))
                || polygon.entry(&claim.trail, self.gate_margin).is_some()
        };
        let holders: Vec<usize> = (0..self.claims.len()).filter(has_a_place).collect();
        (holders.len() >= most && !holders.contains(&robot))
            .then(|| Conflict { with: Blocker::Robot(holders[0]), after })
    }

    /// Why a request would be refused.
    pub fn conflict(&self, request: &Request) -> Option<Conflict> {
        let joining = self.claims[request.robot].spot.zip(request.aim).and_then(|(spot, aim)| {
            self.first_conflict(request.robot, &[spot.at, aim], spot.spread.max(request.spread))
        });
        match joining {
            Some(conflict) => Some(Conflict { after: 0.0, ..conflict }),
            None => self.first_conflict(request.robot, request.line, request.spread),
        }
    }

    /// Grants all of a request or nothing.
    pub fn grant(&mut self, request: &Request) -> Result<(), Conflict> {
        if let Some(conflict) = self.conflict(request) {
            return Err(conflict);
        }
        self.change(request.robot, |claim| {
            claim.spread =
                if claim.trail.is_empty() { request.spread } else { claim.spread.max(request.spread) };
            claim.trail.extend_from_slice(request.line);
            claim.trail.dedup();
            if let Some((spot, aim)) = claim.spot.as_mut().zip(request.aim) {
                spot.aim = aim;
            }
        });
        Ok(())
    }

    /// Grants a request whose floor stays claimed until [`Self::unpin`], wherever the robot stands.
    pub fn pin(&mut self, request: &Request) -> Result<(), Conflict> {
        self.grant(request)?;
        self.pinned[request.robot] = true;
        Ok(())
    }

    pub fn unpin(&mut self, robot: usize) {
        self.pinned[robot] = false;
    }

    /// A robot is first heard of. Until it stands, it may be driving anywhere within `reach`.
    pub fn join(&mut self, robot: usize, spot: Spot, reach: f64) {
        self.change(robot, |claim| *claim = Claim { spot: Some(spot), reach, ..Claim::default() });
    }

    /// A robot has a new estimate. If it has no trail, the old one stays claimed with its reach until it stands: either may be wrong.
    pub fn locate(&mut self, robot: usize, spot: Spot) {
        self.change(robot, |claim| {
            if let Some(old) = claim.spot.replace(spot)
                && claim.trail.is_empty()
            {
                claim.trail = vec![old.at];
                claim.spread = old.spread + claim.reach;
            }
        });
    }

    /// A pose has jumped, and may be wrong. So the trail is widened to hold a spot beside it, which that will replace.
    pub fn hold_spot(&mut self, robot: usize) {
        self.change(robot, |claim| {
            let width = claim.spot.map(|spot| distance_to_polyline(spot.at, &claim.trail) + spot.spread);
            claim.spread = claim.spread.max(width.filter(|&width| width <= BESIDE).unwrap_or(0.0));
        });
    }

    /// A fresh pose shows a robot no more than `remaining` metres from the end of its trail.
    pub fn leave(&mut self, robot: usize, mut remaining: f64) {
        self.change(robot, |claim| {
            for last in (1..claim.trail.len()).rev() {
                let (from, to) = (claim.trail[last - 1], claim.trail[last]);
                let length = distance(from, to);
                if length > remaining {
                    claim.trail[last - 1] = to + (from - to) * (remaining / length);
                    claim.trail.drain(..last - 1);
                    return;
                }
                remaining -= length;
            }
        });
    }

    /// A robot is known to stand on this spot, with nothing left to drive.
    pub fn stand(&mut self, robot: usize, spot: Spot) {
        if !self.pinned[robot] {
            self.join(robot, spot, 0.0);
        }
    }

    /// An operator says that a robot is gone.
    pub fn release(&mut self, robot: usize) {
        self.unpin(robot);
        self.change(robot, |claim| *claim = Claim::default());
    }

    /// The robots whose trails lead too near to a robot that is not on its own.
    pub fn endangered_by(&self, robot: usize) -> Vec<usize> {
        let claim = &self.claims[robot];
        let Some(spot) = claim.spot else { return Vec::new() };
        if claim.trail.len() > 1 && distance_to_polyline(spot.at, &claim.trail) + spot.spread <= claim.spread
        {
            return Vec::new();
        }
        let intruder = Claim { spot: Some(Spot { aim: spot.at, ..spot }), ..Claim::default() };
        let is_endangered = |&(other, contact): &(usize, f64)| {
            let Claim { trail, spread, .. } = &self.claims[other];
            intruder.meets(trail, contact + spread - NOISE).is_some()
        };
        self.others_near(robot, spot.at, spot.spread).filter(is_endangered).map(|(other, _)| other).collect()
    }

    /// How far a robot at this point would be from touching another, or `most` if that is more.
    pub fn room(&self, robot: usize, at: Point, most: f64) -> f64 {
        let near = self.others_near(robot, at, most);
        near.map(|(other, contact)| self.claims[other].gap(at) - contact).fold(most, f64::min)
    }
}
