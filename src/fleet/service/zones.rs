//! The site's zones while the fleet runs: which are closed, and the doors.
//!
//! A door is asked for when a robot is about as long from it as it takes to open, and until every claim has left it.
//! One that stays shut counts as a closed zone, and is asked for until it opens.

use super::assignment::Wait;
use super::{Command, Service};
use crate::fleet::course::Errand;
use crate::fleet::robot::{Cause, State};
use crate::map::Zoning;
use crate::model::{Polygon, Premises, Zone};
use std::sync::Arc;

/// In seconds. A door that has not reported for this long is not seen open.
const DOOR_SILENCE: f64 = 3.0;
/// How much longer than it should a door may take to open.
const DOOR_PATIENCE: f64 = 10.0;
/// How long before a robot would have to brake a door is to be open.
const DOOR_LEAD: f64 = 3.0;
/// Between two requests for a door that is needed.
const REQUEST_PERIOD: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ZoneState {
    Open,
    /// By the site's file or by an operator.
    Closed,
    /// These three are of doors. Nobody needs it.
    Shut,
    Opening,
    /// It was asked for and has not opened, so the robots go round.
    Stuck,
}

#[derive(Default)]
pub struct Zones {
    /// As the site gives them; and with the closed areas after its zones.
    given: Arc<Premises>,
    premises: Arc<Premises>,
    /// For each zone.
    doors: Vec<Door>,
}

#[derive(Clone, Copy, Default)]
struct Door {
    /// When it last reported, if that was to say that it is open.
    open_at: Option<f64>,
    asked_since: Option<f64>,
    /// The last request, and its time.
    sent: Option<(bool, f64)>,
    is_stuck: bool,
}

impl Zones {
    pub fn premises(&self) -> &Premises {
        &self.premises
    }

    fn is_seen_open(&self, zone: usize, now: f64) -> bool {
        self.doors[zone].open_at.is_some_and(|at| now - at <= DOOR_SILENCE)
    }
}

impl Service {
    pub fn premises(&self) -> &Premises {
        self.zones.premises()
    }

    pub(super) fn take_premises(&mut self, premises: Arc<Premises>) {
        self.zones.given = premises;
        self.lay_out_zones();
        self.require_plan("the speed mask changed".into());
    }

    /// After the premises or the closed areas have changed.
    pub(super) fn lay_out_zones(&mut self) {
        let mut premises = Premises::clone(&self.zones.given);
        for (name, polygon) in &self.work.memory().areas {
            premises.zones.push(Zone { is_closed: true, ..Zone::new(name.clone(), polygon.clone()) });
        }
        self.zones.doors.resize(premises.zones.len(), Door::default());
        self.claims.set_zones(&premises.zones, self.given.body.safety_margin);
        self.zones.premises = Arc::new(premises);
        // The zones may have other numbers now.
        for member in &mut self.members {
            if matches!(member.assignment.wait, Wait::Zone(_)) {
                member.assignment.wait = Wait::Nothing;
            }
        }
        self.mind_the_doors();
    }

    /// Whether the zone of this number is an area that an operator has drawn.
    pub fn is_area(&self, zone: usize) -> bool {
        zone >= self.zones.given.zones.len()
    }

