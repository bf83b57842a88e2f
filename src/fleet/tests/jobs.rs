//! The life of a job in a running fleet.

use super::rig::{BODY, CUT_OFF, Rig, hall, words};
use crate::fleet::sim::{Report, Scenario, endure, simulate};
use crate::fleet::{Activity, Directive, Ending, Event, JobState, JobStatus, MissionState, Receipt, Spec};
use crate::model::geometry::distance;
use crate::model::{Job, JobStop, Objective, Options, Plan, Point, Problem};
use crate::testing::{ample, goal, job, on_floor, robot, room, with_jobs};
use std::time::Duration;

fn across(name: &str) -> Job {
    job(name, &[[3.0, 2.0], [10.0, 2.0]])
}

fn two_robots() -> Rig {
    Rig::new(vec![robot("a", 1.0, 2.0), robot("b", 1.0, 6.0)])
}

/// Robot a has the load of job j on board, and is on its way.
fn carrying() -> Rig {
    let mut rig = two_robots();
    rig.send(vec![across("j")]);
    rig.until(30.0, |rig| rig.at(0).x > 5.0);
    assert!(rig.job("j").is_on_board);
    rig
}

fn cancel(job: &str, is_unloaded: bool) -> Directive {
    Directive::CancelJob { job: job.into(), is_unloaded }
}

impl Rig {
    pub fn send(&mut self, jobs: Vec<Job>) -> Vec<Receipt> {
        self.site.submit(jobs, &Options { objective: Objective::Leadtime, ..Options::default() }).unwrap()
    }

    pub fn job(&self, name: &str) -> JobStatus {
        self.site.service.as_ref().unwrap().jobs().into_iter().find(|job| job.job.name == name).unwrap()
    }

    #[track_caller]
    pub fn until_job(&mut self, name: &str, state: JobState) {
        self.until(200.0, |rig| rig.job(name).state == state);
    }

    fn services(&self) -> Vec<String> {
        self.site.services.iter().map(|served| format!("{} {}", served.robot, served.name)).collect()
    }

    pub fn restart(&mut self) {
        self.site.kill_service();
        self.run(3.0);
        self.site.start_service(self.site.vehicles.iter().map(|vehicle| vehicle.name.clone()).collect());
        self.run(2.0);
    }
}

#[test]
fn a_job_waits_runs_and_is_done_about_when_it_was_expected() {
    let mut rig = two_robots();
    rig.send(vec![Job { due: Some(10.0), ..across("j") }]);
    rig.run(1.0);
    let (early, expected) = (rig.job("j"), rig.site.now() + rig.job("j").end.unwrap());
    assert!(
        (early.state, early.robot.as_str(), early.is_on_board) == (JobState::Waiting, "a", false)
            && early.lateness > 5.0
    );
    rig.until_job("j", JobState::Running);
    rig.until_job("j", JobState::Done);
    assert!((rig.site.now() - expected).abs() < 2.0 && rig.job("j").lateness > 5.0);
    rig.complete();
    assert_eq!((rig.services(), rig.replans()), (vec!["a j/1".into(), "a j/2".into()], 0));
}

#[test]
fn a_job_is_done_once_and_a_bad_one_sinks_no_other() {
    let mut rig = two_robots();
    let bad = [
        (Job { load: 2.0, ..across("heavy") }, "its load is 2"),
        (job("wall", &[[3.0, 2.0], [30.0, 2.0]]), "stop 2 of job \"wall\" at (30, 2) is off the map"),
        (Job { robots: vec!["c".into()], ..across("who") }, "unknown robot \"c\""),
        (Job { priority: f64::NAN, ..across("nan") }, "priority is NaN"),
        (job("empty", &[]), "no stops"),
        (across(""), "has 0 bytes"),
    ];
    let jobs = bad.iter().map(|(job, _)| job.clone()).chain([
        across("j"),
        across("j"),
        Job { load: 0.5, ..across("j") },
    ]);
    let receipts = rig.send(jobs.collect());
    for ((_, words), receipt) in bad.iter().zip(&receipts) {
        assert!(matches!(receipt, Receipt::Invalid(why) if why.contains(words)), "{receipt:?}");
    }
    assert!(matches!(receipts[6..], [Receipt::Accepted, Receipt::Repeat(None), Receipt::Conflict(_)]));
    rig.until_job("j", JobState::Done);
    rig.restart();
    assert_eq!(rig.send(vec![across("j")]), [Receipt::Repeat(Some(Ending::Done))]);
    rig.run(30.0);
    assert_eq!(rig.services().len(), 2);
}

