//! What was said to a robot, and whether its adapter has answered that.

use crate::fleet::{Clearance, Drive, Report, Stretch, Time};
use crate::model::Pose;

/// In real seconds. A clearance is repeated this often, which tells an adapter that the service is alive.
const HEARTBEAT: f64 = 0.25;
/// And this often until the adapter has answered it.
const INSISTENCE: f64 = 0.1;
/// An adapter that names serials reports ten times a second, so a longer silence is a break in the network.
const BREAK: f64 = 0.7;
/// In nanoseconds: a clock that steps back by more than this was reset.
const CLOCK_RESET: u64 = 1_000_000_000;

/// A stretch is the same order for as long as it ends alike, however much of it has been driven.
pub type Ending = Option<Pose>;

#[derive(Clone, Debug)]
struct Sent {
    ending: Ending,
    /// The serials with which this order has gone out.
    first: u64,
    last: u64,
    /// In real seconds.
    at: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Wire {
    sent: Option<Sent>,
    /// What the adapter says of the order in force.
    answer: Option<Drive>,
    /// The serial that this answer is about.
    answered: u64,
    /// When the adapter was last heard; `None` if the robot has none, as far as is known.
    pub heard_at: Option<f64>,
    /// The same in real seconds.
    heard_at_uptime: f64,
    /// When it was first heard again after the last break.
    pub back_at: f64,
    /// The adapter names serials, so its reports without one are copies.
    names_serials: bool,
}

impl Wire {
    /// For a robot that is known to have an adapter, although that has not been heard yet.
    pub fn expect_adapter(&mut self) {
        self.heard_at.get_or_insert(f64::NEG_INFINITY);
    }

    pub fn forget_adapter(&mut self) {
        *self = Self { sent: self.sent.take(), ..Self::default() };
    }

    pub fn has_adapter(&self) -> bool {
        self.heard_at.is_some()
    }

    pub fn hear(&mut self, report: Report, now: f64, uptime: f64) {
        if self.names_serials && report.heard.is_none() {
            return;
        }
        if self.names_serials && uptime - self.heard_at_uptime > BREAK {
            self.back_at = now;
        }
        self.names_serials = report.heard.is_some();
        self.heard_at = Some(now);
        self.heard_at_uptime = uptime;
        let Some(sent) = &self.sent else { return };
        let serial = report.heard.unwrap_or(sent.last);
        if (sent.first.max(self.answered)..=sent.last).contains(&serial) {
            self.answer = Some(report.drive);
            self.answered = serial;
        }
    }

    /// What the adapter says of the order that ends so, if it has had that one.
    pub fn answer(&self, ending: Ending) -> Option<&Drive> {
        self.answer.as_ref().filter(|_| self.sent.as_ref().is_some_and(|sent| sent.ending == ending))
    }

    /// The message to send now, if the order has changed or is due to be repeated.
    pub fn send(
        &mut self,
        ending: Ending,
        stretch: impl FnOnce() -> Stretch,
        time: Time,
    ) -> Option<Clearance> {
        let period = if self.has_adapter() && self.answer.is_none() { INSISTENCE } else { HEARTBEAT };
        let same = self.sent.as_ref().filter(|sent| sent.ending == ending);
        if same.is_some_and(|sent| time.uptime - sent.at < period) {
            return None;
        }
        let (clock, last) = (time.clock.as_nanos() as u64, self.sent.as_ref().map_or(0, |sent| sent.last));
        let serial = if clock + CLOCK_RESET < last { clock + 1 } else { clock.max(last + 1) };
        let first = same.filter(|_| serial > last).map_or(serial, |sent| sent.first);
        if first == serial {
            self.answer = None;
            self.answered = 0;
        }
        self.sent = Some(Sent { ending, first, last: serial, at: time.uptime });
        Some(Clearance { serial, stretch: stretch(), speed_limit: None })
    }
}
