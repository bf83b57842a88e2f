//! Batteries, chargers and docks in a running fleet.

use super::rig::{CUT_OFF, Rig};
use crate::fleet::{Directive, DockReport, Docking, Event, JobState};
use crate::model::geometry::distance;
use crate::model::{Dock, Job, Pose};
use crate::testing::{goal, job};
use std::sync::Arc;

const CHARGERS: &str = "chargers: [{name: near, at: [1, 1]}, {name: far, at: [1, 7]}]";

fn with_level(level: f64) -> Rig {
    let battery = format!("{{level: {level}, range: 100, charge_time: 100}}");
    Rig::furnished(&[], &format!("robots: [{{name: a, start: [2, 2, 0], battery: {battery}}}]\n{CHARGERS}"))
}

/// Robot a, which is low, has just been told to dock at the near charger.
fn docking() -> Rig {
    let mut rig = with_level(0.3);
    let dock = Dock { kind: "dock".into(), pose: Pose::new(1.7, 1.0, 0.0) };
    Arc::make_mut(&mut rig.site.premises).chargers[0].dock = Some(dock);
    rig.site.tell(Event::Premises(rig.site.premises.clone()));
    rig.until_told(Docking::In);
    rig
}

fn across(name: &str) -> Job {
    job(name, &[[3.0, 2.0], [11.0, 2.0]])
}

impl Rig {
    fn level(&self) -> f64 {
        self.site.world.battery(0).unwrap().level
    }

    fn is_at(&self, place: [f64; 2]) -> bool {
        distance(self.at(0), place.into()) < 0.15
    }

    #[track_caller]
    fn until_told(&mut self, docking: Docking) {
        self.until(200.0, |rig| rig.site.dock_orders.get(&0).is_some_and(|order| order.docking == docking));
    }

    fn end_docking(&mut self, at: [f64; 2], failure: Option<&str>) {
        self.site.world.carry(0, at.into());
        self.run(1.0);
        let serial = self.site.dock_orders[&0].serial;
        self.site.tell(Event::Dock(0, DockReport { serial, failure: failure.map(Into::into) }));
    }

    fn has_logged(&self, words: &str) -> bool {
        self.site.log.iter().any(|(_, line)| line.contains(words))
    }
}

#[test]
fn an_idle_robot_tops_up_and_a_full_one_stays() {
    for (level, charges) in [(0.5, true), (0.9, false)] {
        let mut rig = with_level(level);
        rig.run(90.0);
        assert_eq!(rig.level() > 0.94, charges);
    }
}

#[test]
fn the_reported_level_is_believed_over_the_forecast() {
    let mut rig = with_level(1.0);
    rig.send(vec![across("j"), across("k"), across("l")]);
    rig.until(30.0, |rig| rig.at(0).x > 5.0);
    rig.site.world.drain(0, 0.65);
    let mut least = rig.level();
    while ["j", "k", "l"].iter().any(|name| rig.job(name).state != JobState::Done) {
        rig.step();
        least = least.min(rig.level());
        assert!(rig.site.now() < 400.0, "{:#?}", rig.site.log);
    }
    assert!(least > 0.1 && !rig.site.world.spells(0).is_empty(), "{least}");
}

#[test]
fn a_charger_that_gives_nothing_is_left_for_another() {
    let mut rig = with_level(0.3);
    while !rig.is_at([1.0, 7.0]) {
        rig.site.world.drain(0, (rig.level() - 0.28).max(0.0));
        rig.step();
        assert!(rig.site.now() < 150.0, "{:#?}", rig.site.log);
    }
    assert!(rig.has_logged("charger \"near\" has failed"));
}

#[test]
fn a_stopped_fleet_does_not_leave_to_charge() {
    let mut rig = with_level(0.9);
    rig.order(vec![goal("x", 11.0, 2.0, &[])], false).unwrap();
    rig.run(3.0);
    rig.direct(Directive::Stop);
    rig.run(3.0);
    let at = rig.at(0);
    rig.site.world.drain(0, 0.5);
    rig.run(30.0);
    assert!(rig.is_at(at.into()));
}

#[test]
fn a_robot_docks_and_is_cleared_only_once_it_has_undocked() {
    let mut rig = docking();
    assert!(rig.is_at([1.0, 1.0]));
    rig.end_docking([1.7, 1.0], None);
    rig.run(10.0);
    assert_eq!(rig.site.dock_orders[&0].docking, Docking::In);
    rig.site.tell(Event::Battery(0, 0.9));
    rig.send(vec![job("j", &[[1.0, 3.0], [2.0, 3.0]])]);
    rig.until_told(Docking::Out);
    rig.run(5.0);
    assert!(rig.is_at([1.7, 1.0]));
    rig.end_docking([1.0, 1.0], None);
    rig.until_job("j", JobState::Done);
}

