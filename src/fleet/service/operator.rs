//! What an operator can tell the fleet, besides giving it work.

use super::mission::Phase;
use super::{Command, Service};
use crate::fleet::Time;
use crate::fleet::robot::{Duty, State};
use crate::fleet::rules::Rule;
use crate::model::{Error, Polygon, Result, did_you_mean, list_names};

#[derive(Clone, Debug, PartialEq)]
pub enum Directive {
    /// Ends the mission, and cancels every job that has no load on board.
    Stop,
    /// Halts the robots, but leaves the saved mission as it is.
    ShutDown,
    /// Halts the fleet and keeps its work.
    Pause,
    /// Also lets a restored mission run, and has the chargers that failed tried again.
    Resume,
    PauseRobot(String),
    ResumeRobot(String),
    /// The robot is gone, or stands where its next pose will show it with nothing left to drive.
    Release(String),
    /// A load that is on board goes back to the job's first stop, unless somebody has taken it off.
    CancelJob {
        job: String,
        is_unloaded: bool,
    },
    /// Lets the robot go on that waits at this job's stop.
    Confirm(String),
    /// The same for one stop, by its number or `back`, so that a repeat cannot confirm the next.
    ConfirmStop {
        job: String,
        stop: String,
    },
    /// No robot enters the zone of this name, and those inside leave.
    CloseZone(String),
    OpenZone(String),
    /// Makes a closed zone of this name, which lasts until it is opened.
    CloseArea(String, Polygon),
}

impl Service {
    /// Returns what has been done, in words.
    pub fn direct(&mut self, directive: Directive, time: Time) -> Result<String> {
        self.advance(time);
        let done = match directive {
            Directive::Stop => Ok(self.stop()),
            Directive::ShutDown => Ok(self.shut_down()),
            Directive::Pause => Ok(self.pause()),
            Directive::Resume => self.resume(),
            Directive::PauseRobot(name) => self.set_paused(&name, true),
            Directive::ResumeRobot(name) => self.set_paused(&name, false),
            Directive::Release(name) => self.release(&name),
            Directive::CancelJob { job, is_unloaded } => self.cancel(&job, is_unloaded),
            Directive::Confirm(job) => self.confirm(&job),
            Directive::ConfirmStop { job, stop } => self.confirm_stop(&job, &stop),
            Directive::CloseZone(name) => self.close_zone(&name),
            Directive::OpenZone(name) => self.open_zone(&name),
            Directive::CloseArea(name, polygon) => self.close_area(&name, polygon),
        };
        self.send_clearances();
        done
    }

    fn halt_everyone(&mut self) {
        for (index, member) in self.members.iter_mut().enumerate() {
            member.robot.stand_down(self.now);
            self.desk.disregard(index);
        }
    }

    fn stop(&mut self) -> String {
        self.cancel_plannings(false, "the fleet was stopped");
        self.halt_everyone();
        self.mission.stop();
        for member in &mut self.members {
            member.assignment = Default::default();
        }
        self.work.amend(self.now, |memory| {
            memory.ledger.open.clear();
            memory.ledger.ends.clear();
            memory.is_paused = false;
        });
        self.commands.push_back(Command::Show(None, self.time.clock));
        self.dispatcher.last_ends.clear();
        self.dispatcher.note_briefing(self.now);
        self.cancel_unloaded_jobs().map_or("stopped".into(), |rest| format!("stopped; {rest}"))
    }

    fn shut_down(&mut self) -> String {
        self.cancel_plannings(true, "the planner is shutting down");
        self.hold_the_fleet()
    }

    fn pause(&mut self) -> String {
        // The halts wait for a save, so a repeat makes none.
        if !self.work.memory().is_paused {
            self.work.amend(self.now, |memory| memory.is_paused = true);
        }
        self.hold_the_fleet()
    }

    fn hold_the_fleet(&mut self) -> String {
        self.mission.hold();
        self.halt_everyone();
        self.require_plan("the fleet was paused".into());
        "paused".into()
    }

    fn resume(&mut self) -> Result<String> {
        let has_failed_chargers = !std::mem::take(&mut self.failed_chargers).is_empty();
        if has_failed_chargers {
            self.plan_unasked();
        }
        if self.mission.phase() == Phase::Stopped && !self.work.jobs().open.is_empty() {
            self.mission.begin();
        } else if !self.mission.is_held() && self.mission.phase() != Phase::Restored && !has_failed_chargers {
            return Err(Error::invalid("no mission is paused"));
        }
        if let (Phase::Restored, Err(unseen)) = (self.mission.phase(), self.check_all_seen()) {
            return Err(Error::invalid(format!(
                "no pose from {} yet",
                list_names(unseen.iter().map(String::as_str))
            )));
        }
        self.work.amend(self.now, |memory| memory.is_paused = false);
        self.mission.resume();
        self.mission.take_need();
        self.require_plan("the mission was resumed".into());
        Ok("resumed".into())
    }

    fn find(&self, name: &str) -> Result<usize> {
        let unknown =
            || Error::unknown(format!("unknown robot {name:?}{}", did_you_mean(name, self.robot_names())));
        self.robot_names().position(|known| known == name).ok_or_else(unknown)
    }

    fn set_paused(&mut self, name: &str, is_paused: bool) -> Result<String> {
        let index = self.find(name)?;
        let robot = &self.members[index].robot;
        if robot.duty == Duty::Removed {
            return Err(Error::invalid(format!("{name} is not on the list of robots")));
        }
        if !is_paused && robot.duty == Duty::On && self.has_failed_to_act(index) {
            return self.repeat_action(index);
        }
        if !is_paused && matches!(robot.state(), State::Stuck(_)) {
            self.members[index].record.start_afresh();
            self.pardon(index, "was resumed");
        } else if !is_paused && robot.duty == Duty::On {
            let hint =
                if self.mission.is_held() { "; the whole fleet is paused, so resume that" } else { "" };
            return Err(Error::invalid(format!("{name} is neither paused nor stuck{hint}")));
        }
        self.work.amend(self.now, |memory| {
            if is_paused {
                memory.paused.insert(name.into());
            } else {
                memory.paused.remove(name);
            }
        });
        let (duty, word) = if is_paused { (Duty::Paused, "paused") } else { (Duty::On, "resumed") };
        self.set_duty(index, duty, &format!("was {word}"));
        Ok(format!("{word} {name}"))
    }

    fn release(&mut self, name: &str) -> Result<String> {
        let index = self.find(name)?;
        let robot = &self.members[index].robot;
        if robot.can_work() && robot.is_heard(self.now) {
            return Err(Error::invalid(format!(
                "{name} is at work and is heard, so its claim stands; pause it or take it off `robots` first"
            )));
        }
        if Rule::ReleaseFrees.holds() {
            let (robot, mut context) = self.robot(index);
            robot.release(&mut context);
        }
        self.members[index].assignment = Default::default();
        self.members[index].record.start_afresh();
        self.upset(index, "was released");
        Ok(format!("released {name}; a new pose from it will claim floor again if it is on the list"))
    }
}
