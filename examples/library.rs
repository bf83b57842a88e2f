//! Plans twice on a map that it builds in memory, and saves the second plan: `cargo run --example library -- plan.json`.

use sa_recbs::{Error, Goal, Map, Objective, Options, Plan, Planner, ProblemBuilder, Robot};

const WIDTH: usize = 240;
const HEIGHT: usize = 120;

/// Two rooms of 6 m square with a door between them, at 5 cm a pixel.
fn rooms() -> Result<Map, Error> {
    let mut values = vec![0; WIDTH * HEIGHT];
    for row in (0..50).chain(70..HEIGHT) {
        values[row * WIDTH + WIDTH / 2] = 100;
    }
    Map::from_occupancy(WIDTH, HEIGHT, 0.05, [0.0, 0.0, 0.0], &values)
}

fn describe(plan: &Plan) {
    let stages: Vec<&str> = plan.stages.iter().map(|stage| stage.name).collect();
    println!("a makespan of {:.1} s, by {}", plan.makespan, stages.join(", "));
    for robot in &plan.robots {
        for visit in &robot.goals {
            println!("  {} serves {} at {:.1} s", robot.name, visit.goal, visit.t);
        }
        if let Some(wait) = robot.yields.first() {
            println!("  {} lets {} go first", robot.name, plan.robots[wait.robot].name);
        }
    }
}

fn main() -> Result<(), Error> {
    let site = ProblemBuilder::new(&rooms()?).robot_radius(0.25).safety_margin(0.08);
    let mut options = Options::default();
    options.objective = Objective::Makespan;
    let mut planner = Planner::new();

    let first = site
        .clone()
        .robot(Robot::new("r1", [1.0, 3.0, 0.0]))
        .robot(Robot::new("r2", [11.0, 3.0]))
        .goal(Goal::new("lathe", [10.0, 5.0]).dwell(5.0).robots(["r1"]))
        .goal(Goal::new("store", [2.0, 1.0]).dwell(5.0).robots(["r2"]));
    let plan = planner.plan(&first.build()?, &options)?;
    describe(&plan);

    // From where the robots have ended. The map is not prepared again.
    let mut second = site.goal(Goal::new("press", [8.0, 1.0])).goal(Goal::new("bench", [4.0, 5.0]));
    for robot in &plan.robots {
        let last = robot.path[robot.path.len() - 1];
        second = second.robot(Robot::new(&robot.name, [last.x, last.y, last.yaw]));
    }
    let plan = planner.plan(&second.build()?, &options)?;
    describe(&plan);
    match std::env::args_os().nth(1) {
        Some(path) => plan.save(path),
        None => Ok(()),
    }
}
