//! Holds a simulated site to the promises, by the truth that the service cannot see.

use super::job_audit::JobAudit;
use super::site::Site;
use super::world::STEPS_A_SECOND;
use super::zone_audit::ZoneAudit;
use crate::fleet::{Activity, Answer, Ledger, Memory, MissionState, Order, Served, Service, Settings};
use crate::map::Floor;
use crate::model::geometry::distance;
use crate::model::{Body, Goal, Job, Point};
use std::collections::{BTreeMap, BTreeSet};

/// The room beyond its radius and margin with which the planner promises to get a robot through.
const PROMISED_ROOM: f64 = 0.1;
/// In metres: what the noise of a simulated pose can come to.
pub const NOISE: f64 = 0.025;
/// In seconds: how long after a fault has ended the service may still give up on a robot for it.
const AFTERMATH: f64 = 25.0;
/// In seconds: no message is on its way for longer.
const LONGEST_DELIVERY: f64 = 4.0;
/// In seconds: a robot that was pushed this recently may have served a goal from where it was before.
const JUST_PUSHED: f64 = 1.0;

#[derive(Clone, Debug)]
struct Watched {
    activity: Activity,
    /// When that began.
    since: f64,
    /// When a fault last afflicted it, and when it was last pushed.
    excused_at: f64,
    pushed_at: f64,
    is_towed: bool,
}

pub struct Audit {
    settings: Settings,
    /// How far from a goal a robot may truly be when it serves it.
    reach: f64,
    robots: Vec<Watched>,
    /// Orders without an answer, by ticket.
    asked: BTreeMap<u64, Order>,
    /// The goals that were accepted, and have been neither served nor withdrawn.
    owed: BTreeMap<String, Goal>,
    served: BTreeSet<String>,
    /// How many of the ledger's served goals have been looked at.
    counted: usize,
    disk_full_at: f64,
    longest_dwell: f64,
    pub jobs: JobAudit,
    zones: ZoneAudit,
    stops_served: usize,
}

impl Watched {
    fn is_displaced(&self, now: f64) -> bool {
        now - self.pushed_at <= JUST_PUSHED || self.is_towed
    }
}

impl Audit {
    pub fn new(settings: Settings, tolerance: f64, robots: usize) -> Self {
        let never = f64::NEG_INFINITY;
        let watched = Watched {
            activity: Activity::Idle,
            since: 0.0,
            excused_at: never,
            pushed_at: never,
            is_towed: false,
        };
        Self {
            settings,
            reach: tolerance.max(settings.body.goal_tolerance) + settings.localisation_error + 0.2,
            robots: vec![watched; robots],
            asked: BTreeMap::new(),
            owed: BTreeMap::new(),
            served: BTreeSet::new(),
            counted: 0,
            disk_full_at: never,
            longest_dwell: 0.0,
            jobs: JobAudit::default(),
            zones: ZoneAudit::default(),
            stops_served: 0,
        }
    }

    pub fn goals_served(&self) -> usize {
        self.served.len() + self.stops_served
    }

    /// The largest error of localisation that the settings allow for, besides the noise.
    pub fn localisation_bound(&self) -> f64 {
        (self.settings.localisation_error - NOISE).max(0.0)
    }

    pub fn awaits_answer(&self) -> bool {
        !self.asked.is_empty()
    }

    /// Whether no message from the time of a fault can still be on its way.
    pub fn has_been_calm(&self, now: f64) -> bool {
        self.robots.iter().all(|robot| now - robot.excused_at > LONGEST_DELIVERY)
    }

    pub fn send(&mut self, order: Order, site: &mut Site) {
        if site.service.is_some() {
            self.longest_dwell = order.goals.iter().map(|goal| goal.dwell).fold(self.longest_dwell, f64::max);
            self.asked.insert(site.order(order.clone()), order);
        }
    }

    pub fn note_accepted(&mut self, job: Job) {
        self.longest_dwell = job.stops.iter().map(|stop| stop.dwell).fold(self.longest_dwell, f64::max);
        self.jobs.note_accepted(job);
    }

    pub fn excuse(&mut self, robot: usize, is_disk_full: bool, now: f64) {
        self.robots[robot].excused_at = now;
        if is_disk_full {
            self.disk_full_at = now;
        }
    }

    /// Another dwell may follow on one that a cancel has made needless.
    pub fn note_cancel(&mut self, job: &str, now: f64) {
        self.jobs.note_cancel(Some(job));
        for robot in self.robots.iter_mut().filter(|robot| robot.activity == Activity::Serving) {
            robot.since = now + self.longest_dwell;
        }
    }

