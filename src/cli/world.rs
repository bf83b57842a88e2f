//! `sa_recbs world`.

use super::args::WorldArgs;
use super::load_problem;
use super::terminal::print;
use super::words::printable;
use crate::io::{gazebo, problem_file};
use crate::model::Result;

pub fn run(args: &WorldArgs) -> Result<()> {
    let (problem, walls) = (load_problem(&args.problem)?, problem_file::load_walls(&args.problem)?);
    let WorldArgs { gazebo: release, true_poses, real_time_factor, .. } = *args;
    let settings = gazebo::Settings { release, true_poses, real_time_factor };
    let boxes = gazebo::save(&args.folder, &problem, &walls, &settings)?;
    let world = args.folder.join(gazebo::WORLD);
    print(&format!(
        "{}: {} robots, and walls of {boxes} boxes",
        printable(&world.to_string_lossy()),
        problem.robots.len()
    ))
}
