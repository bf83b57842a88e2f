use crate::fleet::sim::{Scenario, Summary, simulate};
use crate::model::geometry::distance;
use crate::model::{Body, Options, Plan, Point, Pose, Problem, Robot, RobotPlan, rng};
use crate::testing::{ample, goal, on_floor, random_mission, reference, room, seeds, trip};
use crate::verify::check_trace;
use rand::RngExt;
use std::time::Duration;

/// A mission without contact or deadlock, which leaves no goal that could be served.
fn run(problem: &Problem, seed: u64, scenario: Scenario) -> Summary {
    let options = Options { seed, threads: 1, time_limit: Duration::from_secs(20), ..Options::default() };
    let result = simulate(problem, &options, scenario, &ample(), &|_| {})
        .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let mut problem = problem.clone();
    for robot in problem.robots.iter_mut().filter(|robot| result.short_of_end.contains(&robot.name)) {
        robot.end = None;
    }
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
            0.12,
        );
        let result = run(
            &problem,
            seed,
            Scenario { delays: 0.4, late_goals: seed as usize % 3, ..Scenario::default() },
        );
        assert!(result.is_complete(), "seed {seed}: {}", result.message);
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
fn following_the_timed_paths_blindly_collides_under_the_delays_that_the_service_survives() {
    let problem =
        Problem { body: Body { safety_margin: Body::DRIVING_MARGIN, ..Body::default() }, ..crossing() };
    let plan = crate::plan(&problem, &Options::default()).unwrap();
    assert!((0..10).filter(|&seed| blind_robots_collide(&problem, &plan, seed)).count() >= 5);
    (0..10).for_each(|seed| _ = run(&problem, seed, Scenario { delays: 0.3, ..Scenario::default() }));
}

fn report(name: &str) -> Option<Problem> {
    let paths = reference(&format!("problems/reports/{name}"), "yaml");
    paths.iter().find(|path| path.ends_with("problem.yaml")).map(|path| Problem::load(path).unwrap())
}

#[test]
fn robots_that_change_docks_in_a_tight_row_end_with_their_yaws() {
    let dock = |index: u32| Pose::new(1.5 + 0.55 * f64::from(index % 6), 0.4, -1.57).into();
    let robots = (0..6).map(|index| Robot {
        name: format!("r{index}"),
        start: dock(index),
        end: Some(dock(index + 1)),
        ..Robot::default()
    });
    for problem in
        report("end_yaw").into_iter().chain([on_floor(room(7.0, 4.0, &[]), robots.collect(), Vec::new())])
    {
        for seed in [2, 19, 25] {
            assert!(
                run(&problem, seed, Scenario { delays: 0.3, ..Scenario::default() }).is_complete(),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_robot_that_is_cut_off_from_its_end_is_named() {
    let corridor = on_floor(room(12.0, 1.2, &[]), vec![trip("r0", [1.0, 0.6], [11.0, 0.6])], Vec::new());
    for problem in report("end_not_reached").into_iter().chain([corridor]) {
        let result = run(&problem, 0, Scenario { blocks: 1, ..Scenario::default() });
        assert!(!result.is_complete() && result.short_of_end == ["r0"] && result.message.contains("\"r0\""));
    }
}

#[test]
fn a_block_of_robots_that_is_parked_too_tightly_does_not_touch() {
    let place = |index: u32| [0.45 + 0.5 * f64::from(index / 3), 0.45 + 0.5 * f64::from(index % 3)];
    let robots = (0..9).map(|index| trip(&format!("r{index}"), place(index), place(index)));
    let block = on_floor(room(7.0, 5.0, &[]), robots.collect(), vec![goal("g0", 6.0, 4.0, &["r0"])]);
    let mut without_ends = block.clone();
    for robot in &mut without_ends.robots {
        robot.end = None;
    }
    for problem in report("contact_tight_block").into_iter().chain([block, without_ends]) {
        for seed in [1, 3, 4] {
            let options = Options { seed, time_limit: Duration::from_secs(20), ..Options::default() };
            let result = simulate(
                &problem,
                &options,
                Scenario { delays: 0.3, ..Scenario::default() },
                &ample(),
                &|_| {},
            )
            .unwrap();
            assert!(result.contacts == 0 && !result.deadlocked, "seed {seed}: {} contacts", result.contacts);
            assert!(
                result.is_complete() || result.message.contains("than tracking error allows"),
                "{}",
                result.message
            );
        }
    }
}
