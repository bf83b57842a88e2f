//! What the planner is asked: the robots that can work, where their stretches end, and what is in their way.

use super::mission::{Need, Phase, Urgency};
use super::{Member, Refusal, Service};
use crate::fleet::planning::{Brief, Essentials, Hindrance, Worker};
use crate::fleet::robot::{Cause, Duty, Robot, State};
use crate::fleet::{Ledger, Open, Order};
use crate::map::Floor;
use crate::model::{self, Build, Cargo, Effort, Error, Objective, Place};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// In seconds: how long a replan waits for a robot that is coming to a halt or stepping aside, so that this one
/// keeps its goals. The others drive on meanwhile.
const SETTLING_TIME: f64 = 10.0;

/// In seconds: a robot that may drive and has not for so long is held up, and is expected to be for this much longer.
const HELD_UP_AFTER: f64 = 0.7;
const EXPECTED_PAUSE: f64 = 3.0;

/// How much of its route a robot keeps first in line.
#[derive(Clone, Copy, PartialEq)]
enum Keeping {
    /// A new mission begins.
    Nothing,
    /// The goal that it is heading for, so that it never turns back for a trifling gain.
    NextGoal,
    /// Also those that have waited long, so that none waits for ever behind new ones.
    OverdueGoals,
}

impl Service {
    /// Whether a robot will be able to work in a moment, and would have to be planned around now.
    pub(super) fn is_anyone_settling(&self) -> bool {
        self.robots().any(|robot| {
            let is_lost = matches!(robot.state().cause(), None | Some(Cause::Silent | Cause::Unconfirmed));
            let is_held = matches!(robot.state(), State::Stuck(Cause::Crowded(_)));
            !is_lost && !is_held && self.now - robot.unfit_since() < SETTLING_TIME
        })
    }

    pub(super) fn brief_for_order(&self, order: &Order) -> Result<Brief, Refusal> {
        let refuse = |why: &str| Err(Refusal::Error(Error::invalid(why)));
        if self.listed().next().is_none() {
            return refuse("there are no robots; set the `robots` parameter");
        }
        if order.append && self.mission.phase() == Phase::Restored {
            return refuse("the restored mission is paused; call `resume` first, or replace it");
        }
        let continues = order.append && self.mission.phase() != Phase::Stopped;
        let base = if continues { self.work.ledger().clone() } else { Ledger::default() };
        let known = base.open.len();
        let names: Vec<&str> = self.listed().map(|robot| robot.name.as_str()).collect();
        let ledger = base.with(order, &names, self.now).map_err(Refusal::Error)?;
        let floor = self.floor.clone().ok_or(Refusal::NoMap)?;
        self.check_all_seen().map_err(Refusal::NoPose)?;
        let added = ledger.open[known..].iter().filter(|_| !order.options.allow_partial);
        let essentials = Essentials {
            goals: added.map(|open| open.goal.name.clone()).collect(),
            ends: order.ends.iter().map(|(robot, _)| robot.clone()).collect(),
            everyone: known == 0 && !order.options.allow_partial,
        };
        let keeping = if order.append { Keeping::OverdueGoals } else { Keeping::Nothing };
        Ok(Brief { essentials, ..self.brief(floor, ledger, keeping) })
    }

    /// The names of the listed robots that have never been seen, if there are any.
    pub fn check_all_seen(&self) -> Result<(), Vec<String>> {
        let unseen = self.listed().filter(|robot| *robot.state() == State::Unseen);
        let unseen: Vec<String> = unseen.map(|robot| robot.name.clone()).collect();
        if unseen.is_empty() { Ok(()) } else { Err(unseen) }
    }

