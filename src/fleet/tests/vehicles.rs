//! VDA 5050 vehicles in a running fleet.

use super::rig::{CUT_OFF, DOOR, Rig};
use crate::fleet::rules::{Rule, TAKEN_OUT};
use crate::fleet::sim::{Ailment, Connections, Terminal, Weather};
use crate::fleet::{Activity, Directive, JobState, Receipt};
use crate::model::geometry::distance;
use crate::model::{Job, Options, Point};
use crate::testing::{goal, in_hall};
use serde_json::Value;

const PICK_AND_DROP: &str =
    "[{at: [3, 2], action: pick, parameters: {height: 0.5}, dwell: 4}, {at: [7, 2], action: drop, dwell: 4}]";

/// The vehicle a, with further keys of its own, and more robots and keys of the file.
fn site(walls: &[[f64; 4]], keys: &str, rest: &str) -> Rig {
    let vehicle = format!("vda5050: {{manufacturer: acme, serial: a, version: 2.0.0, {keys}}}");
    let mut rig =
        Rig::furnished(walls, &format!("robots:\n- name: a\n  start: [1, 2, 0]\n  {vehicle}\n{rest}"));
    rig.terminal().record = Some(Vec::new());
    rig
}

fn crossing(keys: &str) -> Rig {
    let mut rig = site(&[], keys, "");
    rig.order(vec![goal("x", 11.0, 2.0, &[])], false).unwrap();
    rig
}

fn job(stops: &str) -> Job {
    let problem =
        in_hall(&[], &format!("robots: [{{name: a, start: [1, 2]}}]\njobs: [{{name: j, stops: {stops}}}]"));
    Job::clone(problem.jobs().next().unwrap())
}

/// Vehicle a is in the middle of its pick.
fn picking() -> Rig {
    let mut rig = site(&[], "", "");
    assert_eq!(rig.site.submit(vec![job(PICK_AND_DROP)], &Options::default()).unwrap(), [Receipt::Accepted]);
    rig.until(20.0, |rig| rig.actions() == ["pick"]);
    rig.run(1.0);
    rig
}

impl Rig {
    fn terminal(&mut self) -> &mut Terminal {
        self.site.vehicles[0].terminal.as_mut().unwrap()
    }

    fn orders(&mut self) -> Vec<Value> {
        self.terminal()
            .record
            .iter()
            .flatten()
            .filter(|message| message.get("orderId").is_some())
            .cloned()
            .collect()
    }

    fn actions(&self) -> Vec<&str> {
        self.site.vehicles[0]
            .terminal
            .as_ref()
            .unwrap()
            .actions_begun
            .iter()
            .map(|(_, kind)| kind.as_str())
            .collect()
    }

    fn is_paused_itself(&self) -> bool {
        self.site.vehicles[0].terminal.as_ref().unwrap().agv.as_ref().unwrap().is_paused
    }

    fn says(&self, words: &str) -> bool {
        self.status().robots[0].description.contains(words)
    }

    #[track_caller]
    fn until_the_job_is(&mut self, state: JobState) {
        self.until(120.0, |rig| rig.site.service.as_ref().unwrap().jobs()[0].state == state);
    }

    fn restart_service(&mut self) {
        self.site.kill_service();
        self.run(0.5);
        self.site.start_service(vec!["a".into()]);
        self.run(8.0);
        self.direct(Directive::Resume);
    }
}

#[test]
fn one_order_with_few_nodes_is_extended_before_the_vehicle_has_to_brake() {
    let mut rig = crossing("origin: [5, -3, 2]");
    rig.until(5.0, |rig| rig.at(0).x > 1.2);
    while rig.at(0).x < 10.8 {
        let before = rig.at(0);
        rig.step();
        assert!(distance(before, rig.at(0)) > 0.024, "it slows down at {before}");
    }
    rig.complete();
    let orders = rig.orders();
    assert!(orders.iter().all(|order| order["orderId"] == orders[0]["orderId"]));
    assert!(orders.iter().all(|order| order["nodes"].as_array().unwrap().len() == 2) && orders.len() <= 11);
    let first = &orders[0]["nodes"][0]["nodePosition"];
    assert!(first.get("theta").is_none() && (first["x"].as_f64().unwrap() - 6.211).abs() < 0.02, "{first}");
}

#[test]
fn a_vehicle_that_takes_no_updates_gets_one_order_for_each_stretch() {
    let mut rig = crossing("order_updates: false");
    rig.complete();
    assert!(rig.orders().iter().all(|order| order["orderUpdateId"] == 0) && rig.replans() == 0);
}

