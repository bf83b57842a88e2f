//! Moves the robots along the plan: serves their goals, and asks for floor in the passing order.
//!
//! The order gives progress, since it has no cycle. It is not what gives safety: every metre is asked of the claims.

use super::actions::Act;
use super::dispatcher::Admission;
use super::mission::Cover;
use super::{Command, Member, Service};
use crate::fleet::Served;
use crate::fleet::claims::Blocker;
use crate::fleet::course::{Errand, HAIR, Hold, Part};
use crate::fleet::robot::{Cause, Duty, Robot, State, has_stirred};
use crate::fleet::rules::Rule;
use crate::model::{JobStop, Place, Point, Pose, Result};
use crate::planner::Stay;

/// A robot this many seconds from the end of its stretch is already braking.
const BRAKING_TIME: f64 = 0.15;
/// In metres: a robot is not sent a shorter way up to another's claim.
const LEAST_APPROACH: f64 = 0.5;

/// In seconds of driving.
const SHORT_HORIZON: f64 = 2.0;

/// In seconds. A confirmation that is overdue is expected in as long again, but within these bounds.
const OVERDUE_CONFIRMATION: [f64; 2] = [5.0, 120.0];

/// A goal that is being served.
#[derive(Clone, Debug)]
pub struct Dwell {
    pub goal: String,
    place: Place,
    /// Where the robot was when it began. At the rim of its place, a pose's noise must not end it.
    pose: Pose,
    since: f64,
    until: f64,
    /// It lasts until somebody confirms it; `until` is only an estimate then.
    awaits_confirmation: bool,
    /// The same, until this has finished.
    pub act: Option<Act>,
}

/// Why a robot is not cleared further.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Wait {
    #[default]
    Nothing,
    /// The passing order lets this robot go first.
    Turn(usize),
    /// It has caught up with this robot, and lets it get ahead rather than creep after it in hops.
    Headway { of: usize, since: f64 },
    /// It stands, and the order would let it go on, but this robot's claim is in the way.
    Claim { of: usize, since: f64 },
    /// This door is not open yet, or this zone is closed.
    Zone(usize),
}

/// One robot's share of the mission. It outlives the robot's course.
#[derive(Clone, Debug, Default)]
pub struct Assignment {
    route: Vec<String>,
    /// Its goals after those, for which it has no path yet.
    pub later: Vec<String>,
    /// Where it has been sent to wait since its last work.
    pub post: Option<Point>,
    pub stay: Stay,
    /// Its path has been blocked since the last plan, so its next goal may be another's now.
    is_diverted: bool,
    dwell: Option<Dwell>,
    /// The end or the berth that it was last sent to, and the place where it has reached that.
    home: Option<(Place, Option<Place>)>,
    pub wait: Wait,
    /// Of the plan that its course is from.
    pub part: Option<Part>,
}

impl Dwell {
    /// In seconds.
    pub fn left(&self, now: f64) -> f64 {
        let [least, most] = if self.is_open_ended() { OVERDUE_CONFIRMATION } else { [0.0; 2] };
        (self.until - now).max((now - self.until).clamp(least, most))
    }

    pub fn has_had_its_time(&self, now: f64) -> bool {
        now >= self.until
    }

    /// Whether nobody should count on its ending soon any more.
    pub fn is_long_overdue(&self, now: f64) -> bool {
        self.is_open_ended() && now - self.until > OVERDUE_CONFIRMATION[0]
    }

    pub fn awaits_confirmation(&self) -> bool {
        self.awaits_confirmation && self.act.is_none()
    }

    fn is_open_ended(&self) -> bool {
        self.awaits_confirmation || self.act.is_some()
    }

    pub fn waive_confirmation(&mut self) {
        self.awaits_confirmation = false;
    }

    pub fn begin_again(&mut self, now: f64) {
        (self.since, self.until) = (now, now + self.until - self.since);
    }

    pub fn end_action(&mut self, now: f64) {
        if self.act.take().is_some() {
            self.until = self.until.min(now);
        }
    }
}

impl Wait {
    pub fn robot(self) -> Option<usize> {
        match self {
            Self::Nothing | Self::Zone(_) => None,
            Self::Turn(of) | Self::Headway { of, .. } | Self::Claim { of, .. } => Some(of),
        }
    }
}

impl Assignment {
    pub fn route(&self) -> &[String] {
        &self.route
    }

    pub fn is_diverted(&self) -> bool {
        self.is_diverted
    }

    pub fn serving(&self) -> Option<&Dwell> {
        self.dwell.as_ref()
    }

    pub fn serving_mut(&mut self) -> Option<&mut Dwell> {
        self.dwell.as_mut()
    }

    pub fn divert(&mut self) {
        self.is_diverted = true;
    }

    /// `end` is given if the robot is sent there anew.
    pub fn take_route(&mut self, route: Vec<String>, end: Option<Place>) {
        (self.route, self.is_diverted) = (route, false);
        if let Some(end) = end {
            self.home = Some((end, None));
        }
        if !Rule::DwellOutlivesPlans.holds() {
            self.dwell = None;
        }
    }