#[test]
fn nothing_is_acknowledged_that_is_not_saved() {
    let mut rig = two_robots();
    rig.site.disk().is_full = true;
    assert!(matches!(rig.send(vec![across("j"), across("j")])[..], [Receipt::NotNow(_), Receipt::NotNow(_)]));
    assert!(rig.service().jobs().is_empty());
    rig.site.disk().is_full = false;
    assert_eq!(rig.send(vec![across("j")]), [Receipt::Accepted]);
    rig.site.disk().is_full = true;
    assert!(rig.site.direct(cancel("j", false)).is_err());
    rig.run(20.0);
    assert_eq!((rig.job("j").is_on_board, rig.services().len()), (false, 0));
    rig.site.disk().is_full = false;
    rig.until_job("j", JobState::Done);
}

#[test]
fn after_a_crash_the_robot_that_has_the_load_delivers_it_and_a_release_still_holds() {
    let mut rig = carrying();
    let released_at = rig.site.now() + 60.0;
    rig.send(vec![Job { release: 60.0, ..across("later") }]);
    rig.restart();
    assert_eq!((rig.state(), rig.job("j").is_on_board), (MissionState::Paused, true));
    rig.direct(Directive::Resume);
    rig.until_job("later", JobState::Running);
    assert!(rig.site.now() > released_at && rig.services()[..2] == ["a j/1", "a j/2"]);
}

#[test]
fn a_crash_after_a_quiet_spell_does_not_set_a_jobs_clock_back() {
    let mut rig = two_robots();
    rig.send(vec![Job { release: 400.0, ..across("later") }]);
    rig.run(200.0);
    rig.restart();
    assert!((195.0..210.0).contains(&rig.job("later").release), "{}", rig.job("later").release);
    assert!(rig.site.direct(Directive::Confirm("later".into())).unwrap_err().to_string().contains("resume"));
}

#[test]
fn a_cancelled_load_goes_back_unless_it_was_taken_off() {
    let mut rig = carrying();
    rig.direct(cancel("j", false));
    rig.restart();
    rig.direct(Directive::Resume);
    assert_eq!(rig.job("j").state, JobState::Running);
    rig.until_job("j", JobState::Cancelled);
    assert!(rig.services() == ["a j/1", "a j/back"] && distance(rig.at(0), Point::new(3.0, 2.0)) < 0.1);

    let mut rig = carrying();
    rig.direct(cancel("j", true));
    assert!(
        rig.job("j").state == JobState::Cancelled && rig.job("j").message.contains("taken off a by hand")
    );
    rig.complete();
    assert_eq!(rig.services(), ["a j/1"]);
}

#[test]
fn a_job_that_is_cancelled_before_its_pickup_is_never_served_and_one_at_its_delivery_is_finished() {
    let mut rig = two_robots();
    let mut slow = job("slow", &[[3.0, 6.0], [5.0, 6.0]]);
    slow.stops[1].dwell = 5.0;
    rig.send(vec![across("j"), slow]);
    rig.run(2.0);
    rig.direct(cancel("j", false));
    rig.until(60.0, |rig| rig.job("slow").stops_served == 1 && rig.activity(1) == Activity::Serving);
    assert!(rig.site.direct(cancel("slow", false)).unwrap_err().to_string().contains("too late"));
    rig.complete();
    assert_eq!(rig.services(), ["b slow/1", "b slow/2"]);
}

