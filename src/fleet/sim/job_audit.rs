//! Holds a simulated site to the promises about jobs, by keeping its own account of what each robot has on board.

use super::site::Site;
use crate::fleet::{Ending, JobBook, Served};
use crate::model::Job;
use crate::model::geometry::distance;
use std::collections::BTreeMap;

struct Owed {
    job: Job,
    served: usize,
    /// The robot that has served its first stop.
    carrier: Option<String>,
    may_be_cancelled: bool,
}

/// It knows only the jobs that are open, so that it does not grow with the time.
#[derive(Default)]
pub struct JobAudit {
    owed: BTreeMap<String, Owed>,
    pub done: usize,
    pub cancelled: usize,
    pub failed: usize,
}

impl JobAudit {
    pub fn note_accepted(&mut self, job: Job) {
        self.owed.entry(job.name.clone()).or_insert(Owed {
            job,
            served: 0,
            carrier: None,
            may_be_cancelled: false,
        });
    }

    /// An operator has cancelled this job, or with `None` has stopped the fleet.
    pub fn note_cancel(&mut self, job: Option<&str>) {
        for (_, owed) in self.owed.iter_mut().filter(|(name, _)| job.is_none_or(|job| job == *name)) {
            owed.may_be_cancelled = true;
        }
    }

    pub fn open_jobs(&self) -> impl Iterator<Item = &String> {
        self.owed.keys()
    }

    /// `reach` is how far from the stop the robot may truly be. A goal that is no job's stop passes.
    pub fn check_service(&mut self, served: &Served, reach: f64, site: &Site) -> Result<(), String> {
        let Some((name, stop)) = served.name.rsplit_once('/') else { return Ok(()) };
        let (goal, robot) = (&served.name, &served.robot);
        let owed = self.owed.get_mut(name).ok_or(format!("{goal:?} is served, but its job is not open"))?;
        let is_back = stop == "back" && owed.may_be_cancelled;
        if !is_back && *goal != owed.job.stop_name(owed.served) {
            return Err(format!("{goal:?} is served twice or out of order"));
        }
        if owed.carrier.get_or_insert(robot.clone()) != robot {
            return Err(format!("{robot} serves {goal:?}, but does not have its load"));
        }
        let index = site.number_of(robot).unwrap_or_default();
        let away = distance(
            site.world.pose(index).at,
            owed.job.stops[if is_back { 0 } else { owed.served }].place.at,
        );
        if away > reach {
            return Err(format!("{goal:?} counts as served by a robot that is {away:.2} m away"));
        }
        if !is_back && owed.job.stops[owed.served].action.is_some() && site.master.is_some() {
            let begun =
                site.vehicles[index].terminal.as_ref().map_or(&[][..], |terminal| &terminal.actions_begun);
            let (last, earlier) =
                begun.split_last().ok_or(format!("{goal:?} counts as served without its action"))?;
            if earlier.contains(last) {
                return Err(format!("the action of {goal:?} was carried out twice"));
            }
        }
        owed.served = if is_back { 0 } else { owed.served + 1 };
        let on_board =
            self.owed.values().filter(|owed| owed.carrier.as_ref() == Some(robot) && owed.is_on_board());
        let load: f64 = on_board.map(|owed| owed.job.carried()).sum();
        if load > site.vehicles[index].spec.capacity.unwrap_or(0.0) + 1e-6 {
            return Err(format!("{robot} has {load} on board"));
        }
        Ok(())
    }

    /// Every job that was accepted is open, or has ended for a reason.
    pub fn check_book(&mut self, book: &JobBook, towed: &[&String]) -> Result<(), String> {
        let ended: Vec<String> =
            self.owed.keys().filter(|name| book.position(name).is_none()).cloned().collect();
        for (name, owed) in ended.iter().filter_map(|name| self.owed.remove_entry(name)) {
            let closed = book.find_closed(&name).ok_or(format!("job {name:?} is lost"))?;
            let (count, is_right) = match closed.ending {
                Ending::Done => (&mut self.done, owed.served == owed.job.stops.len()),
                Ending::Cancelled => (&mut self.cancelled, owed.may_be_cancelled && !owed.is_on_board()),
                Ending::Failed => (&mut self.failed, towed.contains(&&closed.robot)),
            };
            *count += 1;
            if !is_right {
                return Err(format!(
                    "job {name:?} is {:?} after {} of its stops",
                    closed.ending, owed.served
                ));
            }
        }
        Ok(())
    }
}

impl Owed {
    fn is_on_board(&self) -> bool {
        self.job.carried() > 0.0 && (1..self.job.stops.len()).contains(&self.served)
    }
}
