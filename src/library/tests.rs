use crate::testing::seeds;
use crate::{
    Effort, ErrorKind, Goal, Job, Map, Objective, Options, Plan, Planner, Problem, ProblemBuilder, Robot,
    Watch,
};
use std::time::Duration;

/// 8 m by 4 m from (10, 20), with a wall across the middle. The rows of `door` are free.
fn rooms(door: std::ops::Range<usize>) -> Map {
    let value = |index: usize| if index % 160 == 80 && !door.contains(&(index / 160)) { 100 } else { 0 };
    Map::from_occupancy(160, 80, 0.05, [10.0, 20.0, 0.0], &(0..160 * 80).map(value).collect::<Vec<_>>())
        .unwrap()
}

fn crossing(map: &Map) -> ProblemBuilder {
    ProblemBuilder::new(map)
        .robot(Robot::new("a", [11.0, 22.0, 0.0]).end([17.0, 23.0]))
        .robot(Robot::new("b", [17.0, 22.0]).end([11.0, 21.0]))
}

fn patient() -> Options {
    Options { time_limit: Duration::from_secs(600), ..Options::default() }
}

fn has_stage(plan: &Plan, name: &str) -> bool {
    plan.stages.iter().any(|stage| stage.name == name)
}

#[test]
fn the_builder_makes_the_problem_of_the_same_file() {
    let text = "map: maps/warehouse.yaml\nrobot_radius: 0.2\nmax_speed: 0.7\nmax_turn_rate: 1.5\n\
        goal_tolerance: 0.1\nsafety_margin: 0.03\npreferred_margin: 0.25\n\
        robots: [{name: a, start: [1, 2, 3], end: [4, 5], capacity: 6, robot_radius: 0.3, max_speed: 0.4, \
        max_turn_rate: 0.8, battery: {level: 0.5, range: 100, charge_time: 60}}]\n\
        goals: [{name: x, at: [6, 6]}, {name: y, at: [7, 6, 1], dwell: 2, robots: [a], after: x}]\n\
        jobs: [{name: j, stops: [{at: [1, 1], dwell: 3}, {at: [2, 2]}], load: 2, release: 5, due: 9, priority: 4, robots: [a]}]";
    let robot = Robot::new("a", [1.0, 2.0, 3.0]).end([4.0, 5.0]).capacity(6.0).radius(0.3).max_speed(0.4);
    let job = Job::new("j").stop([1.0, 1.0], 3.0).stop([2.0, 2.0], 0.0);
    let built = ProblemBuilder::new(&Map::load("examples/maps/warehouse.yaml", &mut Vec::new()).unwrap())
        .robot_radius(0.2)
        .max_speed(0.7)
        .max_turn_rate(1.5)
        .goal_tolerance(0.1)
        .safety_margin(0.03)
        .preferred_margin(0.25)
        .job(job.load(2.0).release(5.0).due(9.0).priority(4.0).robots(["a"]))
        .robot(robot.max_turn_rate(0.8).battery(0.5, 100.0, 60.0))
        .goal(Goal::new("x", [6.0, 6.0]))
        .goal(Goal::new("y", [7.0, 6.0, 1.0]).dwell(2.0).robots(["a"]).after("x"));
    let from_file = Problem::from_yaml(text, "examples").unwrap();
    assert!(format!("{:?}", built.build().unwrap()) == format!("{from_file:?}"));
}

#[test]
fn a_kept_map_is_prepared_once_and_gives_the_plans_of_a_new_one() {
    let (map, mut planner) = (rooms(30..50), Planner::new());
    for (round, seed) in seeds(4).enumerate() {
        let goal = Goal::new("g", [11.0 + (seed % 3) as f64, 23.0]);
        let (problem, options) = (crossing(&map).goal(goal).build().unwrap(), Options { seed, ..patient() });
        let plan = planner.plan(&problem, &options).unwrap();
        crate::check(&problem, &plan).unwrap();
        assert_eq!(has_stage(&plan, "roadmap"), round == 0);
        assert_eq!(plan.to_json(), crate::plan(&problem, &options).unwrap().to_json());
    }
}

#[test]
fn robots_that_share_a_narrow_door_have_a_passing_order() {
    let problem = crossing(&rooms(33..47)).build().unwrap();
    let plan = crate::plan(&problem, &patient()).unwrap();
    let waits: Vec<usize> =
        plan.robots.iter().flat_map(|robot| &robot.yields).map(|wait| wait.robot).collect();
    assert!(!waits.is_empty());
    assert_eq!(
        Plan::from_json(&plan.to_json()).unwrap().robots[1 - waits[0]].yields,
        plan.robots[1 - waits[0]].yields
    );
}

