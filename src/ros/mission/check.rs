//! `mission check`: names each mismatch between the planner and the robots, with its remedy.

use super::survey::{Input, Planner, Robot, Server, Survey, survey};
use super::{Check, plan, request};
use crate::cli::terminal::print;
use crate::cli::words::printable;

use crate::map::{Occupancy, WallRule, Walls};
use crate::model::geometry::{distance, pieces, subdivide};
use crate::model::{Body, Error, Place, Point, Result};
use crate::ros::convert::nanoseconds;
use crate::ros::shell::Shell;
use r2r::sa_recbs::msg::{RobotEnd, RobotPath};
use r2r::sa_recbs::srv::PlanPaths::Request;
use std::sync::Arc;

/// In seconds. AMCL dates its transform a second ahead.
const CLOCK_TOLERANCE: f64 = 3.0;
/// Pure Pursuit cuts a right angle by this share of its lookahead.
const CUT_BY_LOOKAHEAD: f64 = 0.26;
/// In metres: how far any other controller is taken to stray: about what stock MPPI and DWB were measured to.
const LOOSE_TRACKING: f64 = 0.25;
/// In metres: room beyond this is not measured, and this near to a start or a goal it is the user's choice.
const AMPLE: f64 = 0.6;
const TIGHT_SETTINGS: &str = "use the settings of config/nav2_controller.yaml";

pub fn check(shell: &mut Shell, args: &Check) -> Result<()> {
    let request = every_place(shell, args)?;
    let survey = survey(shell, &args.planner)?;
    let mut faults = Vec::new();
    if survey.map.is_none() {
        faults.push(format!(
            "planner: no map on {:?}; start the map server, or set map_topic",
            survey.planner.map_topic
        ));
    }
    for robot in &survey.robots {
        faults
            .extend(robot_faults(robot, &survey).into_iter().map(|fault| format!("{}: {fault}", robot.name)));
    }
    faults.extend(request.iter().flat_map(|request| end_faults(&request.ends, &survey)));
    let has_poses = survey.robots.iter().all(|robot| robot.pose_trouble.is_empty());
    if let (Some(request), Some(map), true) = (request, &survey.map, has_poses) {
        match plan(shell, &Request { preview: true, ..request }) {
            Ok(response) => faults.extend(floor_faults(&response.paths, map, &survey)?),
            Err(error) => faults.push(format!("planner: {error}")),
        }
    }
    faults.iter().try_for_each(|fault| print(&printable(fault)))?;
    match faults.len() {
        0 => print(&format!("ok: {} robots fit the planner", survey.robots.len())),
        count => Err(Error::invalid(format!("{count} mismatches; mend them before the fleet moves"))),
    }
}

fn robot_faults(robot: &Robot, survey: &Survey) -> Vec<String> {
    let (planner, namespace, mut faults) = (&survey.planner, &robot.namespace, Vec::new());
    if !robot.has_adapter {
        faults.push(format!("no adapter is heard; start nav2_adapter in the namespace {namespace}"));
    }
    match robot.state.as_deref() {
        Some("active") => {}
        Some(state) => faults.push(format!(
            "its controller server is {state}, not active; launch Nav2 with autostart:=true, and localise the robot"
        )),
        None if robot.server.is_some() => {}
        None => faults.push(format!("{namespace}/controller_server does not answer; start Nav2 in that namespace")),
    }
    if !robot.pose_trouble.is_empty() {
        faults.push(format!(
            "no pose, because {}; localise the robot, and check the planner's pose_source, tf_topic and base_frame",
            robot.pose_trouble
        ));
    }
    if robot.map.as_ref().zip(survey.map.as_ref()).is_some_and(|(own, planned)| !are_one_map(own, planned)) {
        faults.push(format!(
            "its map differs from the planner's on {:?}; give every robot the same map file",
            planner.map_topic
        ));
    }
    faults.extend(sensor_faults(robot, &survey.robots));
    faults.extend(size_faults(robot, planner));
    faults.extend(clock_faults(robot, planner));
    faults
}

/// The planner's may be a costmap, which has more in it. So it is enough that it has every wall of the other.
fn are_one_map(own: &Occupancy, planned: &Occupancy) -> bool {
    let is_costmap = planned.values.contains(&99);
    let agree =
        |(&own, &planned): (&i8, &i8)| (own == 100) == (planned == 100) || (is_costmap && planned == 100);
    own.frame == planned.frame && own.values.iter().zip(&planned.values).all(agree)
}

