use super::{ran, solve};
use crate::model::{Effort, ErrorKind, Objective, Problem, Solver, rng};
use crate::testing::{oracle, random_grid, reference, seeds};

fn parse(grid: &str, robots: &str, goals: &str) -> Problem {
    Problem::from_yaml(&format!("{{grid: {grid}, robots: [{robots}], goals: [{goals}]}}"), "").unwrap()
}

/// The columns of a table of the reference data, by its first.
fn expected(folder: &str, name: &str) -> Vec<String> {
    let table = std::fs::read_to_string(&reference(folder, "tsv")[0]).unwrap();
    table
        .lines()
        .find(|row| row.split('\t').next() == Some(name))
        .unwrap()
        .split('\t')
        .map(String::from)
        .collect()
}

#[test]
fn outcomes_on_tiny_crowded_grids_are_those_of_exhaustive_search() {
    let mut outcomes = [0; 2];
    for seed in seeds(500) {
        let size = [[4, 2], [3, 3], [6, 1], [5, 2]][seed as usize % 4];
        let problem =
            random_grid(&mut rng(seed, 0), size, 0.15, 2 + seed as usize / 4 % 2, 0.5, seed as usize / 8 % 4);
        let objective = if seed % 5 == 0 { Objective::Makespan } else { Objective::Flowtime };
        match (solve(&problem, |options| options.objective = objective), oracle::optimum(&problem, objective))
        {
            (Ok(plan), Some((best, tie_break))) => {
                let key = if objective == Objective::Makespan {
                    (plan.makespan, plan.flowtime)
                } else {
                    (plan.flowtime, 0.0)
                };
                assert_eq!(key, (best.into(), tie_break.into()), "seed {seed}");
                assert!(plan.lower_bound <= key.0, "seed {seed}");
                solve(&problem, |options| options.effort = Effort::Fast).unwrap();
                outcomes[0] += 1;
            }
            (Err(error), None) if error.kind() == ErrorKind::Unsolvable => outcomes[1] += 1,
            (ours, theirs) => panic!("seed {seed}: {:?} against {theirs:?}", ours.map(|plan| plan.flowtime)),
        }
    }
    assert!(outcomes[0] > 200 && outcomes[1] > 50, "{outcomes:?}");
}

#[test]
fn the_optimal_solver_agrees_with_exhaustive_search() {
    for seed in seeds(150) {
        let problem = random_grid(&mut rng(seed, 0), [4, 3], 0.2, 3, 1.0, 0);
        let ours = solve(&problem, |options| options.solver = Solver::Optimal)
            .map(|plan| (plan.flowtime as u32, plan.lower_bound as u32));
        let best = oracle::optimum(&problem, Objective::Flowtime).map(|(best, _)| (best, best));
        assert_eq!(ours.map_err(|error| error.kind()), best.ok_or(ErrorKind::Unsolvable), "seed {seed}");
    }
}

#[test]
fn the_paper_solver_survives_the_pitfalls_of_its_pseudocode() {
    let bay = "['.....', '@@.@@']";
    let cases = [
        (
            "an idle robot in the lane",
            parse(bay, "{name: a, start: [0, 0]}, {name: b, start: [2, 0]}", "{at: [4, 0], robots: [a]}"),
            5.0,
        ),
        (
            "more robots than goals",
            parse(
                bay,
                "{name: a, start: [0, 0]}, {name: b, start: [4, 0]}, {name: c, start: [2, 1]}",
                "{at: [3, 0]}",
            ),
            1.0,
        ),
        ("no goals", parse(bay, "{name: a, start: [0, 0]}", ""), 0.0),
        (
            "a goal at a start, and a best cost of zero",
            parse(bay, "{name: a, start: [0, 0]}", "{at: [0, 0]}, {at: [0, 0]}"),
            0.0,
        ),
        (
            "arrivals together",
            parse(
                "['...', '...']",
                "{name: a, start: [0, 0]}, {name: b, start: [0, 1]}",
                "{at: [2, 0], robots: [a]}, {at: [2, 1], robots: [b]}",
            ),
            4.0,
        ),
        (
            "one stop for two",
            parse(
                "['...', '...']",
                "{name: a, start: [0, 0]}, {name: b, start: [1, 0]}",
                "{at: [2, 0], robots: [a]}, {at: [2, 0], robots: [b]}",
            ),
            4.0,
        ),
        (
            "a dwell over several rounds",
            parse(
                "['....', '....']",
                "{name: a, start: [0, 0]}, {name: b, start: [0, 1]}",
                "{at: [1, 0], robots: [a], dwell: 5}, {at: [2, 1], robots: [b]}, {at: [3, 1], robots: [b]}",
            ),
            9.0,
        ),
    ];
    for (pitfall, problem, flowtime) in cases {
        assert_eq!(
            solve(&problem, |options| options.solver = Solver::Paper).unwrap().flowtime,
            flowtime,
            "{pitfall}"
        );
    }
}

