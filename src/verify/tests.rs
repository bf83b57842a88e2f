use super::*;
use crate::model::{Charge, Frame, Place, Pose, SpeedMask, SpeedScale, Visit, Waypoint, Yield, Zone};
use crate::testing::{goal, in_hall, on_floor, robot, room};
use std::sync::Arc;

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

/// Robot a charges for 10 s and drives along y = 1, then b along y = 2; both cross the zone from x = 4 to 6.
fn through_a_zone() -> (Problem, Plan) {
    let text = "robots: [{name: a, start: [1, 1, 0], battery: {level: 0.2, range: 100, charge_time: 100}},
                         {name: b, start: [1, 2, 0], robot_radius: 0.5, max_speed: 1}]
chargers: [{name: c, at: [1, 1]}]
zones: [{name: z, polygon: [[4, 0], [6, 0], [6, 3], [4, 3]], max_speed: 1, heading: 0, max_robots: 1, door: 15}]";
    let mut a = drive("a", &[[0.0, 1.0, 1.0, 0.0], [10.0, 1.0, 1.0, 0.0], [26.0, 9.0, 1.0, 0.0]], &[]);
    a.charges.push(Charge { charger: "c".into(), t: 0.0, until: 10.0 });
    let b = drive("b", &[[0.0, 1.0, 2.0, 0.0], [18.0, 1.0, 2.0, 0.0], [26.0, 9.0, 2.0, 0.0]], &[]);
    (in_hall(&[], text), Plan::new(vec![a, b], false))
}

#[test]
fn every_broken_rule_of_a_build_or_a_zone_is_named() {
    fn zone(problem: &mut Problem) -> &mut Zone {
        &mut Arc::make_mut(&mut problem.premises).zones[0]
    }
    let mutations: [(&str, Mutation); 9] = [
        ("a and b", |problem, _| problem.robots[1].build.radius = Some(0.9)),
        ("b drives too fast", |problem, _| problem.robots[1].build.max_speed = None),
        ("b drives too fast in zone \"z\"", |problem, _| zone(problem).max_speed = Some(0.9)),
        ("against the one-way zone", |problem, _| zone(problem).heading = Some(1.7)),
        ("before that can be open", |problem, _| zone(problem).door = Some(17.0)),
        ("enters the closed zone", |problem, _| zone(problem).is_closed = true),
        ("its max_robots of 1", |_, plan| plan.robots[1].path[1].t = 15.0),
        ("faster than the speed mask", |problem, _| {
            let (frame, scale) = (Frame::new(4, 4, 1.0, Pose::default()), SpeedScale::new(1.0, 0.0, 1.0));
            let mask = SpeedMask { frame: frame.unwrap(), cells: vec![90; 16], scale: scale.unwrap() };
            Arc::make_mut(&mut problem.premises).speed_mask = Some(Arc::new(mask));
        }),
        ("wall", |problem, _| {
            problem.map = in_hall(&[[7.0, 2.4, 8.0, 3.0]], "robots: [{name: a, start: [1, 1]}]").map
        }),
    ];
    let (problem, plan) = through_a_zone();
    assert_each_is_caught(&problem, &plan, &mutations);
}

#[test]
fn every_broken_rule_of_a_battery_is_named() {
    let mutations: [(&str, Mutation); 6] = [
        ("battery falls to 0.040", |problem, _| {
            problem.robots[0].battery.as_mut().unwrap().range = 8.0 / 0.26
        }),
        ("too little to reach a charger", |_, plan| plan.robots[0].charges[0].until = 5.0),
        ("away from \"c\"", |_, plan| plan.robots[0].charges[0].until = 11.0),
        ("unknown charger", |_, plan| plan.robots[0].charges[0].charger = "d".into()),
        ("overlap", |_, plan| {
            plan.robots[0].charges.push(Charge { charger: "c".into(), t: 5.0, until: 9.0 })
        }),
        ("no `battery`", |problem, _| problem.robots[0].battery = None),
    ];
    let (problem, plan) = through_a_zone();
    assert_each_is_caught(&problem, &plan, &mutations);
}
