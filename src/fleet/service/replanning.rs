//! The change-over from one plan to the next.
//!
//! While a planning runs, nobody is cleared further. The new plan begins where the stretches end, so the robots drive on
//! meanwhile.

use super::assignment::Wait;
use super::desk::{Purpose, Running};
use super::mission::{Cover, Need, Occasion, Phase, Urgency};
use super::{Command, Member, Service};
use crate::fleet::Outcome;
use crate::fleet::course::{Course, Errand, Halt, Hold, Part};
use crate::fleet::jobs::Outlook;
use crate::fleet::planning::{Brief, Forecast};
use crate::fleet::robot::Change;
use crate::model::geometry::polyline_length;
use crate::model::{Error, ErrorKind, Plan, Point, Result};
use std::collections::HashMap;
use std::sync::Arc;

impl Service {
    /// Returns the plan that the robots now follow, and its id. A refused order changes nothing.
    pub(super) fn conclude_order(
        &mut self,
        append: bool,
        running: &Running,
        outcome: Outcome,
    ) -> Result<(Arc<Plan>, u64)> {
        let saved = outcome.plan.and_then(|plan| {
            let unsaved =
                |error| Error::new(ErrorKind::Internal, format!("the order could not be saved: {error}"));
            let mut ledger = outcome.brief.ledger.clone();
            ledger.open.retain(|open| open.goal.part.is_none());
            self.work.commit(ledger, self.now).map_err(unsaved).map(|()| plan)
        });
        let plan = match saved {
            Ok(plan) => Arc::new(plan),
            Err(error) => {
                self.mission.note_refusal();
                return Err(error);
            }
        };
        let continues = append && self.mission.phase() != Phase::Stopped;
        self.dispatcher.last_ends.clear();
        if !append {
            self.start_afresh();
        }
        let cover =
            self.shortfall(&outcome.brief, &plan, outcome.lost_end).map_or(Cover::Whole, Cover::Partial);
        let id = self.mission.adopt(if continues { Occasion::Addition } else { Occasion::NewMission }, cover);
        self.hand_out(&plan, &outcome.brief, &outcome.forecast, running, &outcome.walled_in);
        Ok((plan, id))
    }

    pub(super) fn conclude_replan(&mut self, need: Need, running: &Running, outcome: Outcome) {
        if need.urgency == Urgency::BetterOrder {
            return self.conclude_reordering(running, outcome);
        }
        let (brief, retry_period) = (&outcome.brief, self.settings.retry_period);
        let plan = match outcome.plan {
            Ok(plan) => Arc::new(plan),
            Err(error) => {
                let why = format!("no new plan after {}: {error}", need.reason);
                self.commands.push_back(Command::Warn(why.clone()));
                return self.mission.fail(need, why, self.now, retry_period);
            }
        };
        let is_stopgap = self.mission.stopgap_turn().is_some() && !brief.ledger.open.is_empty();
        let cover = match self.shortfall(brief, &plan, outcome.lost_end) {
            None => Cover::Whole,
            Some(why) if !is_stopgap => Cover::Partial(why),
            Some(why) if plan.robots.iter().any(|robot| !robot.goals.is_empty()) => Cover::Stopgap(why),
            Some(why) => return self.mission.fail(need, why, self.now, retry_period),
        };
        if need.urgency == Urgency::Work {
            self.mission.adopt(Occasion::Routine, cover);
        } else {
            self.commands.push_back(Command::Inform(format!("replanned, because {}", need.reason)));
            self.mission.adopt(Occasion::Replan(need.reason), cover);
        }
        self.hand_out(&plan, brief, &outcome.forecast, running, &outcome.walled_in);
    }

    /// The plan in force still holds, so it stays unless the new one is as whole.
    fn conclude_reordering(&mut self, running: &Running, outcome: Outcome) {
        let Ok(plan) = outcome.plan else { return };
        let is_whole = self.shortfall(&outcome.brief, &plan, outcome.lost_end).is_none();
        if is_whole && outcome.walled_in.is_empty() && running.disregarded.is_empty() {
            self.mission.adopt(Occasion::Routine, Cover::Whole);
            self.hand_out(&Arc::new(plan), &outcome.brief, &outcome.forecast, running, &[]);
        }
    }

    /// A new mission forgets what the robots were doing, and gives those that are stuck another chance.
    fn start_afresh(&mut self) {
        for index in 0..self.members.len() {
            let is_gone = self.is_gone(&self.members[index].robot);
            self.members[index].assignment = Default::default();
            let (robot, mut context) = self.robot(index);
            if is_gone {
                robot.release(&mut context);
            } else if robot.is_on_duty() {
                robot.change(Change::Pardon, context.now);
            }
            if robot.can_work() {
                self.members[index].record.start_afresh();
            }
        }
    }

    /// Why a plan leaves work undone, if it does.
    fn shortfall(&self, brief: &Brief, plan: &Plan, lost_end: Option<String>) -> Option<String> {
        let stranded = || {
            let mut short = (0..self.members.len()).filter(|&index| self.is_short_of_its_end(index));
            let is_sent = |index: usize| {
                brief.workers.iter().any(|worker| {
                    worker.index == index
                        && (worker.robot.end.is_some()
                            || !worker.later.is_empty()
                            || worker.stay.charges_to.is_some())
                })
            };
            let index = short.find(|&index| !is_sent(index))?;
            let name = &self.members[index].robot.name;
            let excuse = brief.excuses.get(name).map_or(String::new(), |excuse| format!(": {excuse}"));
            Some(format!("{name} cannot be sent to its end now{excuse}"))
        };
        plan.unserved.first().map(|unserved| unserved.reason.clone()).or(lost_end).or_else(stranded)
    }

