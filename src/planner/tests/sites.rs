//! Robots of several builds, zones and parking.

use super::floors::assert_the_order_covers_every_overlap;
use super::solve;
use crate::fleet::sim::small_problem;
use crate::model::geometry::distance;
use crate::model::{
    Body, ErrorKind, Frame, Objective, Plan, Point, Pose, Problem, RobotPlan, Solver, SpeedMask, SpeedScale,
    rng,
};
use crate::testing::{LOWER, TWO_DOORS, UPPER, in_hall, random_jobs, seeds};
use std::sync::Arc;

const ACROSS: &str = "robots: [{name: a, start: [2, 2, 0], end: [10, 2]}]";

fn plan(walls: &[[f64; 4]], text: &str) -> Plan {
    solve(&in_hall(walls, text), |_| ()).unwrap()
}

#[track_caller]
fn assert_refused(walls: &[[f64; 4]], text: &str, words: &str) {
    let error = solve(&in_hall(walls, text), |_| ()).unwrap_err();
    assert!(error.to_string().contains(words) && error.kind() != ErrorKind::Timeout, "{error}");
}

/// When and at which y a robot crosses the wall, each time.
fn crossings(robot: &RobotPlan) -> Vec<(f64, f64)> {
    let pairs = robot.path.windows(2).filter(|pair| (pair[0].x < 6.0) != (pair[1].x < 6.0));
    pairs.map(|pair| (pair[1].t, pair[1].y)).collect()
}

fn goes_round(robot: &RobotPlan) -> Vec<bool> {
    crossings(robot).iter().map(|&(_, y)| y > 4.0).collect()
}

fn last_place(robot: &RobotPlan) -> Point {
    robot.path.last().unwrap().at()
}

#[test]
fn a_small_robot_takes_the_narrow_door_and_a_large_one_goes_round() {
    let plan = plan(
        &TWO_DOORS,
        "robots: [{name: small, start: [3, 2], end: [9, 2], robot_radius: 0.15},
                  {name: large, start: [1, 2], end: [11, 2], robot_radius: 0.55}]",
    );
    assert_eq!(plan.robots.iter().map(goes_round).collect::<Vec<_>>(), [[false], [true]]);
}

#[test]
fn two_robots_meet_at_the_sum_of_their_own_radii() {
    let corridor = [[0.0, 1.6, 12.0, 8.0]];
    let plan = plan(
        &corridor,
        "robots: [{name: small, start: [1, 0.8, 0], end: [11, 0.8], robot_radius: 0.1},
                  {name: large, start: [11, 0.8, 3.14], end: [1, 0.8], robot_radius: 0.45}]",
    );
    assert!(plan.makespan < 30.0, "{}", plan.makespan);
}

#[test]
fn each_robot_drives_and_turns_at_its_own_pace() {
    let plan = plan(
        &[],
        "robots: [{name: quick, start: [1, 2, 0], end: [11, 2], max_speed: 2},
                  {name: slow, start: [1, 6, 3], end: [11, 6], max_speed: 0.25, max_turn_rate: 0.3}]",
    );
    let finishes: Vec<f64> = plan.robots.iter().map(|robot| robot.finish.round()).collect();
    assert_eq!(finishes, [5.0, 50.0]);
}

#[test]
fn a_job_goes_to_a_robot_that_reaches_all_its_stops_or_is_refused_with_the_reason() {
    let narrow = [TWO_DOORS[0], [5.9, 2.4, 6.1, 8.0]];
    let text = |job: &str| {
        format!(
            "robots: [{{name: small, start: [1, 7], robot_radius: 0.15}},
                      {{name: large, start: [3, 2], robot_radius: 0.55, capacity: 4}}]
jobs: [{{name: j, stops: [{{at: [4, 2]}}, {{at: [9, 2]}}]{job}}}]"
        )
    };
    assert_eq!(plan(&narrow, &text("")).robots[0].goals.len(), 2);
    assert_refused(&narrow, &text(", robots: [large]"), "too narrow for robot_radius 0.55");
    assert_refused(
        &narrow,
        &text(", load: 3"),
        "none that can begin it (large) can get to \"j/2\" at (9, 2), because every way",
    );
    assert_refused(&narrow, &text(", load: 5"), "carry 4 at most");
}