    pub fn note_push(&mut self, robot: usize, now: f64) {
        self.robots[robot].pushed_at = now;
    }

    pub fn note_towed(&mut self, robot: usize) {
        self.robots[robot].is_towed = true;
    }

    pub fn note_crash(&mut self) {
        self.asked.clear();
    }

    pub fn note_stop(&mut self) {
        self.jobs.note_cancel(None);
        self.owed.clear();
    }

    fn note_planned(&mut self, order: Order, now: f64) {
        if !order.append {
            self.owed.clear();
            // A dwell of the new mission may follow on one of the old.
            for robot in &mut self.robots {
                robot.since = now;
            }
        }
        self.owed.extend(order.goals.into_iter().map(|goal| (goal.name.clone(), goal)));
        self.owed.retain(|name, _| !self.served.contains(name));
    }

    /// Checks all that must hold after every step.
    pub fn check(&mut self, site: &mut Site) -> Result<(), String> {
        if site.world.contacts > 0 {
            return Err(format!("two robots touch, {:.3} m apart", site.world.least_distance));
        }
        if !site.premises.zones.is_empty() || !site.premises.chargers.is_empty() {
            let pushed_at: Vec<f64> = self
                .robots
                .iter()
                .map(|robot| if robot.is_towed { f64::INFINITY } else { robot.pushed_at })
                .collect();
            self.zones.check(site, &pushed_at)?;
        }
        let (answers, services) = (std::mem::take(&mut site.answers), std::mem::take(&mut site.services));
        self.check_stops(&services, site)?;
        let Some(service) = &site.service else { return Ok(()) };
        self.check_served(&service.memory().ledger, site)?;
        for (ticket, answer) in answers {
            if let (Some(order), Answer::Planned { .. }) = (self.asked.remove(&ticket), answer) {
                self.note_planned(order, site.now());
            }
        }
        // The names are compared once a second, and whenever the counts give cause.
        let is_due = site.world.steps().is_multiple_of(STEPS_A_SECOND);
        let ledger = &service.memory().ledger;
        if (is_due || ledger.open.len() < self.owed.len())
            && let Some(lost) = self.owed.keys().find(|name| ledger.find(name).is_none())
        {
            return Err(format!("goal {lost:?} is lost"));
        }
        if is_due || !services.is_empty() {
            let towed = site.vehicles.iter().zip(&self.robots).filter(|(_, robot)| robot.is_towed);
            self.jobs.check_book(
                &service.memory().jobs,
                &towed.map(|(vehicle, _)| &vehicle.name).collect::<Vec<_>>(),
            )?;
        }
        (0..self.robots.len()).try_for_each(|robot| self.check_robot(robot, service, site))
    }

    /// A plain goal's name may look like that of a job's stop.
    fn is_a_stop(&self, name: &String) -> bool {
        let mut asked = self.asked.values().flat_map(|order| &order.goals);
        name.contains('/')
            && !self.owed.contains_key(name)
            && !self.served.contains(name)
            && asked.all(|goal| goal.name != *name)
    }

    fn check_stops(&mut self, services: &[Served], site: &Site) -> Result<(), String> {
        for served in services {
            if !self.is_a_stop(&served.name) {
                continue;
            }
            let index = site.number_of(&served.robot).unwrap_or_default();
            let robot = &mut self.robots[index];
            let is_displaced = robot.is_displaced(site.now());
            robot.since = site.now();
            self.stops_served += 1;
            self.jobs.check_service(served, if is_displaced { f64::INFINITY } else { self.reach }, site)?;
        }
        Ok(())
    }

    fn check_served(&mut self, ledger: &Ledger, site: &Site) -> Result<(), String> {
        // A new mission begins the list anew.
        let last = ledger.served.get(self.counted.wrapping_sub(1));
        let known = if last.is_some_and(|last| self.served.contains(&last.name)) { self.counted } else { 0 };
        for served in ledger.served.iter().skip(known) {
            if !self.served.insert(served.name.clone()) {
                return Err(format!("goal {:?} is served twice", served.name));
            }
            self.owed.remove(&served.name);
            let robot = site.number_of(&served.robot).unwrap_or_default();
            let away = distance(site.world.pose(robot).at, served.place.at);
            if away > self.reach && !self.robots[robot].is_displaced(site.now()) {
                return Err(format!(
                    "goal {:?} counts as served by a robot that is {away:.2} m away",
                    served.name
                ));
            }
            self.robots[robot].since = site.now();
        }
        self.counted = ledger.served.len();
        Ok(())
    }

