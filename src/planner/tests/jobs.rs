//! Jobs: loads, releases, deadlines and stations, in plans and in streams on cells.

use super::solve;
use crate::model::{Body, Effort, ErrorKind, Job, Objective, Options, Plan, Problem, Solver, rng};
use crate::testing::{
    ample, job, on_floor, random_grid, random_jobs, random_mission, reference, robot, room, seeds, with_jobs,
};
use rand::RngExt;

fn leadtime(problem: &Problem) -> Plan {
    solve(problem, |options| options.objective = Objective::Leadtime).unwrap()
}

fn order(plan: &Plan) -> Vec<&str> {
    plan.robots.iter().flat_map(|robot| &robot.goals).map(|visit| visit.goal.as_str()).collect()
}

fn stream(problem: &Problem) -> Plan {
    crate::planner::run_on_cells(problem, &Options::for_problem(problem), &ample(), &|_| ()).unwrap()
}

/// One robot at the left of a row of ten: of cells, and of metres.
fn rows(capacity: f64, jobs: &[Job]) -> [Problem; 2] {
    let cells =
        Problem::from_yaml("grid: ['..........', '..........']\nrobots: [{name: a, start: [0, 1]}]", ".")
            .unwrap();
    [cells, on_floor(room(10.0, 2.0, &[]), vec![robot("a", 0.5, 1.0)], Vec::new())].map(|mut problem| {
        problem.robots[0].cargo.capacity = capacity;
        with_jobs(problem, jobs.to_vec())
    })
}

#[test]
fn jobs_interleave_as_far_as_the_capacity_allows() {
    let jobs = [job("x", &[[1.0, 1.0], [8.0, 1.0]]), job("y", &[[2.0, 1.0], [9.0, 1.0]])];
    for (capacity, expected) in [(1.0, ["x/1", "x/2", "y/1", "y/2"]), (2.0, ["x/1", "y/1", "x/2", "y/2"])] {
        for problem in rows(capacity, &jobs) {
            assert_eq!(order(&leadtime(&problem)), expected);
        }
    }
}

#[test]
fn priority_weighs_and_a_due_time_comes_first() {
    let [near, far] = [job("near", &[[2.0, 1.0], [1.0, 1.0]]), job("far", &[[8.0, 1.0], [9.0, 1.0]])];
    for (far, first) in [
        (far.clone(), "near/1"),
        (Job { priority: 20.0, ..far.clone() }, "far/1"),
        (Job { due: Some(5.0), ..far }, "far/1"),
    ] {
        for problem in rows(1.0, &[near.clone(), far.clone()]) {
            let plan = leadtime(&problem);
            assert_eq!((order(&plan)[0], plan.lateness > 0.0), (first, far.due.is_some()));
        }
    }
}

#[test]
fn a_robot_is_there_for_a_release_and_works_meanwhile() {
    let jobs = [
        Job { release: 60.0, ..job("later", &[[1.0, 1.0], [2.0, 1.0]]) },
        job("now", &[[8.0, 1.0], [9.0, 1.0]]),
    ];
    for problem in rows(1.0, &jobs) {
        let plan = leadtime(&problem);
        assert_eq!(order(&plan), ["now/1", "now/2", "later/1", "later/2"]);
        assert!((plan.robots[0].goals[2].t - 60.0).abs() < 1e-6);
    }
}

#[test]
fn a_robot_that_waits_for_a_release_leaves_the_station_to_the_others() {
    let at_station = |name: &str, robot: &str, release| Job {
        release,
        robots: vec![robot.into()],
        ..job(name, &[[5.0, 3.0], [9.0, 3.0]])
    };
    let site = on_floor(room(10.0, 6.0, &[]), vec![robot("a", 4.0, 3.0), robot("b", 1.0, 1.0)], Vec::new());
    let plan =
        leadtime(&with_jobs(site, vec![at_station("late", "a", 300.0), at_station("soon", "b", 20.0)]));
    assert!(plan.robots[1].goals[0].t < 25.0 && plan.robots[0].goals[0].t < 301.0, "{:?}", plan.leadtime);
}