#[test]
fn a_slow_zone_is_gone_round_where_that_is_quicker() {
    for (max_speed, is_gone_round) in [(0.4, false), (0.05, true)] {
        let plan = plan(&TWO_DOORS, &format!("{ACROSS}\nzones: [{{{LOWER}, max_speed: {max_speed}}}]"));
        assert_eq!(goes_round(&plan.robots[0]), [is_gone_round]);
    }
}

#[test]
fn a_speed_mask_slows_by_per_cent_or_to_metres_a_second() {
    for (kind, multiplier, seconds) in [(1.0, 1.0, 24.0), (2.0, 0.002, 48.0)] {
        let mut problem = in_hall(&[], ACROSS);
        let frame = Frame::new(3, 2, 4.0, Pose::default()).unwrap();
        let scale = SpeedScale::new(kind, 0.0, multiplier).unwrap();
        Arc::make_mut(&mut problem.premises).speed_mask =
            Some(Arc::new(SpeedMask { frame, cells: vec![0, 50, 0, 0, 50, 0], scale }));
        let makespan = solve(&problem, |_| ()).unwrap().makespan;
        assert!((seconds - 0.1..1.1 * seconds).contains(&makespan), "{makespan}");
    }
}

#[test]
fn a_one_way_door_is_left_by_the_other_and_what_it_cuts_off_is_named() {
    let there_and_back = "robots: [{name: a, start: [2, 2], end: [2, 2]}]\ngoals: [{name: g, at: [10, 2]}]";
    let plan = plan(&TWO_DOORS, &format!("{there_and_back}\nzones: [{{{LOWER}, heading: 0}}]"));
    assert_eq!(goes_round(&plan.robots[0]), [false, true]);

    let inwards =
        format!("zones: [{{name: low, {LOWER}, heading: 3.14}}, {{name: up, {UPPER}, heading: 3.14}}]");
    assert_refused(&TWO_DOORS, &format!("{there_and_back}\n{inwards}"), "goal \"g\"");
    assert_refused(&TWO_DOORS, &format!("{there_and_back}\n{inwards}"), "because the one-way zone");
    assert_refused(&TWO_DOORS, &format!("{ACROSS}\n{inwards}"), "because the one-way zone");
}

#[test]
fn a_goal_with_no_way_back_is_served_last() {
    let plan = plan(
        &TWO_DOORS,
        &format!(
            "robots: [{{name: a, start: [5, 2, 0]}}]
goals: [{{name: near, at: [7.5, 2]}}, {{name: far, at: [1, 7]}}]
zones: [{{{LOWER}, heading: 0}}, {{{UPPER}, heading: 0}}]"
        ),
    );
    assert_eq!(plan.robots[0].goals[0].goal, "far");
}

#[test]
fn a_closed_zone_is_gone_round_and_left() {
    let closed = format!("{{name: low, {LOWER}, closed: true}}");
    assert_eq!(goes_round(&plan(&TWO_DOORS, &format!("{ACROSS}\nzones: [{closed}]")).robots[0]), [true]);
    let inside = plan(&TWO_DOORS, &format!("robots: [{{name: a, start: [5.6, 2]}}]\nzones: [{closed}]"));
    assert!((last_place(&inside.robots[0]).x - 6.0).abs() > 0.6);
    let both = format!("{ACROSS}\nzones: [{closed}, {{{UPPER}, closed: true}}]");
    assert_refused(&TWO_DOORS, &both, "zone \"low\" is closed");
    let within =
        format!("robots: [{{name: a, start: [5.6, 2]}}]\ngoals: [{{at: [6.2, 2]}}]\nzones: [{closed}]");
    assert_refused(&TWO_DOORS, &within, "zone \"low\" is closed");
    // The one that has no way round it is named.
    let beyond = "{name: far, polygon: [[8, -1], [9, -1], [9, 9], [8, 9]], closed: true}";
    assert_refused(&TWO_DOORS, &format!("{ACROSS}\nzones: [{closed}, {beyond}]"), "zone \"far\" is closed");
}

