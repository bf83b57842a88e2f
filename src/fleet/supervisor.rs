//! Tracks the robots along the passing order, and clears for each the stretch that it may drive.
//!
//! Safety rests on one invariant, in which no time appears: the stretches that are cleared at any moment
//! keep their distance from each other. So any robot may halt anywhere, for as long as it likes.

use super::course::HAIR;
use super::member::{Condition, Member};
use super::{Ledger, Report, Settings, Stretch};
use crate::map::{Floor, Walls};
use crate::model::geometry::distance_to_segment;
use crate::model::{Point, Pose};
use std::sync::Arc;

/// A clock that leaps further than this in one tick was reset or has just begun.
const LONGEST_TICK: f64 = 1.0;
/// A step back of up to this much is jitter, which the clock will make up for.
const CLOCK_JITTER: f64 = 0.5;
/// A robot this many seconds from the end of its stretch is already braking.
const BRAKING_TIME: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Idle,
    Running,
    Completed,
    Stopped,
    /// Restored, and waiting to be resumed.
    Paused,
}

/// Why a new plan is wanted.
#[derive(Clone, Debug)]
pub(super) struct Need {
    pub reason: String,
    /// The plan in force does not hold any more, so nobody is cleared further. Otherwise it is only a chance.
    pub urgent: bool,
    pub due: f64,
}

pub struct Supervisor {
    pub(super) settings: Settings,
    pub(super) floor: Option<Arc<Floor>>,
    /// Indices stay the same for as long as a plan refers to them.
    pub(super) members: Vec<Member>,
    pub(super) ledger: Ledger,
    pub(super) phase: Phase,
    pub(super) need: Option<Need>,
    /// A plan is being made that begins where the stretches end.
    pub(super) frozen: bool,
    /// Counts the stops, each of which voids the plan that is being made.
    pub(super) epoch: u64,
    /// The robots whose path the map has blocked since the last plan.
    pub(super) diverted: Vec<usize>,
    /// Why the plan in force leaves work undone, or why the last attempt failed.
    pub(super) trouble: Option<String>,
    /// Replans in a row that failed.
    pub(super) failures: usize,
    /// The plan in force is a stopgap, so another must follow it.
    pub(super) stopgap: bool,
    pub(super) plan_id: u64,
    pub(super) replans: u32,
    pub(super) replan_reason: String,
    pub(super) revision: u64,
    /// Never steps back, whatever the clock does.
    pub(super) now: f64,
    clock: Option<f64>,
}