#[test]
fn a_dock_that_fails_is_left_for_another_charger() {
    let mut rig = docking();
    rig.end_docking([1.0, 1.0], Some("it sees no dock"));
    rig.until(60.0, |rig| rig.is_at([1.0, 7.0]));
    assert!(rig.has_logged("a could not dock: it sees no dock") && rig.status().failed_chargers == [0]);
    rig.direct(Directive::Resume);
    assert!(rig.status().failed_chargers.is_empty());
}

#[test]
fn a_pause_halts_a_robot_that_is_docking() {
    let mut rig = docking();
    rig.direct(Directive::Pause);
    rig.until_told(Docking::Halt);
}

#[test]
fn a_robot_that_is_halted_at_the_mouth_of_a_dock_goes_in_before_it_undocks() {
    let mut rig = docking();
    // Once on its way in, and once on its way out.
    for is_first in [true, false] {
        rig.direct(Directive::Pause);
        rig.until_told(Docking::Halt);
        rig.end_docking([1.55, 1.0], Some("it was halted"));
        rig.run(10.0);
        assert!(rig.site.dock_orders[&0].docking == Docking::Halt && !rig.status().robots[0].is_charging);
        rig.direct(Directive::Resume);
        rig.until_told(Docking::In);
        rig.end_docking([1.7, 1.0], None);
        if is_first {
            rig.site.tell(Event::Battery(0, 0.9));
            rig.send(vec![job("j", &[[1.0, 3.0], [2.0, 3.0]])]);
        }
        rig.until_told(Docking::Out);
    }
    rig.end_docking([1.0, 1.0], None);
    rig.until_job("j", JobState::Done);
}

#[test]
fn a_robot_in_a_dock_is_not_cleared_after_a_restart_however_long_plans_take() {
    for (planning_time, silence) in [(0.0, 0.0), (0.0, 8.0), (0.3, 8.0), (2.0, 8.0)] {
        let mut rig = docking();
        rig.end_docking([1.7, 1.0], None);
        rig.site.kill_service();
        (rig.site.planning_time, rig.site.vehicles[0].connections) = (planning_time, CUT_OFF);
        rig.site.start_service(vec!["a".into()]);
        rig.run(silence);
        rig.site.vehicles[0].connections = Default::default();
        for _ in 0..400 {
            rig.step();
            assert!(!rig.site.vehicles[0].has_goal(), "{planning_time} {silence} {:#?}", rig.site.log);
        }
        assert!(!rig.status().robots[0].is_charging);
        rig.end_docking([1.7, 1.0], None);
        rig.run(1.0);
        assert!(rig.status().robots[0].is_charging);
    }
}

#[test]
fn a_robot_whose_server_has_forgotten_its_dock_docks_again_and_then_undocks() {
    let mut rig = docking();
    rig.end_docking([1.7, 1.0], None);
    rig.site.tell(Event::Battery(0, 0.9));
    rig.send(vec![job("j", &[[1.0, 3.0], [2.0, 3.0]])]);
    rig.until_told(Docking::Out);
    rig.end_docking([1.7, 1.0], Some("it is not in the dock"));
    rig.until_told(Docking::In);
    rig.end_docking([1.7, 1.0], None);
    rig.until_told(Docking::Out);
    rig.end_docking([1.0, 1.0], None);
    rig.until_job("j", JobState::Done);
}

#[test]
fn a_robot_whose_docking_fails_inside_the_dock_is_not_docked_over_and_over() {
    let mut rig = docking();
    rig.end_docking([1.7, 1.0], Some("no current flows"));
    let serial = rig.site.dock_orders[&0].serial;
    rig.until(60.0, |rig| rig.site.dock_orders[&0].serial != serial);
    assert!(rig.site.dock_orders[&0].docking == Docking::Out && !rig.status().robots[0].is_charging);
}

#[test]
fn a_job_does_not_wait_for_half_of_a_slow_battery() {
    for (due, seconds) in [(None, 240.0), (Some(100.0), 100.0)] {
        let robot = "{name: a, start: [2, 2, 0], battery: {level: 0.101, range: 10000, charge_time: 7200}}";
        let mut rig = Rig::furnished(&[], &format!("robots: [{robot}]\n{CHARGERS}"));
        rig.send(vec![Job { due, ..across("j") }]);
        rig.until(seconds, |rig| rig.job("j").state == JobState::Done);
    }
}

#[test]
fn a_robot_that_finds_no_charger_free_parks() {
    let robot = |name: &str, y: u32| {
        format!("{{name: {name}, start: [6, {y}], battery: {{level: 0.4, range: 10000, charge_time: 7200}}}}")
    };
    let text = format!(
        "robots: [{}, {}]\nchargers: [{{at: [1, 1]}}]\nparking: [[11, 7]]",
        robot("a", 2),
        robot("b", 4)
    );
    let mut rig = Rig::furnished(&[], &text);
    rig.until(60.0, |rig| distance(rig.at(1), [11.0, 7.0].into()) < 0.1);
}