#[test]
fn a_kept_map_never_stands_in_for_another_map_or_size() {
    let mut planner = Planner::new();
    let mut outcome = |builder: ProblemBuilder| {
        let problem = builder.build().unwrap();
        let plan = planner.plan(&problem, &patient()).map_err(|error| error.kind())?;
        crate::check(&problem, &plan).unwrap();
        Ok(has_stage(&plan, "roadmap"))
    };
    assert_eq!(outcome(crossing(&rooms(30..50))), Ok(true));
    assert_eq!(outcome(crossing(&rooms(0..0))), Err(ErrorKind::Unsolvable));
    assert_eq!(outcome(crossing(&rooms(55..75))), Ok(false));
    assert_eq!(outcome(crossing(&rooms(55..75)).robot_radius(0.6)), Err(ErrorKind::Unsolvable));
    assert_eq!(outcome(crossing(&rooms(55..75)).safety_margin(0.1)), Ok(true));
}

#[test]
fn a_cancelled_search_returns_its_best_plan_or_says_that_it_has_none() {
    let problem = Problem::load("examples/warehouse.yaml").unwrap();
    let options = Options { effort: Effort::Max, time_limit: Duration::MAX, ..Options::default() };
    let (watch, mut planner) = (Watch::new(), Planner::new());
    let plan = std::thread::scope(|scope| {
        let search = scope.spawn(|| planner.plan_watched(&problem, &options, &watch));
        // That stage improves on a first plan.
        while watch.stage() != "lns" && !search.is_finished() {
            std::thread::yield_now();
        }
        watch.cancel();
        search.join().unwrap().unwrap()
    });
    crate::check(&problem, &plan).unwrap();

    let error = Planner::new().plan_watched(&problem, &options, &watch).unwrap_err();
    assert!(error.kind() == ErrorKind::Timeout && error.to_string().contains("cancelled"), "{error}");
    crate::check(&problem, &planner.plan(&problem, &patient()).unwrap()).unwrap();
}

#[test]
fn bad_data_is_refused_with_its_cause() {
    let (map, stop) = (rooms(30..50), |name: &str| Job::new(name).stop([11.0, 21.0], 0.0));
    let built = |builder: ProblemBuilder| builder.build().map(drop);
    for (outcome, words) in [
        (Map::from_cells(2, 2, &[true; 3]).map(drop), "has 3 values; give 4"),
        (Map::from_cells(usize::MAX, 2, &[]).map(drop), "over the limit"),
        (Map::from_occupancy(2, 2, 0.05, [0.0; 3], &[0; 5]).map(drop), "has 5 values; give 4"),
        (Map::from_occupancy(0, 2, 0.05, [0.0; 3], &[]).map(drop), "the map is empty"),
        (Map::from_occupancy(1, 1, f64::NAN, [0.0; 3], &[0]).map(drop), "resolution is NaN"),
        (built(ProblemBuilder::new(&map)), "there are no robots"),
        (built(crossing(&map).robot_radius(-1.0)), "robot_radius is -1"),
        (built(crossing(&map).robot(Robot::new("c", [f64::NAN, 0.0]))), "is no position"),
        (built(crossing(&map).robot(Robot::new("c", [12.0, 21.0]).capacity(f64::NAN))), "capacity is NaN"),
        (built(crossing(&map).goal(Goal::new("g", [12.0, 21.0]).robots(["z"]))), "unknown robot"),
        (built(crossing(&map).job(Job::new("j"))), "it has no stops"),
        (built(crossing(&map).job(stop("j")).job(stop("j"))), "two jobs are named"),
    ] {
        let error = outcome.unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_plan_that_its_caller_has_cut_is_refused_but_can_still_be_drawn() {
    let problem = crossing(&rooms(30..50)).goal(Goal::new("g", [12.0, 23.0])).build().unwrap();
    let whole = crate::plan(&problem, &patient()).unwrap();
    let cuts: [fn(&mut Plan); 3] = [
        |plan| plan.robots.truncate(1),
        |plan| plan.robots[0].path.clear(),
        |plan| plan.robots[0].name.clear(),
    ];
    for cut in cuts {
        let mut plan = whole.clone();
        cut(&mut plan);
        assert!(Plan::from_json(&plan.to_json()).and_then(|plan| crate::check(&problem, &plan)).is_err());
        assert!(plan.to_svg(&problem).ends_with("</svg>\n"));
        assert!(plan.to_html(&problem, Objective::Flowtime).contains("<canvas"));
    }
}