#[test]
fn each_spelling_has_its_keys() {
    for (spelling, has_old, has_new) in [("both", true, true), ("old", true, false), ("new", false, true)] {
        let vehicle = format!("{{manufacturer: acme, serial: a, version: 2.1.0, spelling: {spelling}}}");
        let mut rig =
            Rig::furnished(&[], &format!("robots: [{{name: a, start: [1, 2], vda5050: {vehicle}}}]"));
        rig.terminal().record = Some(Vec::new());
        rig.order(vec![goal("x", 3.0, 2.0, &[])], false).unwrap();
        rig.complete();
        let sent = Value::from(rig.terminal().record.take().unwrap()).to_string();
        let keys = ["allowedDeviationXy", "instantActions", "actionName", "allowedDeviationXY"];
        assert_eq!(keys.map(|key| sent.contains(key)), [has_old, has_old, has_old, has_new]);
    }
}

#[test]
fn only_the_edges_in_a_slow_zone_are_slow() {
    let mut rig = site(&[], "", "zones: [{polygon: [[4, 0], [5, 0], [5, 8], [4, 8]], max_speed: 0.2}]");
    rig.order(vec![goal("x", 11.0, 2.0, &[])], false).unwrap();
    rig.complete();
    let mut slow = 0.0;
    for order in rig.orders() {
        let x = |node: usize| order["nodes"][node]["nodePosition"]["x"].as_f64().unwrap();
        for (index, edge) in order["edges"].as_array().unwrap().iter().enumerate() {
            assert_eq!(edge["maxSpeed"], if x(index) < 5.0 && x(index + 1) > 4.0 { 0.2 } else { 0.5 });
            slow += if edge["maxSpeed"] == 0.2 { x(index + 1) - x(index) } else { 0.0 };
        }
    }
    assert!((1.0..1.25).contains(&slow), "{slow}");
}

#[test]
fn a_base_stays_claimed_until_the_vehicle_is_heard_again() {
    let mut rig = site(&DOOR, "", "- {name: b, start: [9, 4, 3.1]}");
    rig.order(vec![goal("x", 11.0, 4.0, &["a"]), goal("y", 2.0, 6.0, &["b"])], false).unwrap();
    rig.until(60.0, |rig| (4.5..5.0).contains(&rig.at(0).x) && rig.cleared_end(0).x > 6.0);
    let end = rig.cleared_end(0);
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.run(60.0);
    assert!(distance(rig.at(0), end) < 1.0 && rig.status().robots[0].claim.gap(rig.at(0)) <= 0.0);
    assert!(rig.says("is out of work: it does not answer") && rig.activity(0) == Activity::Silent);
    rig.site.vehicles[0].connections = Connections::default();
    rig.complete();
}

#[test]
fn a_cancel_that_overtakes_an_order_frees_no_floor() {
    let strays = |seed: u64| {
        let mut rig = site(&[], "", "");
        rig.site.rng = crate::model::rng(seed, 0);
        rig.site.vehicles[0].connections.controller = Weather::Bad;
        rig.order(vec![goal("x", 11.0, 2.0, &[])], false).unwrap();
        while rig.orders().is_empty() {
            rig.step();
        }
        rig.direct(Directive::Stop);
        let mut was_at_rest = false;
        (0..100).any(|_| {
            rig.step();
            was_at_rest |= rig.site.master.as_ref().unwrap().is_at_rest(rig.site.now());
            was_at_rest && rig.site.vehicles[0].has_goal()
        })
    };
    assert!(!(0..30).any(strays));
    TAKEN_OUT.set(Some(Rule::CancelFollowsOrder));
    assert!((0..30).any(strays));
}

#[test]
fn what_a_vehicle_says_of_itself_takes_it_out_of_work_until_that_is_over() {
    for (ailment, words) in [
        (Ailment::Manual, "it is in the mode MANUAL"),
        (Ailment::EmergencyStop, "its emergency stop is on"),
        (Ailment::FatalError, "a fatal error, driveFault"),
        (Ailment::LostPosition, "it has lost its position"),
    ] {
        let mut rig = site(&[], "", "- {name: b, start: [1, 7]}");
        rig.order(vec![goal("x", 8.0, 1.0, &[])], false).unwrap();
        rig.run(2.0);
        rig.terminal().ailment = ailment;
        rig.complete();
        assert!(rig.says(words) && rig.activity(0) == Activity::Failed && rig.server("x") == "b");
        rig.terminal().ailment = Ailment::None;
        rig.run(2.0);
        rig.order(vec![goal("y", 1.0, 4.0, &["a"])], false).unwrap();
        rig.complete();
    }
}

#[test]
fn a_pause_stops_even_a_vehicle_that_cancels_only_at_nodes() {
    let mut rig = crossing("");
    rig.terminal().cancels_at_nodes = true;
    rig.run(2.0);
    let at = rig.at(0);
    rig.direct(Directive::Pause);
    rig.run(20.0);
    assert!(rig.is_paused_itself() && distance(at, rig.at(0)) < 0.15);
    rig.direct(Directive::Resume);
    rig.complete();
    assert!(!rig.site.log.iter().any(|(_, line)| line.contains("out of work")));
}