#[test]
fn a_zone_holds_so_many_robots_and_they_pass_in_the_order() {
    let makespan = |most: usize| {
        let robot = |row: usize| {
            let (y, [from, to]) = (1 + 2 * row, if row.is_multiple_of(2) { [1, 11] } else { [11, 1] });
            format!("{{name: r{row}, start: [{from}, {y}], end: [{to}, {y}]}}")
        };
        let robots = (0..4).map(robot).collect::<Vec<_>>().join(", ");
        let zone = format!("{{polygon: [[4, 0], [8, 0], [8, 8], [4, 8]], max_robots: {most}}}");
        let plan = plan(&[], &format!("robots: [{robots}]\nzones: [{zone}]"));
        let waiting = plan.robots.iter().filter(|robot| !robot.yields.is_empty()).count();
        assert!(waiting >= 4 - most, "{waiting}");
        plan.makespan
    };
    let [one, two, four] = [1, 2, 4].map(makespan);
    assert!(four < 24.0 && two < four + 11.0 && one < four + 30.0, "{one} {two} {four}");
}

#[test]
fn a_door_is_passed_once_it_can_be_open() {
    let makespan =
        |seconds: u32| plan(&TWO_DOORS, &format!("{ACROSS}\nzones: [{{{LOWER}, door: {seconds}}}]")).makespan;
    assert_eq!([3, 10].map(makespan).map(f64::floor), [16.0, 19.0]);
}

#[test]
fn a_robot_that_is_done_in_a_zone_for_one_leaves_it_to_the_next() {
    let plan = plan(
        &[],
        "robots: [{name: a, start: [1, 2]}, {name: b, start: [1, 6]}]
goals: [{at: [6, 2], robots: [a]}, {at: [6, 6], robots: [b]}]
zones: [{polygon: [[4, 0], [8, 0], [8, 8], [4, 8]], max_robots: 1}]",
    );
    assert!(plan.makespan < 25.0, "{}", plan.makespan);
}

#[test]
fn robots_with_no_work_and_no_end_park_one_to_a_place() {
    let plan = plan(
        &[],
        "robots: [{name: a, start: [5, 4]}, {name: b, start: [6, 4]}, {name: c, start: [7, 4], end: [7, 6]}]
goals: [{at: [10, 4], robots: [a]}]
parking: [[1, 1], [11, 1], [7, 6.2]]",
    );
    for (robot, place) in plan.robots.iter().zip([[11.0, 1.0], [1.0, 1.0], [7.0, 6.0]]) {
        assert!(distance(last_place(robot), place.into()) < 1e-6, "{}", robot.name);
    }
}

#[test]
fn what_no_plan_could_keep_is_refused_by_name() {
    let single = format!("zones: [{{name: low, {LOWER}, max_robots: 1}}]");
    for (text, words) in [
        (format!("{ACROSS}\nparking: [[6, 4]]"), "parking place 1"),
        (format!("{ACROSS}\nchargers: [{{name: c, at: [6, 4]}}]"), "charger \"c\""),
        (
            format!(
                "robots: [{{name: a, start: [1, 1], end: [5.5, 2]}}, {{name: b, start: [1, 3], end: [6.5, 2]}}]\n{single}"
            ),
            "max_robots is 1",
        ),
    ] {
        assert_refused(&TWO_DOORS, &text, words);
    }
    let paper =
        solve(&in_hall(&[], &format!("{ACROSS}\n{single}")), |options| options.solver = Solver::Paper);
    assert!(paper.unwrap_err().to_string().contains("paper"));
}

#[test]
fn random_sites_get_a_plan_with_a_complete_passing_order() {
    for seed in seeds(60) {
        let rng = &mut rng(seed, 0);
        let goals: Problem = small_problem(Body::default(), true, rng).unwrap();
        let jobs = random_jobs(goals.clone(), 6, 40, rng);
        for (problem, objective) in [(goals, Objective::Makespan), (jobs, Objective::Leadtime)] {
            let plan = solve(&problem, |options| options.objective = objective)
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_the_order_covers_every_overlap(&problem, &plan, 0.0, seed);
        }
    }
}
