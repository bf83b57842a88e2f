use super::{Scratch, assert_refused};
use crate::fleet::{Memory, OpenJob};
use crate::io::{actions, problem_file, state_file};
use crate::model::{Job, Options, Problem};
use std::path::Path;

#[test]
fn jobs_read_back_from_a_problem_file_and_from_a_state_file() {
    let (scratch, problem) = (Scratch::new("jobs"), Problem::load("examples/jobs.yaml").unwrap());
    let text = format!("map: maps/warehouse.yaml\n{}", problem_file::to_yaml(&problem));
    let again = Problem { places: problem.places.clone(), ..Problem::from_yaml(&text, "examples").unwrap() };
    assert!(format!("{again:?}") == format!("{problem:?}"));

    let (options, path) = (Options::default(), scratch.0.join("state.yaml"));
    let mut memory =
        state_file::load(Path::new("tests/fixtures/format2/state.yaml"), &options, &options).unwrap();
    let book = &memory.jobs;
    assert_eq!((book.open.len(), book.closed.len(), book.load_on("r1")), (3, 3, 1.5));
    assert_eq!(
        book.open.iter().map(|open| open.next_stop().0).collect::<Vec<_>>(),
        ["on/2", "turned/back", "a \"b\"/1"]
    );
    memory.jobs.clock = 100.0;
    state_file::save(&path, &memory).unwrap();
    memory.jobs.restart_clock();
    assert_eq!(format!("{:?}", state_file::load(&path, &options, &options).unwrap()), format!("{memory:?}"));
}

#[test]
fn vehicles_and_actions_read_back_with_the_types_of_their_parameters() {
    let parameters =
        r#"{id: "007", "a: b": "x\ty", level: 2, height: 2.0, tiny: 1e-9, flags: [true, {deep: "no"}]}"#;
    let text = std::fs::read_to_string("examples/vehicles.yaml").unwrap().replacen(
        "{stationType: floor, loadType: EPAL}",
        parameters,
        1,
    );
    let problem = Problem::from_yaml(&text, "examples").unwrap();
    let text = format!("map: maps/warehouse.yaml\n{}", problem_file::to_yaml(&problem));
    let again = Problem::from_yaml(&text, "examples").unwrap();
    assert!(again.robots == problem.robots && again.goals == problem.goals);
    let job = Job::clone(again.jobs().next().unwrap());
    assert_eq!(
        actions::parameters_json(job.stops[0].action.as_ref().unwrap()),
        r#"{"id":"007","a: b":"x\ty","level":2,"height":2.0,"tiny":1e-9,"flags":[true,{"deep":"no"}]}"#
    );

    let (scratch, options, mut memory) = (Scratch::new("actions"), Options::default(), Memory::default());
    memory.jobs.open.push(OpenJob {
        carrier: Some("t1".into()),
        action_id: Some(u64::MAX),
        ..OpenJob::new(job.clone())
    });
    state_file::save(&scratch.0.join("state.yaml"), &memory).unwrap();
    let open =
        state_file::load(&scratch.0.join("state.yaml"), &options, &options).unwrap().jobs.open.remove(0);
    assert!(*open.job == job && open.action_id == Some(u64::MAX));
}

#[test]
fn a_bad_job_or_place_is_named() {
    for (rest, words) in [
        ("jobs: [{name: j, stops: [{at: pakcing}]}]", "did you mean \"packing\""),
        ("jobs: [{name: j, stops: []}]", "job \"j\": it has no stops"),
        ("jobs: [{name: j, stops: [packing]}]", "give a stop as {at: PLACE}"),
        ("jobs: [{name: j}]", "`stops` is missing"),
        ("jobs: [{name: j, stops: [{at: packing, dwel: 1}]}]", "did you mean \"dwell\""),
        ("jobs: [{name: j, stops: [{at: packing}], priority: 0}]", "priority is 0"),
        ("jobs: [{name: j, stops: [{at: packing}], load: -1}]", "load is -1"),
        (
            "jobs: [{name: j, stops: [{at: packing}], release: 0.5}]",
            "release is 0.5, but a cell map counts steps",
        ),
        ("jobs: [{name: j, stops: [{at: packing}], due: .nan}]", "due is NaN"),
        ("jobs: [{name: j, stops: [{at: packing}], robots: [b]}]", "unknown robot \"b\""),
        (
            "jobs: [{name: j, stops: [{at: packing}]}, {name: j, stops: [{at: packing}]}]",
            "two jobs are named",
        ),
        ("capacity: .inf", "capacity is inf"),
    ] {
        let text = format!(
            "grid: ['...']\nplaces: {{packing: [2, 0]}}\nrobots: [{{name: a, start: packing}}]\n{rest}"
        );
        assert_refused(Problem::from_yaml(&text, "."), words);
    }
}
