//! Robots that meet: in dead ends, in blocks, at stations and in crowds.

use super::floors::assert_the_order_covers_every_overlap;
use super::{ran, solve};
use crate::model::{Body, Effort, ErrorKind, Goal, Objective, Options, Plan, Point, Problem, Robot, rng};
use crate::testing::{goal, on_floor, random_mission, reference, robot, room, seeds, trip};
use rand::RngExt;
use rand::seq::SliceRandom;
use std::time::{Duration, Instant};

const BODY: Body = Body { safety_margin: Body::DRIVING_MARGIN, ..Body::USUAL };

fn movers(plan: &Plan) -> usize {
    plan.robots.iter().filter(|robot| robot.path.iter().any(|point| point.at() != robot.path[0].at())).count()
}

#[test]
fn robots_take_turns_at_a_station_in_a_dead_end() {
    for seed in seeds(12) {
        let mut rng = rng(seed, 0);
        let (count, depth, width) =
            (rng.random_range(2..7), rng.random_range(2.0..6.0), rng.random_range(0.75..1.1));
        let walls = [[0.0, 5.0, 4.0, 5.0 + depth], [4.0 + width, 5.0, 9.0, 5.0 + depth]];
        let name = |index: u32| format!("r{index}");
        let robots = (0..count).map(|index| robot(&name(index), 1.0 + 1.1 * f64::from(index), 1.0)).collect();
        let station = |index| Goal {
            dwell: 3.0,
            ..goal(&format!("g{index}"), 4.0 + 0.5 * width, 4.5 + depth, &[&name(index)])
        };
        let problem = on_floor(room(9.0, 5.0 + depth, &walls), robots, (0..count).map(station).collect());
        let problem = Problem { body: BODY, ..problem };
        let plan = solve(&problem, |options| options.seed = seed).unwrap();
        assert_the_order_covers_every_overlap(&problem, &plan, 0.15, seed);
        // Each drives in and out once, and the next is at the mouth by then.
        let turn = 4.0 * (depth + 1.0) + 3.0 + 2.0 * std::f64::consts::PI;
        assert!(plan.makespan < 12.0 + f64::from(count) * turn, "seed {seed}: {}", plan.makespan);
        assert!(plan.lower_bound >= 3.0 * f64::from(count), "seed {seed}");
    }
}

#[test]
fn robots_change_their_order_in_a_dead_end() {
    for seed in seeds(12) {
        let mut rng = rng(seed, 0);
        let (count, width, spacing) =
            (rng.random_range(3..6), rng.random_range(0.75..1.1), rng.random_range(0.65..0.9));
        let mut walls = vec![[0.0, 6.0, 4.0, 12.0], [4.0 + width, 6.0, 9.0, 12.0]];
        if seed % 2 == 1 {
            // The hall before it has only 5 x 4 m.
            walls.extend([[0.0, 0.0, 2.0, 6.0], [7.0, 0.0, 9.0, 6.0], [0.0, 0.0, 9.0, 2.0]]);
        }
        let dock = |index: u32| [4.0 + 0.5 * width, 11.4 - spacing * f64::from(index)];
        let mut order: Vec<u32> = (0..count).rev().collect();
        order[1..].shuffle(&mut rng);
        let robots = (0..).zip(order).map(|(from, to)| trip(&format!("r{from}"), dock(from), dock(to)));
        let problem =
            Problem { body: BODY, ..on_floor(room(9.0, 12.0, &walls), robots.collect(), Vec::new()) };
        let plan =
            solve(&problem, |options| (options.seed, options.time_limit) = (seed, Duration::from_secs(60)))
                .unwrap();
        assert!(plan.makespan < 60.0 + 10.0 * f64::from(count), "seed {seed}: {}", plan.makespan);
    }
}

