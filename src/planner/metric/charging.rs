//! Puts spells on a charger into trips that are too long for their batteries.
//!
//! The robots choose in the order of time, and each sees the chargers that are booked. A spell comes between two jobs,
//! where its detour, its wait and the time that it takes from the work are least, and lasts no longer than the rest of
//! the trip needs.

use super::request::Request;
use crate::map::Vertex;
use crate::model::{Battery, Objective, Terms};
use crate::schedule::{Call, Stop, Trip};
use std::ops::Range;

/// In seconds: what one more spell is expected to cost beyond the charging itself.
pub const A_SPELL: f64 = 25.0;
/// In seconds: the price of charging with a load on board, and that of touching the reserve on the way there.
const PENALTY: f64 = 1000.0;
/// In seconds: from one robot's spell to the next one's.
const CHANGEOVER: f64 = 6.0;
/// How many times as long as at full speed a leg is expected to take.
const TRAFFIC: f64 = 1.15;

/// Where a robot is on its trip.
#[derive(Clone, Copy)]
pub struct Walker {
    pub robot: usize,
    /// How many of its stops lie behind it.
    pub done: usize,
    pub battery: Battery,
    pub time: f64,
}

/// What a robot has behind it when it is at a stop, from where it is now.
#[derive(Clone, Copy)]
struct Milestone {
    vertex: Vertex,
    metres: f64,
    /// When it is done there, and how long it has waited for the stop's release.
    time: f64,
    slack: f64,
    load: f64,
}

struct Spell {
    price: f64,
    /// How many more stops come before it.
    after: usize,
    charger: usize,
    vertex: Vertex,
    begins: f64,
    dwell: f64,
    /// When it is over.
    battery: Battery,
}

/// A battery that does not last for its trip.
pub struct Shortfall {
    pub robot: usize,
    /// The number of the first stop beyond its reach.
    pub stop: usize,
}

struct Planner<'a> {
    request: &'a Request<'a>,
    /// For each charger: the times for which it is taken.
    bookings: Vec<Vec<Range<f64>>>,
}

/// Returns the first shortfall, if there is one. The other robots get their spells all the same.
pub fn add_spells(request: &Request, trips: &mut [Trip], mut walkers: Vec<Walker>) -> Option<Shortfall> {
    let mut planner = Planner::new(request, trips, &walkers);
    let mut shortfall = None;
    let mut has_charged = vec![false; trips.len()];
    while let Some(next) = (0..walkers.len()).min_by(|&a, &b| walkers[a].time.total_cmp(&walkers[b].time)) {
        let walker = walkers.swap_remove(next);
        let (robot, trip) = (walker.robot, &mut trips[walker.robot]);
        let ends_by_parking = trip.has_end && request.problem.robots[robot].end.is_none();
        // At least one stop lies between two spells.
        let choose = |caution: f64| planner.choose(walker, trip, usize::from(has_charged[robot]), caution);
        match choose(request.caution).or_else(|_| choose(1.0)) {
            Ok(None) => {}
            Ok(Some(spell)) => {
                walkers.push(planner.book(spell, walker, trip));
                has_charged[robot] = true;
            }
            // It need not park.
            Err(stop) if ends_by_parking && stop + 1 == trip.stops.len() => {
                trip.stops.pop();
                trip.has_end = false;
                walkers.push(walker);
            }
            Err(stop) => shortfall = shortfall.or(Some(Shortfall { robot, stop })),
        }
    }
    shortfall
}

impl<'a> Planner<'a> {
    /// A robot whose last stop was a spell has that charger until it is done.
    fn new(request: &'a Request<'a>, trips: &[Trip], walkers: &[Walker]) -> Self {
        let chargers = &request.problem.premises.chargers;
        let mut bookings = vec![Vec::new(); chargers.len()];
        for walker in walkers {
            if let Some(last) = trips[walker.robot].stops[..walker.done].last()
                && let Some(name) = &last.call.charger
                && let Some(charger) = chargers.iter().position(|known| known.name == *name)
            {
                bookings[charger].push(0.0..walker.time + CHANGEOVER);
            }
        }
        Self { request, bookings }
    }

    /// Puts a spell into the trip, and takes the charger for it. Returns the robot as it is after that.
    fn book(&mut self, spell: Spell, walker: Walker, trip: &mut Trip) -> Walker {
        let Spell { after, charger, vertex, begins, dwell, battery, .. } = spell;
        let given = &self.request.problem.premises.chargers[charger];
        let call = Call { charger: Some(given.name.clone()), ..Call::pause(dwell, given.place.yaw) };
        trip.stops.insert(walker.done + after, Stop { vertex, call });
        self.bookings[charger].push(begins..begins + dwell + CHANGEOVER);
        self.bookings[charger].sort_by(|a, b| a.start.total_cmp(&b.start));
        Walker { done: walker.done + after + 1, battery, time: begins + dwell, ..walker }
    }

    /// When a spell of this length can begin at the earliest.
    fn first_gap(&self, charger: usize, arrival: f64, dwell: f64) -> f64 {
        let mut begins = arrival;
        for booking in &self.bookings[charger] {
            if booking.start < begins + dwell + CHANGEOVER {
                begins = begins.max(booking.end);
            }
        }
        begins
    }

