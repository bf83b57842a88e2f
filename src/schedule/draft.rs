//! The fleet's ways while they are being searched for. Those that it has never meet.

use super::claim::{Claim, Toll};
use super::flow::Flow;
use super::guide::{Guide, Tolls};
use super::lanes;
use super::rails::{Rails, Solo};
use super::reservations::Reservations;
use super::search::{Found, Search, Terms};
use super::site::Site;
use super::sweep::{Span, Stroke};
use super::trip::Trip;
use super::way::{Mark, Way, getaway_time};
use crate::map::{Flood, Network};
use crate::model::{Body, Budget, Objective, Rank, Score};
use rayon::prelude::*;
use std::sync::Arc;

/// In seconds: roughly what a robot loses by stepping aside.
const STEPPING_ASIDE: f64 = 4.0;
/// It counts this many times for one that is parked at its end, and must wait to come back.
const ROUSING: f64 = 6.0;
/// A robot that has no way yet is expected at its end after this many times its time alone, and so many seconds
/// later for each robot of a crowd that passes there.
const EXPECTED_STRETCH: f64 = 1.15;
const WAIT_FOR_A_PASSER: f64 = 3.0;

/// In the time that a separation takes: how much the search keeps between two robots at a place beyond what it must,
/// so that not every small delay passes on.
const BUFFER: f64 = 0.85;

const MOST_MADE_AHEAD: usize = 3;
/// The work of setting a search up, and of reserving its way.
const SEARCH_OVERHEAD: u64 = 40;

/// What others must allow a robot, so that it can make way for them.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// Until when nobody may count on its having left its start.
    pub hold: f64,
    /// How often it has had to make way. Each time makes the next dearer, so that two do not take turns for ever.
    pub evictions: u32,
}

impl Allowance {
    fn at_first(trip: &Trip) -> Self {
        Self { hold: trip.lead_in.done_at() + getaway_time(trip.body()), evictions: 0 }
    }
}

/// What another robot pays for driving through the rest of one that has a way.
fn rousing_toll(trip: &Trip, has_left: bool, evictions: u32, finish: f64) -> Toll {
    let is_parked = !has_left && evictions == 0;
    let times = match (is_parked, trip.is_idle()) {
        (true, _) if trip.has_end => ROUSING,
        (true, _) => 0.4 * ROUSING,
        // One that makes way already may as well do so for longer.
        (false, true) => 0.25 * f64::from(evictions),
        (false, false) => 1.5 * f64::from(1 + evictions).powi(2),
    };
    let is_spared = is_parked || (evictions > 0 && !trip.is_idle());
    Toll { fixed: times * STEPPING_ASIDE, since: trip.has_end.then_some(finish), is_spared }
}

pub struct Draft<'a> {
    /// For each size.
    rails: &'a [Rails<'a>],
    flows: Vec<Flow>,
    floods: Vec<Flood>,
    trips: Vec<Trip>,
    solos: Vec<Option<Arc<Solo>>>,
    ways: Vec<Option<(Way, Score)>>,
    allowances: Vec<Allowance>,
    reservations: Reservations<'a>,
    /// Guides to some robots' first stops.
    made_ahead: Vec<(usize, Arc<Guide>)>,
    work: u64,
}

impl<'a> Draft<'a> {
    /// `ways` are the robots' ways so far, timed in seconds.
    pub fn new(rails: &'a [Rails], trips: Vec<Trip>, ways: Vec<Option<Way>>, budget: &Budget) -> Self {
        let mut floods: Vec<Flood> =
            rails.iter().map(|rails| Flood::new(&rails.network.layout.graph)).collect();
        let solo = |(trip, way): (&Trip, &Option<Way>)| {
            way.is_none().then(|| Arc::new(rails[trip.size].solo(&mut floods[trip.size], trip)))
        };
        let solos: Vec<Option<Arc<Solo>>> = trips.iter().zip(&ways).map(solo).collect();
        let flow_of = |size: usize| {
            let own = trips.iter().zip(&solos).filter(|(trip, _)| trip.size == size);
            let lacking: Vec<(&Trip, &Solo)> =
                own.filter_map(|(trip, solo)| Some((trip, solo.as_deref()?))).collect();
            lanes::lay(rails[size].network, &lacking, budget)
        };
        let flows: Vec<Flow> = (0..rails.len()).map(flow_of).collect();
        // A dense crowd has no room to spare.
        let buffer = BUFFER * (1.0 - flows.iter().map(Flow::crowding).fold(0.0, f64::max));
        let mut draft = Self {
            rails,
            flows,
            floods,
            solos,
            ways: vec![None; trips.len()],
            allowances: trips.iter().map(Allowance::at_first).collect(),
            reservations: Reservations::new(rails[0].network, &trips, buffer),
            made_ahead: Vec::new(),
            trips,
            work: 0,
        };
        for (robot, way) in ways.into_iter().enumerate() {
            draft.set(robot, way, draft.allowances[robot]);
        }
        draft
    }

