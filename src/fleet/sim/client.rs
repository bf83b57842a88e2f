//! A warehouse system and its people: they send each job at its release, again until it is acknowledged, and confirm
//! each stop when its dwell is over.

use super::site::Site;
use crate::fleet::{Directive, Receipt};
use crate::model::{Error, Job, Options, Result};

/// In seconds: the pause before a job is sent again.
const RETRY: f64 = 1.0;

pub struct Client {
    options: Options,
    /// The site's time from which the jobs' times count.
    start: f64,
    /// The last to be released first.
    coming: Vec<Job>,
    /// The jobs that were accepted since somebody last took note.
    pub accepted: Vec<Job>,
    /// The name of each job that was refused, and why.
    pub refusals: Vec<(String, String)>,
}

impl Client {
    pub fn new(options: Options, start: f64) -> Self {
        Self { options, start, coming: Vec::new(), accepted: Vec::new(), refusals: Vec::new() }
    }

    pub fn add(&mut self, jobs: Vec<Job>) {
        self.coming.splice(..0, jobs.into_iter().rev());
        self.coming.sort_by(|a, b| b.release.total_cmp(&a.release));
    }

    pub fn is_done(&self) -> bool {
        self.coming.is_empty()
    }

    /// Returns whether it has sent a job. A bad one is an error, unless the options allow a partial result.
    pub fn step(&mut self, site: &mut Site) -> Result<bool> {
        let stops = site.service.iter().flat_map(|service| service.overdue_confirmations());
        for job in stops.collect::<Vec<String>>() {
            // One that cannot be saved is confirmed again.
            _ = site.direct(Directive::Confirm(job));
        }
        let now = site.now() - self.start;
        let mut due = self.coming.split_off(self.coming.partition_point(|job| job.release > now));
        due.reverse();
        if due.is_empty() {
            return Ok(false);
        }
        let from_now =
            |job: &Job| Job { release: 0.0, due: job.due.map(|due| (due - now).max(0.0)), ..job.clone() };
        let mut receipts =
            site.submit(due.iter().map(from_now).collect(), &self.options).into_iter().flatten();
        let mut again = Vec::new();
        for job in due {
            match receipts.next() {
                Some(Receipt::Accepted | Receipt::Repeat(_)) => self.accepted.push(job),
                Some(Receipt::Conflict(why) | Receipt::Invalid(why)) if self.options.allow_partial => {
                    self.refusals.push((job.name, why))
                }
                Some(Receipt::Conflict(why) | Receipt::Invalid(why)) => return Err(Error::invalid(why)),
                Some(Receipt::NotNow(_)) | None => again.push(Job { release: now + RETRY, ..job }),
            }
        }
        self.add(again);
        Ok(true)
    }
}