    pub(super) fn zoning(&self) -> Zoning<'_> {
        Zoning::new(self.premises(), self.given.body.safety_margin)
    }

    pub fn zone_state(&self, index: usize) -> ZoneState {
        let (zone, door) = (&self.premises().zones[index], self.zones.doors[index]);
        match zone.door {
            _ if self.is_area(index) => ZoneState::Closed,
            _ if self.work.memory().zones.get(&zone.name).copied().unwrap_or(zone.is_closed) => {
                ZoneState::Closed
            }
            None => ZoneState::Open,
            Some(_) if self.zones.is_seen_open(index, self.now) => ZoneState::Open,
            Some(_) if door.is_stuck => ZoneState::Stuck,
            Some(_) if door.asked_since.is_some() => ZoneState::Opening,
            Some(_) => ZoneState::Shut,
        }
    }

    /// As they are now, for a plan.
    pub(super) fn premises_now(&self) -> Arc<Premises> {
        let mut premises = self.premises().clone();
        for (index, zone) in premises.zones.iter_mut().enumerate() {
            let state = self.zone_state(index);
            let asked_for = self.zones.doors[index].asked_since.map_or(0.0, |since| self.now - since);
            zone.is_closed = matches!(state, ZoneState::Closed | ZoneState::Stuck);
            zone.door = match state {
                ZoneState::Closed => None,
                ZoneState::Open => zone.door.map(|_| 0.0),
                _ => zone.door.map(|time| (time - asked_for).max(0.0)),
            };
        }
        for &charger in self.failed_chargers.keys() {
            premises.chargers[charger].is_out_of_order = true;
        }
        premises.zones.extend(self.floor_of_the_docks());
        Arc::new(premises)
    }

    /// A zone may have been closed while a plan was made on the premises as they were.
    pub(super) fn check_zones(&mut self, planned_on: &Premises) {
        let premises = self.zones.premises.clone();
        for (index, zone) in premises.zones.iter().enumerate() {
            let was_closed = |then: &Zone| then.is_closed && then.polygon == zone.polygon;
            if matches!(self.zone_state(index), ZoneState::Closed | ZoneState::Stuck)
                && !planned_on.zones.iter().any(was_closed)
            {
                self.divert_round_zone(index, &format!("zone {:?}", zone.name));
            }
        }
    }

    pub(super) fn divert_round_zone(&mut self, zone: usize, what: &str) {
        let polygon = self.premises().zones[zone].polygon.clone();
        self.divert(what, |_, line| polygon.entry(line, 0.0).is_some());
    }

    pub(super) fn see_door(&mut self, name: &str, is_open: bool) {
        let Some(index) =
            self.premises().zones.iter().position(|zone| zone.name == name && zone.door.is_some())
        else {
            return;
        };
        let door = &mut self.zones.doors[index];
        door.open_at = is_open.then_some(self.now);
        if is_open && std::mem::take(&mut door.is_stuck) {
            self.commands.push_back(Command::Inform(format!("the door {name:?} opens again")));
            self.mission.offer_plan(format!("the door {name:?} has opened"), self.now);
        }
    }

    /// Also tells the claims which zones are shut.
    pub(super) fn mind_the_doors(&mut self) {
        let premises = self.zones.premises.clone();
        for (index, zone) in premises.zones.iter().enumerate() {
            if let Some(time) = zone.door {
                self.mind_door(index, zone, time);
            }
            self.claims.set_shut(index, self.zone_state(index) != ZoneState::Open);
        }
    }

    fn mind_door(&mut self, index: usize, zone: &Zone, time: f64) {
        let (now, is_open) = (self.now, self.zones.is_seen_open(index, self.now));
        let may_be_in_use = is_open || self.zones.doors[index].asked_since.is_some();
        let is_needed = self.zones.doors[index].is_stuck
            || (0..self.members.len()).any(|robot| {
                self.is_coming_to(robot, &zone.polygon, time)
                    || (may_be_in_use && self.is_in_the_doorway(robot, &zone.polygon))
            });
        // An earlier planner may have asked for it, for a robot that is not yet known to stand.
        let is_unsure = self.listed().any(|robot| matches!(robot.state(), State::Unseen | State::Joining));
        let door = &mut self.zones.doors[index];
        // A door that falls shut gets its time again.
        door.asked_since = is_needed.then(|| door.asked_since.filter(|_| !is_open).unwrap_or(now));
        let is_due = door.sent.is_none_or(|(was_needed, at)| {
            was_needed != is_needed || (is_needed && now - at >= REQUEST_PERIOD)
        });
        if is_due && (is_needed || !is_unsure) {
            door.sent = Some((is_needed, now));
            // Once it is given back, only a later report can show it open.
            door.open_at = door.open_at.filter(|_| is_needed);
            self.commands.push_back(Command::Door(zone.name.clone(), is_needed));
        }
        if is_open {
            return;
        }
        if !door.is_stuck && door.asked_since.is_some_and(|since| now - since > time + DOOR_PATIENCE) {
            door.is_stuck = true;
            self.commands.push_back(Command::Warn(format!(
                "the door {:?} stays shut, so the robots go round; check it and its adapter",
                zone.name
            )));
            self.divert_round_zone(index, &format!("the door {:?}", zone.name));
        }
        for robot in 0..self.members.len() {
            if self.members[robot].robot.is_cleared()
                && zone.polygon.entry(&self.members[robot].robot.stretch().points, 0.0).is_some()
            {
                self.halt(robot, Cause::Obstructed);
            }
        }
    }

    /// How far before a door that is not open a robot waits.
    fn standoff(&self, robot: usize) -> f64 {
        self.body(robot).radius + self.members[robot].robot.spread()
    }

    /// How far along its course a robot enters a door, if it does so by `until` and before its next goal.
    fn entry(&self, robot: usize, door: &Polygon, until: f64) -> Option<f64> {
        let course = self.members[robot].robot.course();
        let goal = course
            .halts
            .iter()
            .find(|halt| halt.errand != Errand::Turn)
            .map_or(course.length(), |halt| halt.at);
        let until = until.min(goal).max(course.along);
        let has_stopped_short = door.contains(course.point(course.along))
            && !door.contains(self.members[robot].robot.estimate().pose.at);
        if has_stopped_short && until > course.along {
            return Some(course.along);
        }
        if !door.is_within([course.point(course.along); 2], until - course.along) {
            return None;
        }
        Some(course.along + door.entry(&course.polyline(course.along, until), 0.0)?)
    }

    fn is_coming_to(&self, robot: usize, door: &Polygon, time: f64) -> bool {
        let own = &self.members[robot].robot;
        let lead = (time + DOOR_LEAD) * own.settings.body.max_speed + self.standoff(robot) + own.lag();
        self.mission.lets_robots_move()
            && own.can_work()
            && self.entry(robot, door, own.course().progress + lead).is_some()
    }

    fn is_in_the_doorway(&self, robot: usize, door: &Polygon) -> bool {
        let (claim, radius) = (self.claims.of(robot), self.body(robot).radius);
        claim.spot.is_some_and(|spot| door.is_within([spot.at, spot.aim], radius + claim.spot_radius()))
            || claim.trail.windows(2).any(|pair| door.is_within([pair[0], pair[1]], 0.0))
    }

    /// How far up to `until` a robot is to be cleared now; and the door that is the cause, if one is.
    pub(super) fn zoned_limit(&self, robot: usize, until: f64) -> (f64, Option<usize>) {
        let until = self.next_lower_limit(robot, until).unwrap_or(until);
        let standoff = self.standoff(robot);
        let doors = self
            .premises()
            .zones
            .iter()
            .enumerate()
            .filter(|&(index, zone)| zone.door.is_some() && !self.zones.is_seen_open(index, self.now));
        let stops = doors.filter_map(|(index, zone)| {
            Some((self.entry(robot, &zone.polygon, until + standoff)? - standoff, Some(index)))
        });
        stops.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((until, None))
    }
}
