//! The change-over from one plan to the next.
//!
//! While a job runs, nobody is cleared further. The new plan begins where the stretches end, so the robots
//! drive on meanwhile, and whether or not it comes, they stay within what was safe.

use super::course::{Course, Halt, Hold, mileage};
use super::job::{Job, Outcome, Purpose, Worker};
use super::member::{Condition, Member};
use super::supervisor::{Need, Phase, Supervisor};
use super::{Ledger, Order};
use crate::map::Floor;
use crate::model::geometry::polyline_length;
use crate::model::{Effort, Error, Place, Plan, Robot, list_names};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// After this many failures in a row, a stopgap plans only some of the goals.
const FAILURES_BEFORE_STOPGAP: usize = 2;

/// Why an order did not become a job.
#[derive(Clone, Debug)]
pub enum Refusal {
    NoMap,
    NoPose(Vec<String>),
    Error(Error),
}

impl Supervisor {
    /// Whether a robot is coming to a halt, and would have to be planned around if an order came now.
    pub fn is_settling(&self) -> bool {
        self.members.iter().any(|member| member.is_settling(&self.settings, self.now))
    }

    /// The job for an order. Only one job may be out at a time, and each must come back to [`Self::conclude`].
    pub fn take_order(&mut self, order: &Order) -> Result<Job, Refusal> {
        let listed = || self.members.iter().filter(|member| !member.removed);
        let refuse = |why: &str| Err(Refusal::Error(Error::invalid(why)));
        if listed().next().is_none() {
            return refuse("there are no robots; set the `robots` parameter");
        }
        if order.append && self.phase == Phase::Paused {
            return refuse("the restored mission is paused; call `resume` first, or replace it");
        }
        let base = if order.append && self.phase != Phase::Stopped {
            self.ledger.clone()
        } else {
            Ledger::default()
        };
        let known = base.open.len();
        let names: Vec<&str> = listed().map(|member| member.name.as_str()).collect();
        let ledger = base.with(order, &names, self.now).map_err(Refusal::Error)?;
        let floor = self.floor.clone().ok_or(Refusal::NoMap)?;
        let unseen: Vec<String> =
            listed().filter(|member| member.pose.is_none()).map(|member| member.name.clone()).collect();
        if !unseen.is_empty() {
            return Err(Refusal::NoPose(unseen));
        }
        let purpose = if order.preview { Purpose::Preview } else { Purpose::Order { append: order.append } };
        let mut job = self.job(purpose, floor, ledger, order.append);
        if !order.options.allow_partial {
            job.essential_goals =
                job.ledger.open[known..].iter().map(|open| open.goal.name.clone()).collect();
        }
        job.essential_ends = order.ends.iter().map(|(robot, _)| robot.clone()).collect();
        job.needs_everyone = known == 0 && !order.options.allow_partial;
        Ok(job)
    }

    /// The job for a replan, if one is due.
    pub fn take_replan(&mut self) -> Option<Job> {
        let floor = self.floor.clone().filter(|_| self.phase == Phase::Running)?;
        let Need { reason, urgent, .. } = self.need.take_if(|need| need.due <= self.now)?;
        let mut ledger = self.ledger.clone();
        // Robots are waiting, and a retry should not repeat the search that failed.
        ledger.options.effort =
            if ledger.options.effort == Effort::Max { Effort::Normal } else { ledger.options.effort };
        ledger.options.seed = ledger.options.seed.wrapping_add(self.failures as u64);
        let mut job = self.job(Purpose::Replan { reason, urgent }, floor, ledger, true);
        if let Some(turn) = self.failures.checked_sub(FAILURES_BEFORE_STOPGAP) {
            // Ever fewer goals, a different part each time, and no ends.
            let parts = (2 << turn.min(16)).min(job.ledger.open.len()).max(1);
            let left_out =
                job.ledger.open.iter().enumerate().filter(|(index, _)| index % parts != turn % parts);
            job.postponed = left_out.map(|(_, open)| open.goal.name.clone()).collect();
            if !job.ledger.open.is_empty() {
                job.workers.iter_mut().for_each(|worker| worker.robot.end = None);
            }
        }
        Some(job)
    }

    /// Lets a restored mission run.
    pub fn resume(&mut self) -> Result<(), String> {
        let unseen = self.members.iter().filter(|member| !member.removed && member.pose.is_none());
        match list_names(unseen.map(|member| member.name.as_str())) {
            _ if self.phase != Phase::Paused => Err("no mission is paused".into()),
            unseen if !unseen.is_empty() => Err(format!("no pose from {unseen} yet")),
            _ => {
                self.phase = Phase::Running;
                self.require_plan("the mission was resumed".into());
                Ok(())
            }
        }
    }

