//! The zones, the chargers, the places to park and the named places in the picture.

use super::canvas::rgba;
use super::labels::{ABOVE_FIRST, BELOW_FIRST};
use super::{INK, Picture, RED_INK};
use crate::fleet::ZoneState;
use crate::io::picture::{CHARGER, PARKING, ZoneLook};
use crate::model::{Place, Point, Pose, Premises, Zone};
use r2r::visualization_msgs::msg::Marker;
use std::collections::BTreeMap;

/// RViz slows down with many texts.
const MOST_NAMES: usize = 60;

impl Picture<'_> {
    pub fn zones(&mut self, zones: &[Zone], states: &[ZoneState]) {
        for (number, (zone, state)) in zones.iter().zip(states).enumerate() {
            let look = ZoneLook::of(&Zone { is_closed: *state == ZoneState::Closed, ..zone.clone() });
            let (news, is_trouble) = match state {
                ZoneState::Open if zone.door.is_some() => (" (open)", false),
                ZoneState::Opening => (" (opening)", false),
                ZoneState::Stuck => (" (stays shut)", true),
                ZoneState::Closed => ("", true),
                ZoneState::Open | ZoneState::Shut => ("", false),
            };
            let strokes: Vec<Point> = zone.polygon.edges().chain(look.arrow).flatten().collect();
            let (colour, width) = if is_trouble { (ZoneLook::CLOSED, 0.24) } else { (look.colour, 0.12) };
            self.canvas.strokes("zones", &strokes, 0.015, width * self.size, rgba(colour, 1.0));
            let (text, top) = (look.caption + news, Point::new(look.middle.x, zone.polygon.bounds()[1].y));
            if is_trouble {
                let place = self.labels.insist(top, &text, ABOVE_FIRST);
                self.text("zone_labels", place, &text, RED_INK);
            } else if number < MOST_NAMES
                && let Some(place) = self.labels.place(top, &text, ABOVE_FIRST)
            {
                self.text("zone_labels", place, &text, INK);
            }
        }
    }

    pub fn berths(&mut self, premises: &Premises, places: &BTreeMap<String, Place>) {
        let side = (2.6 * self.radius).max(self.size);
        for (number, (_, place)) in premises.berths().enumerate() {
            let (ns, colour) =
                if number < premises.chargers.len() { ("chargers", CHARGER) } else { ("parking", PARKING) };
            let pose = Pose { at: place.at, yaw: place.yaw.unwrap_or(0.0) };
            self.canvas.add(ns, Marker::CUBE as i32, pose, 0.004, [side, side, 0.004], rgba(colour, 0.55));
        }
        let chargers = premises.chargers.iter().map(|charger| (&charger.name, &charger.place));
        for (name, place) in chargers.chain(places).take(MOST_NAMES) {
            if let Some(at) = self.labels.place(place.at, name, BELOW_FIRST) {
                self.text("places", at, name, INK);
            }
        }
    }
}
