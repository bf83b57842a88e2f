use super::rig::{BODY, Rig, hall};
use crate::fleet::{Activity, GoalState, MissionState, Order, Refusal, Report, Settings, Supervisor};
use crate::model::geometry::distance;
use crate::model::{ErrorKind, FloorMap, Goal, Place, Point, Pose, Robot};
use crate::testing::{ample, goal, prepare, robot};

#[test]
fn a_goal_is_served_only_after_its_dwell_in_its_place() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    rig.order(
        vec![Goal {
            dwell: 5.0,
            place: Place { yaw: Some(2.0), ..Place::new(2.0, 2.0) },
            ..goal("x", 0.0, 0.0, &[])
        }],
        false,
    )
    .unwrap();
    rig.run(8.0);
    assert_eq!(
        (rig.supervisor.status().goals[0].state, rig.activity(0)),
        (GoalState::Serving, Activity::Serving)
    );
    rig.run(2.0);
    assert_eq!((rig.server("x"), rig.supervisor.state()), ("a".into(), MissionState::Completed));
    assert!((rig.world.pose(0).yaw - 2.0).abs() < 0.3);
}

#[test]
fn a_robot_waits_for_a_late_one_and_says_for_whom() {
    let mut rig = Rig::new(vec![
        robot("a", 4.0, 4.0),
        Robot { start: Place { yaw: Some(1.57), ..Place::new(6.0, 1.0) }, ..robot("b", 0.0, 0.0) },
    ]);
    rig.order(vec![goal("x", 9.0, 4.0, &["a"]), goal("y", 6.0, 7.0, &["b"])], false).unwrap();
    rig.world.break_down(0, 15.0);
    rig.run(12.0);
    assert_eq!(
        (rig.activity(1), rig.supervisor.status().robots[1].waits_for.clone()),
        (Activity::Waiting, Some("a".into()))
    );
    rig.complete();
    assert_eq!(rig.supervisor.status().replans, 0);
}

#[test]
fn only_a_map_change_that_touches_a_path_causes_a_replan() {
    let mut rig = Rig::under_way();
    rig.supervisor.set_floor(prepare(&hall(&[[5.0, 3.5, 6.0, 4.5]]), BODY));
    rig.run(2.0);
    assert_eq!(rig.supervisor.status().replans, 0);
    // A larger map, with another origin.
    let frame = crate::model::Frame::new(300, 200, 0.05, Pose::new(-1.0, -1.0, 0.0)).unwrap();
    let mut map = FloorMap::from_fn(frame, |_, _| false);
    map.block_near(Point::new(8.5, 1.0), Point::new(8.5, 3.0), 0.2);
    rig.supervisor.set_floor(prepare(&map, BODY));
    rig.run(0.2);
    assert_eq!((rig.reason(), rig.activity(0)), ("the map blocks the path of a".into(), Activity::Driving));
    rig.complete();
    assert_eq!(rig.supervisor.status().replans, 1);
}

#[test]
fn a_wall_across_the_cleared_stretch_halts_the_robot_until_it_goes() {
    let mut rig = Rig::under_way();
    rig.supervisor.set_floor(prepare(&hall(&[[3.5, 0.0, 3.7, 8.0]]), BODY));
    rig.run(10.0);
    let status = rig.supervisor.status();
    assert!(status.state == MissionState::Blocked && status.message.contains("unreachable"), "{status:?}");
    assert!(rig.world.pose(0).at.x < 3.0);
    rig.supervisor.set_floor(prepare(&hall(&[]), BODY));
    rig.complete();
}

#[test]
fn the_goals_of_a_robot_that_stalls_goes_silent_or_fails_go_to_another_and_it_rejoins() {
    for (activity, reason) in [
        (Activity::Stalled, "a stalled"),
        (Activity::Silent, "a went silent"),
        (Activity::Failed, "a reported a failure: 105"),
    ] {
        let mut rig = Rig::under_way();
        rig.world.break_down(0, 90.0);
        match activity {
            Activity::Silent => rig.muted.push(0),
            Activity::Failed => rig.supervisor.report("a", Report::Failed("105".into())),
            _ => {}
        }
        rig.run(40.0);
        assert_eq!((rig.activity(0), rig.reason()), (activity, reason.into()));
        rig.complete();
        assert_eq!([rig.server("x"), rig.server("w")], ["b", "b"]);
        rig.muted.clear();
        rig.supervisor.report("a", Report::Idle);
        rig.run(60.0);
        rig.order(vec![goal("z", 2.0, 1.0, &["a"])], true).unwrap();
        rig.complete();
    }
}

