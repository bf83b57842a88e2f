//! The fleet's side of the server.

use super::board::{Board, Call, Submitted, lock};
use super::connections::{self, Port};
use super::failure::Failure;
use super::journal::Journal;
use super::scenery::Scenery;
use super::snapshot::Snapshot;
use super::{limits, routes};
use crate::fleet::vda5050::Master;
use crate::fleet::{Directive, MissionState, Receipt, Service, Time, without_commands};
use crate::io::work_lists::Places;
use crate::model::{Error, ErrorKind, Job, Options, Place, Polygon, Result};
use axum::http::StatusCode;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// Watchers get a status this often.
const BEAT: Duration = Duration::from_millis(250);

pub struct Gateway {
    board: Arc<Board>,
    calls: mpsc::Receiver<Call>,
    journal: Journal,
    job_options: Options,
    /// What the shell knows to be wrong, and the service does not.
    trouble: Option<String>,
    last_tick: Option<Instant>,
    last_beat: Instant,
    /// When the robots' clock was last seen to run.
    clock_ran: Instant,
}

impl Gateway {
    /// Starts the server. `job_options` are for the plans while jobs are open.
    pub fn start(
        port: Port,
        service: &Service,
        places: BTreeMap<String, Place>,
        job_options: Options,
    ) -> Result<Self> {
        let (sender, calls) = mpsc::sync_channel(2 * limits::CONNECTIONS);
        let first = Snapshot::of(service, None, Scenery::of(service, None));
        let board = Arc::new(Board::new(first, Places(places), sender));
        let journal = Journal::new(board.clone());
        connections::serve(port.listener, routes::router(board.clone(), port.access))
            .map_err(Error::internal)?;
        Ok(Self {
            board,
            calls,
            journal,
            job_options,
            trouble: None,
            last_tick: None,
            last_beat: Instant::now(),
            clock_ran: Instant::now(),
        })
    }

    /// For after each tick of the service. `master` is that of a fleet with a broker.
    pub fn count_tick(&mut self, master: Option<&Master>) {
        let now = Instant::now();
        let mut counters = lock(&self.board.counters);
        if let Some(last) = self.last_tick.replace(now) {
            counters.count_tick(now - last);
        }
        counters.note_broker(master);
    }

    /// Sends the watchers a status, if one is due. `trouble` is told for how long the robots' clock has stood.
    pub fn beat(&mut self, service: &Service, trouble: impl FnOnce(Duration) -> Option<String>) {
        if self.last_beat.elapsed() < BEAT {
            return;
        }
        self.last_beat = Instant::now();
        if service.now() != self.board.latest().time {
            self.clock_ran = self.last_beat;
        }
        self.trouble = trouble(self.last_beat - self.clock_ran);
        self.post(service);
        self.board.wake_watchers();
    }

    /// Logs what the service has said.
    pub fn note(&mut self, service: &Service, text: &str, is_warning: bool) {
        self.journal.note(service.now(), text, is_warning);
    }

    /// Answers one call, if one comes within `patience`. Returns whether one came.
    pub fn answer(&mut self, service: &mut Service, time: Time, patience: Duration) -> bool {
        let Ok(call) = self.calls.recv_timeout(patience) else { return false };
        match call {
            Call::Submit(jobs, reply) => reply.send(self.submit(service, jobs, time)),
            Call::CloseArea(name, polygon, reply) => {
                reply.send(self.close_area(service, name, polygon, time))
            }
            Call::Direct(directive, reply) => reply.send(self.direct(service, directive, time)),
        }
        true
    }

    /// Puts a new snapshot on the board. A caller's answer follows this, so that what it reads next shows what it has
    /// done.
    fn post(&mut self, service: &Service) -> Arc<Snapshot> {
        let before = self.board.latest();
        let snapshot = Arc::new(Snapshot::of(
            service,
            self.trouble.clone(),
            Scenery::of(service, before.scenery.clone()),
        ));
        self.board.renew(snapshot.clone());
        self.journal.compare(&before, &snapshot);
        snapshot
    }

