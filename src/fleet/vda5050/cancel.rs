//! Takes an order back, and tells when that is certain.

use super::incoming::{State, Status};
use super::outgoing::{Ids, Request};
use super::repeat::Repeat;
use crate::fleet::rules::Rule;
use std::collections::VecDeque;

/// In seconds: orders and instant actions have different topics, so a cancel may overtake an order by up to this much.
const OVERTAKING: f64 = 1.0;
/// In seconds, between two sendings of a cancel.
const LONGEST_PAUSE: f64 = 1.0;
/// In seconds: a vehicle that keeps its order for this long needs an operator.
const PATIENCE: f64 = 15.0;
const MOST_REMEMBERED: usize = 30;

pub struct Cancel {
    pub sending: Repeat,
    /// Only the answer to one that is sent from this time on shows that no order can come after it.
    counts_from: f64,
    /// The ids of the latest of those.
    counting: VecDeque<String>,
    is_running: bool,
    is_answered: bool,
    /// One that cancels only at a node cannot while it is held. This is when it last was, for a good reason.
    pub excused_at: f64,
}

impl Cancel {
    /// `order_sent_at` is for an order that the vehicle has not confirmed.
    pub fn new(order_sent_at: Option<f64>, now: f64) -> Self {
        Self {
            sending: Repeat::new(now, LONGEST_PAUSE),
            counts_from: order_sent_at
                .filter(|_| Rule::CancelFollowsOrder.holds())
                .map_or(now, |at| at + OVERTAKING),
            counting: VecDeque::new(),
            is_running: false,
            is_answered: false,
            excused_at: now,
        }
    }

    pub fn due(&mut self, ids: &mut Ids, now: f64) -> Option<Request> {
        if self.is_running || !self.sending.take_turn(now) {
            return None;
        }
        let id = ids.next();
        if now >= self.counts_from {
            self.counting.push_front(id.clone());
            self.counting.truncate(MOST_REMEMBERED);
        }
        Some(Request::Instant("cancelOrder", id))
    }

    pub fn is_overdue(&self, now: f64) -> bool {
        now - self.excused_at > PATIENCE
    }

    /// Returns whether the vehicle is known to stand with no order. A vehicle that had none answers with an error.
    pub fn is_done(&mut self, state: &State) -> bool {
        self.is_running = self.counting.iter().any(|id| state.status_of(id) == Some(Status::Open));
        self.is_answered |= self
            .counting
            .iter()
            .any(|id| state.status_of(id).is_some() || state.error_of_action(id).is_some());
        self.is_answered && !self.is_running && !state.has_route()
    }
}