    /// The first is where the robot is.
    fn milestones(&self, walker: Walker, trip: &Trip, caution: f64) -> Vec<Milestone> {
        let (behind, ahead) = trip.stops.split_at(walker.done);
        let load = self.request.problem.robots[walker.robot].cargo.load
            + behind.iter().map(|stop| stop.call.terms.load).sum::<f64>();
        let vertex = behind.last().map_or(trip.start, |stop| stop.vertex);
        let mut milestones = vec![Milestone { vertex, metres: 0.0, time: walker.time, slack: 0.0, load }];
        for Stop { vertex, call } in ahead {
            let before = milestones[milestones.len() - 1];
            let leg = self.request.access.mileage(walker.robot).leg(before.vertex, *vertex);
            let arrival = before.time + TRAFFIC * leg / trip.body().max_speed;
            let slack = (call.terms.release - arrival).max(0.0);
            milestones.push(Milestone {
                vertex: *vertex,
                metres: before.metres + caution * leg,
                time: arrival + slack + call.dwell,
                slack,
                load: before.load + call.terms.load,
            });
        }
        milestones
    }

    /// The next spell, after at least `soonest` more stops; `None` if the battery lasts. Fails with the number of the
    /// first stop that is beyond its reach.
    fn choose(
        &self,
        walker: Walker,
        trip: &Trip,
        soonest: usize,
        caution: f64,
    ) -> Result<Option<Spell>, usize> {
        let (mileage, battery) = (self.request.access.mileage(walker.robot), walker.battery);
        let milestones = self.milestones(walker, trip, caution);
        let need = |milestone: &Milestone| milestone.metres + caution * mileage.home(milestone.vertex);
        if need(&milestones[milestones.len() - 1]) <= battery.spare() + 1e-9 {
            return Ok(None);
        }
        // A spell comes before the last stop. With no stops at all, it comes at once.
        let places = (soonest..milestones.len().max(2) - 1)
            .take_while(|&after| after == 0 || milestones[after].metres <= battery.spare());
        let choices = places.flat_map(|after| mileage.chargers().map(move |charger| (after, charger)));
        let spells = choices
            .filter_map(|(after, charger)| self.spell(walker, trip, &milestones, after, charger, caution));
        let cheapest = spells.min_by(|a, b| a.price.total_cmp(&b.price));
        let is_idle = milestones.iter().all(|milestone| milestone.metres == 0.0);
        if cheapest.is_some() || is_idle {
            return Ok(cheapest);
        }
        let in_reach = milestones[1..].iter().take_while(|milestone| need(milestone) <= battery.spare());
        Err(walker.done + in_reach.count())
    }

    /// `None` if the robot cannot get to the charger, or on from there.
    fn spell(
        &self,
        walker: Walker,
        trip: &Trip,
        milestones: &[Milestone],
        after: usize,
        (charger, vertex): (usize, Vertex),
        caution: f64,
    ) -> Option<Spell> {
        let (mileage, pace) = (self.request.access.mileage(walker.robot), TRAFFIC / trip.body().max_speed);
        let (before, last) = (milestones[after], milestones[milestones.len() - 1]);
        let way_there = caution * mileage.to_charger(before.vertex, charger);
        let battery = walker.battery.after_driving(before.metres + way_there);
        // One that starts too low may use its reserve before any work.
        let least = if walker.done + after == 0 { 0.0 } else { battery.reserve };
        let next = milestones.get(after + 1);
        let way_on = next.map_or(0.0, |next| caution * mileage.out_of_charger(charger, next.vertex));
        let need = |stop: &Milestone| {
            next.map_or(0.0, |next| way_on + stop.metres - next.metres + caution * mileage.home(stop.vertex))
        };
        let dwell = battery.seconds_to(battery.level_for(need(&last)));
        if battery.level < least || next.map_or(0.0, need) > battery.most_spare() || dwell <= 0.0 {
            return None;
        }
        let arrival = before.time + pace * way_there;
        let begins = self.first_gap(charger, arrival, dwell);
        let detour = pace * (way_there + way_on - next.map_or(0.0, |next| next.metres - before.metres));
        // The charging itself takes as long in all, whenever it comes.
        let delay = (detour + begins - arrival + dwell - next.map_or(0.0, |next| next.slack)).max(0.0);
        let waiting: f64 = match self.request.options.objective {
            Objective::Leadtime => {
                trip.stops[walker.done + after..].iter().map(|stop| stop.call.terms.weight).sum()
            }
            Objective::Flowtime | Objective::Makespan => 0.0,
        };
        let more_spells = (need(&last) / battery.most_spare() - 1.0).max(0.0);
        let penalty = |is_due: bool| if is_due { PENALTY } else { 0.0 };
        let penalties = penalty(before.load > Terms::LOAD_SLACK) + penalty(battery.spare() < 0.0);
        let price =
            (1.0 + waiting) * (delay + A_SPELL * (more_spells.ceil() + more_spells)) - dwell + penalties;
        Some(Spell { price, after, charger, vertex, begins, dwell, battery: battery.after_charging(dwell) })
    }
}
