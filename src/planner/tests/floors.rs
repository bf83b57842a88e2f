use super::solve;
use crate::model::geometry::{distance, polyline_length, segments_within, subdivide};
use crate::model::{
    Body, Effort, ErrorKind, FloorMap, Frame, Goal, Objective, Place, Plan, Point, Pose, Problem, RobotPlan,
    Solver, rng,
};
use crate::testing::{goal, on_floor, prepare, random_mission, robot, room, seeds, trip};

fn points(robot: &RobotPlan) -> Vec<Point> {
    robot.path.iter().map(|point| point.at()).collect()
}

/// Whatever the robots' pace, the passing order alone keeps them apart: of any two segments that come too
/// near, one robot may begin its own only after the other has finished.
pub(super) fn assert_the_order_covers_every_overlap(problem: &Problem, plan: &Plan, margin: f64, seed: u64) {
    let waits = |robot: usize, segment: usize, other: usize, theirs: usize| {
        plan.robots[robot]
            .yields
            .iter()
            .any(|wait| wait.robot == other && wait.at <= segment && wait.reaches > theirs)
    };
    let moves = |robot: usize| {
        plan.robots[robot]
            .path
            .windows(2)
            .map(|pair| [pair[0].at(), pair[1].at()])
            .enumerate()
            .filter(|(_, [a, b])| a != b)
    };
    for (one, other) in (0..plan.robots.len()).flat_map(|one| (0..one).map(move |other| (one, other))) {
        let limit = problem.body_of(one).radius + problem.body_of(other).radius + margin - 1e-4;
        for ((i, a), (j, b)) in moves(one).flat_map(|a| moves(other).map(move |b| (a, b))) {
            assert!(
                !segments_within(a, b, limit) || waits(one, i, other, j) || waits(other, j, one, i),
                "seed {seed}: r{one} {i} and r{other} {j}"
            );
        }
    }
}

#[test]
fn random_missions_on_random_floors_get_a_plan_with_a_complete_passing_order() {
    for seed in seeds(100) {
        let body = Body { safety_margin: [0.0, Body::DRIVING_MARGIN][seed as usize % 2], ..Body::default() };
        let problem = random_mission(&mut rng(seed, 0), body, 0.005);
        let objective = if seed % 3 == 0 { Objective::Makespan } else { Objective::Flowtime };
        let effort = if seed % 5 == 0 { Effort::Fast } else { Effort::Normal };
        let plan = solve(&problem, |options| (options.objective, options.effort) = (objective, effort))
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_the_order_covers_every_overlap(&problem, &plan, 0.0, seed);
        assert!(
            plan.lower_bound > 0.0
                && plan.lower_bound
                    <= if objective == Objective::Makespan { plan.makespan } else { plan.flowtime },
            "seed {seed}"
        );
    }
}

#[test]
fn in_the_open_a_robot_turns_once_and_drives_straight_to_the_true_goal() {
    let shelf = Goal {
        place: Place { yaw: Some(0.0), ..Place::new(4.123, 5.321) },
        dwell: 2.0,
        ..goal("shelf", 0.0, 0.0, &[])
    };
    let problem = on_floor(room(8.0, 8.0, &[]), vec![robot("a", 1.123, 1.321)], vec![shelf]);
    for solver in [Solver::Auto, Solver::Paper] {
        let plan = solve(&problem, |options| options.solver = solver).unwrap();
        assert_eq!(plan.robots[0].path.len(), 5);
        assert!(
            (plan.flowtime - (2.0 * 4f64.atan2(3.0) + 5.0 / 0.5 + 2.0)).abs() < 1e-6,
            "{}",
            plan.flowtime
        );
        assert!((12.0..12.1).contains(&plan.lower_bound), "{}", plan.lower_bound);
    }
}

