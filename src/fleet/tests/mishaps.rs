//! Ordinary mishaps that end in contact, or in a mission that is stuck, unless a rule forbids that.

use super::rig::{BODY, CUT_OFF, DOOR, KIT, ROOMY, Rig, amcl, dwelling, words};
use crate::fleet::rules::{Rule, TAKEN_OUT};
use crate::fleet::sim::{Kit, Tuning, Weather};
use crate::fleet::{Activity, Directive, Event, Fix, GoalState, MissionState, Order, Settings};
use crate::model::geometry::distance;
use crate::model::{Goal, Place, Point, Pose, Robot};
use crate::testing::{goal, robot};

/// Robot a drives east. Robot b stands beside the end of what a is cleared for.
fn beside_the_way(settings: Settings) -> Rig {
    let mut rig = Rig::with(&[], vec![robot("a", 1.0, 2.0), robot("b", 3.3, 3.5)], settings, KIT);
    rig.order(vec![goal("x", 11.0, 2.0, &["a"])], false).unwrap();
    rig.run(0.9);
    rig
}

#[test]
fn a_cancel_that_never_arrives_keeps_the_floor_claimed() {
    let mut rig = beside_the_way(Settings::new(BODY));
    rig.site.vehicles[0].connections.controller = Weather::Cut;
    rig.site.world.break_down(0, 8.0);
    rig.direct(Directive::Stop);
    let refusal = words(rig.order(vec![goal("y", 3.3, 2.0, &["b"])], false).unwrap_err());
    assert!(
        refusal.contains("lies under the claim of a") && refusal.contains("has not confirmed"),
        "{refusal}"
    );
    rig.run(12.0);
    assert!(rig.at(0).x > 3.3 && rig.activity(0) == Activity::Halting);
    rig.site.vehicles[0].connections.controller = Weather::Fine;
    rig.run(5.0);
    rig.order(vec![goal("y", 3.3, 2.0, &["b"])], false).unwrap();
    rig.complete();
}

#[test]
fn an_adapter_that_restarts_cancels_the_goal_of_the_one_before() {
    let mut rig = beside_the_way(Settings::new(BODY));
    rig.site.world.break_down(0, 14.0);
    rig.site.vehicles[0].switch_link(false);
    rig.direct(Directive::Stop);
    rig.run(2.0);
    rig.site.vehicles[0].switch_link(true);
    rig.order(vec![goal("y", 3.3, 2.0, &["b"])], false).unwrap();
    rig.run(30.0);
    assert!(rig.at(0).x < 1.6 && rig.state() == MissionState::Completed);
}

#[test]
fn a_planner_that_restarts_waits_for_an_adapter_that_is_down() {
    let mut rig = beside_the_way(Settings::new(BODY));
    rig.site.world.break_down(0, 14.0);
    rig.site.vehicles[0].switch_link(false);
    rig.site.kill_service();
    rig.site.start_service(vec!["a".into(), "b".into()]);
    rig.run(1.0);
    _ = rig.order(vec![goal("y", 3.3, 2.0, &["b"])], false);
    rig.run(20.0);
    assert!(
        rig.at(0).x > 3.3
            && rig.status().robots[0].description.contains("may still be driving an earlier path")
    );
}

#[test]
fn to_wait_for_a_robot_that_joins_is_no_jam() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 3.0, 3.5)]);
    rig.site.kill_service();
    rig.site.vehicles[1].connections.controller = Weather::Cut;
    rig.site.vehicles[1].switch_link(false);
    rig.site.vehicles[1].switch_link(true);
    rig.site.start_service(vec!["a".into(), "b".into()]);
    rig.run(1.0);
    rig.order(vec![goal("x", 11.0, 2.0, &["a"])], false).unwrap();
    rig.run(3.0);
    assert_eq!(rig.status().robots[0].waits_for, Some("b".into()));
    rig.site.vehicles[1].connections.controller = Weather::Fine;
    rig.complete();
    assert_eq!(rig.replans(), 0, "{:?}", rig.site.log);
}

