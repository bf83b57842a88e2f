//! Moves the robots along the plan: serves their goals, and asks for floor in the passing order.
//!
//! The order gives progress, since it has no cycle. It is not what gives safety: every metre is asked of the claims.

use super::assignment::{Dwell, Wait};
use super::dispatcher::Admission;
use super::mission::Cover;
use super::{Command, Member, Service};
use crate::fleet::Served;
use crate::fleet::claims::Blocker;
use crate::fleet::course::{Errand, HAIR, Hold};
use crate::fleet::robot::{Cause, Duty, State};
use crate::model::{JobStop, Result};

/// A robot this many seconds from the end of its stretch is already braking.
const BRAKING_TIME: f64 = 0.15;
/// In metres: a robot is not sent a shorter way up to another's claim.
const LEAST_APPROACH: f64 = 0.5;
/// In seconds of driving: the horizon of a robot for which another waits.
const SHORT_HORIZON: f64 = 2.0;
/// A stretch is extended once no more than this share of the horizon is left of it.
const LOW_HORIZON: f64 = 0.7;
/// A robot drives in a convoy if it waits for the same one at so many of so many next holds.
const CONVOY_HOLDS: usize = 4;
const NEXT_HOLDS: usize = 16;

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
                && member.assignment.serving().is_none()
                && !member.robot.is_lent()
                && !self.mission.is_held();
            self.members[index].assignment.wait = if may_go { self.extend(index) } else { Wait::Nothing };
        }
    }

    /// A dwell counts while the robot is heard of and stays in its place, whatever plans come and go.
    /// Returns whether the robot is free of one.
    fn finish_dwell(&mut self, index: usize) -> bool {
        let member = &mut self.members[index];
        let (robot, Some(dwell)) = (&member.robot, member.assignment.serving()) else { return true };
        let heard_at = robot.heard_at(self.now);
        // A vehicle that stands speaks seldom, and its silence comes as an outage.
        if !robot.is_vehicle() && self.now - heard_at.max(dwell.since) > self.settings.pose_timeout {
            member.assignment.end_dwell();
            self.halt(index, Cause::Silent);
            return false;
        }
        if *robot.state() == State::Ready && dwell.is_in_place(robot) {
            return dwell.has_had_its_time(self.now)
                && robot.outage.is_none()
                && !dwell.is_open_ended()
                && self.finish_service(index).is_ok();
        }
        member.assignment.end_dwell();
        true
    }

    /// Ends a robot's dwell, once that is saved.
    pub(super) fn finish_service(&mut self, index: usize) -> Result<()> {
        let has_berths = self.has_berths();
        let Member { robot, assignment, .. } = &mut self.members[index];
        let Some(Dwell { goal, place, since, .. }) = assignment.serving().cloned() else { return Ok(()) };
        let is_rostered = self.work.ledger().find(&goal).is_none() || has_berths;
        if self.work.serve(&goal, &robot.name, since, self.now)? {
            // With that a robot is out of work, or at the end of its path.
            if is_rostered && assignment.route().last() == Some(&goal) {
                self.dispatcher.wake();
            }
            self.commands.push_back(Command::Served(Served {
                name: goal,
                place,
                robot: robot.name.clone(),
                at: since,
            }));
        }
        assignment.end_dwell();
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
                    Admission::Granted(stop) => {
                        let pose = member.robot.estimate().pose;
                        member.assignment.begin_dwell(Dwell::new(goal, &stop, act, place, pose, self.now));
                        return true;
                    }
                    Admission::NotYet => return false,
                    Admission::Refused => member.record.start_afresh(),
                }
            }
            Errand::End => self.members[index].assignment.note_homecoming(place),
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
        let is_due =
            limit <= until || course.cleared < course.along + LOW_HORIZON * horizon || course.has_arrived();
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

    /// A robot that has caught up with another would creep after it in hops. It lets the other get ahead first, but
    /// only for so long, since the other may in turn be waiting for that hop.
    fn keep_distance_in_convoy(&self, index: usize) -> Option<Wait> {
        let (member, body) = (&self.members[index], self.body(index));
        let (course, limit) = (member.robot.course(), member.robot.course().limit());
        let first =
            course.holds.front().filter(|first| first.at <= limit && limit > course.cleared + HAIR)?;
        let is_convoy = course.holds.iter().take(NEXT_HOLDS).filter(|hold| hold.robot == first.robot).count()
            >= CONVOY_HOLDS;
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
            member.assignment.serving().is_none()
                && (member.robot.course().is_finished() || !member.robot.can_work())
        })
    }

    pub(super) fn check_for_the_end(&mut self) {
        let mission = &self.mission;
        if !mission.is_running()
            || mission.is_held()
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