#[test]
fn a_vehicle_that_cannot_cancel_for_a_robot_on_its_base_asks_for_an_operator() {
    let mut rig = site(&[], "", "- {name: b, start: [1, 7]}");
    rig.terminal().cancels_at_nodes = true;
    rig.order(vec![goal("x", 11.0, 2.0, &["a"])], false).unwrap();
    rig.run(2.0);
    let on_its_base = rig.cleared_end(0);
    rig.site.world.carry(1, on_its_base);
    rig.site.vehicles[1].localiser.refresh();
    rig.until(30.0, |rig| rig.says("does not cancel its order") && rig.activity(0).needs_attention());
    assert_eq!(rig.status().robots[0].remedy, None);
    for ailment in [Ailment::Manual, Ailment::None] {
        rig.terminal().ailment = ailment;
        rig.run(2.0);
    }
    rig.complete();
}

#[test]
fn a_resume_that_was_lost_is_sent_again_as_soon_as_the_vehicle_is_back() {
    let mut rig = site(&[], "", "");
    rig.direct(Directive::Pause);
    rig.run(2.0);
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.direct(Directive::Resume);
    rig.run(17.0);
    assert!(rig.is_paused_itself());
    rig.site.vehicles[0].connections = Connections::default();
    rig.until(2.0, |rig| !rig.is_paused_itself());
}

#[test]
fn a_pause_that_was_set_on_the_vehicle_is_lifted_only_for_that_robot() {
    let mut rig = crossing("");
    rig.run(2.0);
    rig.terminal().agv.as_mut().unwrap().is_paused = true;
    for directive in [Directive::Pause, Directive::Resume] {
        rig.run(10.0);
        rig.direct(directive);
    }
    rig.run(40.0);
    assert!(
        rig.is_paused_itself() && rig.says("somebody has paused it on the vehicle") && !rig.says("release")
    );
    for directive in [Directive::PauseRobot("a".into()), Directive::ResumeRobot("a".into())] {
        rig.direct(directive);
        rig.run(1.0);
    }
    assert!(!rig.is_paused_itself());
    rig.complete();
}

#[test]
fn a_vehicle_at_rest_is_not_asked_and_not_taken_for_silent() {
    let mut rig = site(&[], "", "");
    rig.run(300.0);
    assert!(rig.terminal().record.take().unwrap().is_empty() && rig.activity(0) == Activity::Idle);
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.until(36.0, |rig| rig.activity(0) == Activity::Silent);
}

#[test]
fn a_vehicle_is_told_to_charge_and_to_stop_that_before_its_next_order() {
    let mut rig =
        site(&[], "", "  battery: {level: 0.3, range: 100, charge_time: 100}\nchargers: [{at: [1, 5]}]");
    rig.until(90.0, |rig| rig.status().robots[0].battery > Some(0.6));
    rig.order(vec![goal("x", 5.0, 5.0, &[])], false).unwrap();
    rig.until(30.0, |rig| distance(rig.at(0), Point::new(5.0, 5.0)) < 0.1);
    assert!(!rig.site.log.iter().any(|(_, line)| line.contains("fail")), "{:?}", rig.site.log);
}

#[test]
fn a_charger_at_which_a_vehicle_cannot_begin_to_charge_has_failed_within_seconds() {
    let mut rig =
        site(&[], "", "  battery: {level: 0.1, range: 100, charge_time: 3600}\nchargers: [{at: [1, 5]}]");
    rig.terminal().agv.as_mut().unwrap().fails_to_charge = true;
    rig.until(30.0, |rig| rig.status().robots[0].is_charging);
    rig.until(10.0, |rig| rig.status().failed_chargers == [0]);
    rig.until(20.0, |rig| rig.says("charge it by hand") && rig.activity(0).needs_attention());
    assert!(rig.site.log.iter().any(|(_, line)| line.contains("a could not begin to charge")));
}

#[test]
fn a_vehicle_in_a_wall_or_off_the_map_needs_attention() {
    for at in [[6.0, 1.0], [105.0, 2.0]] {
        let mut rig = site(&DOOR, "", "");
        rig.site.world.carry(0, at.into());
        rig.until(10.0, |rig| rig.says("no free floor; check its localisation and its `origin`"));
        assert!(rig.activity(0).needs_attention());
        rig.site.world.carry(0, Point::new(2.0, 2.0));
        rig.until(10.0, |rig| rig.activity(0) == Activity::Idle);
    }
}

