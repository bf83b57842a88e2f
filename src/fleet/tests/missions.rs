use crate::fleet::sim::{Scenario, Summary, simulate};
use crate::model::geometry::distance;
use crate::model::{Body, Options, Plan, Point, Problem, RobotPlan, rng};
use crate::testing::{ample, on_floor, random_mission, reference, room, seeds, trip};
use crate::verify::check_trace;
use rand::RngExt;
use std::time::Duration;

/// A mission without contact or deadlock, which leaves no goal that could be served.
fn run(problem: &Problem, seed: u64, scenario: Scenario) -> Summary {
    let options = Options { seed, threads: 1, time_limit: Duration::from_secs(20), ..Options::default() };
    let result = simulate(problem, &options, scenario, &ample(), &|_| {})
        .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let mut problem = problem.clone();
    problem
        .robots
        .iter_mut()
        .filter(|_| scenario.blocks + scenario.breakdowns > 0)
        .for_each(|robot| robot.end = None);
    check_trace(&problem, &result.trace).unwrap_or_else(|fault| panic!("seed {seed}, {scenario:?}: {fault}"));
    assert!(
        result.contacts == 0 && !result.deadlocked && result.forsaken.is_empty(),
        "seed {seed}, {scenario:?}: {:?}",
        result.trace.unserved
    );
    result
}

fn random_faults(seed: u64) -> Scenario {
    let mut rng = rng(seed, 9);
    Scenario {
        delays: [0.0, 0.3, 0.5][seed as usize % 3],
        blocks: rng.random_range(0..3),
        breakdowns: rng.random_range(0..3),
        late_goals: rng.random_range(0..4),
    }
}

/// Six robots whose ways all cross in the middle.
fn crossing() -> Problem {
    let spot = |index: u32| {
        (Point::new(4.0, 4.0)
            + nalgebra::Rotation2::new(0.5 * f64::from(index)) * nalgebra::Vector2::x() * 3.0)
            .into()
    };
    on_floor(
        room(8.0, 8.0, &[]),
        (0..6).map(|index| trip(&format!("r{index}"), spot(index), spot(index + 6))).collect(),
        Vec::new(),
    )
}

#[test]
fn with_delays_alone_every_goal_is_served_on_random_floors() {
    for seed in seeds(40) {
        let problem = random_mission(
            &mut rng(seed, 0),
            Body { safety_margin: Body::DRIVING_MARGIN, ..Body::default() },
            0.06,
        );
        let result = run(
            &problem,
            seed,
            Scenario { delays: 0.4, late_goals: seed as usize % 3, ..Scenario::default() },
        );
        assert!(result.trace.unserved.is_empty(), "seed {seed}: {:?}", result.trace.unserved);
    }
}

#[test]
fn missions_with_faults_stay_safe_and_serve_what_can_be_served() {
    let floors = reference("problems/floors", "yaml")
        .into_iter()
        .filter(|path| !path.to_string_lossy().contains("warehouse200"));
    let problems: Vec<Problem> =
        floors.chain(["examples/warehouse.yaml".into()]).map(|path| Problem::load(path).unwrap()).collect();
    let replans: u32 = seeds(39)
        .zip(problems.iter().cycle())
        .map(|(seed, problem)| run(problem, seed, random_faults(seed)).replans)
        .sum();
    assert!(replans > 39);
}

#[test]
fn without_delays_a_mission_keeps_near_its_plan_and_nobody_replans() {
    let floors = reference("problems/floors", "yaml")
        .into_iter()
        .chain(["examples/warehouse.yaml".into()])
        .map(|path| Problem::load(path).unwrap());
    for problem in floors.chain([crossing()]) {
        let result = run(&problem, 0, Scenario::default());
        assert!(
            result.replans == 0 && result.trace.makespan <= 1.15 * result.planned_makespan,
            "{} for {}",
            result.trace.makespan,
            result.planned_makespan
        );
    }
}

#[test]
fn robots_in_single_file_do_not_stop_and_go() {
    let robots = (0..3).map(|index| {
        trip(&format!("r{index}"), [0.5 + f64::from(index), 0.45], [26.0 + f64::from(index), 0.45])
    });
    let result = run(&on_floor(room(30.0, 0.9, &[]), robots.collect(), Vec::new()), 0, Scenario::default());
    for robot in &result.trace.robots {
        let mut under_way = robot.path.windows(2).filter(|pair| (5.0..24.0).contains(&pair[0].x));
        assert!(
            under_way.all(|pair| distance(pair[0].at(), pair[1].at()) > 0.4 * (pair[1].t - pair[0].t)),
            "{} slows down",
            robot.name
        );
    }
}

/// Whether robots touch that follow their timed paths, but stand still whenever the simulation stalls them.
fn blind_robots_collide(problem: &Problem, plan: &Plan, seed: u64) -> bool {
    let mut world = crate::fleet::sim::World::new(problem, 0.3, 0.0, seed);
    let position = |robot: &RobotPlan, time: f64| match robot.path.windows(2).find(|pair| time < pair[1].t) {
        Some([a, b]) => a.at() + (b.at() - a.at()) * ((time - a.t) / (b.t - a.t)),
        _ => robot.path[robot.path.len() - 1].at(),
    };
    let mut clocks = vec![0.0; plan.robots.len()];
    (0..2000).any(|_| {
        world.step();
        (0..clocks.len())
            .filter(|&robot| !world.is_stalled(robot))
            .for_each(|robot| clocks[robot] += crate::fleet::sim::STEP);
        let at: Vec<Point> =
            plan.robots.iter().zip(&clocks).map(|(robot, &time)| position(robot, time)).collect();
        (0..at.len()).any(|one| (0..one).any(|other| distance(at[one], at[other]) < 0.44))
    })
}

#[test]
fn following_the_timed_paths_blindly_collides_under_the_delays_that_the_supervisor_survives() {
    let problem =
        Problem { body: Body { safety_margin: Body::DRIVING_MARGIN, ..Body::default() }, ..crossing() };
    let plan = crate::plan(&problem, &Options::default()).unwrap();
    assert!((0..10).filter(|&seed| blind_robots_collide(&problem, &plan, seed)).count() >= 5);
    (0..10).for_each(|seed| _ = run(&problem, seed, Scenario { delays: 0.3, ..Scenario::default() }));
}