    fn submit(
        &mut self,
        service: &mut Service,
        mut jobs: Vec<Job>,
        time: Time,
    ) -> Result<Submitted, Failure> {
        name_the_nameless(service, &mut jobs);
        let names: Vec<String> = jobs.iter().map(|job| job.name.clone()).collect();
        let receipts = service.submit_all(jobs, &self.job_options, time);
        receipts.iter().try_for_each(check_taken)?;
        let snapshot = self.post(service);
        let by_name: HashMap<_, _> = snapshot.jobs.iter().map(|status| (&status.job.name, status)).collect();
        Ok(Submitted {
            has_new: receipts.contains(&Receipt::Accepted),
            jobs: names.iter().filter_map(|name| by_name.get(name).copied()).cloned().collect(),
        })
    }

    /// Returns its name.
    fn close_area(
        &mut self,
        service: &mut Service,
        name: Option<String>,
        polygon: Polygon,
        time: Time,
    ) -> Result<String, Failure> {
        let zones = service.premises().zones.iter().map(|zone| zone.name.as_str());
        let name = name.unwrap_or_else(|| format!("area-{}", highest_number("area-", zones) + 1));
        let is_taken = service.premises().zones.iter().any(|zone| zone.name == name);
        let failure = |error: Error| if is_taken { refused_directive(&error) } else { error.into() };
        service.direct(Directive::CloseArea(name.clone(), polygon), time).map_err(failure)?;
        self.post(service);
        Ok(name)
    }

    fn direct(&mut self, service: &mut Service, directive: Directive, time: Time) -> Result<String, Failure> {
        // A client that repeats one of these has what it wants.
        let is_moot = match &directive {
            Directive::Resume => service.state() != MissionState::Paused,
            Directive::CancelJob { job, .. } => service.is_cancelled(job),
            _ => false,
        };
        let words = match service.direct(directive, time) {
            Ok(words) => words,
            Err(error) if is_moot => return Ok(error.to_string()),
            Err(error) => return Err(refused_directive(&error)),
        };
        self.journal.command(service.now(), &words);
        self.post(service);
        Ok(words)
    }
}

fn name_the_nameless(service: &Service, jobs: &mut [Job]) {
    if jobs.iter().all(|job| !job.name.is_empty()) {
        return;
    }
    let book = &service.memory().jobs;
    let known = book.open.iter().map(|open| &*open.job).chain(book.closed.iter().map(|closed| &*closed.job));
    let highest = highest_number("job-", known.chain(&*jobs).map(|job| job.name.as_str()));
    for (job, number) in jobs.iter_mut().filter(|job| job.name.is_empty()).zip(highest + 1..) {
        job.name = format!("job-{number}");
    }
}

/// Of the names that are a prefix and a number; 0 if there is none.
fn highest_number<'a>(prefix: &str, names: impl Iterator<Item = &'a str>) -> u128 {
    let numbers = names.filter_map(|name| name.strip_prefix(prefix)?.parse::<u128>().ok());
    // That leaves room to count on.
    numbers.filter(|&number| number < u128::MAX / 2).max().unwrap_or(0)
}

fn check_taken(receipt: &Receipt) -> Result<(), Failure> {
    match receipt.clone() {
        Receipt::Accepted | Receipt::Repeat(_) => Ok(()),
        Receipt::Conflict(why) => Err(Failure::new(StatusCode::CONFLICT, why)),
        Receipt::Invalid(why) => Err(Failure::new(StatusCode::UNPROCESSABLE_ENTITY, why)),
        Receipt::NotNow(why) => Err(Failure::unavailable(why)),
    }
}

fn refused_directive(error: &Error) -> Failure {
    let status = if error.is_of_an_unknown_name() {
        StatusCode::NOT_FOUND
    } else if error.kind() == ErrorKind::Internal {
        StatusCode::SERVICE_UNAVAILABLE
    } else {
        StatusCode::CONFLICT
    };
    Failure::new(status, without_commands(&error.to_string()))
}
