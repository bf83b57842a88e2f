//! Keeps the fleet at its jobs: says when they need a new plan and which of them it is for, and sees each through its
//! stops.

use super::mission::{Need, Phase, Urgency};
use super::{Command, Service};
use crate::fleet::jobs::{Ending, OpenJob, Outlook};
use crate::fleet::robot::{Duty, State};
use crate::model::{Goal, JobStop, Place, Point, Terms};
use std::collections::{BTreeMap, HashMap, VecDeque};

/// In seconds: while jobs are open, the routes are improved and the paths extended this often.
const PERIOD: f64 = 5.0;
/// Nobody is cleared while a plan is made. So news waits for this many seconds after the last one, and for so many
/// times what that took.
const LEAST_PAUSE: f64 = 0.5;
const PLANNING_TIMES: f64 = 3.0;
/// A plan is for the most pressing jobs only, so that its cost does not grow with the backlog. Of those that any
/// robot may do it takes so many for each robot, and at least so many; of others, so many for each of their robots.
const JOBS_A_ROBOT: usize = 5;
const LEAST_JOBS: usize = 150;
const PINNED_JOBS: usize = 20;
/// Of how many jobs the places are remembered.
const REMEMBERED: usize = 200;

#[derive(Default)]
pub struct Dispatcher {
    /// Something has happened to the jobs since the last plan was begun.
    has_news: bool,
    /// The jobs that were released by then are known to it.
    briefed_at: f64,
    /// The places of the stops of the jobs that were begun last.
    latest: VecDeque<Vec<Point>>,
    /// The ends of a mission that was complete before any job came. They hold again for jobs.
    pub last_ends: BTreeMap<String, Place>,
}

/// Whether a robot that has reached a job's stop may serve it.
pub enum Admission {
    Granted(JobStop),
    /// That its load comes on board cannot be saved.
    NotYet,
    /// It is served already, or the plan is out of date.
    Refused,
}

impl Dispatcher {
    pub fn wake(&mut self) {
        self.has_news = true;
    }

    pub fn has_news(&self) -> bool {
        self.has_news
    }

    pub fn note_briefing(&mut self, now: f64) {
        self.has_news = false;
        self.briefed_at = now;
    }

    pub fn latest(&self) -> Vec<Vec<Point>> {
        self.latest.iter().cloned().collect()
    }

    fn remember(&mut self, places: Vec<Point>) {
        self.latest.push_back(places);
        self.latest.drain(..self.latest.len().saturating_sub(REMEMBERED));
    }

    pub fn has_had_jobs(&self) -> bool {
        !self.latest.is_empty()
    }
}

impl Service {
    pub(super) fn capacity(&self, index: usize) -> f64 {
        self.members[index].spec.capacity.unwrap_or(self.settings.capacity)
    }

    pub(super) fn released_jobs(&self) -> impl Iterator<Item = &OpenJob> {
        self.work.jobs().open.iter().filter(|open| open.job.release <= self.now)
    }

    pub(super) fn look_after_jobs(&mut self) {
        if !self.dispatcher.last_ends.is_empty() && !self.work.jobs().open.is_empty() {
            let ends = std::mem::take(&mut self.dispatcher.last_ends);
            self.work.amend(self.now, |memory| memory.ledger.ends = ends);
        }
        self.fail_jobs_of_the_gone();
        let (briefed_at, has_news) = (self.dispatcher.briefed_at, self.dispatcher.has_news);
        let has_news = has_news || self.released_jobs().any(|open| open.job.release > briefed_at);
        let has_work = self.released_jobs().next().is_some();
        if has_news && has_work && self.floor.is_some() && self.check_all_seen().is_ok() {
            self.mission.begin();
        }
        let has_work = has_work || self.is_work_rationed();
        let pause =
            (PLANNING_TIMES * self.desk.last_planning_time).max(if has_news { LEAST_PAUSE } else { PERIOD });
        if self.mission.is_running() && (has_news || has_work) && self.now >= self.plan_began_at + pause {
            self.mission.ask_for(Need {
                reason: "the jobs have changed".into(),
                urgency: Urgency::Work,
                due: self.now,
            });
        }
    }

    /// For robots that must charge or leave a zone. A fleet that an operator has stopped stays where it is.
    pub(super) fn plan_unasked(&mut self) {
        if self.mission.phase() != Phase::Stopped && self.floor.is_some() && self.check_all_seen().is_ok() {
            self.mission.begin();
            self.dispatcher.wake();
        }
    }

