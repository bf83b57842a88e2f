//! What is in each battery, and when that calls for a new plan.
//!
//! A level is reckoned from the metres driven and the time on a charger, until the robot reports its own.

use super::{Command, Service};
use crate::model::geometry::distance;
use crate::model::{Battery, Point};
use crate::planner::{FULL, TOP_UP};

/// In metres: driving is counted in hops of this length, so that the noise of a pose is not.
const HOP: f64 = 0.2;
/// A reported level that is this far from the forecast calls for a plan.
const SURPRISE: f64 = 0.03;
/// A charger has failed if a level has not risen by the first share in the time that the second should take, or in
/// so many seconds if that is longer.
const LEAST_RISE: f64 = 0.005;
const TRIAL_SHARE: f64 = 0.05;
const LEAST_TRIAL: f64 = 60.0;
/// In seconds: how long a charger that has failed is not used.
const CHARGER_PAUSE: f64 = 600.0;
/// In seconds: after this long without a report, the level is reckoned again.
const BATTERY_SILENCE: f64 = 30.0;

/// In seconds: a service that has just begun waits this long for work and for reports, before it sends a robot to charge.
const FIRST_LOOK: f64 = 5.0;

#[derive(Clone, Copy, Debug)]
pub struct Gauge {
    pub battery: Battery,
    /// The level when the last plan was begun, and what that plan takes it to be by now.
    briefed: f64,
    forecast: Battery,
    /// Up to where and when it is reckoned.
    reckoned: Option<(Point, f64)>,
    reported_at: Option<f64>,
    /// On a charger: the level at the last rise, and its time.
    risen: Option<(f64, f64)>,
}

impl Gauge {
    pub fn new(battery: Battery, old: Option<Self>) -> Self {
        let battery = Battery { level: old.map_or(battery.level, |old| old.battery.level), ..battery };
        Self {
            battery,
            briefed: battery.level,
            forecast: battery,
            reckoned: None,
            reported_at: old.and_then(|old| old.reported_at),
            risen: None,
        }
    }

    pub fn note_briefing(&mut self) {
        self.briefed = self.battery.level;
        self.forecast = self.battery;
    }

    fn take_report(&mut self, level: f64, now: f64) {
        self.battery.level = level;
        self.reported_at = Some(now);
    }

    fn reckon(&mut self, at: Point, is_charging: bool, now: f64) {
        let (from, since) = self.reckoned.unwrap_or((at, now));
        let driven = Some(distance(from, at)).filter(|&hop| hop >= HOP);
        let charged_for = if is_charging { now - since } else { 0.0 };
        let step = |battery: Battery| {
            let battery = battery.after_driving(driven.unwrap_or(0.0)).after_charging(charged_for);
            Battery { level: battery.level.max(0.0), ..battery }
        };
        self.forecast = step(self.forecast);
        if !self.is_reported(now) {
            self.battery = step(self.battery);
        }
        self.reckoned = Some((driven.map_or(from, |_| at), now));
    }

    fn is_reported(&self, now: f64) -> bool {
        self.reported_at.is_some_and(|at| now - at < BATTERY_SILENCE)
    }

    /// Whether it has been on a charger for long, and is no fuller.
    fn is_starved(&mut self, is_charging: bool, now: f64) -> bool {
        let level = self.battery.level;
        let should_rise = is_charging && self.is_reported(now) && level < FULL;
        self.risen = should_rise
            .then(|| self.risen.filter(|&(before, _)| level < before + LEAST_RISE).unwrap_or((level, now)));
        self.risen.is_some_and(|(_, at)| now - at > LEAST_TRIAL.max(TRIAL_SHARE * self.battery.charge_time))
    }

    fn has_risen_to(&self, level: f64) -> bool {
        self.briefed < level && self.battery.level >= level
    }

    fn has_fallen_below(&self, level: f64) -> bool {
        self.briefed >= level && self.battery.level < level
    }
}

