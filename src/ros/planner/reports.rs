//! The mission's status as messages, and when each report is published.

use super::Planner;
use crate::fleet::{Activity, GoalState, MissionState, Status};
use crate::model::{Point, Result};
use crate::ros::convert;
use crate::ros::shell::{Every, LATCHED, Outbox, RELIABLE, Shell};
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::sa_recbs::msg::{Claim, FleetStatus, GoalStatus, MissionStatus, Obstacle, RobotStatus};
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;
use std::time::Duration;

/// In seconds: a map that has not come by then is worth a warning.
const MAP_PATIENCE: f64 = 5.0;
/// In seconds, between two reports.
const LONGEST_PAUSE: f64 = 1.0;
/// After this long without a picture, RViz says that the planner is silent. Each checkup sends one.
const PICTURE_LIFETIME: Duration = Duration::from_secs(4);

pub struct Reports {
    mission: Outbox<MissionStatus>,
    fleet: Outbox<FleetStatus>,
    markers: Outbox<MarkerArray>,
    diagnostics: Outbox<DiagnosticArray>,
    statuses: Every,
    checkups: Every,
    /// What was last published: the mission's state with the plan's id, and the picture.
    last_state: Option<(MissionState, u64)>,
    last_picture: MarkerArray,
    /// The trouble with the map that was last logged.
    logged: Option<String>,
}

impl Reports {
    pub fn new(shell: &mut Shell) -> Result<Self> {
        Ok(Self {
            mission: shell.advertise("mission_status", LATCHED)?,
            fleet: shell.advertise("fleet_status", LATCHED)?,
            markers: shell.advertise("plan_markers", LATCHED)?,
            diagnostics: shell.advertise("/diagnostics", RELIABLE)?,
            statuses: Every::new(0.2),
            checkups: Every::new(1.0),
            last_state: None,
            last_picture: MarkerArray::default(),
            logged: None,
        })
    }
}

fn fleet_status(mission: MissionStatus, status: &Status) -> FleetStatus {
    let points = |line: &[Point]| line.iter().copied().map(convert::point).collect();
    let claims = status.robots.iter().filter_map(|robot| {
        let (claim, spot) = (&robot.claim, robot.claim.spot?);
        Some(Claim {
            robot: robot.name.clone(),
            reason: robot.description.clone(),
            position: convert::point(spot.at),
            radius: robot.radius + claim.spot_radius(),
            path: points(&claim.trail),
            path_radius: robot.radius + claim.spread,
        })
    });
    let obstacles = status.obstacles.iter().map(|obstacle| Obstacle {
        points: points(&obstacle.points),
        radius: obstacle.radius,
        found_by: obstacle.found_by.clone(),
        seen: !obstacle.is_guess,
    });
    FleetStatus {
        mission,
        first_plan_id: status.history.first_plan_id,
        claims: claims.collect(),
        obstacles: obstacles.collect(),
    }
}

fn mission_status(header: Header, status: &Status) -> MissionStatus {
    let listed = status.robots.iter().filter(|robot| robot.activity != Activity::Removed);
    let robots = listed.map(|robot| RobotStatus {
        name: robot.name.clone(),
        state: match robot.activity {
            Activity::Idle | Activity::Removed => RobotStatus::IDLE as u8,
            Activity::Driving => RobotStatus::DRIVING as u8,
            Activity::Waiting | Activity::Paused | Activity::Held => RobotStatus::WAITING as u8,
            Activity::Serving => RobotStatus::SERVING as u8,
            Activity::Stalled => RobotStatus::STALLED as u8,
            Activity::Silent => RobotStatus::SILENT as u8,
            Activity::Failed => RobotStatus::FAILED as u8,
            Activity::Halting => RobotStatus::HALTING as u8,
        },
        driven: robot.driven,
        cleared: robot.cleared,
        length: robot.length,
        next_goal: robot.next_goal.clone().unwrap_or_default(),
        waiting_for: robot.waits_for.clone().unwrap_or_default(),
    });
    let goals = status.goals.iter().map(|goal| GoalStatus {
        name: goal.name.clone(),
        state: match goal.state {
            GoalState::Assigned => GoalStatus::ASSIGNED as u8,
            GoalState::Serving => GoalStatus::SERVING as u8,
            GoalState::Served => GoalStatus::SERVED as u8,
            GoalState::Blocked => GoalStatus::BLOCKED as u8,
        },
        position: convert::point(goal.at),
        robot: goal.robot.clone(),
        reason: goal.reason.clone(),
    });
    MissionStatus {
        header,
        state: match status.state {
            MissionState::Idle => MissionStatus::IDLE as u8,
            MissionState::Running => MissionStatus::RUNNING as u8,
            MissionState::Blocked => MissionStatus::BLOCKED as u8,
            MissionState::Completed => MissionStatus::COMPLETED as u8,
            MissionState::Stopped => MissionStatus::STOPPED as u8,
            MissionState::Paused => MissionStatus::PAUSED as u8,
        },
        message: status.message.clone(),
        plan_id: status.history.plan_id,
        replans: status.history.replans,
        replan_reason: status.history.replan_reason.clone(),
        robots: robots.collect(),
        goals: goals.collect(),
    }
}

impl Planner {
    /// Publishes the status and the picture when they are due, or the mission has changed.
    pub(super) fn report(&mut self) {
        let began = self.shell.uptime();
        let state = Some((self.service.state(), self.service.plan_id()));
        if !self.reports.statuses.is_due(began) && state == self.reports.last_state {
            return;
        }
        let status = self.service.status();
        let mission = mission_status(self.header(), &status);
        self.reports.mission.send(&mission);
        self.reports.fleet.send(&fleet_status(mission, &status));
        self.report_site(&status);
        let jobs = self.service.jobs();
        self.report_jobs(&jobs);
        let picture = self.markers(&status, &jobs, PICTURE_LIFETIME);
        let is_checkup_due = self.reports.checkups.is_due(began);
        if is_checkup_due || picture != self.reports.last_picture {
            self.reports.markers.send(&picture);
        }
        self.reports.last_state = state;
        self.reports.last_picture = picture;
        if is_checkup_due {
            self.reports.diagnostics.send(&self.diagnostics(&status));
            let trouble = self.map_trouble().filter(|_| began > MAP_PATIENCE || self.maps.floor.is_some());
            if let Some(text) = &trouble
                && trouble != self.reports.logged
            {
                self.shell.warn(text);
            }
            self.reports.logged = trouble;
        }
        // Reporting on a very large mission takes a tenth of this thread's time. One report that was held up is no
        // reason to fall silent.
        self.reports.statuses.postpone(began + (10.0 * (self.shell.uptime() - began)).min(LONGEST_PAUSE));
    }
}
