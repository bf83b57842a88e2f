use super::rig::{BODY, CUT_OFF, KIT, Rig, dwelling, hall, words};
use crate::fleet::{Activity, Command, Event, Fix, GoalState, MissionState, Order, Settings, Time};
use crate::model::geometry::{distance, segments_within};
use crate::model::{Error, FloorMap, Frame, Goal, Options, Place, Plan, Point, Pose, Result};
use crate::testing::{goal, robot};
use std::time::Duration;

/// Gives the service one tick in which any job that it starts ends as `solve` says.
fn tick_with(rig: &mut Rig, solve: impl Fn() -> Result<Plan>) {
    rig.site.tell(Event::Tick);
    while let Some(command) = rig.service().poll() {
        match command {
            Command::Plan(job) => {
                let outcome = job.run_with(&|_: &_, _, _: &_, _: &_, _: &_| solve());
                rig.site.tell(Event::Planned(Box::new(outcome)));
            }
            other => rig.site.carry_out(other).unwrap(),
        }
    }
}

#[test]
fn a_goal_is_served_only_after_its_dwell_in_its_place() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    rig.order(
        vec![Goal { dwell: 5.0, place: Pose::new(2.0, 2.0, 2.0).into(), ..goal("x", 0.0, 0.0, &[]) }],
        false,
    )
    .unwrap();
    rig.run(8.0);
    assert_eq!((rig.status().goals[0].state, rig.activity(0)), (GoalState::Serving, Activity::Serving));
    rig.run(2.0);
    assert_eq!((rig.server("x"), rig.state()), ("a".into(), MissionState::Completed));
    assert!((rig.site.world.pose(0).yaw - 2.0).abs() < 0.3);
}

#[test]
fn only_a_map_change_that_touches_a_path_causes_a_replan() {
    let mut rig = Rig::under_way();
    rig.set_map(&hall(&[[5.0, 3.5, 6.0, 4.5]]));
    rig.run(2.0);
    assert_eq!(rig.replans(), 0);
    // A larger map, with another origin.
    let mut map =
        FloorMap::from_fn(Frame::new(300, 200, 0.05, Pose::new(-1.0, -1.0, 0.0)).unwrap(), |_, _| false);
    map.block_near(Point::new(8.5, 1.0), Point::new(8.5, 3.0), 0.2);
    rig.set_map(&map);
    rig.run(0.2);
    assert_eq!((rig.reason(), rig.activity(0)), ("the map blocks the path of a".into(), Activity::Driving));
    rig.complete();
    assert_eq!(rig.replans(), 1);
}

#[test]
fn a_wall_across_the_cleared_stretch_halts_the_robot_until_it_goes() {
    let mut rig = Rig::under_way();
    rig.set_map(&hall(&[[3.5, 0.0, 3.7, 8.0]]));
    rig.run(10.0);
    let status = rig.status();
    assert!(status.state == MissionState::Blocked && status.message.contains("unreachable"), "{status:?}");
    assert!(rig.at(0).x < 3.0);
    rig.set_map(&hall(&[]));
    rig.complete();
}

#[test]
fn the_goals_of_a_robot_that_stalls_goes_silent_or_fails_go_to_another_and_it_rejoins() {
    for (activity, reason) in [
        (Activity::Stalled, "a stalled"),
        (Activity::Silent, "a went silent"),
        (Activity::Failed, "a is blocked"),
    ] {
        let mut rig = Rig::under_way();
        rig.site.world.break_down(0, 120.0);
        match activity {
            Activity::Silent => rig.site.vehicles[0].connections = CUT_OFF,
            Activity::Stalled => rig.site.vehicles[0].switch_link(false),
            _ => {}
        }
        rig.until(60.0, |rig| rig.replans() == 1);
        assert!(rig.activity(0) == activity && rig.reason().starts_with(reason), "{:?}", rig.status());
        rig.complete();
        assert_eq!([rig.server("x"), rig.server("w")], ["b", "b"]);
        rig.site.vehicles[0].connections = Default::default();
        rig.site.vehicles[0].switch_link(true);
        rig.until(200.0, |rig| rig.activity(0) == Activity::Idle);
        rig.order(vec![goal("z", 2.0, 1.0, &["a"])], true).unwrap();
        rig.complete();
    }
}

#[test]
fn nobody_is_sent_over_what_was_cleared_to_a_silent_robot() {
    let mut rig = Rig::under_way();
    rig.site.vehicles[0].connections = CUT_OFF;
    let cleared = [rig.at(0), rig.cleared_end(0)];
    rig.run(3.0);
    let plan = rig.order(vec![goal("behind", 3.5, 0.8, &["b"])], true).unwrap();
    assert_eq!(plan.robots.len(), 1);
    assert!(plan.robots[0].path.windows(2).all(|pair| !segments_within(
        [pair[0].at(), pair[1].at()],
        cleared,
        0.6
    )));
    rig.complete();
}