#[test]
fn after_a_stop_a_robot_may_be_as_far_from_its_pose_as_that_lags() {
    let robots = vec![
        robot("a", 1.0, 2.0),
        Robot { start: Pose::new(1.85, 4.0, -1.57).into(), ..robot("b", 0.0, 0.0) },
    ];
    let mut rig = Rig::with(&[], robots, amcl(BODY), KIT);
    rig.order(vec![goal("x", 11.0, 2.0, &["a"])], false).unwrap();
    rig.until(5.0, |rig| rig.at(0).x > 1.4);
    rig.direct(Directive::Stop);
    rig.run(5.0);
    let stale = rig.status().robots[0].pose.unwrap().at;
    assert!(rig.at(0).x - stale.x > 0.18, "{stale} {}", rig.at(0));
    // The straight way keeps the separation from the pose, but not from the robot.
    rig.site.world.carry(1, Point::new(stale.x + 0.61, 4.0));
    rig.site.vehicles[1].localiser.refresh();
    rig.run(2.0);
    rig.order(vec![goal("y", stale.x + 0.61, 0.5, &["b"])], false).unwrap();
    rig.complete();
    assert!(rig.site.world.least_distance > 0.5);
}

#[test]
fn a_robot_whose_last_poses_come_seconds_after_its_link_is_back_keeps_its_claim_until_then() {
    let mut rig = beside_the_way(amcl(BODY));
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.run(5.0);
    rig.site.vehicles[0].connections = Default::default();
    for _ in 0..200 {
        rig.step();
        assert!(rig.status().robots[0].claim.gap(rig.at(0)) <= 0.0);
    }
    rig.complete();
}

#[test]
fn a_stale_pose_is_no_progress_after_a_turn_back() {
    assert!(is_claimed_after_a_stale_pose());
    TAKEN_OUT.set(Some(Rule::DepartureIsProven));
    assert!(!is_claimed_after_a_stale_pose());
}

fn is_claimed_after_a_stale_pose() -> bool {
    let mut rig = Rig::with(&[], vec![robot("a", 1.0, 2.0)], amcl(BODY), KIT);
    rig.order(
        vec![goal("out", 4.0, 2.0, &[]), Goal { after: Some("out".into()), ..goal("back", 1.0, 2.0, &[]) }],
        false,
    )
    .unwrap();
    rig.until(20.0, |rig| rig.status().goals[0].state == GoalState::Served);
    rig.site.world.break_down(0, 100.0);
    rig.run(0.2);
    rig.site.tell(Event::Pose(0, Fix { pose: Pose::new(3.7, 2.0, 0.0), deviation: 0.0 }));
    let status = &rig.status().robots[0];
    status.driven < 3.01 && status.claim.gap(rig.at(0)) <= 0.0
}

#[test]
fn a_robot_that_is_nudged_towards_a_cleared_path_halts_the_one_that_drives_it() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("idle", 3.3, 2.65)]);
    rig.order(vec![goal("x", 11.0, 2.0, &["a"])], false).unwrap();
    rig.run(0.5);
    rig.site.world.carry(1, Point::new(3.3, 2.41));
    rig.run(0.2);
    assert_eq!(rig.activity(0), Activity::Halting);
    rig.complete();
    assert!(rig.site.world.least_distance > 0.52);
}

#[test]
fn a_correction_during_a_dwell_sends_the_robot_to_its_goal_again() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    rig.order(vec![dwelling(8.0, goal("x", 3.0, 2.0, &[]))], false).unwrap();
    rig.until(10.0, |rig| rig.activity(0) == Activity::Serving);
    rig.run(2.0);
    rig.site.vehicles[0].set_localisation_error([0.1, 0.1].into());
    rig.complete();
    assert!(distance(rig.at(0), Point::new(2.9, 1.9)) < 0.05 && rig.site.now() < 25.0);
}

