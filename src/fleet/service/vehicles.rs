//! What a vehicle says of its fitness for work, and what it is told besides its clearance.

use super::mission::Phase;
use super::{Command, Service};
use crate::fleet::robot::{Cause, Duty};
use crate::fleet::{Demands, Outage, Pause};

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