#[test]
fn a_load_on_a_dead_robot_is_named_and_no_other_robot_delivers_it() {
    let mut rig = carrying();
    rig.send(vec![job("other", &[[9.0, 4.0], [11.0, 6.0]])]);
    rig.site.world.break_down(0, f64::INFINITY);
    rig.site.vehicles[0].connections = CUT_OFF;
    rig.until_job("other", JobState::Done);
    rig.until_job("j", JobState::Blocked);
    assert!(rig.job("j").message.contains("Its load is on a"), "{}", rig.job("j").message);
    rig.list(&["b"]);
    rig.direct(Directive::Release("a".into()));
    rig.until_job("j", JobState::Failed);
    assert!(rig.job("j").is_on_board && rig.job("j").message.contains("its load is on a"));
    assert_eq!(rig.services(), ["a j/1", "b other/1", "b other/2"]);
}

#[test]
fn a_job_changes_robots_until_its_pickup() {
    let mut rig = two_robots();
    rig.send(vec![job("j", &[[8.0, 2.0], [10.0, 2.0]])]);
    rig.run(2.0);
    assert_eq!(rig.job("j").robot, "a");
    rig.site.world.break_down(0, f64::INFINITY);
    rig.until_job("j", JobState::Done);
    assert_eq!(rig.services(), ["b j/1", "b j/2"]);
}

#[test]
fn no_load_is_picked_up_whose_delivery_is_shut_off() {
    let mut rig = two_robots();
    rig.set_map(&hall(&[[8.0, 0.0, 8.2, 8.0]]));
    assert_eq!(rig.send(vec![across("j")]), [Receipt::Accepted]);
    rig.run(30.0);
    assert!(
        (rig.job("j").state, rig.state()) == (JobState::Blocked, MissionState::Blocked)
            && rig.services().is_empty()
    );
    rig.set_map(&hall(&[]));
    rig.until_job("j", JobState::Done);
}

#[test]
fn a_robot_waits_at_a_stop_until_that_is_confirmed() {
    let (mut rig, mut first) = (two_robots(), across("j"));
    first.stops[1] = JobStop { dwell: 2.0, confirm: true, ..first.stops[1].clone() };
    rig.send(vec![first, job("next", &[[3.0, 6.0], [10.0, 2.0]])]);
    assert!(rig.site.direct(Directive::Confirm("j".into())).is_err());
    rig.until(60.0, |rig| rig.job("j").awaits_confirmation);
    rig.run(120.0);
    assert_eq!(
        (rig.job("j").state, rig.state(), rig.replans()),
        (JobState::Running, MissionState::Running, 0)
    );
    rig.direct(Directive::Confirm("j".into()));
    assert_eq!(rig.job("j").state, JobState::Done);
    rig.until_job("next", JobState::Done);
}

#[test]
fn a_stop_cancels_the_jobs_that_have_no_load_on_board() {
    let mut rig = carrying();
    rig.send(vec![across("waiting")]);
    assert!(rig.site.direct(Directive::Stop).unwrap().contains("1 job stays open"));
    rig.run(20.0);
    assert_eq!([rig.job("j").state, rig.job("waiting").state], [JobState::Blocked, JobState::Cancelled]);
    assert!(rig.at(0).x < 7.0);
    rig.direct(Directive::Resume);
    rig.until_job("j", JobState::Done);
}

#[test]
fn goals_and_jobs_share_the_fleet_and_a_new_mission_keeps_the_jobs() {
    let mut rig = carrying();
    assert!(
        words(rig.order(vec![goal("j/2", 1.0, 1.0, &[])], true).unwrap_err())
            .contains("both a goal and a job's stop")
    );
    rig.order(vec![goal("x", 6.0, 7.0, &[]), goal("y", 1.0, 1.0, &["b"])], false).unwrap();
    rig.complete();
    assert_eq!((rig.job("j").state, rig.services().len()), (JobState::Done, 4));
}

