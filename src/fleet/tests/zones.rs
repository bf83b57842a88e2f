//! Doors, closures, speed limits and headcounts in a running fleet.

use super::rig::Rig;
use crate::fleet::{Directive, JobState, ZoneState};
use crate::model::Polygon;
use crate::model::geometry::distance;
use crate::testing::{LOWER, TWO_DOORS, UPPER, goal, job};

/// Robot a is sent through the lower doorway, which is the zone "low" with this rule.
fn crossing(rule: &str) -> Rig {
    let text = format!("robots: [{{name: a, start: [1, 2, 0]}}]\nzones: [{{name: low, {LOWER}, {rule}}}]");
    let mut rig = Rig::furnished(&TWO_DOORS, &text);
    rig.order(vec![goal("x", 11.0, 2.0, &[])], false).unwrap();
    rig
}

impl Rig {
    fn is_in_zone(&self, robot: usize) -> bool {
        self.site.premises.zones[0].polygon.contains(self.at(robot))
    }

    fn zone_state(&self) -> ZoneState {
        self.site.service.as_ref().unwrap().zone_state(0)
    }

    /// Whether robot a passes the wall by the upper doorway.
    fn goes_round(&mut self) -> bool {
        let side = self.at(0).x < 6.0;
        self.until(120.0, |rig| (rig.at(0).x < 6.0) != side);
        self.at(0).y > 4.0
    }
}

#[test]
fn a_door_opens_in_time_and_is_given_back() {
    let mut rig = crossing("door: 3");
    rig.until(5.0, |rig| rig.at(0).x > 1.3);
    assert_eq!(rig.zone_state(), ZoneState::Shut);
    while rig.at(0).x < 8.0 {
        rig.step();
        assert!(rig.site.world.is_moving(0) && (rig.site.doors[0].is_open() || !rig.is_in_zone(0)));
    }
    rig.complete();
    assert!(rig.zone_state() == ZoneState::Shut && !rig.site.doors[0].is_open() && rig.replans() == 0);
}

#[test]
fn nobody_is_cleared_into_a_jammed_door_and_it_is_gone_round_until_it_opens() {
    let mut rig = crossing("door: 3");
    rig.site.doors[0].is_jammed = true;
    while rig.zone_state() != ZoneState::Stuck {
        rig.step();
        assert!(rig.status().robots[0].stretch.iter().all(|at| at.x < 5.2) && rig.site.now() < 30.0);
    }
    assert!(rig.goes_round());
    rig.complete();
    rig.site.doors[0].is_jammed = false;
    rig.run(5.0);
    rig.order(vec![goal("back", 1.0, 2.0, &[])], false).unwrap();
    assert!(!rig.goes_round());
}

#[test]
fn an_operator_closes_a_zone_ahead_of_a_robot_and_opens_it_again() {
    let mut rig = crossing("max_robots: 2");
    rig.until(20.0, |rig| rig.at(0).x > 4.2);
    rig.direct(Directive::CloseZone("low".into()));
    assert!(rig.goes_round());
    rig.complete();
    rig.restart();
    assert_eq!(rig.zone_state(), ZoneState::Closed);
    rig.direct(Directive::OpenZone("low".into()));
    rig.order(vec![goal("back", 1.0, 2.0, &[])], false).unwrap();
    assert!(!rig.goes_round());
    let error = rig.site.direct(Directive::CloseZone("lwo".into())).unwrap_err();
    assert!(error.to_string().contains("unknown zone \"lwo\""));
}

#[test]
fn an_idle_robot_leaves_a_zone_that_is_closed() {
    let text =
        "robots: [{name: a, start: [3, 3]}]\nzones: [{name: z, polygon: [[2, 2], [5, 2], [5, 5], [2, 5]]}]";
    let mut rig = Rig::furnished(&[], text);
    rig.direct(Directive::CloseZone("z".into()));
    rig.until(20.0, |rig| !rig.is_in_zone(0));
}

#[test]
fn a_job_behind_a_closed_zone_waits_for_it_to_open() {
    let text = format!(
        "robots: [{{name: a, start: [1, 2, 0]}}]\nzones: [{{name: low, {LOWER}}}, {{{UPPER}, closed: true}}]"
    );
    let mut rig = Rig::furnished(&TWO_DOORS, &text);
    rig.send(vec![job("j", &[[2.0, 2.0], [11.0, 2.0]])]);
    rig.until_job("j", JobState::Running);
    rig.direct(Directive::CloseZone("low".into()));
    rig.run(60.0);
    assert!(rig.at(0).x < 5.4 && rig.job("j").state == JobState::Blocked);
    rig.direct(Directive::OpenZone("low".into()));
    rig.until_job("j", JobState::Done);
}

#[test]
fn a_speed_limit_reaches_the_controller_for_the_zone_alone() {
    let (mut rig, mut fastest) = (crossing("max_speed: 0.2"), [0.0f64; 3]);
    while rig.at(0).x < 10.5 {
        let from = rig.at(0);
        rig.step();
        let part = if rig.is_in_zone(0) { 1 } else { 2 * usize::from(from.x > 6.0) };
        fastest[part] = fastest[part].max(20.0 * distance(from, rig.at(0)));
    }
    assert!(
        fastest[0] > 0.49 && fastest[1] < 0.201 && fastest[2] > 0.49 && rig.replans() == 0,
        "{fastest:?}"
    );
}

