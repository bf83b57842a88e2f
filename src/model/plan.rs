//! A finished plan.

use super::{ErrorKind, Point};
use std::time::Duration;

/// Who serves which goal, and a timed path for every robot.
///
/// Times are steps on cell maps and seconds on metric maps.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plan {
    /// One entry for each robot of the problem.
    pub robots: Vec<RobotPlan>,
    /// The sum of the finish times.
    pub flowtime: f64,
    /// The last finish time.
    pub makespan: f64,
    /// The mean time from a job's release to its end, weighted by priority. It is there if the problem has jobs, and
    /// is then of those alone; or if it is the objective.
    pub leadtime: Option<f64>,
    /// The sum of the times by which jobs end after they are due.
    pub lateness: f64,
    /// No plan that serves the same goals has a lower value of the chosen objective.
    pub lower_bound: f64,
    /// The goals that a partial plan leaves out.
    pub unserved: Vec<Unserved>,
    pub(crate) metric: bool,
    /// What the time went on, in the order of first appearance. A plan file does not keep it.
    pub stages: Vec<Stage>,
}

impl Plan {
    /// A plan with its totals filled in.
    pub(crate) fn new(robots: Vec<RobotPlan>, metric: bool) -> Self {
        let flowtime = robots.iter().fold(0.0, |sum, robot| sum + robot.finish);
        let makespan = robots.iter().map(|robot| robot.finish).fold(0.0, f64::max);
        Self { robots, flowtime, makespan, metric, ..Self::default() }
    }
}

/// One robot's share of a plan.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RobotPlan {
    /// The robot's name.
    pub name: String,
    /// Its services, in order.
    pub goals: Vec<Visit>,
    /// Its spells on a charger, in order.
    pub charges: Vec<Charge>,
    /// One waypoint a step on cell maps; to be interpolated linearly on metric maps.
    pub path: Vec<Waypoint>,
    /// The later of its last motion and the end of its last service.
    pub finish: f64,
    /// The passing order: whom it lets go first, and where. It is empty on cell maps, where all robots step together.
    pub yields: Vec<Yield>,
}

/// A robot leaves its waypoint `at` only once `robot` has reached its own waypoint `reaches`. Robots that keep to their
/// paths and to all of these never touch, at any pace.
///
/// ```
/// let problem = sa_recbs::Problem::load("examples/warehouse.yaml")?;
/// let plan = sa_recbs::plan(&problem, &Default::default())?;
/// for robot in &plan.robots {
///     for wait in &robot.yields {
///         let (here, first) = (robot.path[wait.at], &plan.robots[wait.robot]);
///         println!("{} waits at ({}, {}) for {}", robot.name, here.x, here.y, first.name);
///         assert!(first.path[wait.reaches].t <= here.t + 1e-3);
///     }
/// }
/// # Ok::<(), sa_recbs::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Yield {
    /// An index into the path of the robot that waits.
    pub at: usize,
    /// An index into [`Plan::robots`].
    pub robot: usize,
    /// An index into that robot's path.
    pub reaches: usize,
}

/// The service of one goal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Visit {
    /// The goal's name.
    pub goal: String,
    /// When the service begins.
    pub t: f64,
}

/// A spell on a charger.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Charge {
    /// The charger's name.
    pub charger: String,
    /// When it begins.
    pub t: f64,
    /// When it ends.
    pub until: f64,
}

/// Where to be, and when.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Waypoint {
    /// The time since the plan began.
    pub t: f64,
    /// The column, or metres in the map frame.
    pub x: f64,
    /// The row from the top, or metres in the map frame.
    pub y: f64,
    /// The heading in radians; 0 on cell maps.
    pub yaw: f64,
}

impl Waypoint {
    pub(crate) fn new(t: f64, at: Point, yaw: f64) -> Self {
        Self { t, x: at.x, y: at.y, yaw }
    }

    pub(crate) fn at(&self) -> Point {
        Point::new(self.x, self.y)
    }
}

/// A goal that a partial plan leaves out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unserved {
    /// The goal's name.
    pub goal: String,
    /// Why no robot can serve it.
    pub reason: String,
    pub(crate) kind: ErrorKind,
}

/// A part of the pipeline that ran, and the time it took.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// Such as `roadmap` or `annealing`. The names are for people, and may change.
    pub name: &'static str,
    /// Of all its runs together.
    pub time: Duration,
}