#[test]
fn a_robot_that_strays_or_is_relocalised_halts_and_starts_afresh() {
    for (error, reason) in [([0.0, 0.4], "a strayed"), ([1.5, 0.0], "a was relocalised")] {
        let mut rig = Rig::under_way();
        let pose = Pose { at: rig.at(0) + nalgebra::Vector2::from(error), yaw: 0.0 };
        rig.site.tell(Event::Pose(0, Fix { pose, deviation: 0.0 }));
        assert_eq!(rig.activity(0), Activity::Halting);
        rig.complete();
        assert!(rig.reason().starts_with(reason) && rig.server("w") == "a", "{}", rig.reason());
    }
}

#[test]
fn a_new_plan_begins_where_the_stretches_end_and_nobody_stops_for_it() {
    let mut rig = Rig::under_way();
    rig.site.planning_time = 1.0;
    let ticket =
        rig.site.order(Order { goals: vec![goal("z", 9.0, 4.0, &[])], append: true, ..Order::default() });
    rig.step();
    let end = rig.cleared_end(0);
    rig.run(0.9);
    assert_eq!(rig.cleared_end(0), end);
    rig.answer(ticket).unwrap();
    for _ in 0..80 {
        let before = rig.at(0);
        rig.step();
        assert!(distance(before, rig.at(0)) > 0.02);
    }
    rig.complete();
    assert_eq!((rig.status().goals.len(), rig.reason()), (4, "goals were appended".into()));
}

#[test]
fn a_refused_order_a_panic_and_a_preview_leave_the_mission_alone() {
    let mut rig = Rig::under_way();
    let before = rig.status();
    assert!(words(rig.order(vec![goal("off", 50.0, 0.0, &[])], false).unwrap_err()).contains("off the map"));
    assert!(
        words(rig.order(vec![goal("x", 2.0, 2.0, &[])], true).unwrap_err()).contains("two goals are named")
    );
    let order = Order { goals: vec![goal("z", 2.0, 4.0, &[])], ..Order::default() };
    let ticket = rig.site.order(order.clone());
    tick_with(&mut rig, || panic!("on purpose"));
    assert!(words(rig.answer(ticket).unwrap_err()).contains("a solver panicked: on purpose"));
    let preview = rig.submit(Order { preview: true, ..order }).unwrap();
    assert_eq!(preview.robots.iter().flat_map(|robot| &robot.goals).count(), 1);
    assert_eq!((rig.status().history, rig.status().goals), (before.history, before.goals));
    rig.complete();
}

#[test]
fn while_replans_fail_a_robot_whose_path_is_blocked_stays_within_its_stretch() {
    let mut rig = Rig::under_way();
    let end = rig.cleared_end(0);
    for step in 0..200 {
        // The map flickers meanwhile.
        rig.set_map(&hall(&[[5.0, 1.0, 5.5, 3.0], [0.05 * f64::from(step % 2), 7.8, 0.2, 8.0]]));
        tick_with(&mut rig, || Err(Error::timeout("on purpose")));
        rig.site.hear();
        rig.site.drive();
    }
    assert!(
        rig.status().message.contains("on purpose") && distance(rig.at(0), end) < 0.06,
        "{:?}",
        rig.status()
    );
    rig.complete();
}

#[test]
fn under_a_stream_of_near_goals_a_far_one_is_served_and_no_robot_turns_back() {
    let mut rig = Rig::with(
        &[],
        vec![robot("a", 1.0, 2.0)],
        Settings { goal_patience: 10.0, ..Settings::new(BODY) },
        KIT,
    );
    rig.order(
        vec![goal("near", 2.0, 2.0, &[]), goal("also", 2.0, 3.0, &[]), goal("far", 11.0, 7.0, &[])],
        false,
    )
    .unwrap();
    for round in 0..40 {
        let heading_for = rig.status().robots[0].next_goal.clone().unwrap();
        rig.order(vec![dwelling(2.0, goal("", 1.0 + f64::from(round % 3), 1.0, &[]))], true).unwrap();
        let status = rig.status();
        let is_served =
            status.goals.iter().any(|goal| goal.name == heading_for && goal.state == GoalState::Served);
        assert!(is_served || status.robots[0].next_goal == Some(heading_for));
        rig.run(2.0);
    }
    assert_eq!(rig.server("far"), "a");
}

#[test]
fn a_delivery_stays_with_the_robot_that_picked_up() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 10.0, 6.0)]);
    rig.order(vec![goal("pick", 2.0, 2.0, &[])], false).unwrap();
    rig.complete();
    rig.order(vec![Goal { after: Some("pick".into()), ..goal("drop", 10.0, 5.0, &[]) }], true).unwrap();
    rig.complete();
    assert_eq!(rig.server("drop"), "a");
}

