use crate::fleet::rules::{Rule, TAKEN_OUT};
use crate::fleet::sim::{Fault::*, stress, stress_with};
use crate::model::Problem;
use crate::testing::{reference, seeds};

#[test]
fn missions_on_small_floors_keep_every_promise_under_faults() {
    let mut faults = 0;
    for seed in seeds(1000).chain([5283, 10527, 12492, 20223, 20286, 23208, 49454, 76858]) {
        let trial = stress(None, seed).unwrap();
        assert_eq!(trial.failure, None, "replay: sa_recbs stress --seed {seed} --missions 1 --log");
        faults += trial.faults;
    }
    assert!(faults > 5000);
}

#[test]
fn missions_on_real_floors_keep_every_promise_under_faults() {
    let floors = reference("problems/floors", "yaml")
        .into_iter()
        .filter(|path| !path.to_string_lossy().contains("warehouse200"));
    let paths: Vec<_> = floors.chain(["examples/warehouse.yaml".into()]).collect();
    for (seed, path) in seeds(13).zip(paths.iter().cycle()) {
        let trial = stress(Some(&Problem::load(path).unwrap()), seed).unwrap();
        assert_eq!(
            trial.failure,
            None,
            "replay: sa_recbs stress {} --seed {seed} --missions 1 --log",
            path.display()
        );
    }
}

/// Each rule is tried under the faults that it is for, so that a seed is found soon.
#[test]
fn without_any_one_rule_some_seed_fails_that_passes_with_it() {
    for (rule, faults, failure) in [
        (Rule::CancelIsConfirmed, &[ControllerCut, HeldUp, Stop][..], "outside its claim"),
        (Rule::StartCancels, &[AdapterCrash, Stop], "outside its claim"),
        (Rule::LagIsClaimed, &[Stop], "outside its claim"),
        (Rule::IntruderHalts, &[Nudge], "touch"),
        (Rule::MissIsDrivenAgain, &[Correction], "work that can be done is left"),
        (Rule::DwellOutlivesPlans, &[Append], "longer than any dwell"),
        (Rule::ReleaseFrees, &[Death], "work that can be done is left"),
        (Rule::LagIsDiagonal, &[Stop], "outside its claim"),
        (Rule::SteadinessNeedsDriving, &[Localising], "Silent"),
        (Rule::ServiceIsSaved, &[FullDisk, PlannerCrash], "served twice"),
    ] {
        let outcome = |seed: u64| stress_with(faults, None, seed).unwrap().failure;
        TAKEN_OUT.set(Some(rule));
        let seed = (0..10_000).find(|&seed| outcome(seed).is_some_and(|found| found.contains(failure)));
        TAKEN_OUT.set(None);
        let seed = seed.unwrap_or_else(|| panic!("no seed fails without {rule:?}"));
        assert_eq!(outcome(seed), None, "{rule:?}, seed {seed}");
    }
}

#[test]
fn a_goal_may_be_named_like_the_stop_of_a_job() {
    let text = "map: maps/warehouse.yaml\nrobots: [{name: a, start: [1, 1.2]}]\ngoals: [{name: row/1, at: [3, 1.2]}]";
    let problem = Problem::from_yaml(text, "examples").unwrap();
    for seed in seeds(3) {
        assert_eq!(stress(Some(&problem), seed).unwrap().failure, None);
    }
}

#[test]
fn the_operator_sends_no_robot_to_a_goal_behind_a_door_that_is_too_narrow_for_it() {
    let problem = Problem::load("examples/site.yaml").unwrap();
    assert_eq!(stress(Some(&problem), 4).unwrap().failure, None);
}