#[test]
fn larger_random_problems_get_a_plan_from_both_solvers_and_an_honest_bound() {
    for seed in seeds(60) {
        let problem = random_grid(&mut rng(seed, 0), [14, 12], 0.08, 6, 0.0, 14);
        let objective = [Objective::Flowtime, Objective::Makespan][seed as usize % 2];
        let [auto, paper] = [Solver::Auto, Solver::Paper].map(|solver| {
            solve(&problem, |options| {
                (options.solver, options.objective, options.allow_partial) = (solver, objective, true)
            })
            .unwrap()
        });
        let least = if objective == Objective::Makespan {
            auto.makespan.min(paper.makespan)
        } else {
            auto.flowtime.min(paper.flowtime)
        };
        assert!(auto.lower_bound.max(paper.lower_bound) <= least, "seed {seed}");
    }
}

#[test]
fn one_seed_gives_one_plan_at_any_thread_count() {
    for (seed, solver) in [(1, Solver::Auto), (2, Solver::Auto), (3, Solver::Paper)] {
        let problem = random_grid(&mut rng(seed, 0), [40, 40], 0.05, 12, 0.0, 60);
        let [one, two, five] = [1, 2, 5].map(|threads| {
            solve(&problem, |options| {
                (options.threads, options.seed, options.solver, options.allow_partial) =
                    (threads, seed, solver, true)
            })
            .unwrap()
            .to_json()
        });
        assert!(one == two && one == five, "seed {seed}");
    }
}

#[test]
fn a_crowd_escalates_to_lacam_and_is_refined() {
    let problem = random_grid(&mut rng(3, 0), [20, 20], 0.0, 220, 1.0, 0);
    let (fast, normal) =
        (solve(&problem, |options| options.effort = Effort::Fast).unwrap(), solve(&problem, |_| {}).unwrap());
    assert!(ran(&fast, "lacam") && !ran(&fast, "lns") && ran(&normal, "lns"));
    assert!(normal.lower_bound < normal.flowtime && normal.flowtime < fast.flowtime);
}

#[test]
fn a_dense_crowd_serves_goals_with_dwell() {
    let mut problem = random_grid(&mut rng(4, 0), [14, 14], 0.0, 140, 0.9, 60);
    problem.goals.iter_mut().for_each(|goal| goal.after = None);
    let plan = solve(&problem, |options| options.effort = Effort::Fast).unwrap();
    assert!(ran(&plan, "lacam"));
}

#[test]
fn routes_that_cannot_be_driven_give_way_to_others() {
    // Only b can reach the far end of the passage, but a is going that way anyhow. Twelve more robots in
    // rooms of their own put this beyond exhaustive search.
    let extras: String =
        (0..12).map(|index| format!(", {{name: x{index}, start: [{}, 2]}}", 2 * index)).collect();
    let grid = format!("['{0}{1}', '{1}{1}', '{2}']", ".".repeat(12), "@".repeat(12), ".@".repeat(12));
    let problem = parse(
        &grid,
        &format!(
            "{{name: a, start: [0, 0], end: [9, 0]}}, {{name: b, start: [10, 0], end: [10, 0]}}{extras}"
        ),
        "{at: [11, 0]}, {at: [0, 0], dwell: 1}",
    );
    assert_eq!(solve(&problem, |_| {}).unwrap().flowtime, 12.0);
    // For the makespan, b would be the one to serve the start of the passage while a dwells.
    let problem = parse(
        &grid,
        &format!("{{name: a, start: [2, 0]}}, {{name: b, start: [3, 0]}}{extras}"),
        "{at: [2, 0], robots: [a], dwell: 20}, {at: [0, 0]}",
    );
    let plan = solve(&problem, |options| options.objective = Objective::Makespan).unwrap();
    assert_eq!((plan.makespan, plan.robots[0].goals.len()), (22.0, 2));
}

#[test]
fn a_packed_grid_on_which_few_assignments_can_be_driven_gets_a_plan() {
    let robots = "{name: a, start: [1, 0], end: [1, 0]}, {name: b, start: [4, 2]}, {name: c, start: [3, 2]}, {name: d, start: [0, 2]}, {name: e, start: [2, 2]}";
    let goals = "{at: [2, 2]}, {at: [1, 0], robots: [c]}, {at: [2, 1], robots: [e]}, {at: [0, 0]}, {at: [3, 0], dwell: 5}, {at: [3, 2], dwell: 1, robots: [d]}";
    let plan =
        solve(&parse("['..@..', '.@...', '.....']", robots, goals), |options| options.effort = Effort::Fast)
            .unwrap();
    assert!(ran(&plan, "exhaustive"));
}

