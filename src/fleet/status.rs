//! What the supervisor knows, for showing.

use super::Supervisor;
use super::member::{Condition, Member};
use super::supervisor::Phase;
use crate::model::{Point, Pose};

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
    pub plan_id: u64,
    pub replans: u32,
    pub replan_reason: String,
    pub robots: Vec<RobotStatus>,
    pub goals: Vec<GoalStatus>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RobotStatus {
    pub name: String,
    pub activity: Activity,
    pub pose: Option<Pose>,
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

impl Supervisor {
    pub fn state(&self) -> MissionState {
        let is_held_up = || self.need.as_ref().is_some_and(|need| need.urgent && self.failures > 0);
        let is_at_rest = || {
            !self.frozen
                && self.need.as_ref().is_none_or(|need| !need.urgent)
                && self.members.iter().all(|member| member.course.is_finished() || !member.can_work())
        };
        match self.phase {
            Phase::Running
                if self.trouble.is_some() && (is_held_up() || (is_at_rest() && !self.is_settling())) =>
            {
                MissionState::Blocked
            }
            Phase::Running => MissionState::Running,
            Phase::Idle => MissionState::Idle,
            Phase::Completed => MissionState::Completed,
            Phase::Stopped => MissionState::Stopped,
            Phase::Paused => MissionState::Paused,
        }
    }

    pub fn status(&self) -> Status {
        let served = self.ledger.served.iter().map(|served| GoalStatus {
            name: served.name.clone(),
            state: GoalState::Served,
            at: served.place.at,
            robot: served.robot.clone(),
            reason: String::new(),
        });
        let open = self.ledger.open.iter().map(|open| GoalStatus {
            name: open.goal.name.clone(),
            state: match (&open.robot, open.serving_since) {
                (Err(_), _) => GoalState::Blocked,
                (Ok(_), Some(_)) => GoalState::Serving,
                (Ok(_), None) => GoalState::Assigned,
            },
            at: open.goal.place.at,
            robot: open.robot.clone().unwrap_or_default(),
            reason: open.robot.clone().err().unwrap_or_default(),
        });
        let paused = (self.phase == Phase::Paused)
            .then(|| "restored from the state file; call `resume` to go on".to_string());
        Status {
            state: self.state(),
            message: paused.or_else(|| self.trouble.clone()).unwrap_or_default(),
            plan_id: self.plan_id,
            replans: self.replans,
            replan_reason: self.replan_reason.clone(),
            robots: self
                .members
                .iter()
                .filter(|member| !member.removed)
                .map(|member| self.robot_status(member))
                .collect(),
            goals: served.chain(open).collect(),
        }
    }

    fn robot_status(&self, member: &Member) -> RobotStatus {
        let course = &member.course;
        let activity = match member.condition {
            Condition::Stalled => Activity::Stalled,
            Condition::Silent => Activity::Silent,
            Condition::Failed => Activity::Failed,
            Condition::Halting => Activity::Halting,
            Condition::Fit if course.is_finished() => Activity::Idle,
            Condition::Fit if !course.has_arrived() => Activity::Driving,
            Condition::Fit if course.due_halt().is_some_and(|halt| halt.goal.is_some()) => Activity::Serving,
            Condition::Fit => Activity::Waiting,
        };
        RobotStatus {
            name: member.name.clone(),
            activity,
            pose: member.pose,
            pose_age: member.pose_age(self.now),
            driven: course.progress,
            cleared: course.cleared,
            length: course.length(),
            next_goal: course.halts.iter().find_map(|halt| halt.goal.clone()),
            waits_for: member.waits_for.map(|other| self.members[other].name.clone()),
        }
    }
}