    pub fn network(&self, robot: usize) -> &'a Network<'a> {
        self.rails[self.trips[robot].size].network
    }

    pub fn body(&self, robot: usize) -> Body {
        *self.trips[robot].body()
    }

    pub fn flow(&self, robot: usize) -> &Flow {
        &self.flows[self.trips[robot].size]
    }

    pub fn crowding(&self) -> f64 {
        self.flows.iter().map(Flow::crowding).fold(0.0, f64::max)
    }

    /// Of all searches so far.
    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn robots(&self) -> std::ops::Range<usize> {
        0..self.trips.len()
    }

    pub fn trip(&self, robot: usize) -> &Trip {
        &self.trips[robot]
    }

    pub fn allowance(&self, robot: usize) -> Allowance {
        self.allowances[robot]
    }

    pub fn way(&self, robot: usize) -> Option<&Way> {
        self.ways[robot].as_ref().map(|(way, _)| way)
    }

    /// Every robot's way; for one that has none, its lead-in.
    pub fn ways(&self) -> Vec<Way> {
        let robots = self.robots().into_par_iter().with_min_len(16);
        robots.map(|robot| self.way(robot).unwrap_or(&self.trips[robot].lead_in).clone()).collect()
    }

    /// The same without a copy.
    pub fn into_ways(self) -> Vec<Way> {
        let way_of = |(way, trip): (Option<(Way, Score)>, Trip)| way.map_or(trip.lead_in, |(way, _)| way);
        self.ways.into_iter().zip(self.trips).map(way_of).collect()
    }

    /// For a robot that has no way, its finish alone.
    pub fn finish(&mut self, robot: usize) -> f64 {
        match self.ways[robot] {
            Some((_, score)) => score.finish,
            None => self.solo(robot).finish,
        }
    }

    /// Roughly how far a robot drives.
    pub fn metres(&mut self, robot: usize) -> f64 {
        match self.way(robot) {
            Some(way) => way.length(),
            None => self.solo(robot).driving_time() * self.body(robot).max_speed,
        }
    }

    /// Orders drafts: the lesser key is the better.
    pub fn key(&mut self, objective: Objective) -> Rank {
        let robots = self.robots();
        let score = |robot: usize| match self.ways[robot] {
            Some((_, score)) => score,
            None => Score { finish: self.solo(robot).finish, ..Score::default() },
        };
        objective.rank(robots.map(score))
    }

    pub fn solo(&mut self, robot: usize) -> Arc<Solo> {
        let trip = &self.trips[robot];
        self.solos[robot]
            .get_or_insert_with(|| Arc::new(self.rails[trip.size].solo(&mut self.floods[trip.size], trip)))
            .clone()
    }

    /// Gives a robot a way, or takes its way from it. Returns the one that it had.
    pub fn set(&mut self, robot: usize, way: Option<Way>, allowance: Allowance) -> Option<Way> {
        let timed = way.map(|way| {
            let score = way.score();
            (way, score)
        });
        let old = std::mem::replace(&mut self.ways[robot], timed).map(|(way, _)| way);
        self.allow(robot, allowance);
        old
    }

    /// Gives a robot another trip, and perhaps a way for it. Returns those that it had.
    pub fn give_trip(&mut self, robot: usize, trip: Trip, way: Option<Way>) -> (Trip, Option<Way>) {
        let allowance = Allowance::at_first(&trip);
        self.solos[robot] = None;
        self.made_ahead.retain(|(known, _)| *known != robot);
        (std::mem::replace(&mut self.trips[robot], trip), self.set(robot, way, allowance))
    }

