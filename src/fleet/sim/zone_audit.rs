//! Holds a simulated site to the promises about zones and batteries.

use super::site::Site;
use super::world::STEP;
use crate::model::geometry::distance;
use crate::model::{Point, Zone};
use std::collections::HashMap;

/// In metres: how much deeper than its margin a robot must be in a zone to count.
const DEPTH: f64 = 0.07;
/// In seconds: how long after a push a robot may be anywhere, and how long a closed zone may still be entered by one
/// that does not hear of it.
const AFTER_A_PUSH: f64 = 60.0;
const CLOSING_TIME: f64 = 6.0;
/// In metres: how far a robot may drive against a one-way zone.
const MOST_AGAINST: f64 = 0.3;

struct LastStep {
    at: Point,
    /// For each zone that the robot was in, how far it has driven against that.
    against: Vec<Option<f64>>,
}

#[derive(Default)]
pub struct ZoneAudit {
    /// For each robot.
    before: Vec<LastStep>,
    /// For each zone, since when it is closed.
    closed_since: Vec<Option<f64>>,
    /// For each robot, when it last could not be told to halt.
    deaf_at: Vec<f64>,
    /// For each robot and zone, when the one was last outside the other.
    outside_at: HashMap<(usize, usize), f64>,
}

impl ZoneAudit {
    /// `pushed_at` has for each robot when it was last pushed; infinity if it was towed away.
    pub fn check(&mut self, site: &Site, pushed_at: &[f64]) -> Result<(), String> {
        let (zones, now) = (&site.premises.zones, site.now());
        self.closed_since.resize(zones.len(), None);
        for (since, zone) in self.closed_since.iter_mut().zip(zones) {
            let is_closed = site
                .service
                .as_ref()
                .is_some_and(|service| service.memory().zones.get(&zone.name) == Some(&true));
            *since = is_closed.then(|| since.unwrap_or(now));
        }
        while self.before.len() < pushed_at.len() {
            let at = site.world.pose(self.before.len()).at;
            self.before.push(LastStep { at, against: vec![Some(0.0); zones.len()] });
        }
        self.deaf_at.resize(pushed_at.len(), 0.0);
        for (deaf_at, vehicle) in self.deaf_at.iter_mut().zip(&site.vehicles) {
            if !vehicle.is_healthy() {
                *deaf_at = now;
            }
        }
        let is_excused = |robot: usize| now - pushed_at[robot] < AFTER_A_PUSH;
        for (robot, &pushed_at) in pushed_at.iter().enumerate() {
            let name = &site.vehicles[robot].name;
            if site.world.battery(robot).is_some_and(|battery| battery.level <= 0.0)
                && pushed_at < f64::INFINITY
            {
                return Err(format!("the battery of {name} is flat"));
            }
            for (index, zone) in zones.iter().enumerate() {
                if let Some(offence) =
                    self.follow(site, robot, index, zone, &is_excused).filter(|_| !is_excused(robot))
                {
                    return Err(format!("{name} {offence} {:?}", zone.name));
                }
            }
            self.before[robot].at = site.world.pose(robot).at;
        }
        Ok(())
    }

    /// What a robot has done wrong in a zone in the last step, if anything.
    fn follow(
        &mut self,
        site: &Site,
        robot: usize,
        index: usize,
        zone: &Zone,
        is_excused: &impl Fn(usize) -> bool,
    ) -> Option<&'static str> {
        let holds = |at: Point| {
            zone.polygon.contains(at) && zone.polygon.to_edge(at) > site.floor.body.safety_margin + DEPTH
        };
        let at = site.world.pose(robot).at;
        let LastStep { at: from, against: stays } = &mut self.before[robot];
        let before = stays[index].take();
        let outside_at = self.outside_at.entry((robot, index)).or_default();
        if !zone.polygon.contains(at) {
            *outside_at = site.now();
        }
        let outside_at = *outside_at;
        if !holds(at) {
            return None;
        }
        let backwards = zone
            .heading
            .map_or(0.0, |heading| (from.x - at.x) * heading.cos() + (from.y - at.y) * heading.sin());
        let against = before.unwrap_or(0.0) + (backwards - 0.5 * distance(*from, at)).max(0.0);
        stays[index] = Some(against);
        let others = (0..site.vehicles.len())
            .filter(|&other| other != robot && !is_excused(other) && holds(site.world.pose(other).at));
        let enters = before.is_none();
        let offences = [
            (
                zone.max_speed.is_some_and(|limit| distance(*from, at) > 1.05 * limit * STEP),
                "drives too fast in zone",
            ),
            (against > MOST_AGAINST, "drives against the one-way zone"),
            (enters && zone.max_robots.is_some_and(|most| others.count() >= most), "enters the full zone"),
            (
                enters && site.doors.iter().any(|door| door.name == zone.name && !door.is_open()),
                "enters the shut door",
            ),
            (
                enters
                    && self.closed_since[index]
                        .is_some_and(|since| outside_at - since.max(self.deaf_at[robot]) > CLOSING_TIME),
                "enters the closed zone",
            ),
        ];
        offences.into_iter().find(|&(is_committed, _)| is_committed).map(|(_, words)| words)
    }
}
