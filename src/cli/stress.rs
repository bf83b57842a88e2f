//! `sa_recbs stress`.

use super::args::StressArgs;
use super::load_problem;
use super::summary::printable;
use super::terminal::{self, print};
use crate::fleet::sim::{Trial, stress};
use crate::model::{Body, Error, ErrorKind, Options, Problem, Result};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How many failures are listed.
const MOST_FAILURES: usize = 20;

#[derive(Default)]
struct Totals {
    faults: usize,
    served: usize,
    plans: usize,
    seconds: f64,
    least_distance: Option<f64>,
    failures: Vec<(u64, String)>,
}

impl Totals {
    fn add(&mut self, seed: u64, trial: Trial) {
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
        crate::plan(&Problem { body, ..problem.clone() }, &Options::default())?;
    }
    let done = AtomicU64::new(0);
    let progress =
        || (done.load(Relaxed) as f64 / args.missions as f64, format!("{} missions", done.load(Relaxed)));
    let mut totals = Totals::default();
    terminal::with_progress(progress, || {
        for seed in (0..args.missions).map(|number| args.seed.wrapping_add(number)) {
            let trial = stress(problem.as_ref(), seed)?;
            for (time, line) in trial.log.iter().filter(|_| args.log) {
                print(&format!("{time:8.2} s  {}", printable(line)))?;
            }
            totals.add(seed, trial);
            done.fetch_add(1, Relaxed);
        }
        Ok::<(), Error>(())
    })?;
    print(&format!(
        "{} missions, {:.1} simulated hours: {} faults, {} plans, {} goals served, {} failed",
        args.missions,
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
    for (seed, failure) in totals.failures.iter().take(MOST_FAILURES) {
        print(&format!(
            "{}\n  replay: sa_recbs stress{file} --seed {seed} --missions 1 --log",
            printable(failure)
        ))?;
    }
    match totals.failures.len() {
        0 => Ok(()),
        count => Err(Error::new(ErrorKind::Internal, format!("{count} missions broke a promise"))),
    }
}