#[test]
fn nobody_is_sent_over_what_was_cleared_to_a_silent_robot() {
    let mut rig = Rig::under_way();
    rig.muted.push(0);
    let (from, to) = (rig.world.pose(0).at, rig.cleared_end(0));
    rig.run(3.0);
    let plan = rig.order(vec![goal("behind", 3.5, 0.8, &["b"])], true).unwrap();
    assert_eq!(plan.robots.len(), 1);
    let segments = plan.robots[0].path.windows(2).map(|pair| [pair[0].at(), pair[1].at()]);
    assert!(segments.into_iter().all(|segment| !crate::model::geometry::segments_within(
        segment,
        [from, to],
        0.6
    )));
    rig.complete();
}

#[test]
fn a_robot_that_strays_or_is_relocalised_halts_and_starts_afresh() {
    for (error, reason) in [([0.0, 0.4], "a strayed"), ([1.5, 0.0], "a was relocalised")] {
        let mut rig = Rig::under_way();
        rig.error = error.into();
        rig.run(0.2);
        assert!(rig.activity(0) == Activity::Halting && rig.reason().starts_with(reason), "{}", rig.reason());
        rig.error = Default::default();
        rig.complete();
    }
}

#[test]
fn a_new_plan_begins_where_the_stretches_end_and_nobody_stops_for_it() {
    let mut rig = Rig::under_way();
    let end = rig.cleared_end(0);
    let job = rig
        .supervisor
        .take_order(&Order { goals: vec![goal("z", 9.0, 4.0, &[])], append: true, ..Order::default() })
        .unwrap();
    (0..20).for_each(|_| rig.step());
    assert_eq!(rig.cleared_end(0), end);
    rig.finish(job).unwrap();
    for _ in 0..80 {
        let before = rig.world.pose(0).at;
        rig.step();
        assert!(distance(before, rig.world.pose(0).at) > 0.02);
    }
    rig.complete();
    assert_eq!((rig.supervisor.ledger().served.len(), rig.reason()), (4, "goals were appended".into()));
}

#[test]
fn a_refused_order_a_panic_and_a_preview_leave_the_mission_alone() {
    let mut rig = Rig::under_way();
    let before = rig.supervisor.status();
    assert_eq!(rig.order(vec![goal("off", 50.0, 0.0, &[])], false).unwrap_err().kind(), ErrorKind::Invalid);
    let twin = rig.supervisor.take_order(&Order {
        goals: vec![goal("x", 2.0, 2.0, &[])],
        append: true,
        ..Order::default()
    });
    assert!(matches!(twin, Err(Refusal::Error(error)) if error.to_string().contains("two goals are named")));
    let order = Order { goals: vec![goal("z", 2.0, 4.0, &[])], ..Order::default() };
    let outcome =
        rig.supervisor.take_order(&order).unwrap().run_with(|_, _, _, _| panic!("on purpose"), &ample());
    assert!(
        rig.supervisor.conclude(&outcome).is_none()
            && outcome.plan.unwrap_err().to_string().contains("a solver panicked: on purpose")
    );
    let preview = rig.supervisor.take_order(&Order { preview: true, ..order }).unwrap();
    assert_eq!(rig.finish(preview).unwrap().robots.iter().flat_map(|robot| &robot.goals).count(), 1);
    assert_eq!(rig.supervisor.status(), before);
    rig.complete();
}

#[test]
fn when_a_replan_fails_robots_halt_within_their_stretches_and_it_is_tried_again() {
    let mut rig = Rig::under_way();
    let end = rig.cleared_end(1);
    rig.supervisor.set_floor(prepare(&hall(&[[8.0, 1.0, 8.5, 3.0]]), BODY));
    for _ in 0..200 {
        rig.step();
        if let Some(job) = rig.supervisor.take_replan() {
            rig.supervisor
                .conclude(&job.run_with(|_, _, _, _| Err(crate::Error::timeout("on purpose")), &ample()));
        }
    }
    let status = rig.supervisor.status();
    assert!(status.state == MissionState::Blocked && status.message.contains("on purpose"), "{status:?}");
    assert!(distance(rig.world.pose(1).at, end) < 0.06);
    rig.complete();
}