#[test]
fn a_robot_that_meets_nobody_never_waits() {
    let robots = vec![
        trip("far", [1.0, 1.0], [9.0, 1.0]),
        trip("a", [1.0, 5.0], [5.0, 5.0]),
        trip("b", [3.0, 3.0], [3.0, 7.0]),
    ];
    let plan = solve(&on_floor(room(10.0, 8.0, &[]), robots, Vec::new()), |_| {}).unwrap();
    assert!((plan.robots[0].finish - 16.0).abs() < 1e-6 && plan.robots[0].yields.is_empty());
    assert!(plan.robots[1].yields.len() + plan.robots[2].yields.len() > 0);
}

#[test]
fn two_robots_pass_in_a_corridor_with_room_to_spare_at_any_angle() {
    for degrees in (0..90).step_by(7) {
        let along = nalgebra::Vector2::new(
            f64::from(degrees).to_radians().cos(),
            f64::from(degrees).to_radians().sin(),
        );
        let (centre, frame) = (Point::new(5.0, 5.0), Frame::new(200, 200, 0.05, Pose::default()).unwrap());
        let corridor = |width: f64| {
            let map = FloorMap::from_fn(frame, |x, y| {
                let offset = frame.to_world(x as f64, y as f64) - centre;
                offset.perp(&along).abs() > width / 2.0 || offset.dot(&along).abs() > 4.0
            });
            let [a, b] = [3.4, -3.4].map(|far| (centre + along * far).into());
            solve(&on_floor(map, vec![trip("a", a, b), trip("b", b, a)], Vec::new()), |_| {})
        };
        assert!(
            corridor(1.15).unwrap_or_else(|error| panic!("{degrees}: {error}")).makespan < 35.0,
            "at {degrees} degrees"
        );
        assert_eq!(corridor(0.7).unwrap_err().kind(), ErrorKind::Unsolvable, "at {degrees} degrees");
    }
}

#[test]
fn the_middle_of_a_tight_row_drives_out_and_back_while_the_others_stay() {
    for safety_margin in [0.0, Body::DRIVING_MARGIN] {
        let robots = (0..5)
            .map(|index| [1.0 + 0.445 * f64::from(index), 0.3])
            .enumerate()
            .map(|(index, dock)| trip(&format!("r{index}"), dock, dock));
        let problem = on_floor(room(5.0, 4.0, &[]), robots.collect(), vec![goal("out", 4.0, 3.0, &["r2"])]);
        let plan =
            solve(&Problem { body: Body { safety_margin, ..Body::default() }, ..problem }, |_| {}).unwrap();
        assert_eq!(plan.flowtime, plan.robots[2].finish, "with a margin of {safety_margin}");
    }
}

#[test]
fn goals_nearer_than_a_robots_width_and_goals_by_a_wall_are_reached() {
    let goals = vec![
        goal("x", 2.0, 2.0, &["a"]),
        goal("y", 2.1, 2.0, &["b"]),
        goal("z", 2.0, 2.0, &["b"]),
        goal("wall", 0.2, 1.0, &[]),
        goal("corner", 3.8, 3.8, &[]),
    ];
    let problem = on_floor(room(4.0, 4.0, &[]), vec![robot("a", 1.0, 3.0), robot("b", 3.0, 1.0)], goals);
    for safety_margin in [0.0, Body::DRIVING_MARGIN] {
        let plan =
            solve(&Problem { body: Body { safety_margin, ..problem.body }, ..problem.clone() }, |_| {})
                .unwrap();
        let all: Vec<Point> = plan.robots.iter().flat_map(points).collect();
        assert!(problem.goals.iter().all(|goal| all.iter().any(|&at| distance(at, goal.place.at) < 1e-9)));
    }
}