impl Service {
    pub(super) fn read_battery(&mut self, index: usize, level: f64) {
        self.members[index].reported_level = Some(level);
        if let Some(gauge) = &mut self.members[index].gauge {
            gauge.take_report(level, self.now);
        }
    }

    /// Whether robots have chargers or places to park to go to, which only a roster gives.
    pub(super) fn has_berths(&self) -> bool {
        !self.premises().parking.is_empty() || self.members.iter().any(|member| member.gauge.is_some())
    }

    /// The charger that a robot was sent to, if it stands there.
    pub(super) fn charger_under(&self, index: usize) -> Option<usize> {
        let member = &self.members[index];
        let (berth, place) =
            member.assignment.stay.berth.filter(|&(berth, _)| berth < self.premises().chargers.len())?;
        (member.robot.is_known_to_stand() && member.assignment.is_home(&member.robot, place)).then_some(berth)
    }

    pub(super) fn is_charging(&self, index: usize) -> bool {
        self.charger_under(index).is_some_and(|charger| {
            self.premises().chargers[charger].dock.is_none() || self.members[index].berthing.is_docked()
        })
    }

    /// Whether its battery is at its reserve, and every charger has failed or there is none.
    pub(super) fn is_stranded(&self, index: usize) -> bool {
        self.members[index].gauge.is_some_and(|gauge| gauge.battery.spare() <= 0.0)
            && self.failed_chargers.len() == self.premises().chargers.len()
    }

    pub(super) fn take_charging_failure(&mut self, index: usize, why: &str) {
        if let Some(charger) = self.charger_under(index) {
            let name = &self.members[index].robot.name;
            self.give_up_charger(charger, &format!("{name} could not begin to charge: {why}"));
        }
    }

    pub(super) fn mind_the_batteries(&mut self) {
        let now = self.now;
        let mut has_news = self.failed_chargers.values().any(|&until| until <= now);
        self.failed_chargers.retain(|_, until| *until > now);
        for index in 0..self.members.len() {
            let is_charging = self.is_charging(index);
            let member = &mut self.members[index];
            let Some(gauge) = member.gauge.as_mut().filter(|_| member.robot.is_located()) else { continue };
            gauge.reckon(member.robot.estimate().pose.at, is_charging, now);
            let (stay, is_idle) = (member.assignment.stay, member.assignment.route().is_empty());
            let is_low_at_first =
                self.mission.history().plan_id == 0 && now > FIRST_LOOK && gauge.battery.level < TOP_UP;
            let wants_a_charger = is_idle
                && !is_charging
                && (is_low_at_first
                    || gauge.has_fallen_below(TOP_UP)
                    || gauge.has_fallen_below(gauge.battery.reserve));
            let is_surprising =
                (gauge.battery.level - gauge.forecast.level).abs() > SURPRISE && self.mission.is_running();
            let has_enough = stay.berth.is_some() && gauge.has_risen_to(stay.charges_to.unwrap_or(FULL));
            // The others' paths would leave it only a way round them.
            self.keeps_no_path |= gauge.has_fallen_below(gauge.battery.reserve);
            let has_chargers = !self.zones.premises().chargers.is_empty();
            has_news |=
                member.robot.can_work() && (is_surprising || has_enough || (wants_a_charger && has_chargers));
            if gauge.is_starved(is_charging, now)
                && let Some(charger) = self.charger_under(index)
            {
                self.give_up_charger(
                    charger,
                    &format!("{} is no fuller for standing on it", self.members[index].robot.name),
                );
            }
        }
        if has_news {
            self.plan_unasked();
        }
    }

    pub(super) fn give_up_charger(&mut self, charger: usize, why: &str) {
        if self.failed_chargers.insert(charger, self.now + CHARGER_PAUSE).is_none() {
            let name = &self.premises().chargers[charger].name;
            self.commands.push_back(Command::Warn(format!(
                "charger {name:?} has failed, and is not used for {CHARGER_PAUSE} s: {why}"
            )));
            self.plan_unasked();
        }
    }
}
