//! Charging, planned with the work. The verifier holds every plan to the reserve.

use super::solve;
use crate::model::{Charge, Objective, Plan, Result};
use crate::testing::in_hall;

const CHARGER: &str = "chargers: [{name: c, at: [1, 1]}]";

fn robot(name: &str, y: f64, level: f64) -> String {
    format!("{{name: {name}, start: [2, {y}], battery: {{level: {level}, range: 100, charge_time: 200}}}}")
}

fn job(name: &str, y: f64, release: f64) -> String {
    format!("{{name: {name}, stops: [{{at: [3, {y}]}}, {{at: [11, {y}]}}], release: {release}}}")
}

fn plan(robots: &[String], jobs: &[String], rest: &str) -> Result<Plan> {
    let text = format!("robots: [{}]\njobs: [{}]\n{rest}", robots.join(", "), jobs.join(", "));
    solve(&in_hall(&[], &text), |options| options.objective = Objective::Leadtime)
}

fn seconds(charges: &[Charge]) -> f64 {
    charges.iter().map(|charge| charge.until - charge.t).sum()
}

#[test]
fn a_robot_with_enough_does_not_charge_first() {
    let plan = plan(&[robot("a", 2.0, 0.9)], &[job("j", 2.0, 0.0)], CHARGER).unwrap();
    assert!(plan.leadtime < Some(21.0), "{:?}", plan.leadtime);
}

#[test]
fn a_robot_charges_for_the_job_and_the_way_back_and_no_longer() {
    let plan = plan(&[robot("a", 2.0, 0.15)], &[job("j", 2.0, 0.0)], CHARGER).unwrap();
    let (robot, needed) = (&plan.robots[0], 200.0 * (0.1 + 0.217 - 0.15));
    assert!(robot.charges[0].until < robot.goals[0].t);
    assert!((needed..1.5 * needed).contains(&seconds(&robot.charges[..1])), "{:?}", robot.charges);
}

#[test]
fn charging_takes_the_time_before_a_release() {
    let plan = plan(&[robot("a", 2.0, 0.15)], &[job("j", 2.0, 120.0)], CHARGER).unwrap();
    assert!(plan.leadtime < Some(20.0) && !plan.robots[0].charges.is_empty(), "{:?}", plan.leadtime);
}

#[test]
fn a_job_goes_to_a_robot_that_need_not_charge() {
    let plan =
        plan(&[robot("low", 2.0, 0.15), robot("full", 6.0, 1.0)], &[job("j", 2.0, 0.0)], CHARGER).unwrap();
    assert_eq!(plan.robots[1].goals.len(), 2);
}

#[test]
fn two_low_robots_take_a_charger_each_and_share_a_single_one() {
    let (robots, jobs) =
        ([robot("a", 2.0, 0.13), robot("b", 3.0, 0.13)], [job("j", 2.0, 0.0), job("k", 3.0, 0.0)]);
    let two = plan(&robots, &jobs, "chargers: [{name: c, at: [1, 1]}, {name: d, at: [1, 4]}]").unwrap();
    assert_ne!(two.robots[0].charges[0].charger, two.robots[1].charges[0].charger);
    assert!(two.leadtime < plan(&robots, &jobs, CHARGER).unwrap().leadtime);
}

#[test]
fn a_robot_below_its_reserve_charges_before_any_work() {
    let plan = plan(&[robot("a", 2.0, 0.05)], &[job("j", 2.0, 0.0)], CHARGER).unwrap();
    assert!(plan.robots[0].charges[0].until < plan.robots[0].goals[0].t);
}

#[test]
fn many_jobs_take_many_spells() {
    let jobs: Vec<String> =
        (0..16).map(|index| job(&format!("j{index}"), f64::from(2 + index % 5), 0.0)).collect();
    let plan = plan(&[robot("a", 2.0, 0.5)], &jobs, CHARGER).unwrap();
    assert!(plan.robots[0].charges.len() >= 3);
}

#[test]
fn a_job_that_no_battery_lasts_for_is_refused_with_the_reason() {
    let weak = "{name: a, start: [2, 2], battery: {range: 15, charge_time: 10}}".to_string();
    let around = |zone: &str| format!("{CHARGER}\nzones: [{{polygon: {zone}}}]");
    for (robot, chargers, words) in [
        (weak, CHARGER, "add a charger nearer"),
        (robot("a", 2.0, 0.15), "", "list `chargers`"),
        (robot("a", 2.0, 0.0), CHARGER, "does not last to a charger"),
        (
            robot("a", 2.0, 0.15),
            &around("[[0, 0], [1.5, 0], [1.5, 1.5], [0, 1.5]], closed: true"),
            "no way to a charger is open",
        ),
        (robot("a", 2.0, 1.0), &around("[[6, -1], [7, -1], [7, 9], [6, 9]], heading: 0"), "no way back"),
    ] {
        let error = plan(&[robot], &[job("j", 2.0, 0.0)], chargers).unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("\"j/1\""), "{error}");
    }
}