#[test]
fn robots_that_localisation_puts_slightly_too_near_drive_out() {
    let robots = vec![robot("wall", 0.15, 1.0), robot("a", 2.0, 2.0), robot("b", 2.38, 2.0)];
    let goals =
        vec![goal("x", 3.0, 1.0, &["wall"]), goal("y", 3.5, 3.0, &["a"]), goal("z", 1.0, 3.0, &["b"])];
    let plan = solve(&on_floor(room(4.0, 4.0, &[]), robots, goals), |_| {}).unwrap();
    assert!(plan.makespan < 25.0, "{}", plan.makespan);
}

#[test]
fn the_margin_keeps_robots_from_each_other_and_from_walls() {
    let map = room(8.0, 5.0, &[[3.0, 0.0, 5.0, 1.6], [3.0, 3.4, 5.0, 5.0]]);
    let problem = on_floor(
        map,
        vec![
            trip("a", [1.0, 1.0], [7.0, 1.0]),
            trip("b", [7.0, 4.0], [1.0, 4.0]),
            trip("c", [7.0, 2.5], [1.0, 2.5]),
        ],
        Vec::new(),
    );
    let with = |body: Body| Problem { body, ..problem.clone() };
    let wide = Body { radius: 0.37, ..Body::default() };
    crate::check(
        &with(wide),
        &solve(&with(Body { safety_margin: 0.15, ..Body::default() }), |_| {}).unwrap(),
    )
    .unwrap();
    crate::check(&with(wide), &solve(&problem, |_| {}).unwrap()).unwrap_err();
}

#[test]
fn coarse_and_fine_maps_keep_their_walls() {
    for resolution in [1.0, 0.25, 0.004] {
        let frame =
            Frame::new((5.0 / resolution) as usize, (3.0 / resolution) as usize, resolution, Pose::default())
                .unwrap();
        let map = FloorMap::from_fn(frame, |x, y| {
            Some(frame.to_world(x as f64, y as f64))
                .is_some_and(|at| (2.0..3.0).contains(&at.x) && at.y < 2.0)
        });
        let plan =
            solve(&on_floor(map, vec![trip("a", [1.0, 0.5], [4.0, 0.5])], Vec::new()), |_| {}).unwrap();
        assert!((5.0..5.9).contains(&polyline_length(&points(&plan.robots[0]))), "at {resolution}");
    }
}

