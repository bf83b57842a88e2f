//! Why a robot stands, and what an operator can do about it.
//!
//! Wherever the service names a command of the `mission` program, that stands in brackets, and the sentence is whole
//! without it.

use super::assignment::{Act, Dwell, Wait};
use super::mission::Phase;
use super::{Directive, Member, Service, ZoneState};
use crate::fleet::Docking;
use crate::fleet::jobs::{BACK, Outlook, split_stop_name};
use crate::fleet::robot::{Cause, Duty, State};

/// One of the service's messages, for somebody who has no `mission` program.
pub fn without_commands(message: &str) -> String {
    let (mut text, mut rest) = (String::new(), message);
    while let Some((before, command)) = rest.split_once(" (`mission ")
        && let Some((_, after)) = command.split_once("`)")
    {
        text += before;
        rest = after;
    }
    text + rest
}

impl Service {
    /// A sentence on what a robot does, and on what an operator can do about it.
    pub fn describe(&self, index: usize) -> String {
        let robot = &self.members[index].robot;
        let name = &robot.name;
        let release = format!("if it is gone, release it (`mission release {name}`)");
        if let Some(outage) = robot.outage.as_ref().filter(|_| robot.duty != Duty::Removed) {
            let hint = if self.may_be_gone(index) { format!("; {release}") } else { String::new() };
            return format!("{name} is out of work: {}{hint}", outage.why);
        }
        let rest = match robot.state() {
            State::Unseen => "has not sent a pose yet".into(),
            State::Released => "was released, and has sent no pose since".into(),
            _ if robot.duty == Duty::Removed => format!("was taken off the list; {release}"),
            State::Joining => "has just been heard of, and is not yet known to stand".into(),
            State::Halting(cause) if !self.may_be_gone(index) => format!("{cause}, and comes to a stand"),
            State::Halting(cause) if robot.awaits_adapter() => {
                format!("{cause}, and its adapter has not confirmed that it stands; {release}")
            }
            State::Halting(cause) => format!("{cause}, and has not been seen to stand; {release}"),
            State::Stuck(cause @ Cause::Crowded(_)) => format!("{cause}; park them further apart"),
            State::Stuck(cause) => format!("{cause}; it will be tried again"),
            State::SteppingAside(Cause::Crowded(other)) => format!("steps aside for {other}"),
            State::SteppingAside(cause) => format!("{cause}; it tries to step aside"),
            State::Ready if self.is_misplaced(index) => format!(
                "stands where the map has no free floor; check its localisation{}",
                if robot.is_vehicle() { " and its `origin`" } else { "" }
            ),
            State::Ready if robot.duty == Duty::Paused => {
                format!("is paused; resume it to let it go on (`mission resume {name}`)")
            }
            State::Ready => self.describe_work(index),
        };
        format!("{name} {rest}")
    }

    /// What would get a robot going, or free its floor.
    pub(super) fn remedy(&self, index: usize) -> Option<Directive> {
        let Member { robot, assignment, .. } = &self.members[index];
        let name = robot.name.clone();
        match (robot.state(), assignment.wait, assignment.serving()) {
            (State::Released, ..) => None,
            _ if self.may_be_gone(index) => Some(Directive::Release(name)),
            (State::Unseen, ..) => None,
            _ if robot.outage.is_some() && robot.duty == Duty::On => None,
            (State::Stuck(_), ..) => Some(Directive::ResumeRobot(name)),
            _ if self.has_failed_to_act(index) => Some(Directive::ResumeRobot(name)),
            _ if robot.duty == Duty::Paused => Some(Directive::ResumeRobot(name)),
            (.., Some(dwell)) if dwell.awaits_confirmation() => {
                let (job, stop) = split_stop_name(&dwell.goal)?;
                Some(Directive::ConfirmStop { job: job.into(), stop: stop.into() })
            }
            (_, Wait::Zone(zone), _) if self.zone_state(zone) == ZoneState::Closed => {
                Some(Directive::OpenZone(self.premises().zones[zone].name.clone()))
            }
            (.., None) if robot.course().is_finished() => {
                Some(Directive::OpenZone(self.closed_zone_round(index)?.into()))
            }
            _ => None,
        }
    }

    fn closed_zone_round(&self, index: usize) -> Option<&str> {
        let (pose, _) = self.members[index].robot.last_pose()?;
        let mut zones = self.premises().zones.iter().enumerate();
        let (_, zone) = zones.find(|&(number, zone)| {
            self.zone_state(number) == ZoneState::Closed && zone.polygon.contains(pose.at)
        })?;
        Some(&zone.name)
    }

    /// Whether it has nothing to drive, and its pose is in a wall or off the map.
    pub(super) fn is_misplaced(&self, index: usize) -> bool {
        let robot = &self.members[index].robot;
        let (Some(floor), Some((pose, _))) = (&self.floor, robot.last_pose()) else { return false };
        robot.course().is_finished() && floor.walls.is_inside(pose.at)
    }

    /// A robot that has only just been told to halt is no cause for concern.
    fn may_be_gone(&self, index: usize) -> bool {
        let robot = &self.members[index].robot;
        match robot.state() {
            _ if robot.duty == Duty::Removed => true,
            State::Released => false,
            _ if robot.is_vehicle() => robot.outage.as_ref().is_some_and(|outage| outage.may_be_gone),
            State::Halting(Cause::Ordered | Cause::Obstructed) => {
                self.now - robot.unfit_since() > robot.settings.pose_timeout
            }
            State::Halting(_) => true,
            _ => false,
        }
    }