#[test]
fn stop_halts_the_fleet_and_voids_the_plan_that_is_being_made() {
    let mut rig = Rig::under_way();
    let job = rig
        .supervisor
        .take_order(&Order { goals: vec![goal("z", 9.0, 4.0, &[])], append: true, ..Order::default() })
        .unwrap();
    let at = rig.world.pose(0).at;
    rig.supervisor.stop();
    rig.finish(job).unwrap();
    rig.run(10.0);
    assert!(rig.supervisor.state() == MissionState::Stopped && distance(at, rig.world.pose(0).at) < 0.1);
    rig.order(vec![goal("z", 9.0, 4.0, &[])], true).unwrap();
    rig.complete();
    assert_eq!(rig.supervisor.ledger().served.len(), 1);
}

#[test]
fn under_a_stream_of_near_goals_a_far_one_is_served_and_no_robot_turns_back() {
    let mut rig =
        Rig::with(vec![robot("a", 1.0, 2.0)], Settings { goal_patience: 10.0, ..Settings::new(BODY) });
    rig.order(
        vec![goal("near", 2.0, 2.0, &[]), goal("also", 2.0, 3.0, &[]), goal("far", 11.0, 7.0, &[])],
        false,
    )
    .unwrap();
    for round in 0..40 {
        let heading_for = rig.supervisor.status().robots[0].next_goal.clone();
        rig.order(vec![Goal { dwell: 2.0, ..goal("", 1.0 + f64::from(round % 3), 1.0, &[]) }], true).unwrap();
        assert_eq!(rig.supervisor.status().robots[0].next_goal, heading_for);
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
fn robots_join_and_leave_a_running_mission() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 10.0, 6.0)]);
    rig.supervisor = Supervisor::new(Settings::new(BODY));
    rig.supervisor.set_floor(prepare(&hall(&[]), BODY));
    rig.supervisor.set_robots(&rig.names[..1]);
    rig.run(0.1);
    rig.order(vec![goal("x", 8.0, 2.0, &[]), goal("y", 11.0, 7.0, &[])], false).unwrap();
    rig.run(2.0);
    rig.supervisor.set_robots(&rig.names);
    rig.run(2.0);
    rig.supervisor.set_robots(&rig.names[1..]);
    rig.complete();
    assert_eq!([rig.server("x"), rig.server("y")], ["b", "b"]);
    assert!(rig.world.pose(0).at.x < 3.5);
}

#[test]
fn a_clock_that_pauses_steps_back_or_resets_upsets_nothing() {
    let mut rig = Rig::under_way();
    (0..1000).for_each(|_| rig.supervisor.tick(rig.world.time()));
    for skew in [-0.2, 1e6, -3.0] {
        rig.skew = skew;
        rig.run(2.0);
    }
    rig.complete();
    assert_eq!(rig.supervisor.status().replans, 0);
}

#[test]
fn a_pose_that_lags_like_amcl_is_enough_with_the_adapters_word() {
    let mut rig = Rig::with(vec![robot("a", 1.0, 2.0)], Settings { pose_lag: 0.25, ..Settings::new(BODY) });
    rig.order(
        vec![goal("x", 4.2, 2.0, &[]), Goal { after: Some("x".into()), ..goal("y", 1.1, 2.3, &[]) }],
        false,
    )
    .unwrap();
    rig.muted.push(0);
    let mut published = rig.world.pose(0);
    for _ in 0..600 {
        let (pose, stretch) = (rig.world.pose(0), rig.supervisor.stretches().next().unwrap().1);
        if distance(pose.at, published.at) > 0.25 || (pose.yaw - published.yaw).abs() > 0.2 {
            published = pose;
            rig.supervisor.observe("a", pose);
        }
        let reached = stretch.points.last().filter(|&&end| distance(end, pose.at) < 0.04);
        rig.supervisor.report("a", reached.map_or(Report::Driving, |&end| Report::Arrived(end)));
        rig.run(0.05);
    }
    assert_eq!((rig.supervisor.state(), rig.supervisor.status().replans), (MissionState::Completed, 0));
}

#[test]
fn a_restored_mission_moves_nobody_until_it_is_resumed() {
    let mut rig = Rig::under_way();
    rig.run(10.0);
    let saved = rig.supervisor.ledger().clone();
    rig.supervisor = Supervisor::new(Settings::new(BODY));
    rig.supervisor.set_robots(&rig.names);
    rig.supervisor.restore(saved);
    rig.supervisor.set_floor(prepare(&hall(&[]), BODY));
    assert_eq!(rig.supervisor.resume(), Err("no pose from a, b yet".into()));
    rig.run(5.0);
    assert!(rig.supervisor.state() == MissionState::Paused && !rig.world.is_anyone_moving());
    rig.supervisor.resume().unwrap();
    rig.complete();
    assert_eq!([rig.server("w"), rig.server("y")], ["a", "b"]);
}

