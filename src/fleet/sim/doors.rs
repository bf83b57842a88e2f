//! Doors that open when they are asked to, shut when they are given back, and report once a second and at each change.

use super::world::STEP;
use crate::model::Premises;

/// In seconds.
const REPORT_PERIOD: f64 = 1.0;

pub struct SimDoor {
    pub name: String,
    /// The seconds that it takes, and how many of those it has come.
    time: f64,
    travel: f64,
    is_asked: bool,
    /// It does not begin to open.
    pub is_jammed: bool,
    reported: Option<(bool, f64)>,
}

impl SimDoor {
    pub fn all_of(premises: &Premises) -> Vec<Self> {
        let door = |name: &String, time: f64| Self {
            name: name.clone(),
            time: time.max(STEP),
            travel: 0.0,
            is_asked: false,
            is_jammed: false,
            reported: None,
        };
        premises.zones.iter().filter_map(|zone| Some(door(&zone.name, zone.door?))).collect()
    }

    pub fn ask(doors: &mut [Self], name: &str, to_open: bool) {
        for door in doors.iter_mut().filter(|door| door.name == name) {
            door.is_asked = to_open;
        }
    }

    pub fn is_open(&self) -> bool {
        self.travel >= self.time
    }

    /// Returns whether it is open, if it reports that now.
    pub fn step(&mut self, now: f64) -> Option<bool> {
        let opens = self.is_asked && (!self.is_jammed || self.is_open());
        self.travel = (self.travel + if opens { STEP } else { -STEP }).clamp(0.0, self.time);
        let is_open = self.is_open();
        if self.reported.is_some_and(|(was_open, at)| was_open == is_open && now - at < REPORT_PERIOD) {
            return None;
        }
        self.reported = Some((is_open, now));
        Some(is_open)
    }
}
