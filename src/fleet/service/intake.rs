//! What clients do with jobs: submit them, cancel one, and confirm a stop. Each is saved before it is acknowledged.

use super::Service;
use super::mission::Phase;
use crate::fleet::Time;
use crate::fleet::jobs::{Ending, JobBook, OpenJob};
use crate::model::{Error, ErrorKind, Job, Options, Result, Terms, check_names, did_you_mean, limits};
use crate::planner;

/// The answer for one job.
#[derive(Clone, Debug, PartialEq)]
pub enum Receipt {
    Accepted,
    /// The same job was accepted before, and is not done again. With how it has ended, if it has.
    Repeat(Option<Ending>),
    /// Another job has that name.
    Conflict(String),
    Invalid(String),
    /// It could not be saved, or too many are open. It may be sent again.
    NotNow(String),
}

/// The book as it would be with a list of jobs.
struct Draft {
    book: JobBook,
    receipts: Vec<Receipt>,
    /// The receipts that hold only once the book is saved.
    unsaved: Vec<usize>,
}

/// The times count from when a job is sent, so they differ in a repeat.
fn is_repeat(one: &Job, other: &Job) -> bool {
    Job { release: other.release, due: other.due, ..one.clone() } == *other
}

impl Service {
    /// Takes or refuses each job by itself. `release` and `due` count from now. `options` are for the plans while
    /// jobs are open.
    pub fn submit(&mut self, jobs: Vec<Job>, options: &Options, time: Time) -> Vec<Receipt> {
        self.advance(time);
        let draft = self.draft(jobs, options);
        self.take_draft(draft)
    }

    /// The same, but if one is refused none is taken, and its receipt is the only one.
    pub fn submit_all(&mut self, jobs: Vec<Job>, options: &Options, time: Time) -> Vec<Receipt> {
        self.advance(time);
        let draft = self.draft(jobs, options);
        match draft.receipts.iter().find(|receipt| !matches!(receipt, Receipt::Accepted | Receipt::Repeat(_)))
        {
            Some(refusal) => vec![refusal.clone()],
            None => self.take_draft(draft),
        }
    }

    fn draft(&self, jobs: Vec<Job>, options: &Options) -> Draft {
        let mut book = JobBook { options: options.clone(), ..self.work.jobs().clone() };
        let known = book.open.len();
        let mut stops: usize = book.open.iter().map(|open| open.job.stops.len()).sum();
        let mut receipts = Vec::new();
        let mut unsaved = Vec::new();
        for job in jobs {
            let position = book.position(&job.name);
            let earlier = position
                .map(|index| &book.open[index].job)
                .or(book.find_closed(&job.name).map(|closed| &closed.job));
            let receipt = match (earlier, self.check_job(&job)) {
                (Some(earlier), _) if is_repeat(earlier, &job) => {
                    Receipt::Repeat(book.find_closed(&job.name).map(|closed| closed.ending))
                }
                (Some(_), _) => Receipt::Conflict(format!(
                    "another job is named {:?}; give this one its own name",
                    job.name
                )),
                (None, Err(error)) => Receipt::Invalid(error.to_string()),
                (None, Ok(())) if stops + job.stops.len() > limits::OPEN_STOPS => Receipt::NotNow(format!(
                    "the open jobs have {stops} stops, and the limit is {}; send it again later",
                    limits::OPEN_STOPS
                )),
                (None, Ok(())) => {
                    stops += job.stops.len();
                    book.open.push(OpenJob::new(job.later_by(self.now)));
                    Receipt::Accepted
                }
            };
            if receipt == Receipt::Accepted || position.is_some_and(|index| index >= known) {
                unsaved.push(receipts.len());
            }
            receipts.push(receipt);
        }

        Draft { book, receipts, unsaved }
    }

    fn take_draft(&mut self, Draft { book, mut receipts, unsaved }: Draft) -> Vec<Receipt> {
        if unsaved.is_empty() {
            return receipts;
        }
        match self.commit_jobs(book) {
            Ok(()) => self.dispatcher.wake(),
            Err(error) => {
                for index in unsaved {
                    receipts[index] = Receipt::NotNow(error.to_string());
                }
            }
        }
        receipts
    }