#[test]
fn robots_that_are_done_at_a_station_do_not_ring_it_in() {
    let name = |index: u32| format!("r{index}");
    let place = |index: u32| {
        Point::new(10.0, 10.0)
            + nalgebra::Rotation2::new(f64::from(index) * 0.3) * nalgebra::Vector2::new(8.0, 0.0)
    };
    let robots = (0..20).map(|index| robot(&name(index), place(index).x, place(index).y)).collect();
    let goals =
        (0..20).map(|index| Goal { dwell: 10.0, ..goal(&format!("g{index}"), 10.0, 10.0, &[&name(index)]) });
    let plan = solve(&on_floor(room(20.0, 20.0, &[]), robots, goals.collect()), |options| {
        options.effort = Effort::Fast
    })
    .unwrap();
    assert!(plan.makespan < 20.0 + 20.0 * 15.0, "{}", plan.makespan);
}

#[test]
fn only_a_few_of_a_parked_block_make_way_for_one_that_leaves() {
    for seed in seeds(12) {
        let mut rng = rng(seed, 0);
        let (columns, rows, spacing) =
            (rng.random_range(3..6), rng.random_range(3..5), rng.random_range(0.6..0.75));
        let dock = |index: u32| [index / rows, index % rows].map(|step| 0.45 + spacing * f64::from(step));
        let robots = (0..columns * rows).map(|index| trip(&format!("r{index}"), dock(index), dock(index)));
        let leaver = format!("r{}", rng.random_range(0..columns * rows));
        let problem =
            on_floor(room(9.0, 7.0, &[]), robots.collect(), vec![goal("out", 8.0, 5.0, &[&leaver])]);
        let plan = solve(&Problem { body: BODY, ..problem }, |options| options.seed = seed).unwrap();
        assert!(
            movers(&plan) <= 2 * rows as usize && plan.makespan < 110.0,
            "seed {seed}: {} in {}",
            movers(&plan),
            plan.makespan
        );
    }
}

#[test]
fn one_that_leaves_the_far_corner_and_one_that_makes_way_do_not_take_turns_for_ever() {
    for spacing in [0.62, 0.7, 0.8] {
        let dock = |index: u32| [index / 5, index % 5].map(|step| 0.5 + spacing * f64::from(step));
        let robots = (0..25).map(|index| trip(&format!("r{index}"), dock(index), dock(index)));
        let errand = Goal { dwell: 3.0, ..goal("out", 9.0, 3.0, &["r0"]) };
        let problem = on_floor(room(12.0, 8.0, &[]), robots.collect(), vec![errand]);
        let plan = solve(&Problem { body: BODY, ..problem }, |_| {}).unwrap();
        assert!(plan.makespan < 200.0, "{spacing} m apart: {}", plan.makespan);
    }
}

#[test]
fn more_effort_is_never_worse_and_a_makespan_plan_never_ends_later() {
    for seed in seeds(30) {
        let mut problem = random_mission(&mut rng(seed, 0), BODY, 0.2);
        // Every other mission has its goals at one station.
        let station = problem.goals[0].place;
        for goal in problem.goals.iter_mut().filter(|_| seed % 2 == 0) {
            (goal.place, goal.dwell) = (station, 5.0);
        }
        let plan = |objective, effort| {
            solve(&problem, |options| (options.objective, options.effort) = (objective, effort)).unwrap()
        };
        let [fast, normal] = [Effort::Fast, Effort::Normal].map(|effort| plan(Objective::Flowtime, effort));
        let [soon_fast, soon] =
            [Effort::Fast, Effort::Normal].map(|effort| plan(Objective::Makespan, effort));
        assert!(
            normal.flowtime <= fast.flowtime + 0.01 && soon.makespan <= soon_fast.makespan + 0.01,
            "seed {seed}"
        );
        assert!(
            soon.makespan <= normal.makespan + 0.01 && soon_fast.makespan <= fast.makespan + 0.01,
            "seed {seed}"
        );
        assert!(normal.lower_bound <= soon.flowtime && soon.lower_bound <= soon.makespan, "seed {seed}");
    }
}

/// Robots on a lattice, each bound for the place of another.
fn crowd(count: usize, seed: u64) -> Problem {
    let mut places: Vec<[f64; 2]> =
        (0..14 * 9).map(|index| [index / 9, index % 9].map(|step| 1.0 + f64::from(step))).collect();
    places.retain(|&[x, _]| !(7.0..=8.0).contains(&x));
    places.shuffle(&mut rng(seed, 0));
    let robots =
        (0..count).map(|index| trip(&format!("r{index}"), places[index], places[places.len() - 1 - index]));
    let walls = [[7.3, 0.0, 7.7, 3.5], [7.3, 6.5, 7.7, 10.0]];
    Problem { body: BODY, ..on_floor(room(15.0, 10.0, &walls), robots.collect(), Vec::new()) }
}

