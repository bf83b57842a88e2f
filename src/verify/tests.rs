use super::*;
use crate::model::{Place, Visit, Waypoint, Yield};
use crate::testing::{goal, on_floor, robot, room};

type Mutation = fn(&mut Problem, &mut Plan);

fn drive(name: &str, points: &[[f64; 4]], goals: &[(&str, f64)]) -> RobotPlan {
    RobotPlan {
        name: name.into(),
        goals: goals.iter().map(|&(goal, t)| Visit { goal: goal.into(), t }).collect(),
        path: points.iter().map(|&[t, x, y, yaw]| Waypoint { t, x, y, yaw }).collect(),
        finish: points[points.len() - 1][0],
        yields: Vec::new(),
        charges: Vec::new(),
    }
}

fn assert_each_is_caught(problem: &Problem, plan: &Plan, mutations: &[(&str, Mutation)]) {
    check(problem, plan).unwrap();
    for (complaint, mutate) in mutations {
        let (mut problem, mut plan) = (problem.clone(), plan.clone());
        mutate(&mut problem, &mut plan);
        let verdict = check(&problem, &plan).map_err(|error| error.to_string());
        assert!(
            verdict.as_ref().is_err_and(|message| message.contains(complaint)),
            "wanted {complaint:?}, got {verdict:?}"
        );
    }
}

#[test]
fn every_broken_rule_of_a_cell_plan_is_named() {
    let text =
        "{grid: ['...', '.@.'], robots: [{name: a, start: [0, 0]}, {name: b, start: [1, 0], end: [2, 1]}],
                 goals: [{name: x, at: [1, 0], dwell: 1}, {name: y, at: [2, 0], after: x}]}";
    let a = drive(
        "a",
        &[[0.0, 0.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [2.0, 1.0, 0.0, 0.0], [3.0, 2.0, 0.0, 0.0]],
        &[("x", 1.0), ("y", 3.0)],
    );
    let b = drive("b", &[[0.0, 1.0, 0.0, 0.0], [1.0, 2.0, 0.0, 0.0], [2.0, 2.0, 1.0, 0.0]], &[]);
    let mutations: [(&str, Mutation); 18] = [
        ("on one cell at step 1", |_, plan| {
            plan.robots[1] = drive(
                "b",
                &[[0.0, 1.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [2.0, 2.0, 0.0, 0.0], [3.0, 2.0, 1.0, 0.0]],
                &[],
            )
        }),
        ("on one cell at step 3", |problem, plan| {
            (problem.robots[1].end, _) = (None, plan.robots[1].path.pop())
        }),
        ("swap cells", |problem, plan| {
            (problem.robots[1].end, plan.robots[1]) =
                (None, drive("b", &[[0.0, 1.0, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]], &[]))
        }),
        ("in a wall", |_, plan| plan.robots[0].path[2].y = 1.0),
        ("jumps", |_, plan| plan.robots[0].path[1].x = 2.0),
        ("between cells", |_, plan| plan.robots[0].path[1].x = 0.5),
        ("one waypoint a step", |_, plan| plan.robots[0].path[3].t = 4.0),
        ("non-finite", |_, plan| plan.robots[0].path[3].x = f64::NAN),
        ("its start", |problem, _| problem.robots[0].start = Place::new(0.0, 1.0)),
        ("its end", |problem, _| problem.robots[1].end = Some(Place::new(2.0, 0.0))),
        ("never served: y", |_, plan| _ = plan.robots[0].goals.pop()),
        ("listed twice", |_, plan| plan.robots[0].goals[1].goal = "x".into()),
        ("may not serve", |problem, _| problem.goals[0].robots = vec!["b".into()]),
        ("away from \"x\"", |problem, _| problem.goals[0].dwell = 2.0),
        ("comes after", |problem, _| {
            (problem.goals[0].after, problem.goals[1].after) = (Some("y".into()), None)
        }),
        ("flowtime is 5", |_, plan| plan.flowtime = 4.0),
        ("makespan is 3", |_, plan| plan.makespan = f64::NAN),
        ("no robot \"b\"", |_, plan| plan.robots[1].name = "c".into()),
    ];
    assert_each_is_caught(&Problem::from_yaml(text, "").unwrap(), &Plan::new(vec![a, b], false), &mutations);
}

#[test]
fn every_broken_rule_of_a_metric_plan_is_named() {
    let problem = on_floor(
        room(6.0, 3.0, &[]),
        vec![robot("a", 1.0, 1.0), robot("b", 5.0, 1.45)],
        vec![goal("x", 5.0, 1.0, &[])],
    );
    let a = drive("a", &[[0.0, 1.0, 1.0, 0.0], [8.0, 5.0, 1.0, 0.0]], &[("x", 8.0)]);
    let b = drive("b", &[[0.0, 5.0, 1.45, 0.0], [8.0, 1.0, 1.45, 0.0]], &[]);
    let mutations: [(&str, Mutation); 9] = [
        // They are far apart at every waypoint.
        ("come within 0.450", |problem, _| problem.body.radius = 0.23),
        ("from a wall", |problem, _| {
            problem.map = Map::Floor(room(6.0, 3.0, &[[3.0, 0.8, 3.05, 0.85]]).into())
        }),
        ("too fast", |problem, _| problem.body.max_speed = 0.49),
        ("turns too fast", |problem, plan| {
            (problem.body.max_turn_rate, plan.robots[0].path[1].yaw) = (0.01, 0.2)
        }),
        ("sideways", |_, plan| plan.robots[0].path[1].yaw = 0.4),
        ("start's yaw", |_, plan| plan.robots[0].path[0].yaw = 0.1),
        ("yaw of \"x\"", |problem, _| problem.goals[0].place.yaw = Some(1.0)),
        ("away from", |_, plan| plan.robots[0].goals[0].t = 7.8),
        ("before b has passed", |_, plan| plan.robots[0].yields.push(Yield { at: 0, robot: 1, reaches: 1 })),
    ];
    assert_each_is_caught(&problem, &Plan::new(vec![a, b], true), &mutations);
}

#[test]
fn a_robot_that_starts_too_near_may_leave_but_not_come_nearer_or_return() {
    let problem = on_floor(
        room(6.0, 3.0, &[]),
        vec![robot("a", 0.15, 1.0), robot("b", 3.0, 2.0), robot("c", 3.4, 2.0)],
        Vec::new(),
    );
    let a = drive("a", &[[0.0, 0.15, 1.0, 0.0], [2.0, 1.0, 1.0, 0.0]], &[]);
    let c = drive("c", &[[0.0, 3.4, 2.0, 0.0], [2.0, 4.0, 2.0, 0.0]], &[]);
    let mutations: [(&str, Mutation); 4] = [
        ("from a wall", |_, plan| plan.robots[0].path[1].x = 0.13),
        ("from a wall", |_, plan| plan.robots[0].path.push(Waypoint { t: 4.0, x: 0.17, y: 1.0, yaw: 0.0 })),
        ("come within", |_, plan| plan.robots[2].path[1].x = 3.38),
        ("come within", |_, plan| plan.robots[2].path.push(Waypoint { t: 4.0, x: 3.42, y: 2.0, yaw: 0.0 })),
    ];
    assert_each_is_caught(
        &problem,
        &Plan::new(vec![a, drive("b", &[[0.0, 3.0, 2.0, 0.0]], &[]), c], true),
        &mutations,
    );
}
