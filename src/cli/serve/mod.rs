//! `sa_recbs serve`: the fleet's service in real time, between its robots and the HTTP server.

mod first_work;
mod simulated;
mod vehicles;

use super::args::ServeArgs;
use super::load_problem;
use super::terminal::{self, note, print};
use super::words::printable;
use crate::fleet::sim::STEP;
use crate::fleet::vda5050::Master;
use crate::fleet::{Command, Directive, Event, Outcome, Service, Settings, Time, without_commands};
use crate::http::{Access, Gateway, Port};
use crate::io::state_file;
use crate::model::{Error, Problem, Result, limits};
use first_work::FirstWork;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// Steps that have fallen further behind are not made up for: the robots' clock runs slower instead.
const MOST_ARREARS: Duration = Duration::from_millis(250);

/// A service with its robots, simulated or real.
trait Plant {
    fn service(&mut self) -> Result<&mut Service>;
    fn time(&self) -> Time;
    /// Lets the robots hear what they were told, and the service what they say. Returns what is to be logged.
    fn step(&mut self) -> Result<Vec<Command>>;
    fn carry_out(&mut self, command: Command) -> Result<()>;
    /// Of a fleet that is commanded through a broker.
    fn master(&self) -> Option<&Master>;
    /// For after the service was shut down.
    fn finish(&mut self);
}

struct Fleet {
    plant: Box<dyn Plant>,
    gateway: Gateway,
    plannings: mpsc::Sender<Outcome>,
    outcomes: mpsc::Receiver<Outcome>,
}

pub fn run(args: &ServeArgs) -> Result<()> {
    limits::check_range("--speed-up", args.speed_up, limits::SPEED_UP)?;
    let problem = load_problem(&args.problem)?;
    let port = Port::open(
        &args.listen,
        Access::read(args.token_file.as_deref(), args.watch_token_file.as_deref(), &args.host)?,
    )?;
    let mut plant: Box<dyn Plant> = match &args.mqtt {
        Some(url) => Box::new(vehicles::start(args, url, &problem)?),
        None => Box::new(simulated::start(args, &problem.without_docks())?),
    };
    let (must_end, url) = (Arc::default(), port.url());
    terminal::end_on_signal(&must_end);
    let gateway =
        Gateway::start(port, plant.service()?, problem.places.clone(), args.search.job_options(&problem))?;
    print(&format!("the console is at {url}"))?;
    let (plannings, outcomes) = mpsc::channel();
    let mut fleet = Fleet { plant, gateway, plannings, outcomes };
    let outcome = fleet.run(Duration::from_secs_f64(STEP / args.speed_up), &must_end);
    fleet.shut_down().and(outcome)
}

/// Also returns the problem's own work, which is for a fleet that has not had it.
fn start_service(args: &ServeArgs, problem: &Problem, settings: Settings) -> Result<(Service, FirstWork)> {
    let (options, job_options) = (args.search.options(problem), args.search.job_options(problem));
    let service = state_file::start_service(args.state.as_deref(), settings, &options, &job_options)?;
    if service.memory().has_open_work() {
        note("the work was restored from the state file; the fleet is paused until you resume it");
    }
    let first_work = FirstWork::of(problem, options, job_options);
    Ok((service, first_work.map_err(|error| error.within(args.problem.display()))?))
}

impl Fleet {
    /// Makes a step in each `period`, and answers calls in between.
    fn run(&mut self, period: Duration, must_end: &AtomicBool) -> Result<()> {
        let mut due = Instant::now();
        while !must_end.load(Ordering::Relaxed) {
            if due.elapsed() > MOST_ARREARS {
                due = Instant::now();
            }
            if Instant::now() >= due {
                self.step()?;
                due += period;
            }
            let time = self.plant.time();
            let patience = due.saturating_duration_since(Instant::now()).min(Duration::from_secs_f64(STEP));
            self.gateway.answer(self.plant.service()?, time, patience);
            self.obey()?;
            let trouble = self.plant.master().and_then(Master::broker_trouble).cloned();
            self.gateway.beat(self.plant.service()?, |_| trouble);
        }
        Ok(())
    }

    fn shut_down(&mut self) -> Result<()> {
        let time = self.plant.time();
        self.plant.service()?.direct(Directive::ShutDown, time)?;
        self.plant.finish();
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        for note in self.plant.step()? {
            self.carry_out(note)?;
        }
        let time = self.plant.time();
        for outcome in self.outcomes.try_iter() {
            self.plant.service()?.step(Event::Planned(Box::new(outcome)), time);
        }
        self.plant.service()?.step(Event::Tick, time);
        self.gateway.count_tick(self.plant.master());
        self.obey()
    }

    fn obey(&mut self) -> Result<()> {
        while let Some(command) = self.plant.service()?.poll() {
            self.carry_out(command)?;
        }
        Ok(())
    }

    fn carry_out(&mut self, command: Command) -> Result<()> {
        match command {
            Command::Plan(planning) => {
                let outcomes = self.plannings.clone();
                std::thread::Builder::new()
                    .spawn(move || outcomes.send(planning.run()).is_ok())
                    .map_err(Error::internal)?;
            }
            Command::Inform(text) => self.log(&text, false)?,
            Command::Warn(text) => self.log(&text, true)?,
            Command::Served(_) => {}
            other => self.plant.carry_out(other)?,
        }
        Ok(())
    }

    /// The log of a real fleet goes to the terminal too, where it outlasts the program.
    fn log(&mut self, text: &str, is_warning: bool) -> Result<()> {
        if self.plant.master().is_some() {
            note(&printable(&without_commands(text)));
        }
        self.gateway.note(self.plant.service()?, text, is_warning);
        Ok(())
    }
}