#[test]
fn appended_goals_do_not_restart_the_dwell_of_a_robot_that_rests_beside_its_goal() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 1.0, 6.0)]);
    rig.order(vec![dwelling(10.0, goal("x", 3.0, 2.0, &["a"]))], false).unwrap();
    rig.until(10.0, |rig| rig.activity(0) == Activity::Serving);
    let began = rig.site.now();
    rig.run(1.0);
    rig.site.world.carry(0, Point::new(3.0, 2.07));
    for number in 0..5 {
        rig.run(2.0);
        rig.order(vec![goal("", 3.0 + f64::from(number), 6.0, &["b"])], true).unwrap();
    }
    assert!((rig.service_of("x").0 - began).abs() < 0.2 && rig.at(0) == Point::new(3.0, 2.07));
}

#[test]
fn a_robot_that_died_in_a_door_is_named_until_an_operator_releases_its_claim() {
    let mut rig =
        Rig::with(&DOOR, vec![robot("a", 4.0, 4.0), robot("b", 1.0, 4.0)], Settings::new(BODY), KIT);
    rig.order(vec![goal("x", 10.0, 6.0, &[]), goal("y", 10.0, 2.0, &["b"])], false).unwrap();
    rig.until(10.0, |rig| rig.at(0).x > 5.8);
    rig.site.world.break_down(0, f64::INFINITY);
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.run(10.0);
    rig.site.world.carry(0, Point::new(-9.0, -9.0));
    rig.list(&["b"]);
    rig.run(30.0);
    let status = rig.status();
    assert_eq!((status.state, status.robots[0].activity), (MissionState::Blocked, Activity::Removed));
    assert!(
        status.message.contains("cut off by the claim of a") && status.message.contains("mission release a")
    );
    assert!(status.robots[0].claim.gap(Point::new(6.0, 4.0)) < 0.3);
    rig.direct(Directive::Release("a".into()));
    rig.complete();
    assert_eq!(rig.status().robots.len(), 1);
}

#[test]
fn a_pose_that_lags_along_both_axes_is_enough_with_the_adapters_word() {
    for length in (0..12).map(|step| 2.0 + 0.025 * f64::from(step)) {
        let start = Pose::new(1.0, 1.0, std::f64::consts::FRAC_PI_4).into();
        let mut rig = Rig::with(&[], vec![Robot { start, ..robot("a", 0.0, 0.0) }], amcl(BODY), KIT);
        rig.order(vec![goal("x", 1.0 + length, 1.0 + length, &[])], false).unwrap();
        rig.complete();
        assert_eq!(rig.replans(), 0);
    }
}

#[test]
fn close_poses_while_the_operator_localises_do_not_make_a_later_dwell_read_as_silence() {
    let mut rig = Rig::with(&[], vec![robot("a", 1.0, 2.0)], amcl(BODY), KIT);
    for step in 0..12 {
        rig.site.tell(Event::Pose(
            0,
            Fix { pose: Pose::new(1.0 + 0.001 * f64::from(step), 2.0, 0.0), deviation: 0.0 },
        ));
        rig.step();
    }
    rig.order(vec![dwelling(8.0, goal("x", 3.0, 2.0, &[]))], false).unwrap();
    rig.complete();
    assert_eq!(rig.replans(), 0);
}

#[test]
fn a_controller_that_stops_a_quarter_metre_short_finishes_whether_or_not_it_tells_its_tolerance() {
    for (settings, tells_profile) in
        [Settings::new(ROOMY), amcl(ROOMY)].into_iter().flat_map(|it| [(it, true), (it, false)])
    {
        let kit = Kit { tuning: Tuning::STOCK, tells_profile, ..KIT };
        let mut rig = Rig::with(&DOOR, vec![robot("a", 3.0, 4.0), robot("b", 9.0, 4.0)], settings, kit);
        let goals = vec![dwelling(2.0, goal("x", 10.0, 6.0, &["a"])), goal("y", 2.0, 2.0, &["b"])];
        rig.submit(Order { goals, ends: vec![("b".into(), Place::new(4.0, 6.0))], ..Order::default() })
            .unwrap();
        rig.complete();
        assert!(rig.site.now() < 70.0 && (rig.replans() == 0 || !tells_profile), "{:?}", rig.site.log);
    }
}

