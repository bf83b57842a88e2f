//! Gets robots going again: out of each other's way and back to work after a failure.

use super::assignment::Wait;
use super::{Member, Service};
use crate::fleet::Sighting;
use crate::fleet::robot::{Cause, Change, Estimate, State};
use crate::fleet::rules::Rule;
use crate::model::Point;
use crate::model::geometry::distance;
use nalgebra::{Rotation2, Vector2};
use std::f64::consts::TAU;

/// In seconds: a robot that is refused floor for this long by one that stands is in a jam.
const JAM_TIME: f64 = 2.0;
/// After so many jams in one place, each met with a new plan or a step aside, a robot is held.
const MOST_JAMS: usize = 6;
/// After a long pause that begins anew, with other plans; but only so often.
const MOST_ROUNDS: usize = 4;
/// In metres: jams and failures nearer than this are in one place.
pub const SAME_PLACE: f64 = 1.5;
/// The pause before a stuck robot is tried again doubles from the first to the last.
const RETRY_PAUSES: std::ops::Range<f64> = 5.0..60.0;
/// How far a robot steps aside, beyond its tolerance; or if there is no room for that, this far.
const STEPS_ASIDE: [f64; 2] = [0.45, 0.2];
/// In how many directions a way aside is looked for.
const DIRECTIONS: u32 = 24;
/// Each retry goes so much further down the list of those ways.
const WAYS_SKIPPED: usize = 5;

/// What has gone wrong for one robot lately.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// How often in a row it has become stuck, and when it is tried again.
    setbacks: u32,
    retry_at: f64,
    /// How often it has been in a jam at one place, and where that is.
    jams: usize,
    jam_place: Point,
    /// The robot that it is held for, and where that one stood.
    held_for: Option<(usize, Point)>,
    /// Where and when its controller was last blocked by nothing that it saw.
    pub blocked: Option<(Point, f64)>,
    pub sighting: Option<(Sighting, f64)>,
}

impl Record {
    pub fn has_been_stuck_before(&self) -> bool {
        self.setbacks > 0
    }

    pub fn jams(&self) -> usize {
        self.jams
    }

    pub fn held_for(&self) -> Option<usize> {
        self.held_for.map(|(robot, _)| robot)
    }

    pub fn note_setback(&mut self, now: f64) {
        let pause = match self.setbacks {
            0 => 0.0,
            setbacks => RETRY_PAUSES.start * f64::from(1 << (setbacks - 1).min(8)),
        };
        self.retry_at = now + pause.min(RETRY_PAUSES.end);
        self.setbacks += 1;
    }

    fn note_jam(&mut self, at: Point) {
        if self.jams > 0 && distance(self.jam_place, at) < SAME_PLACE {
            self.jams += 1;
        } else {
            self.jams = 1;
            self.jam_place = at;
        }
    }

    pub fn note_recovery(&mut self) {
        self.setbacks = 0;
        self.held_for = None;
    }

    pub fn start_afresh(&mut self) {
        *self = Self { sighting: self.sighting.take(), ..Self::default() };
    }
}

impl Service {
    pub(super) fn halt_the_endangered(&mut self, intruder: usize) {
        for index in self.claims.endangered_by(intruder) {
            if self.members[index].robot.is_cleared() && Rule::IntruderHalts.holds() {
                self.halt(index, Cause::Endangered(self.members[intruder].robot.name.clone()));
            }
        }
    }

    pub(super) fn recover(&mut self) {
        self.forget_obstacles();
        if !self.mission.lets_robots_move() {
            return;
        }
        for index in 0..self.members.len() {
            let member = &self.members[index];
            match (member.robot.state(), member.assignment.wait) {
                _ if !member.robot.is_on_duty() => {}
                (State::Stuck(Cause::Crowded(_)), _) => self.wake_if_there_is_room(index),
                (State::Stuck(cause), _) if self.now >= member.record.retry_at => {
                    self.retry(index, cause.clone())
                }
                (State::Ready, Wait::Claim { of, since }) if self.now - since > JAM_TIME => {
                    self.break_jam(index, of)
                }
                _ => {}
            }
        }
    }

    /// With no room for a step aside, only work can show that a stuck robot drives.
    fn retry(&mut self, index: usize, cause: Cause) {
        if !self.step_aside(index, cause) {
            self.pardon(index, "is tried again");
        }
    }

    pub(super) fn pardon(&mut self, index: usize, news: &str) {
        let member = &mut self.members[index];
        member.robot.change(Change::Pardon, self.now);
        member.record.held_for = None;
        self.upset(index, news);
    }

    fn wake_if_there_is_room(&mut self, index: usize) {
        let has_left = |(other, stood_at): (usize, Point)| {
            self.claims.of(other).spot.is_none_or(|spot| distance(spot.at, stood_at) > STEPS_ASIDE[1])
        };
        let record = &self.members[index].record;
        let has_rounds_left = (1..MOST_ROUNDS).any(|round| record.jams() == round * MOST_JAMS);
        if record.held_for.is_none_or(has_left) {
            self.pardon(index, "has room again");
        } else if has_rounds_left && self.now >= record.retry_at + RETRY_PAUSES.end {
            self.pardon(index, "is tried again");
        }
    }

