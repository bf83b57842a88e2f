//! A robot as JSON.

use super::{Xy, rounded, xy};
use crate::fleet::{Activity, Directive, JobState, RobotStatus, without_commands};
use crate::http::snapshot::Snapshot;
use crate::model::Point;
use crate::model::geometry::distance_to_segment;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use std::collections::{HashMap, HashSet};
use utoipa::ToSchema;

/// In metres: a point that is this near to the line between its neighbours is left out.
const STRAIGHT: f64 = 0.002;

/// `held`: it is too near another robot, off the free floor, or low with no charger left.
/// `removed`: it was taken off the list, but still claims floor.
#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = RobotState)]
pub enum RobotWord {
    Idle,
    Driving,
    Waiting,
    Serving,
    Halting,
    Paused,
    Stalled,
    Silent,
    Failed,
    Held,
    Removed,
}

impl RobotWord {
    pub const ALL: [Self; 11] = [
        Self::Idle,
        Self::Driving,
        Self::Waiting,
        Self::Serving,
        Self::Halting,
        Self::Paused,
        Self::Stalled,
        Self::Silent,
        Self::Failed,
        Self::Held,
        Self::Removed,
    ];
}

impl From<Activity> for RobotWord {
    fn from(state: Activity) -> Self {
        match state {
            Activity::Idle => Self::Idle,
            Activity::Driving => Self::Driving,
            Activity::Waiting => Self::Waiting,
            Activity::Serving => Self::Serving,
            Activity::Halting => Self::Halting,
            Activity::Paused => Self::Paused,
            Activity::Stalled => Self::Stalled,
            Activity::Silent => Self::Silent,
            Activity::Failed => Self::Failed,
            Activity::Held => Self::Held,
            Activity::Removed => Self::Removed,
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Robot)]
pub struct RobotView<'a> {
    name: &'a str,
    /// In metres. `null`, as are `y` and `yaw`, until it has sent a pose.
    #[schema(required)]
    x: Option<f64>,
    #[schema(required)]
    y: Option<f64>,
    #[schema(required)]
    yaw: Option<f64>,
    state: RobotWord,
    /// A sentence on what it does, or why it stands.
    reason: String,
    /// An operator should look at it.
    needs_attention: bool,
    /// What an operator can do about that.
    #[schema(required)]
    remedy: Option<Remedy>,
    /// The robot that it waits for.
    #[schema(required)]
    waits_for: Option<&'a str>,
    /// The robot at the head of that queue, whose `reason` and `remedy` therefore matter.
    #[schema(required)]
    held_up_by: Option<&'a str>,
    /// An operator has paused this robot.
    paused: bool,
    radius: f64,
    /// From 0 to 1.
    #[schema(required)]
    battery: Option<f64>,
    charging: bool,
    #[schema(required)]
    claim: Option<Claim>,
    /// The rest of its path in the plan in force.
    route: Vec<Xy>,
}

/// A request that may help: a POST with no body.
#[derive(Serialize, ToSchema)]
struct Remedy {
    action: Action,
    /// The robot, the job or the zone.
    name: String,
    path: String,
}

#[derive(Clone, Copy, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Action {
    Resume,
    Release,
    Confirm,
    Open,
}

/// The floor that a robot may be on: within `radius` of `at`, or within `path_radius` of `path`.
#[derive(Serialize, ToSchema)]
struct Claim {
    at: Xy,
    radius: f64,
    path: Vec<Xy>,
    path_radius: f64,
}

impl<'a> RobotView<'a> {
    pub fn all(snapshot: &'a Snapshot) -> Vec<Self> {
        let robots = &snapshot.status.robots;
        let queues = robots.iter().filter(|robot| robot.activity == Activity::Waiting);
        let waits: HashMap<&str, &str> =
            queues.filter_map(|robot| Some((robot.name.as_str(), robot.waits_for.as_deref()?))).collect();
        let blocked = snapshot.jobs.iter().filter(|job| job.state == JobState::Blocked && job.is_on_board);
        let stranded: HashSet<&String> = blocked.map(|job| &job.robot).collect();
        robots
            .iter()
            .zip(&snapshot.routes)
            .map(|(robot, route)| Self::of(robot, route, &waits, stranded.contains(&robot.name)))
            .collect()
    }

    /// `is_stranded`: it has a load that it cannot deliver.
    fn of(
        robot: &'a RobotStatus,
        route: &[Point],
        waits: &HashMap<&'a str, &'a str>,
        is_stranded: bool,
    ) -> Self {
        let (remedy, claim) = (robot.remedy.as_ref().and_then(Remedy::of), &robot.claim);
        let waits_for = robot.waits_for.as_deref().filter(|_| robot.activity != Activity::Driving);
        Self {
            name: &robot.name,
            x: robot.pose.map(|pose| rounded(pose.at.x)),
            y: robot.pose.map(|pose| rounded(pose.at.y)),
            yaw: robot.pose.map(|pose| rounded(pose.yaw)),
            state: robot.activity.into(),
            reason: without_commands(&robot.description),
            needs_attention: robot.activity.needs_attention()
                || remedy.is_some()
                || robot.pose.is_none()
                || is_stranded,
            remedy,
            waits_for,
            held_up_by: waits_for.map(|first| head_of_queue(&robot.name, first, waits)),
            paused: robot.is_paused,
            radius: robot.radius,
            battery: robot.battery.map(rounded),
            charging: robot.is_charging,
            claim: claim.spot.map(|spot| Claim {
                at: xy(spot.at),
                radius: rounded(robot.radius + claim.spot_radius()),
                path: corners(&claim.trail),
                path_radius: rounded(robot.radius + claim.spread),
            }),
            route: corners(route),
        }
    }
}

impl Remedy {
    fn of(directive: &Directive) -> Option<Self> {
        let (kind, name, action) = match directive {
            Directive::ResumeRobot(name) => ("robots", name, Action::Resume),
            Directive::Release(name) => ("robots", name, Action::Release),
            Directive::ConfirmStop { job: name, .. } => ("jobs", name, Action::Confirm),
            Directive::OpenZone(name) => ("zones", name, Action::Open),
            _ => return None,
        };
        let mut path =
            format!("/api/{kind}/{}/{}", utf8_percent_encode(name, NON_ALPHANUMERIC), super::word(action));
        if let Directive::ConfirmStop { stop, .. } = directive {
            path += &format!("?stop={stop}");
        }
        Some(Self { action, name: name.clone(), path })
    }
}

/// Of a queue that closes on itself, it is the last robot before it does.
fn head_of_queue<'a>(robot: &'a str, mut head: &'a str, waits: &HashMap<&'a str, &'a str>) -> &'a str {
    let mut seen = HashSet::from([robot, head]);
    while let Some(&next) = waits.get(head)
        && seen.insert(next)
    {
        head = next;
    }
    head
}

/// A polyline without the points at which it runs straight on.
fn corners(line: &[Point]) -> Vec<Xy> {
    let mut kept: Vec<Point> = Vec::new();
    for &point in line {
        if let [.., before, last] = kept[..]
            && distance_to_segment(last, before, point) < STRAIGHT
        {
            kept.pop();
        }
        kept.push(point);
    }
    kept.into_iter().map(xy).collect()
}