    /// Those that may do a job, and can.
    pub(super) fn robots_for<'a>(&'a self, job: &'a Job) -> impl Iterator<Item = usize> + Clone {
        let may =
            |index: usize| job.robots.is_empty() || job.robots.contains(&self.members[index].robot.name);
        (0..self.members.len()).filter(move |&index| may(index) && self.can_act(index, job))
    }

    fn check_job(&self, job: &Job) -> Result<()> {
        job.validate()?;
        check_names("job", [job.name.as_str()])?;
        let invalid = |why: String| Err(Error::invalid(format!("job {:?}: {why}", job.name)));
        limits::check_count("robots", job.robots.len(), limits::ROBOTS)?;
        let names = || self.listed().map(|robot| robot.name.as_str());
        if let Some(unknown) = job.robots.iter().find(|name| !names().any(|known| known == *name)) {
            let unknown: String = unknown.chars().take(limits::NAME_BYTES).collect();
            return invalid(format!("unknown robot {unknown:?}{}", did_you_mean(&unknown, names())));
        }
        let allowed = self.robots_for(job);
        if job.has_actions() && allowed.clone().next().is_none() {
            return invalid("it has an action, but none of its robots is a VDA 5050 vehicle; give `dwell` or `confirm` instead".into());
        }
        let floor = allowed
            .clone()
            .min_by(|&a, &b| self.body(a).radius.total_cmp(&self.body(b).radius))
            .and_then(|smallest| self.floor_of(smallest));
        let most =
            allowed.map(|index| self.capacity(index)).reduce(f64::max).unwrap_or(self.settings.capacity);
        if job.carried() > most + Terms::LOAD_SLACK {
            return invalid(format!(
                "its load is {}, but its robots carry {most} at most; split it or raise `capacity`",
                job.load
            ));
        }
        let Some(floor) = floor.as_ref().or(self.floor.as_ref()) else { return Ok(()) };
        for (stop, number) in job.stops.iter().zip(1..) {
            planner::stopping_place(floor, format!("stop {number} of job {:?}", job.name), stop.place.at)?;
        }
        Ok(())
    }

    pub(super) fn commit_jobs(&mut self, book: JobBook) -> Result<()> {
        let unsaved = |error| Error::new(ErrorKind::Internal, format!("it could not be saved: {error}"));
        self.work.commit_jobs(book, self.now).map_err(unsaved)
    }

    pub fn is_cancelled(&self, job: &str) -> bool {
        self.work.jobs().find_closed(job).is_some_and(|closed| closed.ending == Ending::Cancelled)
    }

    fn find_job(&self, name: &str) -> Result<usize> {
        let book = self.work.jobs();
        book.position(name).ok_or_else(|| match book.find_closed(name).map(|closed| closed.ending) {
            Some(Ending::Done) => Error::invalid(format!("job {name:?} is done already")),
            Some(Ending::Cancelled) => Error::invalid(format!("job {name:?} was cancelled")),
            Some(Ending::Failed) => Error::invalid(format!("job {name:?} has failed")),
            None => {
                let names = book.open.iter().map(|open| open.job.name.as_str());
                Error::unknown(format!("unknown job {name:?}{}", did_you_mean(name, names)))
            }
        })
    }

    /// The robot that is serving a job's next stop.
    pub(super) fn server_of(&self, open: &OpenJob) -> Option<usize> {
        let (goal, _) = open.next_stop();
        self.members
            .iter()
            .position(|member| member.assignment.serving().is_some_and(|dwell| dwell.goal == goal))
    }

    /// A load that is on board goes back to where it came from, unless somebody has taken it off.
    pub(super) fn cancel(&mut self, name: &str, is_unloaded: bool) -> Result<String> {
        if self.is_cancelled(name) {
            return Ok(format!("{name} was cancelled before"));
        }
        let (index, mut book) = (self.find_job(name)?, self.work.jobs().clone());
        let (open, server) = (&mut book.open[index], self.server_of(&self.work.jobs().open[index]));
        let has_failed = server.is_some_and(|server| self.has_failed_to_act(server));
        let is_loaded = open.job.carried() > 0.0 && !(has_failed && open.served == 0 && !open.is_returning);
        let is_delivering =
            server.is_some() && !has_failed && open.is_at_its_last_stop() && !open.next_stop().1.confirm;
        let words = match open.carrier.clone().filter(|_| is_loaded) {
            Some(robot) if is_unloaded => {
                book.close(
                    index,
                    Ending::Cancelled,
                    format!("its load was taken off {robot} by hand"),
                    self.now,
                );
                format!("cancelled {name}; {robot} no longer counts as carrying it")
            }
            Some(robot) if open.is_returning => {
                return Ok(format!("{name} was cancelled before; {robot} takes its load back"));
            }
            Some(robot) if is_delivering => {
                return Err(Error::invalid(format!(
                    "it is too late to cancel {name}: {robot} is delivering its load"
                )));
            }
            Some(robot) => {
                open.turn_back();
                format!("cancelled {name}; {robot} takes its load back to its first stop")
            }
            None => {
                book.close(index, Ending::Cancelled, String::new(), self.now);
                format!("cancelled {name}")
            }
        };
        self.commit_jobs(book)?;
        // A load is not left half lifted: while it is to go back, the action that is running may finish.
        let ends_action = has_failed || self.work.jobs().position(name).is_none();
        if let Some(dwell) = server.and_then(|server| self.members[server].assignment.serving_mut()) {
            dwell.waive_confirmation();
            if ends_action {
                dwell.end_action(self.now);
            }
        }
        self.dispatcher.wake();
        Ok(words)
    }

    pub(super) fn confirm(&mut self, name: &str) -> Result<String> {
        let open = &self.work.jobs().open[self.find_job(name)?];
        let (goal, stop) = open.next_stop();
        let is_waiting = |&server: &usize| self.act(server).map_or(stop.confirm, |act| act.failure.is_some());
        let Some(server) = self.server_of(open).filter(is_waiting) else {
            let is_restored = self.mission.phase() == Phase::Restored;
            let remedy =
                if is_restored { "; after a restart, resume the fleet first (`mission resume`)" } else { "" };
            return Err(Error::invalid(format!(
                "no robot is waiting for a confirmation of job {name:?}{remedy}"
            )));
        };
        self.finish_service(server)?;
        Ok(format!("confirmed {goal}"))
    }

    pub(super) fn confirm_stop(&mut self, name: &str, stop: &str) -> Result<String> {
        let book = self.work.jobs();
        let served = match book.find_closed(name) {
            Some(closed) if closed.ending == Ending::Done => closed.job.stops.len(),
            _ => book.open[self.find_job(name)?].served,
        };
        let goal = format!("{name}/{stop}");
        if stop.parse().is_ok_and(|number| (1..=served).contains(&number)) {
            return Ok(format!("{goal} is served already"));
        }
        if book.waiting_at(&goal).is_none() {
            return Err(Error::invalid(format!("that is not the next stop of job {name:?}")));
        }
        self.confirm(name)
    }

    /// For a fleet that is stopped. Returns what is to be said of the jobs that stay open, if any do.
    pub(super) fn cancel_unloaded_jobs(&mut self) -> Option<String> {
        let mut book = self.work.jobs().clone();
        while let Some(index) =
            book.open.iter().rposition(|open| open.carrier.is_none() || open.job.carried() == 0.0)
        {
            book.close(index, Ending::Cancelled, "the fleet was stopped".into(), self.now);
        }
        let saved =
            if book.open.len() < self.work.jobs().open.len() { self.commit_jobs(book) } else { Ok(()) };
        let (stay, loaded) = match self.work.jobs().open.len() {
            0 => return None,
            1 => ("1 job stays".into(), "its load is on board"),
            count => (format!("{count} jobs stay"), "their loads are on board"),
        };
        let why = saved.err().map_or(loaded.into(), |error| error.to_string());
        Some(format!("{stay} open until the fleet is resumed or gets new work, because {why}"))
    }
}