#[test]
fn impossible_places_are_refused_by_name() {
    let map = room(6.0, 3.0, &[[3.0, 0.0, 3.5, 1.3], [3.0, 1.65, 3.5, 3.0]]);
    let one = || vec![robot("a", 1.0, 1.0)];
    let cases = [
        (
            one(),
            vec![goal("shelf", 3.1, 0.5, &[])],
            ErrorKind::Invalid,
            "goal \"shelf\" at (3.1, 0.5) lies in a wall or in unknown space; the nearest free point is (2.7",
        ),
        (one(), vec![goal("shelf", 2.95, 0.5, &[])], ErrorKind::Invalid, "lies in a wall's margin"),
        (
            one(),
            vec![goal("shelf", 9.0, 0.5, &[])],
            ErrorKind::Invalid,
            "is off the map; the nearest free point is (5.7",
        ),
        (
            one(),
            vec![goal("shelf", 5.0, 1.0, &[])],
            ErrorKind::Unsolvable,
            "too narrow for robot_radius 0.22",
        ),
        (
            vec![robot("a", 1.0, 1.0), robot("b", 1.1, 1.0)],
            vec![],
            ErrorKind::Invalid,
            "\"a\" and \"b\" start on top of each other",
        ),
        (vec![robot("a", 3.2, 1.0)], vec![], ErrorKind::Invalid, "the start of robot \"a\""),
        (
            vec![trip("a", [1.0, 1.0], [2.0, 2.0]), trip("b", [2.0, 1.0], [2.2, 2.0])],
            vec![],
            ErrorKind::Unsolvable,
            "are 0.2 m apart, but their radii need 0.44 m",
        ),
    ];
    for (robots, goals, kind, words) in cases {
        let error = solve(&on_floor(map.clone(), robots, goals), |_| {}).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn nobody_drives_across_a_neighbours_start_in_the_first_step() {
    for seed in [187, 429, 1265] {
        let body = Body { safety_margin: Body::DRIVING_MARGIN, ..Body::default() };
        let problem = random_mission(&mut rng(seed, 0), body, 0.005);
        assert_the_order_covers_every_overlap(&problem, &solve(&problem, |_| {}).unwrap(), 0.0, seed);
    }
}

const ROOMY: Body = Body { safety_margin: 0.08, preferred_margin: 0.3, ..Body::USUAL };

/// The least distance between the walls and the part of a robot's path that is `wanted`.
fn least_room(problem: &Problem, robot: &RobotPlan, wanted: impl Fn(Point) -> bool) -> f64 {
    let crate::model::Map::Floor(map) = &problem.map else { unreachable!() };
    let floor = prepare(map, problem.body);
    let points = points(robot);
    let samples = points.windows(2).flat_map(|pair| subdivide(pair[0], pair[1], 100));
    samples.filter(|&at| wanted(at)).map(|at| floor.walls.room_up_to(at, 0.9)).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_path_keeps_the_preferred_margin_round_a_corner_and_the_middle_of_a_narrow_passage() {
    let walls = [[3.0, 0.0, 3.5, 4.0], [6.0, 0.0, 9.0, 2.0], [6.0, 2.8, 9.0, 8.0]];
    let problem = on_floor(room(12.0, 8.0, &walls), vec![trip("a", [1.0, 1.0], [11.0, 6.0])], Vec::new());
    let tight = Problem { body: Body { preferred_margin: 0.0, ..ROOMY }, ..problem.clone() };
    assert!(least_room(&tight, &solve(&tight, |_| {}).unwrap().robots[0], |at| at.x < 5.0) < 0.35);

    let roomy = Problem { body: ROOMY, ..problem };
    let robot = &solve(&roomy, |_| {}).unwrap().robots[0];
    assert!(least_room(&roomy, robot, |at| at.x < 5.0) > 0.5);
    assert!(least_room(&roomy, robot, |_| true) > 0.35);
    assert!(points(robot).iter().all(|at| !(6.5..8.5).contains(&at.x)), "the passage is not driven straight");
}

#[test]
fn robots_pass_at_the_preferred_margin_unless_only_the_safety_margin_gives_a_plan() {
    for (width, kept) in [(4.0, 0.599), (1.4, 0.159)] {
        let robots = vec![trip("a", [1.0, 0.7], [7.0, 0.7]), trip("b", [7.0, 0.7], [1.0, 0.7])];
        let problem = Problem { body: ROOMY, ..on_floor(room(8.0, width, &[]), robots, Vec::new()) };
        assert_the_order_covers_every_overlap(&problem, &solve(&problem, |_| {}).unwrap(), kept, 0);
    }
}

#[test]
fn a_preferred_margin_loses_no_mission_and_on_the_whole_leaves_more_room() {
    let mut rooms = [0.0, 0.0];
    for seed in seeds(40) {
        let problem = random_mission(&mut rng(seed, 0), ROOMY, 0.2);
        for (sum, preferred_margin) in rooms.iter_mut().zip([0.0, 0.3]) {
            let problem = Problem { body: Body { preferred_margin, ..ROOMY }, ..problem.clone() };
            let plan = solve(&problem, |options| options.time_limit = std::time::Duration::from_secs(10))
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            let is_under_way = |at: Point| {
                let ends = problem.robots.iter().flat_map(|robot| [Some(robot.start), robot.end]).flatten();
                ends.chain(problem.goals.iter().map(|goal| goal.place))
                    .all(|site| distance(site.at, at) > 1.2)
            };
            *sum +=
                plan.robots.iter().map(|robot| least_room(&problem, robot, is_under_way)).fold(0.6, f64::min);
        }
    }
    assert!(rooms[1] > 1.1 * rooms[0], "{rooms:?}");
}