#[test]
fn a_map_that_flickers_during_a_failing_replan_does_not_release_the_robots() {
    let mut rig = Rig::under_way();
    let end = rig.cleared_end(0);
    let wall = |speck: f64| prepare(&hall(&[[5.0, 1.0, 5.5, 3.0], [speck, 7.8, speck + 0.1, 8.0]]), BODY);
    rig.supervisor.set_floor(wall(0.0));
    for step in 0..200 {
        rig.step();
        if let Some(job) = rig.supervisor.take_replan() {
            rig.supervisor.set_floor(wall(0.05 * f64::from(step + 1)));
            rig.supervisor
                .conclude(&job.run_with(|_, _, _, _| Err(crate::Error::timeout("on purpose")), &ample()));
        }
    }
    assert!(distance(rig.world.pose(0).at, end) < 0.06);
}

#[test]
fn a_robot_that_stalls_in_a_turn_stays_stalled() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    rig.order(
        vec![Goal { place: Place { yaw: Some(3.0), ..Place::new(1.0, 2.0) }, ..goal("x", 0.0, 0.0, &[]) }],
        false,
    )
    .unwrap();
    rig.world.break_down(0, 100.0);
    rig.run(90.0);
    assert_eq!((rig.supervisor.state(), rig.supervisor.status().replans), (MissionState::Blocked, 1));
    rig.complete();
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
    rig.world.break_down(1, 80.0);
    rig.complete();
    assert_eq!([rig.server("pick"), rig.server("drop")], ["b", "b"]);
}

#[test]
fn a_follower_that_can_never_be_served_stays_in_sight() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 1.0, 6.0)]);
    let mut order = Order {
        goals: vec![
            goal("pick", 2.0, 2.0, &["a"]),
            Goal { after: Some("pick".into()), ..goal("drop", 3.0, 6.0, &["b"]) },
        ],
        ..Order::default()
    };
    order.options.allow_partial = true;
    let job = rig.supervisor.take_order(&order).unwrap();
    rig.finish(job).unwrap();
    rig.run(5.0);
    rig.order(vec![goal("more", 3.0, 2.0, &[])], true).unwrap();
    rig.run(9.0);
    let states: Vec<GoalState> = rig.supervisor.status().goals.iter().map(|goal| goal.state).collect();
    assert_eq!(
        (rig.supervisor.state(), states),
        (MissionState::Blocked, vec![GoalState::Served, GoalState::Served, GoalState::Blocked])
    );
}

#[test]
fn a_dwell_is_not_credited_to_a_robot_that_goes_silent_in_it() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    rig.order(vec![Goal { dwell: 10.0, ..goal("x", 2.0, 2.0, &[]) }], false).unwrap();
    rig.run(4.0);
    rig.muted.push(0);
    rig.run(30.0);
    assert_eq!((rig.activity(0), rig.supervisor.ledger().served.len()), (Activity::Silent, 0));
    rig.muted.clear();
    rig.complete();
}

#[test]
fn a_robot_that_is_halted_for_another_still_goes_to_its_end() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 1.0), robot("b", 1.0, 4.0)]);
    let job = rig
        .supervisor
        .take_order(&Order { ends: vec![("b".into(), Place::new(11.0, 4.0))], ..Order::default() })
        .unwrap();
    rig.finish(job).unwrap();
    // Somebody carries a round the hall, and across b's way.
    for step in 0..100 {
        rig.error = [4.0, 1.0 + 0.03 * f64::from(step)].into();
        rig.run(0.05);
    }
    rig.complete();
    assert!(distance(rig.world.pose(1).at, Point::new(11.0, 4.0)) < 0.1);
}

#[test]
fn a_robot_that_is_never_seen_to_halt_leaves_the_mission_blocked_until_it_is() {
    for is_muted in [true, false] {
        let mut rig = Rig::under_way();
        // It is told to halt, and then either its poses or its adapter's reports end.
        rig.supervisor.members[1].withdraw(rig.supervisor.now);
        rig.supervisor.require_plan("a test".into());
        if is_muted {
            rig.muted.push(1);
        } else {
            rig.supervisor.report("b", Report::Driving);
        }
        rig.run(40.0);
        assert_eq!((rig.supervisor.state(), rig.activity(1)), (MissionState::Blocked, Activity::Halting));
        rig.muted.clear();
        rig.supervisor.report("b", Report::Idle);
        rig.complete();
    }
}