#[test]
fn each_robot_keeps_to_its_own_capacity() {
    let mut rig = two_robots();
    rig.site.tell(Event::Spec(1, Spec { capacity: Some(3.0), ..Spec::default() }));
    rig.send(vec![Job { load: 3.0, ..across("heavy") }]);
    rig.until_job("heavy", JobState::Done);
    assert_eq!(rig.job("heavy").robot, "b");
}

#[test]
fn an_idle_robot_waits_near_where_jobs_begin_but_not_on_it() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 2.0)]);
    for name in ["j1", "j2"] {
        rig.send(vec![across(name)]);
        rig.until_job(name, JobState::Done);
        rig.complete();
    }
    assert!((1.0..3.0).contains(&distance(rig.at(0), Point::new(3.0, 2.0))), "{}", rig.at(0));
}

#[test]
fn a_flood_of_jobs_stops_nobody_and_robots_do_not_dither() {
    let mut rig = two_robots();
    let (mut heading_for, mut turns) = ([None, None], 0);
    for number in 0..400 {
        let y = 1.0 + f64::from(number % 7);
        rig.send(vec![job(&format!("j{number}"), &[[2.0 + f64::from(number % 3), y], [8.0, 8.0 - y]])]);
        rig.run(0.25);
        for (robot, known) in rig.status().robots.into_iter().zip(&mut heading_for) {
            let before = std::mem::replace(known, robot.next_goal.clone());
            let is_served = |goal: &String| rig.site.services.iter().any(|served| served.name == *goal);
            turns +=
                usize::from(before.is_some_and(|goal| Some(&goal) != known.as_ref() && !is_served(&goal)));
        }
    }
    assert!(rig.services().len() >= 12 && turns <= 4, "{} services, {turns} turns", rig.services().len());
}

fn trace(problem: &Problem, scenario: Scenario) -> Plan {
    let summary = simulate(problem, &Options::for_problem(problem), scenario, &ample(), &|_| ()).unwrap();
    crate::verify::check_trace(problem, &summary.trace).unwrap();
    assert!(summary.is_complete() && summary.contacts == 0);
    summary.trace
}

#[test]
fn the_future_of_a_stream_does_not_change_its_past() {
    let whole = Problem::load("examples/jobs.yaml").unwrap();
    let mut early = whole.clone();
    early.goals.retain(|goal| goal.terms().release < 75.0);
    let [one, other] = [whole, early].map(|problem| trace(&problem, Scenario::default()));
    for (a, b) in one.robots.iter().zip(&other.robots) {
        // The last waypoint before a time depends on what follows it.
        let count = a.path.partition_point(|point| point.t < 75.0).min(b.path.len()) - 1;
        assert!(count > 10 && a.path[..count] == b.path[..count], "{}", a.name);
    }
    assert!(one.makespan > other.makespan);
}

#[test]
fn late_goals_hold_back_jobs_and_linked_goals() {
    let site = Problem {
        body: BODY,
        ..on_floor(hall(&[]), vec![robot("a", 1.0, 2.0), robot("b", 1.0, 6.0)], Vec::new())
    };
    let mut linked = Problem {
        goals: vec![
            goal("far", 11.0, 6.0, &["b"]),
            goal("pick", 2.0, 2.0, &["a"]),
            goal("drop", 3.0, 2.0, &[]),
        ],
        ..site.clone()
    };
    linked.goals[2].after = Some("pick".into());
    let jobs = with_jobs(
        site,
        vec![
            job("far", &[[2.0, 6.0], [11.0, 6.0]]),
            Job { robots: vec!["a".into()], ..job("near", &[[2.0, 2.0], [3.0, 2.0]]) },
        ],
    );
    for problem in [linked, jobs] {
        let [prompt, late] = [0, 1].map(|late_goals| {
            trace(&problem, Scenario { late_goals, ..Scenario::default() }).robots[0].goals[0].t
        });
        assert!(late > prompt + 0.5, "{late} and {prompt}");
    }
}