    /// The plan took a robot to be elsewhere, or to be surer of its place. Tries a new plan from where the robots
    /// are, then a step aside by each in turn, and at last holds the one that asks.
    fn break_jam(&mut self, index: usize, other: usize) {
        let blocker = &self.members[other];
        let will_move = blocker.assignment.serving().is_some()
            || blocker.berthing.docking().is_some()
            || *blocker.robot.state() == State::Joining
            || (blocker.robot.is_cleared() && blocker.robot.can_work());
        let is_plan_coming =
            self.mission.need().is_some_and(|need| need.is_urgent()) && self.mission.failures() == 0;
        if will_move || is_plan_coming {
            return;
        }
        let their_name = blocker.robot.name.clone();
        let was_at_work = blocker.robot.can_work();
        self.hold_those_docked_too_close();
        if !self.members[index].robot.can_work() || self.members[other].robot.can_work() != was_at_work {
            return;
        }
        let member = &mut self.members[index];
        let (name, at) = (member.robot.name.clone(), member.robot.estimate().pose.at);
        member.record.note_jam(at);
        member.assignment.wait = Wait::Nothing;
        self.keeps_no_path = true;
        let movers = match member.record.jams % MOST_JAMS {
            0 => return self.hold(index, other),
            1 => vec![],
            turn if turn % 2 == 0 => vec![(index, their_name.clone()), (other, name)],
            _ => vec![(other, name), (index, their_name.clone())],
        };
        for (mover, because_of) in movers {
            if self.members[mover].robot.can_work() && self.step_aside(mover, Cause::Crowded(because_of)) {
                break;
            }
        }
        self.upset(index, &format!("found {their_name} in its way"));
    }

    fn hold(&mut self, index: usize, other: usize) {
        let theirs = &self.members[other].robot;
        let (name, at) = (theirs.name.clone(), theirs.estimate().pose.at);
        self.members[index].record.held_for = Some((other, at));
        self.halt(index, Cause::Crowded(name));
    }

    /// Two robots cannot both reach ends that are too close. So one that stands at such an end, and has no goals, is
    /// not asked to make way any more.
    fn hold_those_docked_too_close(&mut self) {
        let end_of =
            |index: usize| Some((index, self.work.ledger().ends.get(&self.members[index].robot.name)?.at));
        let ends: Vec<(usize, Point)> = (0..self.members.len()).filter_map(end_of).collect();
        for &(index, end) in &ends {
            let Member { robot, assignment, .. } = &self.members[index];
            let is_docked = robot.can_work() && robot.is_known_to_stand() && !self.is_short_of_its_end(index);

            let is_near = |&&(other, theirs): &&(usize, Point)| {
                other != index && distance(end, theirs) < self.spacing(index, other)
            };
            if is_docked
                && assignment.route().is_empty()
                && let Some(&(other, _)) = ends.iter().find(is_near)
            {
                self.hold(index, other);
            }
        }
    }

    /// For a robot that no plan can start from where it stands.
    pub(super) fn make_room(&mut self, index: usize) {
        if self.mission.lets_robots_move() && self.members[index].robot.can_work() {
            self.step_aside(index, Cause::Obstructed);
        }
    }

    /// Sends a robot that stands a short way to where it has the most room. Returns whether there is such a way.
    fn step_aside(&mut self, index: usize, cause: Cause) -> bool {
        let member = &self.members[index];
        if !member.robot.is_known_to_stand()
            || member.robot.is_lent()
            || member.assignment.serving().is_some()
        {
            return false;
        }
        // One that is blocked backs away; any other spares itself the turn.
        let forwardness = if matches!(cause, Cause::Blocked(_)) { -0.15 } else { 0.05 };
        let mut ways = STEPS_ASIDE.into_iter().map(|length| self.ways_aside(index, length, forwardness));
        let Estimate { pose, doubt } = member.robot.estimate();
        let line = match ways.find(|ways| !ways.is_empty()) {
            Some(ways) => ways[member.record.setbacks.saturating_sub(1) as usize * WAYS_SKIPPED % ways.len()],
            // To drive up to its own lagging pose needs no more floor, and shrinks its claim.
            None if doubt > member.robot.tolerance() => [pose.at; 2],
            None => return false,
        };
        let (robot, mut context) = self.robot(index);
        robot.step_aside(line, cause, &mut context)
    }

    /// The straight lines that the walls, the obstacles and the claims let a robot drive, the best first. A line
    /// straight ahead counts as having `forwardness` metres more room, and one straight back as much less.
    fn ways_aside(&self, index: usize, length: f64, forwardness: f64) -> Vec<[Point; 2]> {
        /// In metres: more room than this to a wall is no better.
        const AMPLE: f64 = 0.4;
        let (robot, Some(floor)) = (&self.members[index].robot, self.floor_of(index)) else {
            return Vec::new();
        };
        let (pose, walls, radius) = (robot.estimate().pose, &floor.walls, robot.settings.body.radius);
        let from = (pose.at, walls.room(pose.at));
        let least_gap = self.obstacles.gap(pose.at).min(walls.keep) - 0.01;
        let length = length + robot.tolerance().max(robot.estimate().doubt);
        let mut ways = Vec::new();
        for turn in (0..DIRECTIONS).map(|step| TAU * f64::from(step) / f64::from(DIRECTIONS)) {
            let line = [pose.at, pose.at + Rotation2::new(pose.yaw + turn) * Vector2::x() * length];
            let gaps =
                [0.25, 0.5, 1.0].map(|share| self.obstacles.gap(line[0] + (line[1] - line[0]) * share));
            let wall = walls.room_up_to(line[1], radius + AMPLE);
            let is_free = floor.can_start_at(pose.at)
                && self.zoning().keeps_to_the_lanes(line)
                && wall >= walls.keep
                && walls.can_drive(from, (line[1], walls.keep))
                && gaps.iter().all(|&gap| gap >= least_gap)
                && self.claims.conflict(&robot.request(&line)).is_none();
            if is_free {
                let others = self.claims.room(index, line[1], 2.0 * AMPLE).min(gaps[2] - radius);
                ways.push((wall - radius + others + forwardness * turn.cos(), line));
            }
        }
        ways.sort_by(|a, b| b.0.total_cmp(&a.0));
        ways.into_iter().map(|(_, line)| line).collect()
    }
}