    fn job(&mut self, purpose: Purpose, floor: Arc<Floor>, ledger: Ledger, continues: bool) -> Job {
        let (mut workers, mut obstacles) = (Vec::new(), Vec::new());
        for (index, member) in self.members.iter().enumerate() {
            // A new mission gives a robot that has stalled or failed another chance, and forgets a removed one.
            let pardoned = !continues
                && !member.removed
                && matches!(member.condition, Condition::Stalled | Condition::Failed);
            if member.can_work() || pardoned {
                workers.extend(self.worker(index, member, &ledger, continues, &purpose));
            } else if continues || !member.removed || member.condition == Condition::Halting {
                obstacles.extend(member.whereabouts());
            }
        }
        self.frozen |= !matches!(purpose, Purpose::Preview);
        let (postponed, essential_goals, essential_ends) = Default::default();
        Job {
            purpose,
            floor,
            ledger,
            workers,
            obstacles,
            postponed,
            essential_goals,
            essential_ends,
            needs_everyone: false,
            epoch: self.epoch,
        }
    }

    fn worker(
        &self,
        index: usize,
        member: &Member,
        ledger: &Ledger,
        continues: bool,
        purpose: &Purpose,
    ) -> Option<Worker> {
        let (pose, course) = (member.pose?, &member.course);
        let lead_in =
            if course.has_arrived() { Vec::new() } else { course.polyline(course.progress, course.cleared) };
        let at =
            if lead_in.is_empty() && !member.vouched_for { pose.at } else { course.point(course.progress) };
        let robot = Robot {
            name: member.name.clone(),
            start: Place { at, yaw: Some(pose.yaw) },
            end: ledger.ends.get(&member.name).copied(),
        };
        let route: Vec<String> =
            course.halts.iter().filter(|_| continues).filter_map(|halt| halt.goal.clone()).collect();
        // A robot keeps the goal that it is heading for, so it never turns back for a trifling gain. New goals
        // also queue behind any that has waited long, so none waits for ever.
        let overdue: HashSet<&String> = (ledger.open.iter())
            .filter(|open| {
                !matches!(purpose, Purpose::Replan { .. })
                    && self.now - open.added_at > self.settings.goal_patience
            })
            .map(|open| &open.goal.name)
            .collect();
        let committed = match self.failures > 0 || self.diverted.contains(&index) {
            true => 0,
            false => route
                .iter()
                .rposition(|goal| overdue.contains(goal))
                .map_or(route.len().min(1), |last| last + 1),
        };
        Some(Worker { member: index, robot, lead_in, offset: course.progress, route, committed })
    }

    /// Takes a job back. Returns the new plan's id if the robots now follow it. A refused order changes nothing.
    pub fn conclude(&mut self, outcome: &Outcome) -> Option<u64> {
        let job = &outcome.job;
        if job.epoch != self.epoch || matches!(job.purpose, Purpose::Preview) {
            return None;
        }
        self.frozen = false;
        // A chance that came up meanwhile waits its full pause, or slow replans would follow without a break.
        if let Some(need) = self.need.as_mut().filter(|need| !need.urgent) {
            need.due = self.now + self.settings.retry_period;
        }
        match (&outcome.plan, &job.purpose) {
            (Ok(plan), _) => {
                self.adopt(job, plan, outcome.lost_end.clone());
                return Some(self.plan_id);
            }
            (Err(error), Purpose::Replan { reason, urgent }) => {
                self.failures += 1;
                self.trouble = Some(format!("no new plan after {reason}: {error}"));
                let pause =
                    if self.failures <= FAILURES_BEFORE_STOPGAP { 0.0 } else { self.settings.retry_period };
                let retry = Need { reason: reason.clone(), urgent: *urgent, due: self.now + pause };
                self.need.get_or_insert(retry).urgent |= *urgent;
            }
            (Err(_), _) => _ = self.need.take_if(|_| self.phase != Phase::Running),
        }
        None
    }