impl Supervisor {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            floor: None,
            members: Vec::new(),
            ledger: Ledger::default(),
            phase: Phase::Idle,
            need: None,
            frozen: false,
            epoch: 0,
            diverted: Vec::new(),
            trouble: None,
            failures: 0,
            stopgap: false,
            plan_id: 0,
            replans: 0,
            replan_reason: String::new(),
            revision: 0,
            now: 0.0,
            clock: None,
        }
    }

    /// Sets the list of robots. One that leaves it is halted, and stays an obstacle until the next mission.
    pub fn set_robots(&mut self, names: &[String]) {
        for index in 0..self.members.len() {
            let member = &mut self.members[index];
            let removed = !names.contains(&member.name);
            if removed != std::mem::replace(&mut member.removed, removed) {
                member.withdraw(self.now);
                let news = format!("{} was {}", member.name, if removed { "removed" } else { "added" });
                self.require_plan(news);
            }
        }
        let new: Vec<&String> = names.iter().filter(|name| self.index(name).is_none()).collect();
        self.members.extend(new.into_iter().cloned().map(Member::new));
    }

    fn index(&self, name: &str) -> Option<usize> {
        self.members.iter().position(|member| member.name == name)
    }

    /// A robot's pose in the map frame.
    pub fn observe(&mut self, robot: &str, pose: Pose) {
        let Some(index) = self.index(robot).filter(|_| pose.is_sane()) else { return };
        let member = &mut self.members[index];
        if member.pose.is_none() && member.removed {
            return;
        }
        let is_new = member.pose.is_none();
        member.observe(pose, &self.settings, self.now);
        if is_new && (self.phase == Phase::Running || self.frozen) {
            member.withdraw(self.now);
            self.require_plan(format!("{robot} joined"));
        }
    }

    pub fn report(&mut self, robot: &str, report: Report) {
        self.index(robot).inspect(|&index| self.members[index].hear(report, self.now));
    }

    /// A new map. It leads to a replan only if it blocks a path, or may open the way to something blocked.
    pub fn set_floor(&mut self, floor: Arc<Floor>) {
        let Some(old) = self.floor.replace(floor.clone()).filter(|old| !Arc::ptr_eq(old, &floor)) else {
            return;
        };
        self.check_paths(&old.walls, &floor.walls);
        if self.trouble.is_some() && self.need.is_none() {
            self.need = Some(Need {
                reason: "the map changed".into(),
                urgent: false,
                due: self.now + self.settings.retry_period,
            });
        }
    }

    pub(super) fn check_paths(&mut self, old: &Walls, new: &Walls) {
        let body = self.settings.body;
        // A wall that flickers by a pixel takes some of the margin, but does not block. Where a path was
        // nearer than that from the outset, the smaller distances tell.
        let needs = [body.radius + 0.3 * body.safety_margin, body.radius, body.least_start_clearance()];
        let is_blocked = |line: Vec<Point>| {
            let worse = |pair: &[Point], need: f64| {
                !new.is_clear(pair[0], pair[1], need) && old.is_clear(pair[0], pair[1], need)
            };
            line.windows(2).any(|pair| {
                !new.is_clear(pair[0], pair[1], needs[0]) && needs.iter().any(|&need| worse(pair, need))
            })
        };
        for index in 0..self.members.len() {
            let (member, course) = (&self.members[index], &self.members[index].course);
            if member.condition == Condition::Halting
                || !is_blocked(course.polyline(course.progress, course.length()))
            {
                continue;
            }
            let news = format!("the map blocks the path of {}", member.name);
            if is_blocked(course.polyline(course.progress, course.cleared)) {
                self.members[index].withdraw(self.now);
            }
            self.diverted.push(index);
            self.require_plan(news);
        }
    }

    pub(super) fn require_plan(&mut self, reason: String) {
        if (self.phase == Phase::Running || self.frozen)
            && !self.need.as_ref().is_some_and(|need| need.urgent && need.due <= self.now)
        {
            self.need = Some(Need { reason, urgent: true, due: self.now });
        }
    }

    /// Ends the mission. The robots halt within what was cleared.
    pub fn stop(&mut self) {
        for member in &mut self.members {
            if member.stretch().points.is_empty() {
                member.course.cut_at_cleared();
            } else {
                member.withdraw(self.now);
            }
        }
        self.ledger.open.clear();
        self.ledger.ends.clear();
        (self.phase, self.need, self.trouble, self.frozen) = (Phase::Stopped, None, None, false);
        self.epoch += 1;
        self.revision += 1;
    }

    /// Takes up a saved mission. Nobody moves until [`Self::resume`].
    pub fn restore(&mut self, ledger: Ledger) {
        if !ledger.open.is_empty() || !ledger.ends.is_empty() {
            self.phase = Phase::Paused;
        }
        self.ledger = ledger;
    }

    /// Moves everything on to the time on `clock`, in seconds.
    pub fn tick(&mut self, clock: f64) {
        let step = clock - self.clock.unwrap_or(clock);
        if !(-CLOCK_JITTER..0.0).contains(&step) {
            self.now += step.clamp(0.0, LONGEST_TICK);
            self.clock = Some(clock);
        }
        for index in 0..self.members.len() {
            let member = &mut self.members[index];
            if let Some(news) = member.check(&self.settings, self.now, !self.frozen) {
                let news = format!("{} {news}", member.name);
                self.require_plan(news);
            }
        }
        self.keep_clear_of_strays();
        if self.phase != Phase::Running || self.frozen {
            return;
        }
        for index in 0..self.members.len() {
            self.pass_halts(index);
        }
        if !self.need.as_ref().is_some_and(|need| need.urgent) {
            (0..self.members.len()).for_each(|index| self.extend(index));
        }
        self.check_for_the_end();
    }

    /// A robot that is off its stretch may stand on another's.
    fn keep_clear_of_strays(&mut self) {
        let mut halted = None;
        let reach = 2.0 * self.settings.body.radius + self.settings.body.safety_margin;
        let strays: Vec<Point> = self
            .members
            .iter()
            .filter(|member| member.condition == Condition::Halting)
            .filter_map(|member| member.pose)
            .map(|pose| pose.at)
            .collect();
        for member in self
            .members
            .iter_mut()
            .filter(|member| !strays.is_empty() && member.condition != Condition::Halting)
        {
            let line = member.course.polyline(member.course.progress, member.course.cleared);
            let approaches = |stray: Point| {
                let nearest = line
                    .windows(2)
                    .map(|pair| distance_to_segment(stray, pair[0], pair[1]))
                    .fold(f64::INFINITY, f64::min);
                nearest < reach.min((line[0] - stray).norm() - 0.02)
            };
            if strays.iter().copied().any(approaches) {
                member.withdraw(self.now);
                halted = Some(format!("{} was halted for a robot in its way", member.name));
            }
        }
        halted.into_iter().for_each(|news| self.require_plan(news));
    }

    /// Serves the goals at which the pose shows the robot, and lets it round the reversals that it has reached.
    fn pass_halts(&mut self, index: usize) {
        let member = &mut self.members[index];
        while let Some(halt) = member.course.due_halt().filter(|_| member.can_work()) {
            let in_place = member.is_in_place(&self.settings);
            if let Some((name, open)) =
                halt.goal.as_ref().and_then(|name| Some((name, self.ledger.find(name)?)))
            {
                open.serving_since = in_place.then_some(open.serving_since.unwrap_or(self.now));
                if open.serving_since.is_none_or(|since| self.now - since < open.goal.dwell) {
                    return;
                }
                self.ledger.serve(name, &member.name);
                self.revision += 1;
            } else if !in_place {
                return;
            }
            member.course.halts.pop_front();
            member.course.along = member.course.cleared;
        }
    }

    fn extend(&mut self, index: usize) {
        if !self.members[index].can_work() {
            return;
        }
        while self.members[index]
            .course
            .holds
            .front()
            .is_some_and(|hold| self.members[hold.robot].course.progress >= hold.reaches - HAIR)
        {
            self.members[index].course.holds.pop_front();
        }
        let (member, horizon) = (&mut self.members[index], self.settings.horizon);
        let course = &mut member.course;
        let hold = course.holds.front().copied();
        let limit = course
            .halts
            .front()
            .map(|halt| halt.at)
            .into_iter()
            .chain(hold.map(|hold| hold.at))
            .fold(course.length(), f64::min);
        // A robot that has caught up with another would creep after it in hops. It gets a head of road first,
        // but only for so long, since the other may in turn be waiting for that hop.
        let body = self.settings.body;
        let is_convoy = hold.is_some_and(|first| {
            first.at <= limit
                && course.holds.iter().take(16).filter(|hold| hold.robot == first.robot).count() >= 4
        });
        let is_hop =
            is_convoy && limit > course.cleared + HAIR && limit - course.along < 1.5 * body.separation();
        let has_caught_up = course.cleared - course.along < BRAKING_TIME * body.max_speed;
        member.checked_since = (is_hop && has_caught_up).then(|| member.checked_since.unwrap_or(self.now));
        if member.checked_since.is_some_and(|since| self.now - since < body.separation() / body.max_speed) {
            return;
        }
        // In strides, so that a controller is not given a new path on every tick.
        if limit <= course.along + horizon || course.cleared < course.along + 0.7 * horizon {
            course.cleared = course.cleared.max(limit.min(course.along + horizon));
        }
        member.waits_for = hold
            .filter(|hold| hold.at <= course.cleared + HAIR && course.due_halt().is_none())
            .map(|hold| hold.robot);
    }

    fn check_for_the_end(&mut self) {
        if self.need.is_some()
            || !self.members.iter().all(|member| member.course.is_finished() || !member.can_work())
        {
            return;
        }
        if self.stopgap {
            self.need = Some(Need { reason: "work is left over".into(), urgent: false, due: self.now });
        } else if self.ledger.open.is_empty() && self.trouble.is_none() {
            self.phase = Phase::Completed;
            self.ledger.ends.clear();
            self.revision += 1;
        }
    }

    /// Each robot's name, and what it may drive now.
    pub fn stretches(&self) -> impl Iterator<Item = (&str, Stretch)> {
        self.members.iter().map(|member| (member.name.as_str(), member.stretch()))
    }

    pub fn plan_id(&self) -> u64 {
        self.plan_id
    }

    /// Changes whenever the ledger does.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }
}