    /// The brief for a replan, if one is due.
    pub(super) fn brief_for_replan(&mut self) -> Option<(Need, Brief)> {
        let waited = self.now - self.mission.need()?.due;
        let may_plan = self.mission.is_running() && !self.mission.is_held();
        if !may_plan || waited < 0.0 || (waited < SETTLING_TIME && self.is_anyone_settling()) {
            return None;
        }
        let mut brief = self.brief(self.floor.clone()?, self.work.ledger().clone(), Keeping::NextGoal);
        // Robots are waiting, and a retry should not repeat the search that failed or led to a jam.
        let options = &mut brief.options;
        if options.effort == Effort::Max {
            options.effort = Effort::Normal;
        }
        let jams: usize = self.members.iter().map(|member| member.record.jams()).sum();
        let variety = if brief.latest_jobs.is_some() { self.plan_id() } else { 0 };
        options.seed =
            options.seed.wrapping_add((self.mission.failures() + jams) as u64).wrapping_add(variety);
        if let Some(turn) = self.mission.stopgap_turn()
            && !brief.ledger.open.is_empty()
        {
            cut_to_a_stopgap(&mut brief, turn);
        }
        let need = self.mission.take_need()?;
        brief.may_reorder = need.urgency == Urgency::BetterOrder;
        Some((need, brief))
    }

    fn brief(&self, floor: Arc<Floor>, mut ledger: Ledger, keeping: Keeping) -> Brief {
        let stops = self.stops_to_plan();
        let is_for_jobs = !stops.is_empty()
            || (ledger.open.is_empty() && keeping == Keeping::NextGoal && self.dispatcher.has_had_jobs());
        let options = if is_for_jobs { &self.work.jobs().options } else { &ledger.options }.clone();
        for open in &mut ledger.open {
            open.goal.age = self.now - open.added_at;
        }
        ledger.open.extend(stops.into_iter().map(|stop| Open::new(stop, self.now)));
        let is_overdue = |added_at: f64| {
            keeping == Keeping::OverdueGoals && self.now - added_at > self.settings.goal_patience
        };
        let overdue: HashMap<&String, bool> =
            ledger.open.iter().map(|open| (&open.goal.name, is_overdue(open.added_at))).collect();
        let (mut workers, mut hindrances, mut excuses) = (Vec::new(), Vec::new(), HashMap::new());
        for (index, member) in self.members.iter().enumerate() {
            let robot = &member.robot;
            // A new mission gives a robot that is stuck another chance.
            let is_pardoned =
                keeping == Keeping::Nothing && robot.is_on_duty() && matches!(robot.state(), State::Stuck(_));
            if robot.can_work() || is_pardoned {
                workers.push(self.worker(index, &ledger, &overdue, keeping));
                continue;
            }
            excuses.insert(robot.name.clone(), self.describe(index));
            if keeping != Keeping::Nothing || !self.is_gone(robot) {
                hindrances.extend(self.hindrance(index));
            }
        }
        self.send_home_who_crowds_an_end(&mut workers, &ledger);
        if keeping == Keeping::NextGoal {
            self.send_away_who_crowds_an_end(&mut workers);
        }
        hindrances.extend(self.obstacles.all().iter().map(Hindrance::of_obstacle));
        let latest_jobs = (is_for_jobs || options.objective == Objective::Leadtime || self.has_berths())
            .then(|| self.dispatcher.latest());
        Brief {
            usual: self.given.body,
            floor,
            premises: self.premises_now(),
            ledger,
            options,
            latest_jobs,
            job_patience: self.settings.job_patience,
            workers,
            hindrances,
            excuses,
            postponed: HashSet::new(),
            essentials: Essentials::default(),
            may_reorder: false,
        }
    }

    /// A robot that was taken off the list, was seen to stand and is not heard any more counts as gone when a new
    /// mission begins.
    pub(super) fn is_gone(&self, robot: &Robot) -> bool {
        robot.duty == Duty::Removed && robot.is_known_to_stand() && !robot.is_heard(self.now)
    }

