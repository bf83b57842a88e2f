//! What a vehicle says of its fitness for work, and what it is told besides its clearance.

use super::mission::Phase;
use super::{Command, Service};
use crate::fleet::robot::{Cause, Duty, State};
use crate::fleet::{Demands, Outage, Pause};

/// In seconds: a vehicle that has not ended its order this long after a halt needs an operator.
const HALTING_TIME: f64 = 15.0;

impl Service {
    /// A vehicle that is out of work is halted and planned around, like one that is paused.
    pub(super) fn take_outage(&mut self, index: usize, outage: Option<Outage>) {
        let robot = &mut self.members[index].robot;
        let before = std::mem::replace(&mut robot.outage, outage);
        if before.is_some() == robot.outage.is_some() || !robot.is_located() {
            return;
        }
        let news = match &robot.outage {
            Some(outage) => {
                let news = format!("is out of work: {}", outage.why);
                self.commands.push_back(Command::Warn(format!("{} {news}", robot.name)));
                robot.stand_down(self.now);
                news
            }
            None => {
                self.commands.push_back(Command::Inform(format!("{} can work again", robot.name)));
                "can work again".into()
            }
        };
        self.upset(index, &news);
    }

    /// One that cancels only at a node keeps its order while another robot stands on its base, which keeps that one
    /// there in turn. It keeps it in a pause too, but that ends.
    pub fn keeps_its_order(&self, index: usize) -> bool {
        let robot = &self.members[index].robot;
        robot.is_vehicle()
            && matches!(robot.state(), State::Halting(_))
            && robot.awaits_adapter()
            && self.now - robot.unfit_since() > HALTING_TIME
            && self.demands(index).pause.is_none()
    }

    pub fn demands(&self, index: usize) -> Demands<'_> {
        let robot = &self.members[index].robot;
        let is_endangered = matches!(robot.state().cause(), Some(Cause::Endangered(_)))
            && (0..self.members.len()).any(|other| self.claims.endangered_by(other).contains(&index));
        Demands {
            zoning: self.zoning(),
            max_speed: robot.settings.body.max_speed,
            pause: match robot.duty {
                Duty::Paused => Some(Pause::Robot),
                _ => self.work.memory().is_paused.then_some(Pause::Fleet),
            },
            is_endangered,
            is_watched: !robot.is_located() || !robot.is_known_to_stand(),
            is_at_a_charger: self.is_charging(index),
            action: self.due_action(index),
            begun_actions: self.begun_actions(index),
            is_stopped: self.mission.phase() == Phase::Stopped,
        }
    }
}
