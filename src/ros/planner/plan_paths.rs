//! The requests and responses of `plan_paths`.

use super::config::TIME_LIMIT;
use crate::fleet::Order;
use crate::model::{
    Effort, Error, ErrorKind, Goal, Objective, Options, Place, Plan, Pose, Result, RobotPlan, Waypoint,
    limits,
};
use crate::ros::convert::{self, flatten, header};
use nalgebra::{Isometry3, Vector3};
use r2r::geometry_msgs::msg::{Point, PoseStamped};
use r2r::nav_msgs::msg::Path;
use r2r::sa_recbs::msg::{RobotPath, UnservedGoal};
use r2r::sa_recbs::srv::PlanPaths::{Request, Response};
use std::time::Duration;

const MESSAGE_CHARS: usize = 2000;

pub fn place_in_map(position: &Point, yaw: Option<f64>, to_map: Isometry3<f64>) -> Place {
    let given = Place { yaw, ..Place::new(position.x, position.y) };
    let moved = flatten(
        to_map * Isometry3::new(Vector3::new(position.x, position.y, 0.0), Vector3::z() * yaw.unwrap_or(0.0)),
    );
    // What is no position stays as it is, for the message that refuses it.
    if given.validate().is_ok() { Place { at: moved.at, yaw: yaw.map(|_| moved.yaw) } } else { given }
}

/// `to_map` takes the request's coordinates to the map's frame.
pub fn order(request: &Request, to_map: Isometry3<f64>, defaults: &Options) -> Result<Order> {
    limits::check_count("goals", request.goals.len(), limits::GOALS)?;
    limits::check_count("ends", request.ends.len(), limits::ROBOTS)?;
    let place =
        |position: &Point, has_yaw: bool, yaw: f64| place_in_map(position, has_yaw.then_some(yaw), to_map);
    let goals = request.goals.iter().map(|goal| Goal {
        name: goal.name.clone(),
        place: place(&goal.position, goal.has_yaw, goal.yaw),
        robots: goal.robots.clone(),
        dwell: goal.dwell,
        after: Some(goal.after.clone()).filter(|earlier| !earlier.is_empty()),
        part: None,
        age: 0.0,
    });
    // In the order of the request's constants.
    let objectives = [defaults.objective, Objective::Flowtime, Objective::Makespan];
    let efforts = [defaults.effort, Effort::Fast, Effort::Normal, Effort::Max];
    let time_limit =
        if request.time_limit == 0.0 { defaults.time_limit.as_secs_f64() } else { request.time_limit };
    limits::check_range("time_limit", time_limit, TIME_LIMIT)?;
    Ok(Order {
        goals: goals.collect(),
        ends: request
            .ends
            .iter()
            .map(|end| (end.robot.clone(), place(&end.position, end.has_yaw, end.yaw)))
            .collect(),
        append: request.append,
        preview: request.preview,
        options: Options {
            objective: choose("objective", request.objective, &objectives)?,
            effort: choose("effort", request.effort, &efforts)?,
            time_limit: Duration::from_secs_f64(time_limit),
            seed: request.seed,
            allow_partial: request.allow_partial,
            ..defaults.clone()
        },
    })
}

fn choose<T: Copy>(field: &str, value: u8, choices: &[T]) -> Result<T> {
    let unknown = || Error::invalid(format!("{field} is {value}; give one of the request's constants"));
    choices.get(usize::from(value)).copied().ok_or_else(unknown)
}

pub fn refusal(status: u8, message: impl Into<String>) -> Response {
    Response { status, message: message.into().chars().take(MESSAGE_CHARS).collect(), ..Response::default() }
}

pub fn failure(error: &Error) -> Response {
    let status = match error.kind() {
        ErrorKind::Invalid => Response::INVALID as u8,
        ErrorKind::Unsolvable => Response::UNSOLVABLE as u8,
        ErrorKind::Timeout => Response::TIMEOUT as u8,
        ErrorKind::Internal => Response::INTERNAL_ERROR as u8,
    };
    refusal(status, error.to_string())
}

/// `start` is the ROS time at which the plan begins.
pub fn success(plan: &Plan, frame: &str, start: Duration, plan_id: u64) -> Response {
    let goals: usize = plan.robots.iter().map(|robot| robot.goals.len()).sum();
    let left_out = plan.unserved.first().map_or(String::new(), |first| {
        format!("; {} left out, such as: {}", plan.unserved.len(), first.reason)
    });
    Response {
        success: true,
        status: if plan.unserved.is_empty() { Response::SOLVED as u8 } else { Response::PARTIAL as u8 },
        message: format!("planned {goals} goals for {} robots{left_out}", plan.robots.len()),
        paths: plan.robots.iter().map(|robot| robot_path(robot, frame, start)).collect(),
        flowtime: plan.flowtime,
        makespan: plan.makespan,
        lower_bound: plan.lower_bound,
        plan_id,
        unserved: plan
            .unserved
            .iter()
            .map(|goal| UnservedGoal { goal: goal.goal.clone(), reason: goal.reason.clone() })
            .collect(),
        planning_time: 0.0,
    }
}

pub fn timed_path(robot: &RobotPlan, frame: &str, start: Duration) -> Path {
    let stamped = |point: &Waypoint| PoseStamped {
        header: header(frame, start + Duration::from_secs_f64(point.t)),
        pose: convert::pose(Pose { at: point.at(), yaw: point.yaw }),
    };
    Path { header: header(frame, start), poses: robot.path.iter().map(stamped).collect() }
}

fn robot_path(robot: &RobotPlan, frame: &str, start: Duration) -> RobotPath {
    RobotPath {
        robot: robot.name.clone(),
        path: timed_path(robot, frame, start),
        goals: robot.goals.iter().map(|visit| visit.goal.clone()).collect(),
        service_times: robot.goals.iter().map(|visit| visit.t).collect(),
        finish_time: robot.finish,
    }
}
