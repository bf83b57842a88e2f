//! Sends the services' answers. Fast DDS can take a request before it has discovered where the answer goes, and then
//! gives up on that after a tenth of a second. What was asked has been done by then, so the answer is sent again.

use super::Planner;
use crate::ros::shell::Every;
use r2r::{ServiceRequest, WrappedServiceTypeSupport};
use std::collections::VecDeque;

/// In seconds: the pause between two tries, which hold up the planner, and for how long an answer is kept.
const PAUSE: f64 = 0.5;
const PATIENCE: f64 = 10.0;

struct Unsent {
    send: Box<dyn Fn() -> r2r::Result<()>>,
    since: f64,
}

pub struct Answers {
    unsent: VecDeque<Unsent>,
    tries: Every,
}

impl Answers {
    pub fn new() -> Self {
        Self { unsent: VecDeque::new(), tries: Every::new(PAUSE) }
    }
}

impl Planner {
    pub(super) fn respond<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        request: ServiceRequest<T>,
        response: T::Response,
    ) {
        let send = move || request.clone().respond(response.clone());
        if send().is_err() {
            self.answers.unsent.push_back(Unsent { send: Box::new(send), since: self.shell.uptime() });
        }
    }

    pub(super) fn respond_again(&mut self) {
        let now = self.shell.uptime();
        if !self.answers.tries.is_due(now) {
            return;
        }
        while let Some(unsent) = self.answers.unsent.pop_front() {
            if now - unsent.since > PATIENCE {
                self.complain("a request was dealt with, but its answer could not be delivered".into());
            } else if (unsent.send)().is_err() {
                self.answers.unsent.push_back(unsent);
                return;
            }
        }
    }
}
