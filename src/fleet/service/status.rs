//! What the service knows, for showing.

use super::mission::{History, Phase};
use super::{Directive, Member, Service, ZoneState};
use crate::fleet::claims::Claim;
use crate::fleet::obstacles::Obstacle;
use crate::fleet::robot::{Cause, Duty, State};
use crate::model::{Point, Pose};
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MissionState {
    Idle,
    Running,
    /// Work is left that no robot can do now.
    Blocked,
    Completed,
    Stopped,
    Paused,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Idle,
    Driving,
    Waiting,
    Serving,
    Stalled,
    Silent,
    Failed,
    Halting,
    Paused,
    /// It cannot go on: it is too near another robot, off the free floor, or low with no charger left.
    Held,
    /// It was taken off the list, but still claims floor.
    Removed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GoalState {
    Assigned,
    Serving,
    Served,
    Blocked,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub state: MissionState,
    pub message: String,
    pub history: History,
    /// Those on the list, and those that still claim floor.
    pub robots: Vec<RobotStatus>,
    pub goals: Vec<GoalStatus>,
    pub obstacles: Vec<Obstacle>,
    /// In the order of the premises.
    pub zones: Vec<ZoneState>,
    /// By their numbers: those that are not used for now.
    pub failed_chargers: Vec<usize>,
    pub save_failure: Option<String>,
    pub waiting_orders: usize,
    /// Of the last planning, in seconds.
    pub planning_time: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RobotStatus {
    /// Its place in [`Service::robot_names`].
    pub index: usize,
    pub name: String,
    pub activity: Activity,
    /// A sentence on what it does, and so on why its claim stands.
    pub description: String,
    /// What an operator can do to get it going, or out of the way.
    pub remedy: Option<Directive>,
    pub is_paused: bool,
    pub claim: Claim,
    /// What it may drive now.
    pub stretch: Vec<Point>,
    pub pose: Option<Pose>,
    pub radius: f64,
    /// The level of its battery, if it has one.
    pub battery: Option<f64>,
    pub is_charging: bool,
    pub pose_age: Option<f64>,
    /// In metres along its path in the plan in force.
    pub driven: f64,
    pub cleared: f64,
    pub length: f64,
    pub next_goal: Option<String>,
    pub waits_for: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct GoalStatus {
    pub name: String,
    pub state: GoalState,
    pub at: Point,
    pub robot: String,
    pub reason: String,
}

impl Activity {
    /// Whether an operator should know of it.
    pub fn needs_attention(self) -> bool {
        matches!(self, Self::Stalled | Self::Silent | Self::Failed | Self::Held | Self::Removed)
    }
}

impl Service {
    pub fn state(&self) -> MissionState {
        match self.mission.phase() {
            _ if self.mission.is_held() => MissionState::Paused,
            Phase::Restored => MissionState::Paused,
            Phase::Running if self.trouble().is_some() && !self.is_work_going_on() => MissionState::Blocked,
            Phase::Running => MissionState::Running,
            Phase::Idle => MissionState::Idle,
            Phase::Completed => MissionState::Completed,
            Phase::Stopped => MissionState::Stopped,
        }
    }

    pub fn plan_id(&self) -> u64 {
        self.mission.history().plan_id
    }

    fn trouble(&self) -> Option<String> {
        let unsaved = self
            .work
            .failure()
            .map(|error| format!("no goal counts as served until it can be saved: {error}"));
        unsaved.or(self.mission.trouble().map(String::from))
    }

    fn is_work_going_on(&self) -> bool {
        let is_failing = self.mission.failures() > 0;
        let is_work_left = self.members.iter().any(|member| !member.assignment.later.is_empty());
        let is_at_work = |Member { robot, assignment, .. }: &Member| match assignment.serving() {
            Some(dwell) => dwell.left(self.now) > 0.0 || self.work.failure().is_none(),
            None if is_failing || self.work.failure().is_some() => robot.can_work() && robot.is_cleared(),
            None => {
                robot.can_work()
                    && (!robot.course().is_finished()
                        || (assignment.stay.charges_to.is_some() && is_work_left))
            }
        };
        let is_plan_coming =
            self.desk.is_planning_urgently() || self.mission.need().is_some_and(|need| need.is_urgent());
        self.members.iter().any(is_at_work) || self.is_anyone_settling() || (is_plan_coming && !is_failing)
    }

    pub fn status(&self) -> Status {
        let ledger = self.work.ledger();
        let served = ledger.served.iter().map(|served| GoalStatus {
            name: served.name.clone(),
            state: GoalState::Served,
            at: served.place.at,
            robot: served.robot.clone(),
            reason: String::new(),
        });
        let serving: HashMap<&String, &String> = (self.members.iter())
            .filter_map(|member| Some((&member.assignment.serving()?.goal, &member.robot.name)))
            .collect();
        let open = ledger.open.iter().map(|open| {
            let (state, robot, reason) = match (serving.get(&open.goal.name), &open.robot) {
                (Some(robot), _) => (GoalState::Serving, robot.as_str(), ""),
                (None, Ok(robot)) => (GoalState::Assigned, robot.as_str(), ""),
                (None, Err(reason)) => (GoalState::Blocked, "", reason.as_str()),
            };
            GoalStatus {
                name: open.goal.name.clone(),
                state,
                at: open.goal.place.at,
                robot: robot.into(),
                reason: reason.into(),
            }
        });
        let message = match self.mission.phase() {
            Phase::Restored => {
                "restored from the state file; check the robots, and resume the fleet (`mission resume`)"
                    .into()
            }
            _ if self.mission.is_held() => {
                "the fleet is paused; resume it to go on (`mission resume`)".into()
            }
            _ => self.trouble().unwrap_or_default(),
        };
        let is_shown = |&index: &usize| {
            self.members[index].robot.duty != Duty::Removed || self.members[index].robot.is_located()
        };
        Status {
            state: self.state(),
            message,
            history: self.mission.history().clone(),
            robots: (0..self.members.len()).filter(is_shown).map(|index| self.robot_status(index)).collect(),
            goals: served.chain(open).collect(),
            obstacles: self.obstacles.all().to_vec(),
            zones: (0..self.premises().zones.len()).map(|zone| self.zone_state(zone)).collect(),
            failed_chargers: self.failed_chargers.keys().copied().collect(),
            save_failure: self.work.failure().map(ToString::to_string),
            waiting_orders: self.desk.waiting(),
            planning_time: self.desk.last_planning_time,
        }
    }

    fn robot_status(&self, index: usize) -> RobotStatus {
        let Member { robot, assignment, record, gauge, reported_level, .. } = &self.members[index];
        let course = robot.course();
        RobotStatus {
            index,
            name: robot.name.clone(),
            activity: self.activity(index),
            description: self.describe(index),
            remedy: self.remedy(index),
            is_paused: robot.duty == Duty::Paused,
            claim: self.claims.of(index).clone(),
            stretch: robot.stretch().points,
            pose: robot.last_pose().map(|(pose, _)| pose),
            radius: robot.settings.body.radius,
            battery: gauge.map(|gauge| gauge.battery.level).or(*reported_level),
            is_charging: self.is_charging(index),
            pose_age: robot.last_pose().map(|(_, at)| self.now - at),
            driven: course.progress.max(0.0),
            cleared: course.cleared,
            length: course.length(),
            next_goal: course.next_goal().cloned(),
            waits_for: assignment
                .wait
                .robot()
                .or(record.held_for())
                .map(|other| self.members[other].robot.name.clone()),
        }
    }

    pub fn activity(&self, index: usize) -> Activity {
        let Member { robot, assignment, .. } = &self.members[index];
        match (robot.state(), robot.state().cause()) {
            _ if robot.duty == Duty::Removed => Activity::Removed,
            _ if robot.outage.as_ref().is_some_and(|outage| outage.is_silence) => Activity::Silent,
            _ if robot.outage.is_some() => Activity::Failed,
            _ if self.has_failed_to_act(index) || self.is_action_overdue(index) => Activity::Failed,
            (_, Some(Cause::Stalled)) => Activity::Stalled,
            (_, Some(Cause::Blocked(_) | Cause::Failed(_))) => Activity::Failed,
            (State::Released, _) | (_, Some(Cause::Silent)) => Activity::Silent,
            (State::Halting(_), _) => Activity::Halting,
            (State::SteppingAside(_), _) => Activity::Driving,
            (State::Stuck(_), _) => Activity::Held,
            _ if assignment.serving().is_some() => Activity::Serving,
            _ if self.is_misplaced(index) => Activity::Held,
            _ if robot.duty == Duty::Paused || self.mission.is_held() => Activity::Paused,
            _ if robot.course().is_finished() && self.is_stranded(index) => Activity::Held,
            _ if robot.course().is_finished() => Activity::Idle,
            _ if robot.is_cleared() && !robot.course().has_arrived() => Activity::Driving,
            _ => Activity::Waiting,
        }
    }
}
