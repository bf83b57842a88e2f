//! A problem as a world for Gazebo, with the maps and the problem file that belong to that world.

mod mesh;
mod sdf;

use super::{files, nav2, problem_file, yaml};
use crate::map::{Occupancy, Walls, solids};
use crate::model::geometry::distance;
use crate::model::{Body, Error, FloorMap, Map, Problem, Result, Robot, check_ros_name, limits};
use std::path::Path;

pub const WORLD: &str = "world.sdf";
const PROBLEM: &str = "world_problem.yaml";
const SIGNATURE: &str =
    "# Written by `sa_recbs world`, which replaces it and the other files whose names begin with `world`.";
const OTHER_FILES: [&str; 5] =
    ["world_walls.stl", "world_map.yaml", "world_map.pgm", "world_keepout.yaml", "world_keepout.pgm"];
/// In radii of a robot: well over its lidar, and low enough to look into the aisles.
const WALL_HEIGHT: f64 = 3.0;

/// A release of Gazebo.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Release {
    /// Goes with ROS 2 Jazzy
    Harmonic,
    /// Goes with ROS 2 Humble
    Fortress,
}

pub struct Settings {
    pub release: Release,
    /// Whether a robot's odometry is its true pose in the frame `map`, and not what its wheels have counted.
    pub true_poses: bool,
    /// The most simulated seconds in a real one.
    pub real_time_factor: f64,
}

/// Writes the files into `folder`, and returns how many boxes the walls took.
/// `walls` are those of the problem without its keep-out zones, which are rules and not things.
pub fn save(folder: &Path, problem: &Problem, walls: &FloorMap, settings: &Settings) -> Result<usize> {
    limits::check_range("the real-time factor", settings.real_time_factor, limits::REAL_TIME_FACTOR)?;
    check_robots(problem, walls)?;
    if problem.premises.speed_mask.is_some() {
        return Err(Error::invalid("a world for Gazebo has no `speed_mask`; give zones with a `max_speed`"));
    }
    let blocks: Vec<_> = solids::blocks(walls).take(limits::WORLD_BOXES + 1).collect();
    if blocks.len() > limits::WORLD_BOXES {
        return Err(Error::invalid(format!(
            "the walls take more than the limit of {} boxes; clean the map of speckle, or coarsen it",
            limits::WORLD_BOXES
        )));
    }
    let scanned = solids::scanned(walls)?;

    check_folder(folder)?;
    files::create_folder(folder)?;
    files::write(&folder.join(WORLD), sdf::world(problem, walls, settings).as_bytes())?;
    let mesh = mesh::stl(
        &blocks,
        walls.frame.resolution,
        WALL_HEIGHT * problem.bodies().map(|body| body.radius).fold(0.0, f64::max),
    );
    files::write(&folder.join("world_walls.stl"), &mesh)?;
    nav2::save(&folder.join("world_map.yaml"), &scanned)?;
    let mut maps = format!("{SIGNATURE}\nmap: world_map.yaml\n");
    if let Map::Floor(forbidden) = &problem.map
        && **forbidden != *walls
    {
        nav2::save(&folder.join("world_keepout.yaml"), &keep_out_mask(forbidden, walls)?)?;
        maps += "keepout: world_keepout.yaml\n";
    }
    files::write(&folder.join(PROBLEM), (maps + &problem_file::to_yaml(problem)).as_bytes())?;
    Ok(blocks.len())
}

/// Only the files of an earlier world are replaced.
fn check_folder(folder: &Path) -> Result<()> {
    let is_ours =
        files::read_text(&folder.join(PROBLEM), yaml::FILE_BYTES, |text| Ok(text.starts_with(SIGNATURE)));
    let mut paths = [WORLD, PROBLEM].into_iter().chain(OTHER_FILES).map(|name| folder.join(name));
    match paths.find(|path| path.exists()) {
        Some(path) if !is_ours.unwrap_or(false) => Err(Error::invalid(format!(
            "{} exists, and would be replaced; name another folder",
            path.display()
        ))),
        _ => Ok(()),
    }
}

fn keep_out_mask(forbidden: &FloorMap, walls: &FloorMap) -> Result<Occupancy> {
    let (width, height) = (walls.frame.width as isize, walls.frame.height as isize);
    let value = |x, y| if forbidden.is_blocked(x, y) && !walls.is_blocked(x, y) { 100 } else { 0 };
    Occupancy::new(walls.frame, (0..height).flat_map(|y| (0..width).map(move |x| value(x, y))).collect())
}

/// The planner takes a start that overlaps a little for an error of localisation. A body cannot stand there.
fn check_robots(problem: &Problem, walls: &FloorMap) -> Result<()> {
    let clearance = Walls::new(walls, &problem.least_body())?;
    for (index, (robot, Body { radius, max_speed, .. })) in
        problem.robots.iter().zip(problem.bodies()).enumerate()
    {
        limits::check_range("in Gazebo, robot_radius", radius, limits::WORLD_RADIUS)?;
        limits::check_range("in Gazebo, max_speed", max_speed, limits::WORLD_SPEED)?;
        let (name, start) = (&robot.name, robot.start);
        check_ros_name(name)?;
        if name == "world" || (name.starts_with("__") && name.ends_with("__")) {
            return Err(Error::invalid(format!(
                "Gazebo keeps the name {name:?} for itself; rename the robot"
            )));
        }
        if walls.frame.pixel(start.at).is_none() {
            return Err(Error::invalid(format!(
                "robot {name:?} at {start} is off the map; start it on the floor"
            )));
        }
        if clearance.room_up_to(start.at, radius) < radius - 1e-6 {
            return Err(Error::invalid(format!(
                "robot {name:?} would stand in a wall at {start}; start it on the floor, at least {radius} m from any"
            )));
        }
        let contact = |other: &Robot| radius + other.build.on(problem.body).radius;
        let touches = |other: &&Robot| distance(other.start.at, start.at) < contact(other);
        if let Some(other) = problem.robots[..index].iter().find(touches) {
            return Err(Error::invalid(format!(
                "robots {:?} and {name:?} would stand in each other at {start}; start them at least {} m apart",
                other.name,
                contact(other)
            )));
        }
    }
    Ok(())
}