#[test]
fn a_crowd_crosses_through_one_gate_and_more_effort_goes_on_improving_it() {
    let problem = crowd(85, 0);
    let fast = solve(&problem, |options| options.effort = Effort::Fast).unwrap();
    assert_the_order_covers_every_overlap(&problem, &fast, 0.15, 0);
    assert!(
        ran(&fast, "lanes") && fast.flowtime < 5.0 * fast.lower_bound,
        "{} {}",
        fast.flowtime,
        fast.lower_bound
    );

    let (problem, limit, began) = (crowd(16, 1), Duration::from_secs(3), Instant::now());
    let most =
        solve(&problem, |options| (options.effort, options.time_limit) = (Effort::Max, limit)).unwrap();
    assert!(began.elapsed() > limit / 2, "it gave up early");
    assert!(most.flowtime < solve(&problem, |options| options.effort = Effort::Fast).unwrap().flowtime);
}

#[test]
fn one_seed_gives_one_plan_for_a_crowd_at_any_thread_count() {
    let plan =
        |threads| solve(&crowd(85, 2), |options| (options.threads, options.effort) = (threads, Effort::Fast));
    assert_eq!(plan(1).unwrap().to_json(), plan(3).unwrap().to_json());
}

#[test]
fn a_timeout_has_used_its_time() {
    // Ten robots that are to reverse their order in a corridor: no plan, and too many for a proof.
    let place = |index: u32| [0.5 + 0.7 * f64::from(index), 0.4];
    let robots: Vec<Robot> =
        (0..10).map(|index| trip(&format!("r{index}"), place(index), place(19 - index))).collect();
    let (options, began) =
        (Options { time_limit: Duration::from_secs(1), ..Options::default() }, Instant::now());
    let error = crate::plan(&on_floor(room(15.0, 0.8, &[]), robots, Vec::new()), &options).unwrap_err();
    assert!(error.kind() == ErrorKind::Unsolvable || began.elapsed() > options.time_limit / 2, "{error}");
}

#[test]
fn the_bound_knows_the_way_round_a_wall_and_the_first_turn() {
    let around = on_floor(
        room(8.0, 8.0, &[[3.9, 0.0, 4.1, 6.5]]),
        vec![trip("a", [3.0, 1.0], [5.0, 1.0])],
        Vec::new(),
    );
    let about_turn = on_floor(room(8.0, 8.0, &[]), vec![trip("a", [5.0, 1.0], [3.0, 1.0])], Vec::new());
    for (problem, least) in [(around, 0.75), (about_turn, 0.8)] {
        let plan = solve(&problem, |_| {}).unwrap();
        assert!(
            (least..=1.0).contains(&(plan.lower_bound / plan.flowtime)),
            "{} of {}",
            plan.lower_bound,
            plan.flowtime
        );
    }
}

#[test]
fn the_reported_cases_of_the_reference_data_are_right() {
    let cases = [
        ("dead_end_station", Objective::Flowtime, 140.0),
        ("dead_end_station_cells", Objective::Flowtime, 110.0),
        ("parked_block", Objective::Flowtime, 150.0),
        ("time_limit_overrun", Objective::Flowtime, 200.0),
        ("charger_row", Objective::Flowtime, 42.0),
        ("makespan_shared_station", Objective::Makespan, 29.05),
    ];
    for (name, objective, makespan) in cases {
        for file in reference(&format!("problems/reports/{name}"), "yaml")
            .iter()
            .filter(|file| file.ends_with("problem.yaml"))
        {
            let plan = solve(&Problem::load(file).unwrap(), |options| {
                (options.objective, options.seed) = (objective, 1)
            })
            .unwrap();
            assert!(plan.makespan <= makespan, "{name}: {}", plan.makespan);
        }
    }
}