#[test]
fn a_hopeless_pair_in_a_large_fleet_is_named() {
    let mut problem = random_grid(&mut rng(5, 0), [30, 10], 0.0, 20, 1.0, 0);
    let rows = vec![format!("'{}'", ".".repeat(30)); 10].join(", ");
    let pair = parse(
        &format!("[{rows}, '{}', '{}{}']", "@".repeat(30), ".".repeat(8), "@".repeat(22)),
        "{name: left, start: [0, 11], end: [7, 11]}, {name: right, start: [7, 11], end: [0, 11]}",
        "",
    );
    problem.robots.extend(pair.robots);
    let error = solve(&Problem { map: pair.map, ..problem }, |_| {}).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsolvable);
    assert!(error.to_string().starts_with("robots left, right cannot"), "{error}");
}

#[test]
fn a_partial_plan_gives_a_reason_for_each_goal_left_out() {
    let goals = "{name: fine, at: [1, 0]}, {name: wall, at: [2, 0]}, {name: beyond, at: [3, 0]}, {name: later, at: [1, 0], after: beyond}";
    let problem = parse("['..@.']", "{name: a, start: [0, 0]}", goals);
    let plan = solve(&problem, |options| options.allow_partial = true).unwrap();
    let reasons: Vec<&str> = plan.unserved.iter().map(|goal| goal.reason.as_str()).collect();
    assert_eq!(plan.flowtime, 1.0);
    assert_eq!(reasons[0], "goal \"wall\" at (2, 0) lies in a wall; the nearest free cell is (1, 0)");
    assert!(
        reasons[1].contains("is unreachable") && reasons[2].contains("comes after \"beyond\""),
        "{reasons:?}"
    );
    assert_eq!(solve(&problem, |_| {}).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn the_reference_traps_and_libmrp_cases_have_their_known_outcomes() {
    let answer = |path: &std::path::PathBuf| match solve(&Problem::load(path).unwrap(), |_| {}) {
        Ok(plan) => plan.flowtime.to_string(),
        Err(error) => crate::io::plan_file::status_word(error.kind()).into(),
    };
    for path in reference("problems/tight", "yaml") {
        assert_eq!(
            answer(&path),
            expected("problems/tight", path.file_stem().unwrap().to_str().unwrap())[1],
            "{path:?}"
        );
    }
    for path in
        reference("data/libmrp", "yaml").iter().filter(|path| !path.to_string_lossy().contains("mapfta"))
    {
        let known = expected("data/libmrp", path.file_name().unwrap().to_str().unwrap())[2]
            .replace("timeout", "unsolvable");
        assert_eq!(answer(path), known, "{path:?}");
    }
}

#[test]
fn the_reference_problems_of_the_papers_size_are_solved_at_their_optimum() {
    let problems = reference("problems/paper", "yaml");
    let (mut missed, mut gaps) = (0, 0.0);
    for path in &problems {
        let optimum: f64 =
            expected("problems/paper", path.file_stem().unwrap().to_str().unwrap())[1].parse().unwrap();
        let [auto, paper] = [Solver::Auto, Solver::Paper]
            .map(|solver| solve(&Problem::load(path).unwrap(), |options| options.solver = solver).unwrap());
        assert!(auto.lower_bound.max(paper.lower_bound) <= optimum, "{path:?}");
        missed += usize::from(auto.flowtime > optimum);
        gaps += paper.flowtime / optimum - 1.0;
    }
    assert!(missed <= 2 && gaps <= 0.03 * problems.len() as f64, "{missed} missed, gaps {gaps}");
}

#[test]
fn the_optimal_solver_matches_the_known_moving_ai_optima() {
    for table in reference("problems", "tsv").iter().filter(|path| path.ends_with("movingai.tsv")) {
        for row in std::fs::read_to_string(table).unwrap().lines().skip(1) {
            let [map, scenario, robots, optimum, seconds] = row.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{row}")
            };
            // The slow rows are for the benchmark.
            if seconds.parse::<f64>().unwrap() < 1.0 {
                let file = |name: String| table.with_file_name("../data/movingai").join(name);
                let problem = Problem::load_scenario(
                    file(format!("{map}.map")),
                    file(format!("{map}-{scenario}.scen")),
                    robots.parse().ok(),
                )
                .unwrap();
                assert_eq!(
                    solve(&problem, |options| options.solver = Solver::Optimal).unwrap().flowtime.to_string(),
                    optimum,
                    "{row}"
                );
            }
        }
    }
}