#[test]
fn an_action_that_does_not_end_needs_attention() {
    let mut rig = site(&[], "", "");
    rig.terminal().action_overrun = 1000.0;
    rig.site.submit(vec![job(PICK_AND_DROP)], &Options::default()).unwrap();
    rig.run(100.0);
    assert_eq!(rig.activity(0), Activity::Serving);
    rig.until(60.0, |rig| rig.says("has not finished \"pick\"") && rig.activity(0).needs_attention());
    rig.direct(Directive::CancelJob { job: "j".into(), is_unloaded: true });
    rig.until(10.0, |rig| rig.says("has no work"));
}

#[test]
fn a_job_with_actions_goes_to_a_vehicle_and_is_served_when_they_finish() {
    let mut rig = site(&[], "", "- {name: b, start: [3, 3]}");
    let for_b = Job { name: "k".into(), robots: vec!["b".into()], ..job(PICK_AND_DROP) };
    let receipts = rig.site.submit(vec![job(PICK_AND_DROP), for_b], &Options::default()).unwrap();
    assert!(
        matches!(&receipts[..], [Receipt::Accepted, Receipt::Invalid(why)] if why.contains("VDA 5050 vehicle"))
    );
    rig.until(20.0, |rig| rig.actions() == ["pick"]);
    assert!(
        rig.says("carries out \"pick\" at stop 1")
            && rig.site.direct(Directive::Confirm("j".into())).is_err()
    );
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.run(30.0);
    assert_eq!(rig.service().jobs()[0].stops_served, 0);
    rig.site.vehicles[0].connections = Connections::default();
    rig.until_the_job_is(JobState::Done);
    assert_eq!(rig.actions(), ["pick", "drop"]);
}

#[test]
fn an_action_is_carried_out_once_through_a_restart_of_the_service() {
    let mut rig = picking();
    rig.restart_service();
    rig.until_the_job_is(JobState::Done);
    assert_eq!(rig.actions(), ["pick", "drop"]);
}

#[test]
fn an_action_is_not_repeated_when_a_new_plan_puts_another_stop_before_its_own() {
    let mut rig = picking();
    rig.site.kill_service();
    rig.run(5.0);
    rig.site.world.carry(0, Point::new(9.0, 6.0));
    rig.site.start_service(vec!["a".into()]);
    rig.run(8.0);
    let urgent = Job { name: "k".into(), priority: 9.0, ..job("[{at: [9, 6], action: scan}]") };
    assert_eq!(rig.site.submit(vec![urgent], &Options::default()).unwrap(), [Receipt::Accepted]);
    rig.direct(Directive::Resume);
    rig.until(120.0, |rig| rig.actions().contains(&"drop"));
    assert_eq!(rig.actions(), ["pick", "scan", "drop"]);
}

#[test]
fn an_action_whose_end_nobody_knows_waits_for_an_operator() {
    let cancel = Directive::CancelJob { job: "j".into(), is_unloaded: false };
    for (restarts_service, directive, state, actions) in [
        (false, Directive::ResumeRobot("a".into()), JobState::Done, &["pick", "pick", "drop"][..]),
        (true, Directive::Confirm("j".into()), JobState::Done, &["pick", "drop"]),
        (false, cancel, JobState::Cancelled, &["pick"]),
    ] {
        let mut rig = picking();
        if restarts_service {
            rig.site.kill_service();
        }
        rig.terminal().switch(false);
        rig.terminal().switch(true);
        if restarts_service {
            rig.restart_service();
        }
        rig.until_the_job_is(JobState::Blocked);
        rig.run(30.0);
        assert!(rig.says("could not \"pick\" at stop 1 of job \"j\"") && rig.actions() == ["pick"]);
        rig.direct(directive);
        rig.until_the_job_is(state);
        assert_eq!(rig.actions(), actions);
    }
}

#[test]
fn a_cancelled_load_is_dropped_where_it_was_picked() {
    for pause in [0.0, 6.0] {
        let mut rig = picking();
        rig.run(pause);
        rig.direct(Directive::CancelJob { job: "j".into(), is_unloaded: false });
        rig.until_the_job_is(JobState::Cancelled);
        assert!(rig.actions() == ["pick", "drop"] && distance(rig.at(0), Point::new(3.0, 2.0)) < 0.1);
        let drop = rig.orders().pop().unwrap();
        assert_eq!(drop["nodes"][0]["actions"][0]["actionParameters"][0]["value"], 0.5);
    }
}

#[test]
fn a_stopped_fleet_cancels_an_action_and_stays_stopped_whatever_a_vehicle_says() {
    let mut rig = picking();
    rig.direct(Directive::Stop);
    for ailment in [Ailment::EmergencyStop, Ailment::None] {
        rig.run(5.0);
        rig.terminal().ailment = ailment;
    }
    rig.run(5.0);
    assert!(rig.says("the fleet was stopped"));
    rig.direct(Directive::Resume);
    rig.until(20.0, |rig| rig.says("could not \"pick\""));
}