#[test]
fn a_job_that_cannot_be_finished_is_not_begun_and_sinks_no_other() {
    let heavy = Job { load: 2.0, ..job("heavy", &[[1.0, 1.0], [2.0, 1.0]]) };
    let jobs = [heavy, job("lost", &[[3.0, 1.0], [50.0, 1.0]]), job("fine", &[[4.0, 1.0], [5.0, 1.0]])];
    for problem in rows(1.0, &jobs) {
        let error = solve(&problem, |_| ()).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Unsolvable && error.to_string().contains("\"heavy\" has a load of 2"),
            "{error}"
        );
        let plan = solve(&problem, |options| options.allow_partial = true).unwrap();
        assert_eq!((order(&plan), plan.unserved.len()), (vec!["fine/1", "fine/2"], 4));
        assert!(
            solve(&problem, |options| options.solver = Solver::Paper)
                .unwrap_err()
                .to_string()
                .contains("knows neither jobs")
        );
    }
}

#[test]
fn the_verifier_knows_loads_releases_and_the_leadtime() {
    let jobs = [job("x", &[[1.0, 1.0], [8.0, 1.0]]), job("y", &[[2.0, 1.0], [9.0, 1.0]])];
    let ([roomy, _], [tight, _]) = (rows(2.0, &jobs), rows(1.0, &jobs));
    let [late, _] = rows(2.0, &[jobs[0].clone(), Job { release: 3.0, ..jobs[1].clone() }]);
    let plan = leadtime(&roomy);
    assert_eq!(plan.leadtime, Some(8.5));
    for (problem, leadtime, words) in [
        (&tight, Some(8.5), "has 2 on board"),
        (&late, Some(7.0), "before its release"),
        (&roomy, Some(8.0), "leadtime is 8.5, not 8"),
        (&roomy, None, "lacks its `leadtime`"),
    ] {
        let error = crate::check(problem, &Plan { leadtime, ..plan.clone() }).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn random_jobs_on_random_floors_get_plans_above_their_bounds() {
    for seed in seeds(24) {
        let mut rng = rng(seed, 0);
        let problem = random_jobs(random_mission(&mut rng, Body::USUAL, 0.2), 5, 60, &mut rng);
        let objective = [Objective::Leadtime, Objective::Makespan, Objective::Flowtime][seed as usize % 3];
        let [fast, normal] = [Effort::Fast, Effort::Normal].map(|effort| {
            solve(&problem, |options| (options.objective, options.effort) = (objective, effort)).unwrap()
        });
        let rank = |plan: &Plan| objective.rank(plan.scores(&problem));
        assert!(
            rank(&normal) <= rank(&fast) && normal.lower_bound <= normal.value(objective) + 1e-6,
            "seed {seed}"
        );
    }
}

#[test]
fn random_jobs_on_random_grids_are_planned_and_streamed() {
    let mut streamed = 0;
    for seed in seeds(60) {
        let mut rng = rng(seed, 0);
        let robots = rng.random_range(1..7);
        let problem = random_jobs(random_grid(&mut rng, [9, 7], 0.12, robots, 0.3, 8), 8, 30, &mut rng);
        let options = Options { allow_partial: true, ..Options::for_problem(&problem) };
        // A wall may shut a robot out from its end.
        let Ok(run) = crate::planner::run_on_cells(&problem, &options, &ample(), &|_| ()) else { continue };
        let plan =
            solve(&problem, |given| (given.objective, given.allow_partial) = (Objective::Leadtime, true))
                .unwrap();
        let fast =
            solve(&problem, |given| *given = Options { effort: Effort::Fast, ..options.clone() }).unwrap();
        assert!(plan.leadtime <= fast.leadtime || plan.lateness < fast.lateness, "seed {seed}");
        assert!(
            plan.lower_bound <= plan.value(Objective::Leadtime).min(run.value(Objective::Leadtime)) + 1e-9,
            "seed {seed}"
        );
        streamed += 1;
    }
    assert!(streamed >= seeds(54).end, "{streamed}");
}

#[test]
fn robots_carry_loads_through_a_passage_for_one() {
    let text = "grid: ['...@@@@...', '..........', '...@@@@...']\nrobots: [{name: a, start: [0, 0]}, {name: b, start: [9, 0]}, {name: c, start: [9, 2]}]";
    let across = |number: u32| Job {
        release: f64::from(3 * number),
        ..job(&format!("j{number}"), &[[0.0, 2.0], [9.0, 1.0], [0.0, 1.0]][number as usize % 2..][..2])
    };
    let problem = with_jobs(Problem::from_yaml(text, ".").unwrap(), (0..12).map(across).collect());
    assert!(stream(&problem).makespan < 150.0 && leadtime(&problem).makespan < 150.0);
}

#[test]
fn the_future_of_a_stream_on_cells_does_not_change_its_past() {
    for seed in seeds(6) {
        let mut rng = rng(seed, 0);
        let whole = random_jobs(random_grid(&mut rng, [12, 9], 0.0, 5, 0.0, 20), 30, 80, &mut rng);
        let mut early = whole.clone();
        early.goals.retain(|goal| goal.terms().release < 40.0);
        let (one, other) = (stream(&whole), stream(&early));
        let until = other.makespan.min(40.0) as usize;
        for (a, b) in one.robots.iter().zip(&other.robots) {
            let at = |robot: &crate::model::RobotPlan, step: usize| {
                robot.path[step.min(robot.path.len() - 1)].at()
            };
            assert!((0..=until).all(|step| at(a, step) == at(b, step)), "seed {seed}");
        }
        assert!(until > 20 && one.makespan > other.makespan, "seed {seed}");
    }
}

#[test]
fn idle_robots_on_cells_wait_where_the_jobs_begin() {
    let rows = ["'..............................'"; 7].join(", ");
    let site =
        Problem::from_yaml(&format!("grid: [{rows}]\nrobots: [{{name: a, start: [29, 3]}}]"), ".").unwrap();
    let next = |number: u32| Job {
        release: f64::from(100 * number),
        ..job(&format!("j{number}"), &[[1.0, 3.0], [28.0, 3.0]])
    };
    let run = stream(&with_jobs(site, (0..6).map(next).collect()));
    let waits: Vec<f64> =
        run.robots[0].goals.iter().step_by(2).skip(1).map(|visit| visit.t % 100.0).collect();
    assert!(waits.iter().all(|&wait| wait <= 3.0) && waits[4] > 0.0, "{waits:?}");
}

#[test]
fn a_long_job_does_not_starve_behind_an_endless_run_of_short_ones() {
    let [row, _] = rows(1.0, &[]);
    let short = |number: u32| Job {
        release: f64::from(2 * number),
        ..job(&format!("s{number}"), &[[0.0, 1.0], [1.0, 1.0]])
    };
    let long = Job { priority: 0.01, ..job("long", &[[9.0, 1.0], [9.0, 0.0]]) };
    let options = Options { effort: Effort::Fast, objective: Objective::Leadtime, ..Options::default() };
    let problem = with_jobs(row, (0..6000).map(short).chain([long]).collect());
    let run = crate::planner::run_on_cells(&problem, &options, &ample(), &|_| ()).unwrap();
    let done = run.robots[0].goals.iter().find(|visit| visit.goal == "long/2").unwrap().t;
    assert!((600.0..11_000.0).contains(&done), "{done}");
}

#[test]
fn a_light_stream_of_the_reference_data_is_within_its_published_leadtime() {
    for path in reference("problems/kiva", "yaml")
        .into_iter()
        .filter(|path| path.ends_with("robots30-rate0.2-capacity1.yaml"))
    {
        assert!(stream(&Problem::load(path).unwrap()).leadtime.unwrap() < 23.27);
    }
}