    /// Whether the robot has reached this end, and is still there.
    pub fn is_home(&self, robot: &Robot, end: Place) -> bool {
        let reached = self.home.filter(|(sent_to, _)| *sent_to == end).and_then(|(_, reached)| reached);
        robot.is_located() && robot.is_at(reached.unwrap_or(end))
    }
}

impl Service {
    pub(super) fn direct_traffic(&mut self) {
        if !self.mission.is_running() {
            return;
        }
        for index in 0..self.members.len() {
            while self.finish_dwell(index) && self.pass_halt(index) {}
        }
        for index in 0..self.members.len() {
            let member = &self.members[index];
            let may_go = *member.robot.state() == State::Ready
                && member.robot.course().plan.is_some()
                && member.assignment.dwell.is_none()
                && !member.robot.is_lent()
                && !self.mission.is_paused;
            self.members[index].assignment.wait = if may_go { self.extend(index) } else { Wait::Nothing };
        }
    }

    /// A dwell counts while the robot is heard of and stays in its place, whatever plans come and go.
    /// Returns whether the robot is free of one.
    fn finish_dwell(&mut self, index: usize) -> bool {
        let member = &mut self.members[index];
        let (robot, Some(dwell)) = (&member.robot, &member.assignment.dwell) else { return true };
        let heard_at = robot.heard_at(self.now);
        // A vehicle that stands speaks seldom, and its silence comes as an outage.
        if !robot.is_vehicle() && self.now - heard_at.max(dwell.since) > self.settings.pose_timeout {
            member.assignment.dwell = None;
            self.halt(index, Cause::Silent);
            return false;
        }
        let is_in_place = robot.is_at(dwell.place) || !has_stirred(dwell.pose, robot.estimate().pose);
        if *robot.state() == State::Ready && is_in_place {
            return dwell.has_had_its_time(self.now)
                && robot.outage.is_none()
                && !dwell.is_open_ended()
                && self.finish_service(index).is_ok();
        }
        member.assignment.dwell = None;
        true
    }

    /// Ends a robot's dwell, once that is saved.
    pub(super) fn finish_service(&mut self, index: usize) -> Result<()> {
        let has_berths = self.has_berths();
        let Member { robot, assignment, .. } = &mut self.members[index];
        let Some(Dwell { goal, place, since, .. }) = assignment.dwell.clone() else { return Ok(()) };
        let is_rostered = self.work.ledger().find(&goal).is_none() || has_berths;
        if self.work.serve(&goal, &robot.name, since, self.now)? {
            // With that a robot is out of work, or at the end of its path.
            if is_rostered && assignment.route.last() == Some(&goal) {
                self.dispatcher.wake();
            }
            self.commands.push_back(Command::Served(Served {
                name: goal,
                place,
                robot: robot.name.clone(),
                at: since,
            }));
        }
        assignment.dwell = None;
        Ok(())
    }

    /// Begins the dwell of a goal that the robot has reached, or goes on from a halt. Returns whether it did either.
    fn pass_halt(&mut self, index: usize) -> bool {
        let robot = &self.members[index].robot;
        let (Some(halt), Some(place)) = (robot.course().due_halt(), robot.halt_place()) else { return false };
        if *robot.state() != State::Ready || !robot.is_at_halt() {
            return false;
        }
        match halt.errand.clone() {
            Errand::Goal(goal) => {
                let plain = self.work.ledger().find(&goal).map(|open| JobStop {
                    place,
                    dwell: open.goal.dwell,
                    ..JobStop::default()
                });
                let admission = plain.map_or_else(|| self.admit_to_stop(index, &goal), Admission::Granted);
                let act = self.act_for(index, &goal);
                let member = &mut self.members[index];
                match admission {
                    Admission::Granted(JobStop { dwell, confirm, .. }) => {
                        let (pose, since, until) = (member.robot.estimate().pose, self.now, self.now + dwell);
                        member.assignment.dwell = Some(Dwell {
                            goal,
                            place,
                            pose,
                            since,
                            until,
                            awaits_confirmation: confirm,
                            act,
                        });
                        return true;
                    }
                    Admission::NotYet => return false,
                    Admission::Refused => member.record.start_afresh(),
                }
            }
            Errand::End => {
                if let Some((_, reached)) = &mut self.members[index].assignment.home {
                    reached.get_or_insert(place);
                }
            }
            Errand::Turn => {}
        }
        self.members[index].robot.pass_halt();
        true
    }

    pub(super) fn is_passed(&self, hold: &Hold, plan: Option<u64>) -> bool {
        let theirs = self.members[hold.robot].robot.course();
        theirs.plan == plan && theirs.progress >= hold.reaches - HAIR
    }

