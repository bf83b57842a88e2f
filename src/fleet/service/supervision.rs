//! Keeps the list of robots, passes their poses on to them, and acts on what they have to tell.

use super::{Command, Member, Service};
use crate::fleet::robot::{Cause, Duty, News, Robot, State};
use crate::fleet::{Fix, Profile};

impl Service {
    pub(super) fn set_robots(&mut self, names: &[String]) {
        for name in names {
            if self.robots().all(|robot| robot.name != *name) {
                let mut robot = Robot::new(name.clone(), self.members.len(), self.given);
                if self.work.memory().under_way.contains(name) {
                    robot.expect_adapter();
                }
                self.members.push(Member::new(robot));
                self.claims.add_robot(self.given.body.radius);
            }
        }
        for index in 0..self.members.len() {
            let name = &self.members[index].robot.name;
            let duty = match (names.contains(name), self.work.memory().paused.contains(name)) {
                (false, _) => Duty::Removed,
                (true, true) => Duty::Paused,
                (true, false) => Duty::On,
            };
            self.set_duty(index, duty, if duty == Duty::Removed { "was removed" } else { "was added" });
        }
    }

    pub(super) fn set_duty(&mut self, index: usize, duty: Duty, news: &str) {
        let robot = &mut self.members[index].robot;
        if std::mem::replace(&mut robot.duty, duty) == duty {
            return;
        }
        if robot.is_located() {
            robot.stand_down(self.now);
            self.upset(index, news);
        } else if (duty, robot.state()) == (Duty::Removed, &State::Unseen) {
            let name = &robot.name;
            let words =
                format!("{name} was never seen and claims no floor; make sure that it is in nobody's way");
            self.commands.push_back(Command::Warn(words));
        }
    }

    pub(super) fn observe(&mut self, index: usize, fix: Fix) {
        let robot = &self.members[index].robot;
        let is_new = !robot.is_located();
        if !fix.pose.is_sane() || (*robot.state() == State::Released && robot.duty == Duty::Removed) {
            return;
        }
        let was_under_way = is_new && self.work.memory().under_way.contains(&robot.name);
        let before = self.claims.of(index).spot.map(|spot| spot.at);
        let (robot, mut context) = self.robot(index);
        if let Some(news) = robot.observe(fix, was_under_way, &mut context) {
            self.take_news(index, news);
        }
        if is_new {
            self.upset(index, "joined");
        }
        if before != self.claims.of(index).spot.map(|spot| spot.at) {
            self.halt_the_endangered(index);
        }
    }

    pub(super) fn check(&mut self, index: usize) {
        let is_obstructed = self.is_obstructed(index);
        let (robot, mut context) = self.robot(index);
        if let Some(news) = robot.check(is_obstructed, &mut context) {
            self.take_news(index, news);
        }
    }

    pub(super) fn halt(&mut self, index: usize, cause: Cause) {
        if let Some(news) = self.members[index].robot.halt(cause, self.now) {
            self.take_news(index, news);
        }
    }

    fn take_news(&mut self, index: usize, news: News) {
        let member = &mut self.members[index];
        match (news, member.robot.state()) {
            // It is planned around already, and has only failed again to step aside.
            (News::Thwarted(_), _) if member.record.has_been_stuck_before() => {}
            (News::Halted(cause) | News::Thwarted(cause), _) => {
                self.learn_from(index, &cause);
                self.upset(index, &cause.to_string());
            }
            (News::Stands, State::Stuck(_)) => {
                member.record.note_setback(self.now);
                self.offer_plan(index, "stands");
            }
            (News::Stands, _) if !member.robot.can_work() => self.offer_plan(index, "stands"),
            (News::Stands, _) => {
                member.record.note_recovery();
                self.upset(index, "stands, and starts afresh");
            }
            (News::Misplaced, _) => self.upset(index, "stands beside its place"),
            (News::IsLoose, _) => self.commands.push_back(Command::Warn(format!(
                "the controller of {} stops short of goal_tolerance, so {} m counts as there",
                member.robot.name,
                Profile::STOCK_TOLERANCE
            ))),
            (News::Moved, _) => self.upset(index, "was moved"),
        }
    }

    /// Something has happened to a robot that the plan in force, or the one being made, does not allow for.
    pub(super) fn upset(&mut self, index: usize, news: &str) {
        self.desk.disregard(index);
        self.require_plan(format!("{} {news}", self.members[index].robot.name));
    }

    /// Something has happened to a robot that may open the way to work that is blocked.
    pub(super) fn offer_plan(&mut self, index: usize, news: &str) {
        self.mission.offer_plan(format!("{} {news}", self.members[index].robot.name), self.now);
    }

    /// Keeps the list of the robots that a restarted service must not take at their pose's word.
    pub(super) fn note_who_is_under_way(&mut self) {
        let (noted, is_running) = (&self.work.memory().under_way, self.mission.is_running());
        let is_under_way = |robot: &Robot| robot.has_adapter() && (is_running || !robot.stands_at_its_pose());
        let changed = self.robots().filter(|robot| is_under_way(robot) != noted.contains(&robot.name));
        let changed: Vec<String> = changed.map(|robot| robot.name.clone()).collect();
        if !changed.is_empty() {
            self.work.amend(self.now, |memory| {
                for name in changed {
                    if !memory.under_way.remove(&name) {
                        memory.under_way.insert(name);
                    }
                }
            });
        }
    }
}