    /// A robot's claim, grown so that a plan at the safety margin round it will be granted.
    fn hindrance(&self, index: usize) -> Option<Hindrance> {
        let (claim, body) = (self.claims.of(index), self.body(index));
        let spot = claim.spot?;
        let widest = self.robots().map(|robot| robot.spread()).fold(0.0, f64::max);
        let radius =
            |spread: f64| body.radius + (spread + widest - body.safety_margin).max(body.safety_margin);
        Some(Hindrance {
            what: format!("the claim of {} ({})", self.members[index].robot.name, self.describe(index)),
            is_robot: true,
            shapes: vec![
                (vec![spot.at, spot.aim], radius(claim.spot_radius())),
                (claim.trail.clone(), radius(claim.spread)),
            ],
        })
    }

    fn robot_to_plan(&self, index: usize, start: Place, end: Option<Place>) -> model::Robot {
        let Member { robot, gauge, .. } = &self.members[index];
        model::Robot {
            vehicle: None,
            name: robot.name.clone(),
            start,
            end,
            cargo: Cargo { capacity: self.capacity(index), load: self.work.jobs().load_on(&robot.name) },
            build: Build::of(robot.settings.body, self.given.body),
            battery: gauge.map(|gauge| gauge.battery),
        }
    }

    /// `overdue` has an entry for each open goal.
    fn worker(
        &self,
        index: usize,
        ledger: &Ledger,
        overdue: &HashMap<&String, bool>,
        keeping: Keeping,
    ) -> Worker {
        let Member { robot, assignment, .. } = &self.members[index];
        let pose = robot.estimate().pose;
        let (lead_in, offset) = robot.lead_in();
        let continues = keeping != Keeping::Nothing;
        let still_open = |goals: &[String]| -> Vec<String> {
            goals.iter().filter(|goal| continues && overdue.contains_key(goal)).cloned().collect()
        };
        let (route, later) = (still_open(assignment.route()), still_open(&assignment.later));
        let onward = if continues && !self.keeps_no_path { self.onward(index, &route) } else { None };
        let on_path = lead_in.first().copied().or(onward.as_ref().map(|onward| onward.path[0].at()));
        let start = Place { at: on_path.unwrap_or(pose.at), yaw: Some(pose.yaw) };
        // A robot that is as near to its end as it can come is not sent those last centimetres again.
        let as_near_as_it_comes = |end: Place| {
            let fits =
                self.floor_of(index).is_some_and(|floor| floor.walls.room(start.at) >= floor.walls.touch);
            let stays = lead_in.is_empty() && fits && assignment.is_home(robot, end);
            if stays { Place { at: start.at, ..end } } else { end }
        };
        let end = ledger.ends.get(&robot.name).copied().map(as_near_as_it_comes);
        let serving = assignment
            .serving()
            .filter(|_| continues)
            .map(|dwell| (dwell.goal.clone(), dwell.left(self.now)));
        // A job may change robots until its service begins, where that is worth the turning back.
        let is_free = route.first().is_some_and(|next| {
            self.work.ledger().find(next).is_none() && serving.as_ref().is_none_or(|(goal, _)| goal != next)
        });
        let committed = if self.mission.failures() > 0 || assignment.is_diverted() || is_free {
            0
        } else {
            route.iter().rposition(|goal| overdue[goal]).map_or(route.len().min(1), |last| last + 1)
        };
        let pause = if robot.dawdled(self.now) > HELD_UP_AFTER { EXPECTED_PAUSE } else { 0.0 };
        Worker {
            index,
            robot: self.robot_to_plan(index, start, end),
            stay: assignment.stay,
            berth: assignment.stay.berth.map(|(_, place)| as_near_as_it_comes(place)),
            lead_in,
            pause,
            offset,
            route,
            later,
            post: assignment.post,
            committed,
            onward,
            serving,
        }
    }
}

/// Each turn plans half as many goals, a different part of them, and no ends.
fn cut_to_a_stopgap(brief: &mut Brief, turn: usize) {
    let parts = (2 << turn.min(16)).min(brief.ledger.open.len());
    let left_out = brief.ledger.open.iter().enumerate().filter(|(index, _)| index % parts != turn % parts);
    brief.postponed = left_out.map(|(_, open)| open.goal.name.clone()).collect();
    for worker in &mut brief.workers {
        worker.robot.end = None;
    }
}
