//! The actions of stops. Each is begun under a number that is saved first, so that none is carried out twice. One
//! that fails waits for an operator, since only somebody who looks can tell where the load is.

use super::assignment::Act;
use super::{Command, Service};
use crate::fleet::jobs::{Ending, OpenJob};
use crate::fleet::{ActionOrder, ActionReport};
use crate::model::{Error, Job, JobStop, Result};
use std::sync::Arc;

/// In seconds: an operator is told of an action that takes this much longer than its dwell.
const OVERDUE: f64 = 120.0;

impl Service {
    /// Whether a robot can serve all the stops of a job.
    pub(super) fn can_act(&self, index: usize, job: &Job) -> bool {
        !job.has_actions() || self.members[index].robot.is_vehicle() || self.mimes_actions()
    }

    fn mimes_actions(&self) -> bool {
        self.settings.mimes_actions && !self.robots().any(|robot| robot.is_vehicle())
    }

    /// The same job, for those of its robots that can carry out its actions.
    pub(super) fn for_those_who_can_act(&self, open: &OpenJob) -> OpenJob {
        if !open.job.has_actions() {
            return open.clone();
        }
        let robots: Vec<String> =
            self.robots_for(&open.job).map(|index| self.members[index].robot.name.clone()).collect();
        let robots = if robots.is_empty() { open.job.robots.clone() } else { robots };
        OpenJob { job: Arc::new(Job { robots, ..Job::clone(&open.job) }), ..open.clone() }
    }

    /// A number that no earlier action had, if this stop needs one.
    pub(super) fn new_action_id(&self, stop: &JobStop) -> Option<u64> {
        let after = self.work.jobs().open.iter().filter_map(|open| open.action_id).max().unwrap_or(0);
        (stop.action.is_some() && !self.mimes_actions())
            .then(|| after.max(self.time.clock.as_nanos() as u64).wrapping_add(1))
    }

    /// For a robot that has been admitted to a job's next stop.
    pub(super) fn act_for(&self, index: usize, goal: &str) -> Option<Act> {
        let open = &self.work.jobs().open[self.work.jobs().waiting_at(goal)?];
        let (_, stop) = open.next_stop();
        Some(Act {
            order: ActionOrder { id: open.action_id?, action: stop.action?, seconds: stop.dwell },
            failure: (!self.members[index].robot.is_vehicle())
                .then(|| "only a VDA 5050 vehicle can carry it out".into()),
        })
    }

    pub(super) fn act(&self, index: usize) -> Option<&Act> {
        self.members[index].assignment.serving()?.act.as_ref()
    }

    pub fn has_failed_to_act(&self, index: usize) -> bool {
        self.act(index).is_some_and(|act| act.failure.is_some())
    }

    pub(super) fn is_action_overdue(&self, index: usize) -> bool {
        let dwell = self.members[index].assignment.serving().filter(|_| self.due_action(index).is_some());
        dwell.is_some_and(|dwell| dwell.has_had_its_time(self.now - OVERDUE))
    }

    pub(super) fn due_action(&self, index: usize) -> Option<ActionOrder> {
        let may_begin = self.mission.lets_robots_move() && self.members[index].robot.can_work();
        self.act(index).filter(|act| may_begin && act.failure.is_none()).map(|act| act.order.clone())
    }

    /// An action outlasts its dwell, which a silence or a restart ends.
    pub(super) fn begun_actions(&self, index: usize) -> Vec<u64> {
        let is_its_own = |open: &&OpenJob| open.carrier.as_ref() == Some(&self.members[index].robot.name);
        let begun = self.work.jobs().open.iter().filter(|open| open.action_id.is_some());
        let saved = begun.filter(is_its_own).filter_map(|open| open.action_id);
        saved.chain(self.act(index).map(|act| act.order.id)).collect()
    }

    pub(super) fn take_action_report(&mut self, index: usize, ActionReport { id, failure }: ActionReport) {
        let Some(dwell) = self.members[index].assignment.serving_mut() else { return };
        let Some(act) = dwell.act.as_mut().filter(|act| act.order.id == id && act.failure.is_none()) else {
            return;
        };
        act.failure = failure;
        if act.failure.is_none() {
            return dwell.end_action(self.now);
        }
        if self.work.jobs().waiting_at(&dwell.goal).is_some() {
            return self.commands.push_back(Command::Warn(self.describe(index)));
        }
        // The job was cancelled meanwhile. If its load was never taken, none goes back.
        dwell.end_action(self.now);
        if let Some(number) = dwell.goal.strip_suffix("/1").and_then(|job| self.work.jobs().position(job)) {
            self.work.amend(self.now, |memory| {
                memory.jobs.close(number, Ending::Cancelled, String::new(), self.now)
            });
            self.dispatcher.wake();
        }
    }

    /// Has an action that has failed carried out anew.
    pub(super) fn repeat_action(&mut self, index: usize) -> Result<String> {
        let goal =
            self.members[index].assignment.serving().map(|dwell| dwell.goal.clone()).unwrap_or_default();
        let mut book = self.work.jobs().clone();
        let number = book.waiting_at(&goal).ok_or_else(|| Error::invalid("its job is over"))?;
        book.open[number].action_id = self.new_action_id(&book.open[number].next_stop().1);
        self.commit_jobs(book)?;
        let act = self.act_for(index, &goal);
        if let Some(dwell) = self.members[index].assignment.serving_mut() {
            dwell.act = act;
            dwell.begin_again(self.now);
        }
        Ok(format!("{} tries the action of {goal} again", self.members[index].robot.name))
    }
}
