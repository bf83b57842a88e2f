//! Plans a problem file through the library: `cargo run --example library -- examples/rooms.yaml`.

use sa_recbs::{Error, Objective, Options, Problem};

fn main() -> Result<(), Error> {
    let problem = Problem::load(std::env::args().nth(1).unwrap_or("examples/rooms.yaml".into()))?;
    let mut options = Options::default();
    options.objective = Objective::Makespan;
    let plan = sa_recbs::plan(&problem, &options)?;
    println!("makespan {}, and no plan has less than {}", plan.makespan, plan.lower_bound);
    for robot in &plan.robots {
        for visit in &robot.goals {
            println!("{} serves {} at {}", robot.name, visit.goal, visit.t);
        }
    }
    Ok(())
}
