//! `sa_recbs stress`.

use super::args::StressArgs;
use super::load_problem;
use super::terminal::{self, print};
use super::words::printable;
use crate::fleet::sim::{Hour, Trial, endure, stress};
use crate::model::{Body, Error, ErrorKind, Options, Problem, Result};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How many failures are listed.
const MOST_FAILURES: usize = 20;

#[derive(Default)]
struct Totals {
    missions: u64,
    faults: usize,
    served: usize,
    plans: usize,
    seconds: f64,
    least_distance: Option<f64>,
    failures: Vec<(u64, String)>,
}

impl Totals {
    fn add(&mut self, seed: u64, trial: Trial) {
        self.missions += 1;
        self.faults += trial.faults;
        self.served += trial.served;
        self.plans += trial.plans;
        self.seconds += trial.duration;
        let least = self.least_distance.unwrap_or(f64::INFINITY).min(trial.least_distance);
        self.least_distance = least.is_finite().then_some(least);
        self.failures.extend(trial.failure.map(|failure| (seed, failure)));
    }
}

pub fn run(args: &StressArgs) -> Result<()> {
    let problem = args.problem.as_deref().map(load_problem).transpose()?;
    if let Some(problem) = &problem {
        // Work that cannot be done at all is the file's fault, and would read as a deadlock.
        let body =
            Body { safety_margin: problem.body.safety_margin.max(Body::DRIVING_MARGIN), ..problem.body };
        crate::plan(&Problem { body, ..problem.clone() }, &Options::for_problem(problem))?;
    }
    let mut totals = Totals::default();
    match (&problem, args.hours) {
        (Some(problem), Some(hours)) => totals.add(args.seed, run_for_hours(args, problem, hours)?),
        _ => run_missions(args, problem.as_ref(), &mut totals)?,
    }
    print(&format!(
        "{} missions, {:.1} simulated hours: {} faults, {} plans, {} goals served, {} failed",
        totals.missions,
        totals.seconds / 3600.0,
        totals.faults,
        totals.plans,
        totals.served,
        totals.failures.len()
    ))?;
    if let Some(least) = totals.least_distance {
        print(&format!("least distance: {least:.3} m between centres"))?;
    }
    let file = args.problem.as_ref().map_or(String::new(), |path| format!(" {}", path.display()));
    let length = args.hours.map_or("--missions 1".into(), |hours| format!("--hours {hours}"));
    for (seed, failure) in totals.failures.iter().take(MOST_FAILURES) {
        print(&format!(
            "{}\n  replay: sa_recbs stress{file} --seed {seed} {length} --log",
            printable(failure)
        ))?;
    }
    match totals.failures.len() {
        0 => Ok(()),
        count => Err(Error::new(ErrorKind::Internal, format!("{count} missions broke a promise"))),
    }
}

fn print_log(args: &StressArgs, log: &[(f64, String)]) -> Result<()> {
    log.iter()
        .filter(|_| args.log)
        .try_for_each(|(time, line)| print(&format!("{time:8.2} s  {}", printable(line))))
}

fn run_missions(args: &StressArgs, problem: Option<&Problem>, totals: &mut Totals) -> Result<()> {
    let done = AtomicU64::new(0);
    let progress =
        || (done.load(Relaxed) as f64 / args.missions as f64, format!("{} missions", done.load(Relaxed)));
    terminal::with_progress(progress, || {
        for seed in (0..args.missions).map(|number| args.seed.wrapping_add(number)) {
            let trial = stress(problem, seed)?;
            print_log(args, &trial.log)?;
            totals.add(seed, trial);
            done.fetch_add(1, Relaxed);
        }
        Ok(())
    })
}

fn run_for_hours(args: &StressArgs, problem: &Problem, hours: u32) -> Result<Trial> {
    let mut number = 0;
    endure(
        problem,
        args.seed,
        hours,
        |Hour { jobs_done, jobs_cancelled, jobs_failed, jobs_open, mut plans, log }| {
            print_log(args, &log)?;
            plans.sort();
            number += 1;
            let median = plans.get(plans.len() / 2).map_or(0.0, |time| 1000.0 * time.as_secs_f64());
            print(&format!(
                "hour {number}: {jobs_done} jobs done, {jobs_cancelled} cancelled, {jobs_failed} failed, {jobs_open} open; \
             {} plans of {median:.1} ms in the median",
                plans.len()
            ))
        },
    )
}