    /// Clears a robot as far as the passing order, its horizon and the claims allow.
    fn extend(&mut self, index: usize) -> Wait {
        let course = self.members[index].robot.course();
        let passed = course.holds.iter().take_while(|hold| self.is_passed(hold, course.plan)).count();
        self.members[index].robot.drop_holds(passed);
        if let Some(wait) = self.keep_distance_in_convoy(index) {
            return wait;
        }
        let (robot, horizon) = (&self.members[index].robot, self.horizon(index));
        let (course, limit) = (robot.course(), robot.course().limit());
        let reach = self.cautious_reach(index).unwrap_or(course.along + horizon);
        let (until, door) = self.zoned_limit(index, limit.min(reach));
        let until = until.max(course.cleared);
        // In strides, so that a controller is not given a new path on every tick.
        let is_due = limit <= until || course.cleared < course.along + 0.7 * horizon || course.has_arrived();
        let asks = (is_due && until > course.cleared + HAIR) || robot.needs_clearance_to_halt();
        if asks && let Err(blocker) = self.clear_towards(index, until) {
            let of = match blocker {
                Blocker::Robot(of) => of,
                Blocker::Zone(zone) => return Wait::Zone(zone),
            };
            let since = match self.members[index].assignment.wait {
                Wait::Claim { of: before, since } if before == of => since,
                _ => self.now,
            };
            let has_arrived = self.members[index].robot.course().has_arrived();
            return if has_arrived { Wait::Claim { of, since } } else { Wait::Turn(of) };
        }
        let course = self.members[index].robot.course();
        let hold = course
            .holds
            .front()
            .filter(|hold| hold.at <= course.cleared + HAIR && course.due_halt().is_none());
        hold.map(|hold| Wait::Turn(hold.robot)).or(door.map(Wait::Zone)).unwrap_or_default()
    }

    /// Floor that is cleared cannot be given to another first. So where one waits for this robot, it is cleared late.
    fn horizon(&self, index: usize) -> f64 {
        let robot = &self.members[index].robot;
        let (course, settings, usual) = (robot.course(), &robot.settings, robot.settings.horizon());
        let is_awaited =
            course.is_awaited_within(course.cleared, course.along + usual + settings.body.separation());
        if is_awaited { usual.min(settings.reach_in(SHORT_HORIZON)) } else { usual }
    }

    /// Clears a robot up to `until`, or up to what is in the way. Fails with that.
    fn clear_towards(&mut self, index: usize, until: f64) -> Result<(), Blocker> {
        let (robot, mut context) = self.robot(index);
        let Err(conflict) = robot.clear_to(until, &mut context) else { return Ok(()) };
        let free = robot.next_grant_begins() + conflict.after;
        if free >= robot.course().cleared + LEAST_APPROACH && robot.clear_to(free, &mut context).is_ok() {
            return Ok(());
        }
        Err(conflict.with)
    }

    /// A robot that has caught up with another would creep after it in hops. It gets a head of road first, but
    /// only for so long, since the other may in turn be waiting for that hop.
    fn keep_distance_in_convoy(&self, index: usize) -> Option<Wait> {
        let (member, body) = (&self.members[index], self.body(index));
        let (course, limit) = (member.robot.course(), member.robot.course().limit());
        let first =
            course.holds.front().filter(|first| first.at <= limit && limit > course.cleared + HAIR)?;
        let is_convoy = course.holds.iter().take(16).filter(|hold| hold.robot == first.robot).count() >= 4;
        // A controller takes a path for done that ends within its tolerance.
        let hop = 2.0 * member.robot.tolerance();
        let is_hop = limit - course.progress < hop;
        let has_caught_up = course.cleared - course.progress < BRAKING_TIME * body.max_speed;
        let since = match member.assignment.wait {
            Wait::Headway { since, .. } => since,
            Wait::Claim { .. } => return None,
            _ => self.now,
        };
        let is_patient = self.now - since < hop / body.max_speed;
        (is_convoy && is_hop && has_caught_up && is_patient)
            .then_some(Wait::Headway { of: first.robot, since })
    }

    pub fn is_short_of_its_end(&self, index: usize) -> bool {
        let member = &self.members[index];
        let end =
            self.work.ledger().ends.get(&member.robot.name).filter(|_| member.robot.duty != Duty::Removed);
        end.is_some_and(|&end| !member.assignment.is_home(&member.robot, end))
    }

    /// Whether every robot that can work has done its part of the plan.
    pub(super) fn is_plan_played_out(&self) -> bool {
        self.members.iter().all(|member| {
            member.assignment.dwell.is_none()
                && (member.robot.course().is_finished() || !member.robot.can_work())
        })
    }

    pub(super) fn check_for_the_end(&mut self) {
        let mission = &self.mission;
        if !mission.is_running()
            || mission.is_paused
            || mission.need().is_some()
            || self.has_jobs_to_plan()
            || !self.is_plan_played_out()
        {
            return;
        }
        let is_short = (0..self.members.len()).any(|index| self.is_short_of_its_end(index));
        if self.work.ledger().open.is_empty() && !is_short {
            self.mission.complete();
            // More jobs will come, and the robots go back to their ends after each.
            if !self.dispatcher.has_had_jobs() {
                self.dispatcher.last_ends.clone_from(&self.work.ledger().ends);
                self.work.amend(self.now, |memory| memory.ledger.ends.clear());
            }
        } else if !matches!(mission.cover(), Cover::Partial(_)) && !self.is_anyone_settling() {
            self.require_plan("work is left over".into());
        }
    }
}