fn sensor_faults(robot: &Robot, fleet: &[Robot]) -> Vec<String> {
    let (namespace, mut faults) = (&robot.namespace, Vec::new());
    let is_shared = |sensor: &Input| {
        let others =
            fleet.iter().filter(|other| other.name != robot.name).filter_map(|other| other.costmap.as_ref());
        !sensor.topic.starts_with(&format!("{namespace}/"))
            && others.flat_map(|costmap| &costmap.sensors).any(|theirs| theirs.topic == sensor.topic)
    };
    match &robot.costmap {
        None if robot.server.is_none() => {}
        None => {
            faults.push(format!("{namespace}/local_costmap/local_costmap does not answer; check Nav2's log"))
        }
        Some(costmap) if costmap.sensors.is_empty() => faults.push(
            "no scan reaches its local costmap, so it drives blind; give that an obstacle or voxel layer"
                .into(),
        ),
        Some(costmap) => {
            for sensor @ Input { parameter, topic, .. } in &costmap.sensors {
                let cause = match (sensor.is_alive, is_shared(sensor)) {
                    (false, _) => "nothing comes there",
                    (true, true) => "so do other robots",
                    (true, false) => continue,
                };
                faults.push(format!(
                    "no scan of its own reaches its local costmap, so it drives blind: that listens on {topic}, and \
                     {cause}; set {parameter} of local_costmap to the robot's scan, such as {namespace}/scan"
                ));
            }
        }
    }
    for Input { parameter, topic, .. } in robot.footprints.iter().filter(|footprint| !footprint.is_alive) {
        faults.push(format!(
            "its collision monitor gets no footprint on {topic}, so it stops for nothing; set {parameter} of \
             collision_monitor to {namespace}/local_costmap/published_footprint"
        ));
    }
    faults
}

fn size_faults(robot: &Robot, planner: &Planner) -> Vec<String> {
    let (margin, mut faults) = (planner.preferred_margin.max(planner.safety_margin), Vec::new());
    let planned = planner.radius(&robot.name);
    if let Some(radius) = robot.costmap.as_ref().and_then(|costmap| costmap.radius)
        && radius > planned + 1e-3
    {
        faults.push(format!(
            "its footprint reaches {radius:.2} m, beyond the planner's robot_radius of {planned}; raise robot_radius \
             to {radius:.2}"
        ));
    }
    if let Some((server, tolerance)) =
        robot.server.as_ref().and_then(|server| Some((server, server.profile.tolerance?)))
        && tolerance > margin
    {
        faults.push(format!(
            "its controller's goal tolerance of {tolerance} m is beyond the planner's margin of {margin} m; lower \
             {}.xy_goal_tolerance, or raise preferred_margin",
            server.goal_checker
        ));
    }
    if robot.deviation > margin {
        faults.push(format!(
            "its localisation may err by {:.2} m, beyond the planner's margin of {margin} m; drive it until AMCL has \
             converged, use the AMCL settings of config/nav2_controller.yaml, or raise preferred_margin",
            robot.deviation
        ));
    }
    faults
}

fn clock_faults(robot: &Robot, planner: &Planner) -> Option<String> {
    let nodes = [
        ("controller_server", robot.server.as_ref().and_then(|server| server.uses_sim_time)),
        ("local_costmap", robot.costmap.as_ref().and_then(|costmap| costmap.uses_sim_time)),
        ("amcl", robot.amcl_uses_sim_time),
    ];
    let odd: Vec<&str> =
        nodes.iter().filter(|(_, own)| *own == Some(!planner.uses_sim_time)).map(|(node, _)| *node).collect();
    if !odd.is_empty() {
        return Some(format!(
            "clocks are mixed: use_sim_time is {} for the planner, but not for {}; set it alike everywhere",
            planner.uses_sim_time,
            odd.join(", ")
        ));
    }
    let offset = robot.clock_offset.filter(|offset| offset.abs() > CLOCK_TOLERANCE)?;
    Some(format!(
        "clocks are mixed: its transforms are stamped {offset:+.0} s from the planner's time; set use_sim_time alike \
         everywhere, and synchronise the machines"
    ))
}

