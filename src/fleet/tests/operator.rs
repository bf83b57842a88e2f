use super::rig::{CUT_OFF, Rig, dwelling, words};
use crate::fleet::{Activity, Directive, GoalState, MissionState, Order, Refusal, without_commands};
use crate::model::geometry::distance;
use crate::model::{Place, Point};
use crate::testing::{goal, robot};

#[test]
fn stop_halts_the_fleet_and_voids_the_plan_that_is_being_made() {
    let mut rig = Rig::under_way();
    rig.site.planning_time = 1.0;
    let ticket =
        rig.site.order(Order { goals: vec![goal("z", 9.0, 4.0, &[])], append: true, ..Order::default() });
    rig.step();
    let at = rig.at(0);
    rig.direct(Directive::Stop);
    assert!(matches!(rig.answer(ticket), Err(Refusal::Cancelled(_))));
    rig.run(10.0);
    assert!(rig.state() == MissionState::Stopped && distance(at, rig.at(0)) < 0.1);
    rig.order(vec![goal("z", 9.0, 4.0, &[])], true).unwrap();
    rig.complete();
    assert_eq!(rig.status().goals.len(), 1);
}

#[test]
fn a_paused_fleet_stands_takes_orders_and_loses_no_work() {
    let mut rig = Rig::under_way();
    rig.direct(Directive::Pause);
    rig.run(1.0);
    let places = [rig.at(0), rig.at(1)];
    rig.order(vec![goal("z", 9.0, 4.0, &[])], true).unwrap();
    rig.run(40.0);
    assert_eq!((rig.state(), [rig.at(0), rig.at(1)]), (MissionState::Paused, places));
    rig.direct(Directive::Resume);
    rig.complete();
    assert_eq!((rig.status().goals.len(), rig.server("w")), (4, "a".into()));
}

#[test]
fn a_paused_robot_keeps_its_own_goals_also_over_a_restart_and_the_rest_go_on() {
    let mut rig = Rig::under_way();
    rig.direct(Directive::PauseRobot("b".into()));
    rig.until(60.0, |rig| rig.state() == MissionState::Blocked);
    assert!(rig.status().message.contains("mission resume b") && rig.server("x") == "a" && rig.at(1).x < 3.0);
    rig.site.kill_service();
    rig.site.start_service(vec!["a".into(), "b".into()]);
    rig.run(2.0);
    rig.direct(Directive::Resume);
    rig.run(10.0);
    assert!(rig.activity(1) == Activity::Paused && rig.at(1).x < 3.0);
    rig.direct(Directive::ResumeRobot("b".into()));
    rig.complete();
}

#[test]
fn a_directive_that_makes_no_sense_is_refused_by_name() {
    let mut rig = Rig::under_way();
    for (directive, refusal) in [
        (Directive::Resume, "no mission is paused"),
        (Directive::ResumeRobot("a".into()), "a is neither paused nor stuck"),
        (Directive::Release("a".into()), "a is at work and is heard"),
        (Directive::PauseRobot("c".into()), "unknown robot \"c\""),
    ] {
        assert!(rig.site.direct(directive).unwrap_err().to_string().contains(refusal));
    }
    rig.complete();
}

#[test]
fn robots_join_and_leave_a_running_mission() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 10.0, 6.0)]);
    rig.site.kill_service();
    rig.site.start_service(vec!["a".into()]);
    rig.run(1.0);
    rig.order(vec![goal("x", 8.0, 2.0, &[]), goal("y", 11.0, 7.0, &[])], false).unwrap();
    rig.run(2.0);
    rig.list(&["a", "b"]);
    rig.run(2.0);
    rig.list(&["b"]);
    rig.complete();
    assert!([rig.server("x"), rig.server("y")] == ["b", "b"] && rig.at(0).x < 3.5);
}

#[test]
fn a_new_mission_forgets_a_removed_robot_only_if_that_stood_and_is_not_heard() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 5.0, 2.0)]);
    rig.list(&["a"]);
    let there = || vec![goal("x", 5.0, 2.0, &[])];
    assert!(words(rig.order(there(), false).unwrap_err()).contains("b was taken off the list"));
    rig.site.vehicles[1].connections = CUT_OFF;
    rig.site.world.carry(1, Point::new(-9.0, -9.0));
    rig.run(3.0);
    rig.order(there(), false).unwrap();
    rig.complete();
}

#[test]
fn a_restored_mission_moves_nobody_until_it_is_resumed() {
    let mut rig = Rig::under_way();
    rig.run(10.0);
    rig.site.kill_service();
    rig.site.start_service(vec!["a".into(), "b".into()]);
    assert_eq!(rig.site.direct(Directive::Resume).unwrap_err().to_string(), "no pose from a, b yet");
    rig.run(5.0);
    assert!(rig.state() == MissionState::Paused && !rig.site.world.is_anyone_moving());
    rig.direct(Directive::Resume);
    rig.complete();
    assert_eq!([rig.server("w"), rig.server("y")], ["a", "b"]);
}

#[test]
fn on_a_full_disk_an_order_is_refused_and_a_robot_stays_at_its_goal() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    let ends = vec![("a".into(), Place::new(9.0, 2.0))];
    rig.submit(Order { goals: vec![dwelling(1.0, goal("x", 3.0, 2.0, &[]))], ends, ..Order::default() })
        .unwrap();
    rig.site.disk().is_full = true;
    assert!(
        words(rig.order(vec![goal("y", 5.0, 5.0, &[])], true).unwrap_err()).contains("could not be saved")
    );
    rig.run(20.0);
    let status = rig.status();
    assert!(status.state == MissionState::Blocked && status.message.contains("the disk is full"));
    assert!(status.goals.len() == 1 && status.goals[0].state == GoalState::Serving && rig.at(0).x < 3.1);
    rig.site.disk().is_full = false;
    rig.complete();
}

#[test]
fn a_robot_that_stands_says_why_and_what_would_help() {
    let mut rig = Rig::under_way();
    let told = |rig: &Rig| {
        let robot = rig.status().robots.remove(0);
        (without_commands(&robot.description), robot.remedy)
    };
    assert_eq!(told(&rig), ("a drives to \"w\"".into(), None));
    rig.direct(Directive::PauseRobot("a".into()));
    rig.run(2.0);
    assert_eq!(
        told(&rig),
        ("a is paused; resume it to let it go on".into(), Some(Directive::ResumeRobot("a".into())))
    );
    rig.direct(Directive::ResumeRobot("a".into()));
    rig.direct(Directive::Pause);
    rig.run(2.0);
    assert_eq!(told(&rig).0, "a stands, because the fleet is paused");
    rig.direct(Directive::Resume);
    rig.complete();
    assert_eq!(told(&rig), ("a has no work".into(), None));
    rig.order(vec![goal("z", 1.0, 1.0, &["a"])], false).unwrap();
    rig.run(2.0);
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.run(5.0);
    let (words, remedy) = told(&rig);
    assert!(
        words.ends_with("if it is gone, release it") && remedy == Some(Directive::Release("a".into())),
        "{words}"
    );
}

#[test]
fn a_pause_outlasts_a_restart_but_a_shutdown_is_none() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    let steps = [
        (Directive::Pause, MissionState::Paused),
        (Directive::Resume, MissionState::Idle),
        (Directive::ShutDown, MissionState::Idle),
    ];
    for (directive, state) in steps {
        rig.direct(directive);
        rig.site.kill_service();
        rig.site.start_service(vec!["a".into()]);
        rig.run(2.0);
        assert_eq!(rig.state(), state);
    }
}