#[test]
fn hours_of_jobs_under_faults_leave_none_undone() {
    let mut hours = Vec::new();
    let note = |hour| {
        hours.push(hour);
        Ok(())
    };
    let trial = endure(&Problem::load("examples/jobs.yaml").unwrap(), 0, 2, note).unwrap();
    assert_eq!(trial.failure, None, "replay: sa_recbs stress examples/jobs.yaml --hours 2 --log");
    assert!(
        trial.faults > 100 && hours[1].jobs_done > 300 && hours[1].jobs_open == 0,
        "{:?}",
        hours[1].jobs_done
    );
}

#[test]
fn a_plain_goal_does_not_starve_beside_a_stream_of_jobs() {
    let mut rig = Rig::new(vec![robot("a", 1.0, 1.0)]);
    let short =
        |number: usize| Job { priority: 2.0, ..job(&format!("j{number}"), &[[1.0, 1.0], [1.5, 1.0]]) };
    rig.send((0..3).map(short).collect());
    rig.order(vec![goal("far", 11.0, 7.0, &[])], true).unwrap();
    let mut sent = 3;
    while !rig.services().contains(&"a far".into()) {
        assert!(rig.site.now() < 8.0 * Job::PATIENCE, "the goal is still open");
        if sent - rig.site.services.len() / 2 < 3 {
            rig.send(vec![short(sent)]);
            sent += 1;
        }
        rig.run(1.0);
    }
}

#[test]
fn a_station_with_a_backlog_is_kept_busy_when_planned_and_when_driven() {
    let shelves: Vec<[f64; 4]> =
        (0..6).map(|row| [4.0 + 2.8 * f64::from(row), 7.0, 5.2 + 2.8 * f64::from(row), 18.0]).collect();
    let robots = (0..14).map(|index| robot(&format!("r{index}"), 1.2, 2.0 + f64::from(index))).collect();
    let delivery = |index: u32| {
        let shelf = [6.0 + 2.8 * f64::from(index % 5), 8.0 + 2.0 * f64::from(index % 4)];
        let mut job = job(&format!("j{index}"), &[shelf, [8.0, 1.0]]);
        (job.stops[0].dwell, job.stops[1].dwell) = (4.0, 10.0);
        job
    };
    let site = Problem { body: BODY, ..on_floor(room(22.0, 18.0, &shelves), robots, Vec::new()) };
    let problem = with_jobs(site, (0..30).map(delivery).collect());
    let options = Options { time_limit: Duration::from_secs(600), ..Options::for_problem(&problem) };
    let plans = [crate::plan(&problem, &options).unwrap(), trace(&problem, Scenario::default())];
    // From seed to seed, one run's share moves by some 0.03.
    let [planned, driven] = plans.map(|plan| Report::new(&problem, &plan).stations[0].busy);
    assert!(planned + driven > 2.0 * 0.56, "{planned} {driven}");
}

#[test]
fn ends_hold_for_jobs_that_come_after_the_robots_have_reached_them() {
    for (end, release) in [([1.0, 2.0], 0.0), ([1.0, 2.0], 1.0), ([1.0, 5.0], 60.0)] {
        let mut site = Problem { body: BODY, ..on_floor(hall(&[]), vec![robot("a", 1.0, 2.0)], Vec::new()) };
        site.robots[0].end = Some(Point::from(end).into());
        let trace = trace(&with_jobs(site, vec![Job { release, ..across("j") }]), Scenario::default());
        assert!(distance(trace.robots[0].path.last().unwrap().at(), end.into()) < 0.1);
    }
}