    /// Of a robot with which nothing is wrong.
    fn describe_work(&self, index: usize) -> String {
        let Member { robot, assignment, .. } = &self.members[index];
        let other = |index: usize| &self.members[index].robot.name;
        match (assignment.wait, assignment.serving()) {
            _ if robot.is_cleared() && !robot.course().has_arrived() => {
                format!("drives to {}", self.destination(index))
            }
            (Wait::Turn(of) | Wait::Headway { of, .. }, _) => format!("lets {} go first", other(of)),
            (Wait::Claim { of, .. }, _) => format!("waits for the claim of {}", other(of)),
            (Wait::Zone(zone), _) => format!("waits for {:?} to open", self.premises().zones[zone].name),
            (_, Some(Dwell { act: Some(act), goal, .. })) => self.describe_action(index, act, goal),
            (_, Some(dwell)) if dwell.awaits_confirmation() => {
                format!("waits for a confirmation at {}", self.name_goal(&dwell.goal))
            }
            (_, Some(dwell)) => format!("serves {}", self.name_goal(&dwell.goal)),
            (Wait::Nothing, None) => self.describe_stay(index),
        }
    }

    fn describe_action(&self, index: usize, Act { order, failure }: &Act, goal: &str) -> String {
        let (kind, stop) = (&order.action.kind, self.name_goal(goal));
        match failure {
            Some(why) => format!(
                "could not {kind:?} at {stop}: {why}; resume it to try again, confirm the stop if that was done by hand, or cancel the job"
            ),
            None if self.is_action_overdue(index) => format!(
                "has not finished {kind:?} at {stop} long after its dwell; see to the vehicle, or cancel the job as unloaded"
            ),
            None => format!("carries out {kind:?} at {stop}"),
        }
    }

    fn destination(&self, index: usize) -> String {
        let Member { robot, assignment, .. } = &self.members[index];
        let charger = assignment.stay.berth.map(|(berth, _)| self.premises().chargers.get(berth));
        match (robot.course().next_goal(), charger) {
            (Some(goal), _) => self.name_goal(goal),
            (None, Some(Some(charger))) => format!("the charger {:?}", charger.name),
            (None, Some(None)) => "a place to park".into(),
            (None, None) if self.work.ledger().ends.contains_key(&robot.name) => "its end".into(),
            (None, None) => "a place to wait".into(),
        }
    }

    fn name_goal(&self, goal: &str) -> String {
        match split_stop_name(goal).filter(|_| self.work.ledger().find(goal).is_none()) {
            Some((job, BACK)) => format!("the first stop of the cancelled job {job:?}"),
            Some((job, stop)) => format!("stop {stop} of job {job:?}"),
            None => format!("{goal:?}"),
        }
    }

    /// Of a robot that stands for no other reason.
    fn describe_stay(&self, index: usize) -> String {
        let Member { assignment, gauge, berthing, .. } = &self.members[index];
        let percent = |level: f64| format!("{:.0}%", 100.0 * level);
        match (berthing.docking(), gauge.map(|gauge| gauge.battery), self.charger_under(index)) {
            (Some(Docking::In), ..) => "docks".into(),
            (Some(Docking::Out), ..) => "undocks".into(),
            (Some(Docking::Halt), ..) => {
                "was told to stop docking, and its adapter has not confirmed that".into()
            }
            (None, Some(battery), Some(charger)) if self.is_charging(index) => {
                let aim = assignment
                    .stay
                    .charges_to
                    .map_or(String::new(), |level| format!(", and works again at {}", percent(level)));
                format!(
                    "charges at {:?}: it has {}{aim}",
                    self.premises().chargers[charger].name,
                    percent(battery.level)
                )
            }
            (None, Some(battery), _) if assignment.stay.charges_to.is_some() => {
                format!("has {} left, and waits for a charger", percent(battery.level))
            }
            (None, Some(battery), _) if battery.spare() <= 0.0 => {
                format!("has {} left, and no charger to go to; charge it by hand", percent(battery.level))
            }
            _ => self.describe_standstill(index),
        }
    }

    fn describe_standstill(&self, index: usize) -> String {
        let Member { robot, assignment, .. } = &self.members[index];
        let own_jobs =
            || self.work.jobs().open.iter().filter(|open| open.carrier.as_ref() == Some(&robot.name));
        let blocked = own_jobs().find(|open| matches!(open.outlook, Outlook::Blocked(_)));
        let (has_way, closed) = (!robot.course().is_finished(), self.closed_zone_round(index));
        let has_work = has_way || !assignment.later.is_empty() || own_jobs().next().is_some();
        match (self.mission.phase(), blocked) {
            (phase, _) if self.mission.is_held() || phase == Phase::Restored => {
                "stands, because the fleet is paused".into()
            }
            (Phase::Stopped, _) => "stands, because the fleet was stopped".into(),
            _ if self.work.failure().is_some() => "stands while the state cannot be saved".into(),
            _ if !has_way && closed.is_some() => format!(
                "stands in the closed zone {:?}, and has found no way out",
                closed.unwrap_or_default()
            ),
            (_, Some(open)) => format!("stands, because its job {:?} is blocked", open.job.name),
            _ if has_work || assignment.is_diverted() => "waits for a new plan".into(),
            _ if self.is_short_of_its_end(index) => "stands, and has no way to its end yet".into(),
            _ => "has no work".into(),
        }
    }
}