    fn check_robot(&mut self, index: usize, service: &Service, site: &Site) -> Result<(), String> {
        let (robot, name, now) = (&mut self.robots[index], &site.vehicles[index].name, site.now());
        let (activity, claim) = (service.activity(index), service.claim(index));
        if robot.is_towed {
            return Ok(());
        }
        let outside = claim.gap(site.world.pose(index).at);
        if claim.spot.is_some() && outside > NOISE + 0.01 && now - robot.pushed_at > 0.2 {
            return Err(format!("{name} is {outside:.3} m outside its claim"));
        }
        if std::mem::replace(&mut robot.activity, activity) != activity {
            robot.since = now;
            if matches!(activity, Activity::Stalled | Activity::Silent) && now - robot.excused_at > AFTERMATH
            {
                return Err(format!("{name} is taken to be {activity:?}, but nothing is wrong with it"));
            }
        }
        // An action waits for the end of an order or a pause, and for its messages to get through.
        if site.vehicles[index].terminal.is_some()
            && (site.vehicles[index].has_goal()
                || service.demands(index).pause.is_some()
                || now - robot.excused_at < 2.0)
        {
            robot.since = robot.since.max(now);
        }
        let served_for = now - robot.since.max(self.disk_full_at + 1.0).max(robot.pushed_at);
        if activity == Activity::Serving && served_for > self.longest_dwell + 1.5 {
            return Err(format!(
                "{name} has been serving for {served_for:.1} s, which is longer than any dwell"
            ));
        }
        Ok(())
    }

    /// Whether all the work is done that can be, by the truth.
    pub fn is_all_done(&self, site: &Site) -> bool {
        let Some(service) = &site.service else { return false };
        let ledger = &service.memory().ledger;
        let is_there = |name: &String| {
            site.vehicles
                .iter()
                .zip(&self.robots)
                .any(|(vehicle, robot)| vehicle.name == *name && !robot.is_towed)
        };
        let radius = |robot: usize| site.world.body(robot).radius;
        let left = || (0..self.robots.len()).filter(|&robot| !self.robots[robot].is_towed);
        // Work may lie where only the smallest robots get.
        let least = (0..self.robots.len()).map(radius).fold(f64::INFINITY, f64::min);
        let has_the_smallest = left().any(|robot| radius(robot) == least);
        let can_be_served = |goal: &Goal| {
            let can_carry = |robot: usize| {
                site.vehicles[robot].spec.capacity.is_none_or(|most| goal.terms().load <= most)
            };
            let has_a_robot = if goal.robots.is_empty() {
                has_the_smallest && left().any(can_carry)
            } else {
                goal.robots.iter().any(is_there)
            };
            goal.after.is_none() && has_a_robot
        };
        let is_home = |(index, robot): (usize, &Watched)| {
            let end = ledger.ends.get(&site.vehicles[index].name).filter(|_| !robot.is_towed);
            end.is_none_or(|end| distance(site.world.pose(index).at, end.at) <= self.reach)
        };
        !matches!(service.state(), MissionState::Running | MissionState::Paused)
            && !self.awaits_answer()
            && !ledger.narrowed_goals().iter().any(can_be_served)
            && !service.memory().jobs.open.iter().any(|open| can_be_served(&open.goals(0.0)[0]))
            && self.robots.iter().enumerate().all(is_home)
    }
}

/// The open goals that one of `robots`, given by name and position, may serve and can reach on `floor`, as a flood
/// fill of the pixels shows.
pub fn forsaken(floor: &Floor, memory: &Memory, robots: &[(&str, Point)]) -> Vec<String> {
    let Body { radius, safety_margin, .. } = floor.body;
    let regions = floor.walls.regions(radius + safety_margin + PROMISED_ROOM);
    let frame = floor.walls.frame();
    let region =
        |at: Point| frame.pixel(at).map(|(x, y)| regions[y * frame.width + x]).filter(|&region| region > 0);
    let mut goals = memory.ledger.narrowed_goals();
    for stops in memory.jobs.open.iter().map(|open| open.goals(0.0)) {
        if stops.iter().all(|stop| region(stop.place.at) == region(stops[0].place.at)) {
            goals.extend(stops.into_iter().next());
        }
    }
    let goals = goals.iter().filter(|goal| goal.after.is_none() && region(goal.place.at).is_some());
    let within_reach = goals.filter(|goal| {
        let may_serve = |name: &str| goal.robots.is_empty() || goal.robots.iter().any(|robot| robot == name);
        robots.iter().any(|&(name, at)| may_serve(name) && region(at) == region(goal.place.at))
    });
    within_reach.map(|goal| goal.name.clone()).collect()
}