    /// Also brings up to date when a robot without a way is expected at its end.
    pub fn allow(&mut self, robot: usize, allowance: Allowance) {
        self.allowances[robot] = allowance;
        self.reservations.clear(robot);
        let (finish, Allowance { hold, evictions }) = (self.finish(robot), allowance);
        let (trip, reservations) = (&self.trips[robot], &mut self.reservations);
        let Some((way, _)) = &self.ways[robot] else {
            let start = trip.lead_in.last();
            reservations.add_way(robot, &trip.lead_in);
            reservations.add_stay(robot, Claim::Firm, start, Span { from: start.arrive, to: hold });
            return self.expect_at_end(robot, finish);
        };
        let has_left = way.marks.len() > trip.lead_in.marks.len();
        // One that need not stay where it finishes is left the time to get away from there.
        let getaway = if trip.has_end { 0.0 } else { getaway_time(trip.body()) };
        let (last, done) = (way.last(), if has_left || finish > hold { finish + getaway } else { hold });
        let toll = rousing_toll(trip, has_left, evictions, finish);
        reservations.add_way(robot, way);
        reservations.add_stay(robot, Claim::Firm, last, Span { from: last.arrive, to: done });
        reservations.add_stay(robot, Claim::Rest(toll), last, Span { from: done, to: f64::INFINITY });
    }

    fn expect_at_end(&mut self, robot: usize, alone: f64) {
        let Some(end) = self.trips[robot].end() else { return };
        let place = Mark {
            at: self.network(robot).at(end),
            anchor: self.network(robot).layout.anchor(end),
            ..Mark::default()
        };
        let mut from = EXPECTED_STRETCH * alone + WAIT_FOR_A_PASSER * self.flow(robot).passers(end);
        let stay = Stroke::standing(&self.body(robot), place.at, place.anchor);
        self.reservations.meetings(robot, &stay, Span { from, to: f64::INFINITY }, |_, span| {
            if span.to.is_finite() {
                from = from.max(span.to);
            }
        });
        let toll = Toll { fixed: 0.5 * STEPPING_ASIDE, since: Some(from), is_spared: false };
        self.reservations.add_stay(robot, Claim::Rest(toll), &place, Span { from, to: f64::INFINITY });
    }

    /// Looks for a way for a robot that has none. In a crowd, another thread makes the guide for the `next` meanwhile.
    pub fn search(
        &mut self,
        robot: usize,
        next: Option<usize>,
        terms: Terms,
        budget: &Budget,
    ) -> Option<Found> {
        let solo = self.solo(robot);
        let next = next
            .filter(|&next| next != robot && self.wants_a_guide(next))
            .map(|next| (next, self.solo(next)));
        self.reservations.clear(robot);
        let site_of = |robot: usize| Site {
            robot,
            network: self.network(robot),
            flow: self.flow(robot),
            reservations: &self.reservations,
        };
        let guide = self.made_ahead.iter().find(|(known, _)| *known == robot).map(|(_, guide)| guide.clone());
        let mut search = Search::new(site_of(robot), &self.trips[robot], &solo, guide, terms);
        let guide_of = |next: usize, solo: &Solo| {
            let (trip, site) = (&self.trips[next], site_of(next));
            let tolls = Tolls::on_leg(site, trip.body(), 0.0, solo.rails[0].time(), terms.most_toll);
            Arc::new(Guide::new(site.network, &tolls, trip.start, trip.stops[0].vertex))
        };
        let (found, made) = match next {
            Some((next, solo)) => rayon::join(|| search.run(budget), || Some((next, guide_of(next, &solo)))),
            None => (search.run(budget), None),
        };
        let work = search.work + made.as_ref().map_or(0, |(_, guide)| guide.work);
        self.work += work + SEARCH_OVERHEAD;
        self.made_ahead.retain(|(known, _)| *known != robot || found.is_none());
        if self.made_ahead.len() >= MOST_MADE_AHEAD {
            self.made_ahead.remove(0);
        }
        self.made_ahead.extend(made);
        self.allow(robot, self.allowances[robot]);
        found
    }

    /// Whether a robot is likely to need the guide to its first stop, and has none yet.
    fn wants_a_guide(&self, robot: usize) -> bool {
        self.flow(robot).has_lanes()
            && !self.trips[robot].is_idle()
            && self.made_ahead.iter().all(|(known, _)| *known != robot)
    }

    /// The other robots with ways that a stroke meets if it begins within `window`, each with those times.
    pub fn robots_met(&self, robot: usize, stroke: &Stroke, window: Span) -> Vec<(Span, usize)> {
        let mut met = Vec::new();
        self.reservations.meetings(robot, stroke, window, |other, span| {
            if other.robot != robot && other.claim != Claim::Cleared && self.ways[other.robot].is_some() {
                met.push((span, other.robot));
            }
        });
        met
    }
}
