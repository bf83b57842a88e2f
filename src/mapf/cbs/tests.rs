use super::*;
use crate::map::{Fields, Graph};
use crate::mapf::{Errand, Task};
use crate::model::{Map, Objective, Place, Plan, Problem, RobotPlan, Visit, Waypoint, rng};
use crate::testing::{ample, oracle, random_grid, seeds};

const PLAIN: Reasoning = Reasoning {
    cardinal: false,
    bypass: false,
    pairwise: false,
    target: false,
    corridor: false,
    rectangle: false,
};
const VARIANTS: [Reasoning; 8] = [
    PLAIN,
    Reasoning { cardinal: true, ..PLAIN },
    Reasoning { bypass: true, ..PLAIN },
    Reasoning { pairwise: true, ..PLAIN },
    Reasoning { target: true, ..PLAIN },
    Reasoning { corridor: true, ..PLAIN },
    Reasoning { rectangle: true, ..PLAIN },
    Reasoning::ALL,
];

/// Goal `k` goes to robot `k`. Returns the verified flowtime and the work done, unless the search stalls.
fn solve(problem: &Problem, reasoning: Reasoning, limit: u64) -> Option<(u32, u64)> {
    let Map::Cells(map) = &problem.map else { unreachable!() };
    let ((graph, vertices), budget) = (Graph::from_cells(map), ample());
    let vertex = |place: Place| vertices[map.index(place.at).unwrap()];
    let errand = |goal: &crate::model::Goal| Errand {
        vertex: vertex(goal.place),
        robots: [].into(),
        pinned: true,
        dwell: goal.dwell as u32,
        after: None,
    };
    let task = Task {
        starts: problem.robots.iter().map(|robot| vertex(robot.start)).collect(),
        ends: problem.robots.iter().map(|robot| robot.end.map(vertex)).collect(),
        goals: problem.goals.iter().map(errand).collect(),
    };
    let routes: Vec<Vec<usize>> =
        (0..task.starts.len()).map(|robot| (robot..task.goals.len()).take(1).collect()).collect();
    let itineraries = task.itineraries(&graph, &routes, &mut Fields::default(), &budget).unwrap();
    let group = itineraries.iter().map(|itinerary| itinerary.downhill(&graph)).collect::<Option<Vec<_>>>()?;
    let mut work = Work::new(limit, &budget);
    let Ending::Solved(paths) = Search::new(Traffic::new(&graph, []), &itineraries, reasoning)
        .solve(group.into_iter().enumerate(), &mut work)
    else {
        return None;
    };
    let robots = paths.iter().enumerate().map(|(robot, path)| RobotPlan {
        name: problem.robots[robot].name.clone(),
        goals: (problem.goals.get(robot).iter().zip(itineraries[robot].service_ends(path)))
            .map(|(goal, end)| Visit { goal: goal.name.clone(), t: f64::from(end) - goal.dwell })
            .collect(),
        path: (0..)
            .zip(path)
            .map(|(step, &at)| Waypoint::new(f64::from(step), graph.cell(at).map(f64::from).into(), 0.0))
            .collect(),
        finish: (path.len() - 1) as f64,
        yields: Vec::new(),
        charges: Vec::new(),
    });
    let plan = Plan::new(robots.collect(), false);
    crate::check(problem, &plan).unwrap();
    Some((plan.flowtime as u32, work.done()))
}

fn pinned(mut problem: Problem) -> Problem {
    for (goal, robot) in problem.goals.iter_mut().zip(&problem.robots) {
        (goal.robots, goal.after) = (vec![robot.name.clone()], None);
    }
    problem
}

#[test]
fn each_improvement_keeps_the_optimum_of_exhaustive_search() {
    let mut compared = [0; VARIANTS.len()];
    for seed in seeds(250) {
        let problem = pinned(random_grid(&mut rng(seed, 0), [4, 3], 0.2, 3, 0.7, seed as usize % 3));
        let Some((optimum, _)) = oracle::optimum(&problem, Objective::Flowtime) else { continue };
        for (count, reasoning) in compared.iter_mut().zip(VARIANTS) {
            let Some((flowtime, _)) = solve(&problem, reasoning, 30_000) else { continue };
            assert_eq!(flowtime, optimum, "seed {seed}, {reasoning:?}");
            *count += 1;
        }
    }
    assert!(compared.iter().all(|&count| count > 100), "{compared:?}");
}

#[test]
fn all_improvements_agree_where_there_is_room_for_rectangles_and_corridors() {
    let mut compared = 0;
    for seed in seeds(400) {
        let problem = pinned(random_grid(
            &mut rng(seed, 0),
            [8, 8],
            [0.0, 0.1, 0.3][seed as usize % 3],
            7,
            0.9,
            seed as usize % 2,
        ));
        let flowtimes: Vec<u32> =
            VARIANTS.iter().filter_map(|&reasoning| Some(solve(&problem, reasoning, 40_000)?.0)).collect();
        assert!(flowtimes.iter().all(|&flowtime| flowtime == flowtimes[0]), "seed {seed}: {flowtimes:?}");
        compared += usize::from(flowtimes.len() == VARIANTS.len());
    }
    assert!(compared > 200, "{compared}");
}

#[test]
fn each_kind_of_symmetry_is_broken_at_a_stroke() {
    let open = format!("[{}]", ["'........'"; 8].join(", "));
    let cases = [
        (
            VARIANTS[6],
            open.as_str(),
            "{name: a, start: [0, 1], end: [7, 6]}, {name: b, start: [1, 0], end: [6, 7]}",
            25,
        ),
        (
            VARIANTS[5],
            "['.@@@@@@@.', '.........', '.@@@@@@@.']",
            "{name: a, start: [0, 0], end: [8, 0]}, {name: b, start: [8, 2], end: [0, 2]}",
            29,
        ),
        (
            VARIANTS[4],
            "['......@@@@@@', '............', '......@@@.@@']",
            "{name: a, start: [0, 1], end: [11, 1]}, {name: b, start: [9, 2], end: [9, 1]}",
            21,
        ),
    ];
    for (reasoning, grid, robots, optimum) in cases {
        let problem = Problem::from_yaml(&format!("{{grid: {grid}, robots: [{robots}]}}"), "").unwrap();
        let [(plain, plain_work), (flowtime, work)] =
            [PLAIN, reasoning].map(|reasoning| solve(&problem, reasoning, u64::MAX).unwrap());
        assert_eq!((plain, flowtime), (optimum, optimum), "{reasoning:?}");
        assert!(2 * work < plain_work, "{reasoning:?}: {work} against {plain_work}");
    }
}

#[test]
fn the_least_cover_pays_each_loss_once() {
    assert_eq!(pairwise::least_cover(vec![(0, 1, 2), (1, 2, 3), (5, 6, 1)]), 4);
    assert_eq!(pairwise::least_cover(vec![(0, 1, 2), (1, 2, 2), (0, 2, 2)]), 3);
    assert_eq!(pairwise::least_cover(vec![(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 4, 1), (0, 4, 1)]), 3);
}
