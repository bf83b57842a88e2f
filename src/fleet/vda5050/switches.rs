//! A vehicle's pause and its charging. Each is switched by two instant actions, and believed only from its state.

use super::incoming::{State, Status};
use super::outgoing::{Ids, Request};
use super::repeat::Repeat;

/// In seconds: a vehicle that does not know an action is asked no more often.
const LONGEST_PAUSE: f64 = 10.0;
/// In seconds: a pause that begins this soon after it was asked for is not somebody else's.
const PAUSE_DELAY: f64 = 5.0;
/// In seconds: an action that fails is tried for this long before that counts.
const TRIAL: f64 = 5.0;

#[derive(Default)]
pub struct Switch {
    asking: Option<Asking>,
}

/// An action that is being asked for.
struct Asking {
    action: &'static str,
    sending: Repeat,
    /// The one that it was last sent with.
    id: String,
}

/// A pause that somebody has set on the vehicle is not lifted from here.
#[derive(Default)]
pub struct PauseSwitch {
    switch: Switch,
    /// When a pause was last asked for, while that may still be the cause of one.
    asked_at: Option<f64>,
}

impl Switch {
    /// `action` is the one that would bring the state that is wanted.
    pub fn ask(
        &mut self,
        action: Option<&'static str>,
        state: &State,
        ids: &mut Ids,
        now: f64,
    ) -> Option<Request> {
        if self.asking.as_ref().map(|asking| asking.action) != action {
            self.asking = action.map(|action| Asking {
                action,
                sending: Repeat::new(now, LONGEST_PAUSE),
                id: String::new(),
            });
        }
        let Asking { action, sending, id } = self.asking.as_mut()?;
        if state.status_of(id) == Some(Status::Open) || !sending.take_turn(now) {
            return None;
        }
        *id = ids.next();
        Some(Request::Instant(action, id.clone()))
    }

    pub fn is_asking(&self) -> bool {
        self.asking.is_some()
    }

    /// For a vehicle that has been out of reach: the pauses have grown for nothing.
    pub fn ask_anew(&mut self) {
        self.asking = None;
    }

    /// Why an action that is being asked for keeps failing.
    pub fn failure(&self, action: &str, state: &State, now: f64) -> Option<String> {
        let Asking { action: asked, sending, id } = self.asking.as_ref()?;
        state.failure_of_instant(id).filter(|_| *asked == action && now - sending.since > TRIAL)
    }
}

impl PauseSwitch {
    /// Takes a pause that the vehicle shows, now or soon, for our own.
    pub fn adopt(&mut self, now: f64) {
        self.asked_at = Some(now);
    }

    pub fn follow(&mut self, state: &State, now: f64) {
        if !state.is_paused() && self.asked_at.is_some_and(|at| now - at > PAUSE_DELAY) {
            self.asked_at = None;
        }
    }

    pub fn is_foreign(&self, state: &State) -> bool {
        state.is_paused() && self.asked_at.is_none()
    }

    pub fn set(&mut self, is_wanted: bool, state: &State, ids: &mut Ids, now: f64) -> Option<Request> {
        let action = match (is_wanted, state.is_paused()) {
            (true, false) => Some("startPause"),
            (false, true) if self.asked_at.is_some() => Some("stopPause"),
            _ => None,
        };
        let request = self.switch.ask(action, state, ids, now);
        if is_wanted && request.is_some() {
            self.adopt(now);
        }
        request
    }

    pub fn is_asking(&self) -> bool {
        self.switch.is_asking()
    }

    pub fn ask_anew(&mut self) {
        self.switch.ask_anew();
    }
}
