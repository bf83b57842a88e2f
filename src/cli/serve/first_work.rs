//! The problem's own goals, ends and jobs. The planner learns of each job at its release.

use crate::cli::terminal::note;
use crate::cli::words::printable;
use crate::fleet::{Answer, Order, Receipt, Refusal, Service, Time};
use crate::model::{Error, Job, Options, Problem, Result, limits};

pub struct FirstWork {
    /// For the goals and ends, if there are any.
    pub order: Option<Order>,
    jobs: Vec<Job>,
    job_options: Options,
}

impl FirstWork {
    pub fn of(problem: &Problem, options: Options, job_options: Options) -> Result<Self> {
        let goals = problem.goals.iter().filter(|goal| goal.part.is_none()).cloned().collect();
        let ends = problem.robots.iter().filter_map(|robot| Some((robot.name.clone(), robot.end?))).collect();
        let jobs: Vec<Job> = problem.jobs().map(|job| Job::clone(job)).collect();
        limits::check_count(
            "stops of jobs",
            jobs.iter().map(|job| job.stops.len()).sum(),
            limits::OPEN_STOPS,
        )?;
        let order = Order { goals, ends, options, ..Order::default() };
        Ok(Self {
            order: Some(order).filter(|order| !order.goals.is_empty() || !order.ends.is_empty()),
            jobs,
            job_options,
        })
    }

    pub fn submit_jobs(self, service: &mut Service, time: Time) -> Result<()> {
        for receipt in service.submit(self.jobs, &self.job_options, time) {
            match receipt {
                Receipt::Accepted | Receipt::Repeat(_) => {}
                Receipt::Invalid(why) if self.job_options.allow_partial => {
                    note(&format!("warning: {}", printable(&why)))
                }
                Receipt::Invalid(why) | Receipt::Conflict(why) | Receipt::NotNow(why) => {
                    return Err(Error::invalid(why));
                }
            }
        }
        Ok(())
    }
}

pub fn check(answer: Answer) -> Result<()> {
    match answer {
        Answer::Planned { .. } => Ok(()),
        Answer::Refused { why: Refusal::Error(error), .. } => Err(error),
        Answer::Refused { why: Refusal::Cancelled(why) | Refusal::Busy(why), .. } => Err(Error::invalid(why)),
        Answer::Refused { why, .. } => Err(Error::internal(format!("{why:?}"))),
    }
}