    /// Gives the robots their parts of the plan that has just been adopted.
    fn hand_out(
        &mut self,
        plan: &Arc<Plan>,
        brief: &Brief,
        forecast: &Forecast,
        running: &Running,
        walled_in: &[usize],
    ) {
        self.note_fates(plan, brief, forecast);
        // Plans for jobs come so often that a jam would never be noticed if each began the waits anew.
        let is_routine = matches!(&running.purpose, Purpose::Replan(need) if need.urgency == Urgency::Work);
        for Member { robot, assignment, .. } in &mut self.members {
            assignment.leave_plan();
            if !is_routine {
                assignment.wait = Wait::Nothing;
            }
            robot.leave_plan();
        }
        let parts: Vec<Part> = (0..plan.robots.len()).map(|number| Part::new(plan, number)).collect();
        let courses = self.courses(plan, &parts, brief);
        for ((worker, course), part) in brief.workers.iter().zip(courses).zip(parts) {
            let member = &mut self.members[worker.index];
            let new_post = forecast.new_posts.get(part.number).copied().flatten();
            let end = brief.ledger.ends.get(&part.robot().name).copied();
            member.assignment.take_part(part, worker, new_post, end);
            if running.disregarded.contains(&worker.index) || !member.robot.can_work() {
                self.upset(worker.index, "was not where the plan took it to be");
            } else {
                member.robot.take_course(course, worker.offset, self.now);
            }
        }
        for &index in walled_in {
            self.make_room(index);
        }
        // The map and the obstacles may have changed while the planning ran.
        if let Some(floor) = self.floor.clone().filter(|floor| !Arc::ptr_eq(floor, &brief.floor)) {
            self.check_paths(&brief.floor.walls, &floor.walls);
        }
        self.plan_began_at = self.now;
        self.order_looked_at = self.now;
        self.keeps_no_path = false;
        self.check_zones(&brief.premises);
        self.note_who_is_under_way();
        self.commands.push_back(Command::Show(Some(plan.clone()), running.began.clock));
    }

    /// Notes for each goal and each job who has it, or why nobody has.
    fn note_fates(&mut self, plan: &Plan, brief: &Brief, forecast: &Forecast) {
        let mut fates: HashMap<&str, Result<&String, &String>> = HashMap::new();
        for (robot, worker) in plan.robots.iter().zip(&brief.workers) {
            let goals = robot.goals.iter().map(|visit| &visit.goal).chain(&worker.later);
            fates.extend(goals.map(|goal| (goal.as_str(), Ok(&robot.name))));
        }
        for unserved in &plan.unserved {
            fates.insert(&unserved.goal, Err(&unserved.reason));
        }
        self.work.assign(|goal| fates.get(goal).map(|fate| fate.cloned().map_err(String::clone)));
        let now = self.now;
        self.work.forecast(|open| {
            let goals = open.stops_left();
            let reason = goals.iter().find_map(|goal| fates.get(goal.as_str())?.err());
            let last = goals
                .last()
                .and_then(|last| Some((fates.get(last.as_str())?.ok()?, forecast.ends.get(last)?)));
            match (reason, last) {
                (Some(reason), _) => Outlook::Blocked(reason.clone()),
                (None, Some((robot, end))) => Outlook::Planned { robot: robot.clone(), ends_at: now + end },
                (None, None) => Outlook::Unplanned,
            }
        });
    }

    fn courses(&self, plan: &Plan, parts: &[Part], brief: &Brief) -> Vec<Course> {
        let yaws: HashMap<&String, Option<f64>> =
            brief.ledger.open.iter().map(|open| (&open.goal.name, open.goal.place.yaw)).collect();
        let lines: Vec<Vec<Point>> =
            plan.robots.iter().map(|robot| robot.path.iter().map(|point| point.at()).collect()).collect();
        let course = |index: usize| {
            let (robot, worker, mileage) = (&plan.robots[index], &brief.workers[index], &parts[index].miles);
            let holds = robot.yields.iter().map(|wait| Hold {
                at: mileage[wait.at],
                robot: brief.workers[wait.robot].index,
                reaches: parts[wait.robot].miles[wait.reaches],
            });
            let goals = robot.goals.iter().map(|visit| Halt {
                at: mileage[robot.path.partition_point(|point| point.t <= visit.t).max(1) - 1],
                errand: Errand::Goal(visit.goal.clone()),
                yaw: yaws.get(&visit.goal).copied().flatten(),
            });
            let end = worker.robot.end.map(|end| Halt {
                at: mileage[mileage.len() - 1],
                errand: Errand::End,
                yaw: end.yaw,
            });
            let (id, halts) = (self.mission.history().plan_id, goals.chain(end).collect());
            Course::planned(id, &lines[index], holds.collect(), halts, polyline_length(&worker.lead_in))
        };
        let mut courses: Vec<Course> = (0..plan.robots.len()).map(course).collect();
        for wait in plan.robots.iter().flat_map(|robot| &robot.yields) {
            courses[wait.robot].awaited_at.push(parts[wait.robot].miles[wait.reaches]);
        }
        for course in &mut courses {
            course.awaited_at.sort_unstable_by(f64::total_cmp);
        }
        courses
    }
}
