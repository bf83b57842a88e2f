//! Messages that come late, out of order or not at all.

use crate::model::Rng;
use rand::RngExt;

/// In seconds: the longest that a message is on its way when the network is bad but not cut.
const LONGEST_DELAY: f64 = 0.35;
const LOSS: f64 = 0.2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Weather {
    #[default]
    Fine,
    /// Messages are delayed, and a fifth of them are lost.
    Bad,
    Cut,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delivery {
    /// What is lost stays lost, and one message may overtake another.
    Unordered,
    /// What is lost stays lost, and what is overtaken is dropped.
    Newest,
    /// All come, in order. One that is lost is sent again within `repair` seconds, and no sooner than `reconnect`
    /// seconds after a cut.
    Reliable { repair: f64, reconnect: f64 },
}

pub struct Channel<T> {
    delivery: Delivery,
    /// In the order of sending, each with the time of its arrival.
    in_flight: Vec<(f64, T)>,
}

impl<T> Channel<T> {
    pub fn new(delivery: Delivery) -> Self {
        Self { delivery, in_flight: Vec::new() }
    }

    pub fn send(&mut self, message: T, weather: Weather, now: f64, rng: &mut Rng) {
        let is_lost = weather == Weather::Cut || (weather == Weather::Bad && rng.random_bool(LOSS));
        let mut due = now + if weather == Weather::Bad { rng.random_range(0.0..LONGEST_DELAY) } else { 0.0 };
        match self.delivery {
            Delivery::Reliable { repair, .. } if is_lost => due += rng.random_range(0.0..repair),
            _ if is_lost => return,
            _ => {}
        }
        self.in_flight.push((due, message));
    }

    pub fn receive(&mut self, weather: Weather, now: f64) -> Option<T> {
        if let (Delivery::Reliable { reconnect, .. }, Weather::Cut) = (self.delivery, weather) {
            let (due, _) = self.in_flight.first_mut()?;
            *due = due.max(now + reconnect);
            return None;
        }
        let index = self.in_flight.iter().position(|&(due, _)| due <= now)?;
        match self.delivery {
            Delivery::Reliable { .. } if index > 0 => None,
            Delivery::Newest => self.in_flight.drain(..=index).next_back().map(|(_, message)| message),
            _ => Some(self.in_flight.remove(index).1),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.in_flight.is_empty()
    }

    /// One end has crashed.
    pub fn clear(&mut self) {
        self.in_flight.clear();
    }
}