#[test]
fn a_clock_that_pauses_steps_back_or_resets_upsets_nothing() {
    let mut rig = Rig::under_way();
    let now = rig.site.now();
    let time = Time { clock: Duration::from_secs_f64(now), uptime: now };
    for _ in 0..1000 {
        rig.service().step(Event::Tick, time);
    }
    for skew in [-0.2, 1e6, -3.0] {
        rig.site.clock_skew = skew;
        rig.run(2.0);
    }
    rig.complete();
    assert_eq!(rig.replans(), 0);
}

#[test]
fn a_robot_that_stalls_in_a_turn_leaves_the_mission_blocked_until_it_recovers() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    rig.site.world.break_down(0, 100.0);
    rig.order(vec![Goal { place: Pose::new(1.0, 2.0, 3.0).into(), ..goal("x", 0.0, 0.0, &[]) }], false)
        .unwrap();
    rig.run(30.0);
    for _ in 0..60 {
        rig.run(1.0);
        assert_eq!((rig.state(), rig.activity(0)), (MissionState::Blocked, Activity::Failed));
    }
    rig.complete();
}

#[test]
fn a_robot_that_dies_in_a_turn_is_noticed_although_another_waits_for_its_place() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 1.0, 3.0)]);
    rig.site.world.break_down(0, f64::INFINITY);
    let turn = Goal { place: Pose::new(1.0, 2.0, 3.0).into(), ..goal("x", 0.0, 0.0, &["a"]) };
    rig.order(vec![turn, goal("y", 1.0, 2.0, &["b"])], false).unwrap();
    rig.run(90.0);
    assert!(rig.activity(0).needs_attention(), "{:?}", rig.activity(0));
}

#[test]
fn a_turn_at_a_goal_goes_on_while_plans_come_and_go() {
    for is_dead in [false, true] {
        let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 1.0, 6.0)]);
        if is_dead {
            rig.site.world.break_down(0, f64::INFINITY);
        }
        let turn = Goal { place: Pose::new(1.0, 2.0, 3.0).into(), ..goal("x", 0.0, 0.0, &["a"]) };
        rig.order(vec![turn], false).unwrap();
        for number in 0..if is_dead { 150 } else { 20 } {
            rig.order(vec![goal(&format!("g{number}"), 6.0, 6.0, &["b"])], true).unwrap();
            rig.run(0.3);
        }
        if is_dead {
            assert!(rig.activity(0).needs_attention(), "{:?}", rig.activity(0));
        } else {
            assert!(rig.service_of("x").0 < 6.0, "{:?}", rig.service_of("x"));
        }
    }
}

#[test]
fn a_pick_up_waits_for_the_only_robot_that_may_deliver() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 1.0, 6.0)]);
    rig.order(
        vec![
            goal("pick", 9.0, 4.0, &[]),
            Goal { after: Some("pick".into()), ..goal("drop", 11.0, 1.0, &["b"]) },
        ],
        false,
    )
    .unwrap();
    rig.site.world.break_down(1, 80.0);
    rig.complete();
    assert_eq!([rig.server("pick"), rig.server("drop")], ["b", "b"]);
}

#[test]
fn a_follower_that_can_never_be_served_stays_in_sight() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 1.0, 6.0)]);
    let goals = vec![
        goal("pick", 2.0, 2.0, &["a"]),
        Goal { after: Some("pick".into()), ..goal("drop", 3.0, 6.0, &["b"]) },
    ];
    rig.submit(Order {
        goals,
        options: Options { allow_partial: true, ..Options::default() },
        ..Order::default()
    })
    .unwrap();
    rig.run(5.0);
    rig.order(vec![goal("more", 3.0, 2.0, &[])], true).unwrap();
    rig.run(9.0);
    let states: Vec<GoalState> = rig.status().goals.iter().map(|goal| goal.state).collect();
    assert_eq!(
        (rig.state(), states),
        (MissionState::Blocked, vec![GoalState::Served, GoalState::Served, GoalState::Blocked])
    );
}

#[test]
fn a_dwell_is_not_credited_to_a_robot_that_goes_silent_in_it() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    rig.order(vec![dwelling(10.0, goal("x", 2.0, 2.0, &[]))], false).unwrap();
    rig.run(4.0);
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.run(30.0);
    assert_eq!((rig.activity(0), rig.status().goals[0].state), (Activity::Silent, GoalState::Blocked));
    rig.site.vehicles[0].connections = Default::default();
    rig.complete();
}

#[test]
fn a_mission_is_not_complete_while_a_robot_is_short_of_its_end() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 1.0), robot("b", 1.0, 4.0)]);
    let ends = vec![("b".into(), Place::new(11.0, 4.0))];
    rig.submit(Order { goals: vec![goal("x", 3.0, 1.0, &["a"])], ends, ..Order::default() }).unwrap();
    rig.site.world.break_down(1, 60.0);
    rig.run(55.0);
    assert!(
        rig.state() == MissionState::Blocked
            && rig.status().message.starts_with("b cannot be sent to its end")
    );
    rig.complete();
    assert!(distance(rig.at(1), Point::new(11.0, 4.0)) < 0.1);
}