/// The robots that may come to rest so near to another's end that this one is held.
fn end_faults(ends: &[RobotEnd], survey: &Survey) -> Vec<String> {
    let fault = |end: &RobotEnd| {
        let robot = survey.robots.iter().find(|robot| robot.name == end.robot)?;
        let tolerance = robot.server.as_ref()?.profile.tolerance?;
        let need = |other: &RobotEnd| {
            survey.planner.radius(&end.robot)
                + survey.planner.radius(&other.robot)
                + 2.0 * robot.deviation
                + survey.planner.safety_margin
                + tolerance
        };
        let apart =
            |other: &RobotEnd| (other.position.x - end.position.x).hypot(other.position.y - end.position.y);
        let other = ends.iter().find(|other| other.robot != end.robot && apart(other) < need(other))?;
        let need = need(other);
        Some(format!(
            "{}: its end is {:.2} m from that of {}, and its goal tolerance and localisation need {need:.2} m; space \
             the ends out, or {TIGHT_SETTINGS}",
            end.robot,
            apart(other),
            other.robot
        ))
    };
    ends.iter().filter_map(fault).collect()
}

/// How far a controller strays from its path. After a stop, that is as far as it has stopped short.
fn tracking_error(server: &Server) -> f64 {
    let lookahead = server.lookahead.filter(|_| server.class.contains("PurePursuit"));
    let under_way = lookahead.map_or(LOOSE_TRACKING, |lookahead| CUT_BY_LOOKAHEAD * lookahead);
    under_way.max(server.profile.tolerance.unwrap_or(0.0))
}

/// The robots whose controllers stray by more than their paths leave to the walls.
fn floor_faults(paths: &[RobotPath], map: &Occupancy, survey: &Survey) -> Result<Vec<String>> {
    let (radius, rule) = (
        survey.planner.radii.values().copied().reduce(f64::min).unwrap_or(Body::USUAL.radius),
        WallRule { unknown_is_free: true, lethal: 100, inscribed: 100 },
    );
    let walls = Walls::new(&map.walls(rule, radius), &Body { radius, ..Body::default() })?;
    let fault = |path: &RobotPath| {
        let server = survey.robots.iter().find(|robot| robot.name == path.robot)?.server.as_ref()?;
        let radius = survey.planner.radius(&path.robot);
        let (clearance, at) = narrowest(path, &walls, radius + AMPLE)?;
        let room = clearance - radius;
        let error = tracking_error(server);
        (error > room).then(|| {
            format!(
                "{}: its path leaves {room:.2} m to the walls at {}, and its controller strays by up to {error:.2} m, \
                 which is not safe on this floor; {TIGHT_SETTINGS}",
                path.robot,
                Place::from(at)
            )
        })
    };
    Ok(paths.iter().filter_map(fault).collect())
}

/// The least distance to the walls between a path's stops, and where that is.
fn narrowest(path: &RobotPath, walls: &Walls, most: f64) -> Option<(f64, Point)> {
    let begins = nanoseconds(&path.path.header.stamp);
    let timed = path.path.poses.iter().map(|stamped| {
        let time = nanoseconds(&stamped.header.stamp).saturating_sub(begins) as f64 * 1e-9;
        (time, Point::new(stamped.pose.position.x, stamped.pose.position.y))
    });
    let timed: Vec<(f64, Point)> = timed.collect();
    let is_service = |time: f64| path.service_times.iter().any(|service| (service - time).abs() < 1e-3);
    let services = timed.iter().filter(|(time, _)| is_service(*time));
    let stops: Vec<Point> = services.chain(timed.first()).chain(timed.last()).map(|&(_, at)| at).collect();
    let samples =
        timed.windows(2).flat_map(|pair| subdivide(pair[0].1, pair[1].1, pieces(pair[0].1, pair[1].1, 0.1)));
    let under_way = samples.filter(|&at| stops.iter().all(|&stop| distance(stop, at) > AMPLE));
    under_way.map(|at| (walls.room_up_to(at, most), at)).min_by(|a, b| a.0.total_cmp(&b.0))
}

/// The request for the files' goals and ends, with their jobs' stops as goals. `None` if no file is given.
fn every_place(shell: &mut Shell, args: &Check) -> Result<Option<Request>> {
    let (problem, goals) = (args.file.as_deref(), args.goals.file());
    if problem.is_none() && goals.is_none() {
        return Ok(None);
    }
    let (mut order, jobs) = super::site::load_work(shell, problem, goals.as_ref())?;
    for job in jobs {
        let job = job?;
        job.validate()?;
        order.goals.extend(Arc::new(job).goals());
    }
    request(order).map(Some)
}