#[test]
fn a_covariance_widens_the_claim() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    for (deviation, spread) in [(0.06, 0.06), (0.5, 0.1)] {
        rig.site.tell(Event::Pose(0, Fix { pose: Pose::new(1.0, 2.0, 0.0), deviation }));
        assert_eq!(rig.service().claim(0).spot.unwrap().spread, spread);
    }
}

#[test]
fn a_robot_whose_end_is_too_near_to_anothers_serves_its_goal_and_the_other_is_held_at_its_own() {
    for apart in [0.445, 0.45, 0.5] {
        let mut rig = Rig::new(vec![robot("a", 1.0, 1.5), robot("b", 1.0 + apart, 1.5)]);
        let ends = vec![("a".into(), Place::new(1.0, 1.5)), ("b".into(), Place::new(1.0 + apart, 1.5))];
        rig.submit(Order { goals: vec![goal("x", 3.5, 1.9, &["a"])], ends, ..Order::default() }).unwrap();
        rig.run(90.0);
        let status = rig.status();
        let is_said =
            status.state == MissionState::Completed || status.message.contains("park them further apart");
        assert!(
            is_said && rig.server("x") == "a" && rig.replans() < 8,
            "{}: {:#?}",
            status.message,
            rig.site.log
        );
    }
}

#[test]
fn an_idle_robot_in_a_corner_is_sent_away_from_anothers_end() {
    let mut rig = Rig::new(vec![robot("a", 4.0, 4.0), robot("idle", 0.35, 0.35)]);
    rig.submit(Order { ends: vec![("a".into(), Place::new(0.68, 0.68))], ..Order::default() }).unwrap();
    rig.complete();
    assert!(rig.replans() <= 2 && rig.site.world.least_distance > 0.5, "{:?}", rig.site.log);
}

#[test]
fn a_robot_that_rests_beside_its_end_is_not_taken_to_share_the_next_one() {
    let mut rig = Rig::with(
        &[],
        vec![robot("a", 1.0, 1.62), robot("b", 4.0, 2.0)],
        Settings::new(BODY),
        Kit { tuning: Tuning::STOCK, ..KIT },
    );
    let ends = vec![("a".into(), Place::new(1.0, 1.4)), ("b".into(), Place::new(1.0, 1.95))];
    rig.submit(Order { ends, ..Order::default() }).unwrap();
    for _ in 0..120 {
        rig.run(1.0);
        assert!(!rig.status().message.contains("the same end"));
    }
    let status = rig.status();
    assert!(
        status.state == MissionState::Completed || status.message.contains("park them further apart"),
        "{}: {:#?}",
        status.message,
        rig.site.log
    );
}

#[test]
fn robots_that_are_parked_too_close_are_held_and_that_is_said() {
    // The one in the middle of a dead end can get out only by brushing past another.
    let walls = [[0.0, 1.0, 2.0, 1.2], [0.0, 2.25, 2.0, 2.4]];
    let robots = vec![robot("a", 0.3, 1.48), robot("b", 0.3, 1.96)];
    let mut rig = Rig::with(&walls, robots, Settings::new(BODY), KIT);
    let ends = vec![("b".into(), Place::new(0.3, 1.96))];
    let options = crate::Options { allow_partial: true, ..Default::default() };
    rig.submit(Order { goals: vec![goal("x", 5.0, 1.5, &["a"])], ends, options, ..Order::default() })
        .unwrap();
    rig.run(60.0);
    let status = rig.status();
    assert!(
        status.state == MissionState::Blocked && status.message.contains("than tracking error allows"),
        "{status:?} {:#?}",
        rig.site.log
    );
    assert!(rig.site.world.least_distance > 0.479);
}