#[test]
fn a_zone_for_one_stays_so_when_its_robot_breaks_down_inside() {
    let text = "robots: [{name: a, start: [3, 2, 0]}, {name: b, start: [11, 6, 3.14]}]
zones: [{polygon: [[4, 0], [8, 0], [8, 8], [4, 8]], max_robots: 1}]";
    let mut rig = Rig::furnished(&[], text);
    rig.order(vec![goal("x", 11.0, 2.0, &["a"]), goal("y", 1.0, 6.0, &["b"])], false).unwrap();
    rig.until(20.0, |rig| rig.at(0).x > 5.0);
    rig.site.world.break_down(0, rig.site.now() + 25.0);
    while rig.at(1).x > 2.0 {
        rig.step();
        assert!(!(rig.is_in_zone(0) && rig.is_in_zone(1)) && rig.site.now() < 200.0, "{:#?}", rig.site.log);
    }
}

#[test]
fn a_robot_parks_after_its_job_and_frees_the_station() {
    let mut rig = Rig::furnished(&[], "robots: [{name: a, start: [1, 2, 0]}]\nparking: [[10, 7]]");
    rig.send(vec![job("j", &[[2.0, 2.0], [8.0, 2.0]])]);
    rig.until_job("j", JobState::Done);
    rig.complete();
    assert!(distance(rig.at(0), [10.0, 7.0].into()) < 0.1);
}

fn area(name: &str, [left, bottom, right, top]: [f64; 4]) -> Directive {
    let corners = [[left, bottom], [right, bottom], [right, top], [left, top]];
    Directive::CloseArea(name.into(), Polygon::new(corners.map(Into::into).into()).unwrap())
}

#[test]
fn an_area_that_an_operator_draws_is_closed_until_it_is_opened_also_over_a_restart() {
    let mut rig = crossing("max_robots: 2");
    rig.until(20.0, |rig| rig.at(0).x > 3.5);
    rig.direct(area("spill", [5.0, 0.0, 7.0, 4.0]));
    assert!(rig.goes_round());
    rig.complete();
    rig.restart();
    rig.order(vec![goal("back", 1.0, 2.0, &[])], false).unwrap();
    assert!(rig.goes_round());
    rig.complete();
    rig.direct(Directive::OpenZone("spill".into()));
    assert_eq!(rig.status().zones, [ZoneState::Open]);
    rig.order(vec![goal("again", 11.0, 2.0, &[])], false).unwrap();
    assert!(!rig.goes_round());
}

#[test]
fn an_area_that_is_closed_while_a_plan_is_made_is_gone_round() {
    let mut rig = crossing("max_robots: 2");
    rig.direct(area("b", [0.0, 6.0, 1.0, 7.0]));
    rig.run(1.0);
    rig.site.planning_time = 1.0;
    rig.direct(Directive::OpenZone("b".into()));
    rig.run(0.3);
    rig.direct(area("a", [5.0, 0.0, 7.0, 4.0]));
    assert!(rig.goes_round());
}

#[test]
fn a_robot_leaves_an_area_and_a_bad_area_is_refused() {
    let mut rig = crossing("max_robots: 2");
    rig.complete();
    rig.direct(area("here", [10.0, 1.0, 12.0, 3.0]));
    rig.until(30.0, |rig| rig.at(0).x < 10.0 || (rig.at(0).y - 2.0).abs() > 1.0);
    rig.direct(area("here", [10.0, 1.0, 12.0, 3.0]));
    for (name, left, why) in [
        ("here", 1.0, "another zone"),
        ("low", 1.0, "another zone"),
        ("far", 90.0, "off the map"),
        ("", 1.0, "0 bytes"),
    ] {
        let error = rig.site.direct(area(name, [left, 1.0, left + 1.0, 2.0])).unwrap_err();
        assert!(error.to_string().contains(why), "{error}");
    }
}

#[test]
fn robots_inside_an_area_that_is_closed_do_no_work_there_and_leave() {
    let mut rig = Rig::furnished(&[], "robots: [{name: a, start: [1, 2, 0]}, {name: b, start: [1, 6, 0]}]");
    rig.send(vec![job("j", &[[2.0, 2.0], [2.0, 5.0]])]);
    rig.until(30.0, |rig| rig.job("j").stops_served == 1);
    rig.direct(area("spill", [-1.0, -1.0, 5.0, 9.0]));
    rig.send(vec![job("late", &[[3.0, 6.0]])]);
    rig.run(60.0);
    for job in ["j", "late"].map(|name| rig.job(name)) {
        assert!(
            job.state == JobState::Blocked && job.message.contains("zone \"spill\" is closed"),
            "{job:?}"
        );
    }
    assert!(rig.at(0).x > 5.0 && rig.at(1).x > 5.0);
    rig.direct(Directive::OpenZone("spill".into()));
    rig.until_job("j", JobState::Done);
    rig.until_job("late", JobState::Done);

    rig.direct(area("all", [-1.0, -1.0, 13.0, 9.0]));
    rig.run(20.0);
    let robot = rig.status().robots.remove(0);
    assert_eq!(robot.description, "a stands in the closed zone \"all\", and has found no way out");
    assert_eq!(robot.remedy, Some(Directive::OpenZone("all".into())));
}