    fn adopt(&mut self, job: &Job, plan: &Plan, lost_end: Option<String>) {
        match &job.purpose {
            Purpose::Replan { reason, .. } => {
                (self.replans, self.replan_reason) = (self.replans + 1, reason.clone())
            }
            Purpose::Order { append } if self.phase == Phase::Running && *append => {
                (self.replans, self.replan_reason) = (self.replans + 1, "goals were appended".into());
                self.ledger = job.ledger.clone();
            }
            purpose => {
                self.replan_reason = if self.phase == Phase::Running {
                    "a new request replaced the mission".into()
                } else {
                    String::new()
                };
                (self.replans, self.ledger) = (0, job.ledger.clone());
                if matches!(purpose, Purpose::Order { append: false }) {
                    self.start_afresh();
                }
            }
        }
        self.assign_goals(plan);
        self.assign_courses(job, plan);
        let has_end = |worker: &&Worker| worker.robot.end.is_some();
        let sent_home: HashSet<&String> =
            job.workers.iter().filter(has_end).map(|worker| &worker.robot.name).collect();
        let stranded = self.members.iter().find(|member| {
            !member.removed
                && self.ledger.ends.contains_key(&member.name)
                && !sent_home.contains(&member.name)
        });
        let stranded = stranded.map(|member| format!("{} cannot be sent to its end now", member.name));
        self.trouble =
            plan.unserved.first().map(|unserved| unserved.reason.clone()).or(lost_end).or(stranded);
        self.stopgap = self.failures >= FAILURES_BEFORE_STOPGAP
            && plan.robots.iter().any(|robot| !robot.goals.is_empty());
        let fruitless =
            self.failures >= FAILURES_BEFORE_STOPGAP && !self.stopgap && !job.postponed.is_empty();
        self.failures = if fruitless { self.failures + 1 } else { 0 };
        if fruitless {
            self.need.get_or_insert(Need {
                reason: "work is left over".into(),
                urgent: false,
                due: self.now + self.settings.retry_period,
            });
        }
        (self.phase, self.plan_id, self.revision) = (Phase::Running, self.plan_id + 1, self.revision + 1);
        self.diverted.clear();
        // The map may have changed while the job ran.
        if let Some(floor) = self.floor.clone().filter(|floor| !Arc::ptr_eq(floor, &job.floor)) {
            self.check_paths(&job.floor.walls, &floor.walls);
        }
    }

    fn start_afresh(&mut self) {
        self.failures = 0;
        self.need.take_if(|need| !need.urgent || need.due > self.now);
        for member in &mut self.members {
            if member.removed && member.condition != Condition::Halting {
                member.pose = None;
            } else if matches!(member.condition, Condition::Stalled | Condition::Failed) {
                member.set_condition(Condition::Fit, self.now);
            }
        }
    }

    fn assign_goals(&mut self, plan: &Plan) {
        let served = plan
            .robots
            .iter()
            .flat_map(|robot| robot.goals.iter().map(|visit| (&visit.goal, Ok(&robot.name))));
        let fates: HashMap<&String, Result<&String, &String>> = served
            .chain(plan.unserved.iter().map(|unserved| (&unserved.goal, Err(&unserved.reason))))
            .collect();
        let next_up: HashSet<&String> =
            plan.robots.iter().filter_map(|robot| robot.goals.first()).map(|visit| &visit.goal).collect();
        for open in &mut self.ledger.open {
            let Some(fate) = fates.get(&open.goal.name).map(|fate| fate.cloned().map_err(String::clone))
            else {
                continue;
            };
            if fate != open.robot || !next_up.contains(&open.goal.name) {
                open.serving_since = None;
            }
            open.robot = fate;
        }
    }

    fn assign_courses(&mut self, job: &Job, plan: &Plan) {
        self.members.iter_mut().for_each(|member| member.course.cut_at_cleared());
        let yaws: HashMap<&String, Option<f64>> =
            job.ledger.open.iter().map(|open| (&open.goal.name, open.goal.place.yaw)).collect();
        let mileages: Vec<Vec<f64>> = plan.robots.iter().map(mileage).collect();
        for ((worker, robot), mileage) in job.workers.iter().zip(&plan.robots).zip(&mileages) {
            let holds = robot.yields.iter().map(|wait| Hold {
                at: mileage[wait.at],
                robot: job.workers[wait.robot].member,
                reaches: mileages[wait.robot][wait.reaches],
            });
            let mut halts: Vec<Halt> = (robot.goals.iter())
                .map(|visit| {
                    let waypoint = robot.path.partition_point(|point| point.t <= visit.t).max(1) - 1;
                    Halt {
                        at: mileage[waypoint],
                        goal: Some(visit.goal.clone()),
                        yaw: yaws.get(&visit.goal).copied().flatten(),
                    }
                })
                .collect();
            if let Some(yaw) = worker.robot.end.and_then(|end| end.yaw) {
                halts.push(Halt { at: mileage[mileage.len() - 1], goal: None, yaw: Some(yaw) });
            }
            let cleared = polyline_length(&worker.lead_in);
            // A robot that has to step aside before it serves its next goal starts that dwell again.
            if let Some(open) = halts
                .first()
                .filter(|halt| halt.at > cleared + 1e-3)
                .and_then(|halt| self.ledger.find(halt.goal.as_ref()?))
            {
                open.serving_since = None;
            }
            self.members[worker.member]
                .take_course(Course::new(robot, holds.collect(), halts, cleared), worker.offset);
        }
    }
}
