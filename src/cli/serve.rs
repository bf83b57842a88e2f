//! `sa_recbs serve`: the fleet's service in real time, between simulated robots and the HTTP server.

use super::args::ServeArgs;
use super::load_problem;
use super::summary::printable;
use super::terminal::{self, note, print};
use crate::fleet::sim::{STEP, Site};
use crate::fleet::{Answer, Command, Directive, Event, Order, Outcome, Receipt, Refusal, Service};
use crate::http::{Access, Gateway, Port};
use crate::io::state_file;
use crate::model::{Budget, Error, Job, Options, Problem, Result, limits};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// Steps that have fallen further behind are not made up for: the robots' clock runs slower instead.
const MOST_ARREARS: Duration = Duration::from_millis(250);

struct Fleet {
    site: Site,
    gateway: Gateway,
    plannings: mpsc::Sender<Outcome>,
    outcomes: mpsc::Receiver<Outcome>,
}

pub fn run(args: &ServeArgs) -> Result<()> {
    limits::check_range("--speed-up", args.speed_up, limits::SPEED_UP)?;
    let problem = load_problem(&args.problem)?.without_docks();

    let port = Port::open(
        &args.listen,
        Access::read(args.token_file.as_deref(), args.watch_token_file.as_deref(), &args.host)?,
    )?;
    let (options, job_options) = (args.search.options(&problem), args.search.job_options(&problem));
    let in_problem = |error: Error| error.within(args.problem.display());
    let mut site = Site::sound(&problem, &options, 0.0, &Budget::of(Duration::MAX)).map_err(in_problem)?;
    let service = state_file::start_service(args.state.as_deref(), site.settings, &options, &job_options)?;
    let is_new = !service.memory().has_had_work();
    site.install(service, problem.robots.iter().map(|robot| robot.name.clone()).collect());
    site.warm_up()?;
    if is_new {
        give_first_work(&mut site, &problem, &options, &job_options).map_err(in_problem)?;
    } else if service_of(&mut site)?.memory().has_open_work() {
        note("the work was restored from the state file; the fleet is paused until you resume it");
    }
    let (must_end, url) = (Arc::default(), port.url());
    terminal::end_on_signal(&must_end);
    let gateway = Gateway::start(port, service_of(&mut site)?, problem.places, job_options)?;
    print(&format!("the console is at {url}"))?;
    let (plannings, outcomes) = mpsc::channel();
    Fleet { site, gateway, plannings, outcomes }.run(Duration::from_secs_f64(STEP / args.speed_up), &must_end)
}

fn service_of(site: &mut Site) -> Result<&mut Service> {
    site.service.as_mut().ok_or_else(|| Error::internal("the service is down"))
}

/// The problem's own goals, ends and jobs. The planner learns of each job at its release.
fn give_first_work(
    site: &mut Site,
    problem: &Problem,
    options: &Options,
    job_options: &Options,
) -> Result<()> {
    let goals = problem.goals.iter().filter(|goal| goal.part.is_none()).cloned().collect();
    let ends = problem.robots.iter().filter_map(|robot| Some((robot.name.clone(), robot.end?))).collect();
    let jobs: Vec<Job> = problem.jobs().map(|job| Job::clone(job)).collect();
    limits::check_count("stops of jobs", jobs.iter().map(|job| job.stops.len()).sum(), limits::OPEN_STOPS)?;
    site.order(Order { goals, ends, options: options.clone(), ..Order::default() });
    site.think()?;
    match site.answers.pop() {
        Some((_, Answer::Refused { why: Refusal::Error(error), .. })) => return Err(error),
        Some((_, Answer::Refused { why, .. })) => return Err(Error::internal(format!("{why:?}"))),
        _ => {}
    }
    for receipt in site.submit(jobs, job_options).into_iter().flatten() {
        match receipt {
            Receipt::Accepted | Receipt::Repeat(_) => {}
            Receipt::Invalid(why) if options.allow_partial => note(&format!("warning: {}", printable(&why))),
            Receipt::Invalid(why) | Receipt::Conflict(why) | Receipt::NotNow(why) => {
                return Err(Error::invalid(why));
            }
        }
    }
    Ok(())
}

impl Fleet {
    /// Makes a step in each `period`, and answers calls in between.
    fn run(mut self, period: Duration, must_end: &AtomicBool) -> Result<()> {
        let mut due = Instant::now();
        while !must_end.load(Ordering::Relaxed) {
            if due.elapsed() > MOST_ARREARS {
                due = Instant::now();
            }
            if Instant::now() >= due {
                self.step()?;
                due += period;
            }
            let (time, patience) = (
                self.site.time(),
                due.saturating_duration_since(Instant::now()).min(Duration::from_secs_f64(STEP)),
            );
            self.gateway.answer(service_of(&mut self.site)?, time, patience);
            self.obey()?;
            self.gateway.beat(service_of(&mut self.site)?, |_| None);
        }
        self.site.direct(Directive::ShutDown).map(drop)
    }

    fn step(&mut self) -> Result<()> {
        self.site.drive();
        self.site.hear();
        for outcome in self.outcomes.try_iter() {
            self.site.tell(Event::Planned(Box::new(outcome)));
        }
        self.site.tell(Event::Tick);
        self.gateway.count_tick();
        self.obey()
    }

    fn obey(&mut self) -> Result<()> {
        while let Some(command) = service_of(&mut self.site)?.poll() {
            match command {
                Command::Plan(planning) => {
                    let outcomes = self.plannings.clone();
                    std::thread::Builder::new()
                        .spawn(move || outcomes.send(planning.run()).is_ok())
                        .map_err(Error::internal)?;
                }
                Command::Inform(text) => self.gateway.note(service_of(&mut self.site)?, &text, false),
                Command::Warn(text) => self.gateway.note(service_of(&mut self.site)?, &text, true),
                Command::Served(_) => {}
                other => self.site.carry_out(other)?,
            }
        }
        Ok(())
    }
}