    /// Whether a plan for the jobs is still to come.
    pub(super) fn has_jobs_to_plan(&self) -> bool {
        self.dispatcher.has_news || !self.work.jobs().open.is_empty() || self.is_work_rationed()
    }

    /// Whether goals or ends wait for a robot that must charge first.
    fn is_work_rationed(&self) -> bool {
        (0..self.members.len()).any(|index| {
            let member = &self.members[index];
            let is_charging = member.assignment.stay.charges_to.is_some();
            self.has_berths()
                && member.robot.can_work()
                && (!member.assignment.later.is_empty() || (is_charging && self.is_short_of_its_end(index)))
        })
    }

    fn fail_jobs_of_the_gone(&mut self) {
        let gone =
            self.robots().filter(|robot| robot.duty == Duty::Removed && *robot.state() == State::Released);
        for name in gone.map(|robot| robot.name.clone()).collect::<Vec<_>>() {
            while let Some(index) =
                self.work.jobs().open.iter().position(|open| open.carrier.as_ref() == Some(&name))
            {
                let mut book = self.work.jobs().clone();
                let note = format!("its load is on {name}, which is gone; take it off there");
                let words = format!("job {:?} has failed: {note}", book.open[index].job.name);
                book.close(index, Ending::Failed, note, self.now);
                if self.work.failure().is_some() || self.commit_jobs(book).is_err() {
                    return;
                }
                self.commands.push_back(Command::Warn(words));
                self.dispatcher.wake();
            }
        }
    }

    /// The stops of the jobs that the next plan is for.
    pub(super) fn stops_to_plan(&self) -> Vec<Goal> {
        let patience = self.settings.job_patience;
        let pressing_at = |open: &OpenJob| {
            (open.job.release + patience / open.job.priority).min(open.job.due.unwrap_or(f64::INFINITY))
        };
        let mut jobs: Vec<&OpenJob> = self.released_jobs().collect();
        jobs.sort_by(|a, b| pressing_at(a).total_cmp(&pressing_at(b)));
        let most = LEAST_JOBS.max(JOBS_A_ROBOT * self.members.len());
        // How many jobs there have been so far for each list of robots.
        let mut counts = HashMap::new();
        jobs.retain(|open| {
            if open.carrier.is_some()
                || matches!(open.outlook, Outlook::Blocked(_))
                || self.is_only_stop_being_served(open)
            {
                return true;
            }
            let (robots, count) = (open.job.robots.len(), counts.entry(&open.job.robots).or_insert(0));
            *count += 1;
            *count <= if robots == 0 { most } else { most.min(PINNED_JOBS * robots) }
        });
        jobs.into_iter().flat_map(|open| self.for_those_who_can_act(open).goals(self.now)).collect()
    }

    /// Whether a robot is serving a job of one stop, which has no carrier.
    fn is_only_stop_being_served(&self, open: &OpenJob) -> bool {
        open.job.stops.len() == 1 && self.server_of(open).is_some()
    }

    /// A job's first stop makes the robot its carrier, so that no other can go on with it.
    pub(super) fn admit_to_stop(&mut self, index: usize, goal: &str) -> Admission {
        let (book, name) = (self.work.jobs(), &self.members[index].robot.name);
        let Some(number) = book.waiting_at(goal) else { return Admission::Refused };
        let open = &book.open[number];
        let (stop, is_first) = (open.next_stop().1, open.carrier.is_none());
        let is_too_much = open.job.carried() > 0.0
            && book.load_on(name) + open.job.carried() > self.capacity(index) + Terms::LOAD_SLACK;
        let is_for_it = match &open.carrier {
            Some(carrier) => carrier == name,
            None => !is_too_much && self.server_of(open).is_none(),
        };
        if !is_for_it {
            return Admission::Refused;
        }
        let places: Vec<Point> = open.job.stops.iter().map(|stop| stop.place.at).collect();
        let action_id = open.action_id.or(self.new_action_id(&stop));
        if (is_first && places.len() > 1) || action_id != open.action_id {
            let mut book = book.clone();
            book.open[number].carrier = Some(name.clone());
            book.open[number].action_id = action_id;
            if self.work.failure().is_some() || self.commit_jobs(book).is_err() {
                return Admission::NotYet;
            }
        }
        if is_first {
            self.dispatcher.remember(places);
        }
        Admission::Granted(stop)
    }
}
