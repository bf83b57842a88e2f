//! What the sensors and the controller of a simulated Nav2 robot make of the world.

use super::network::Weather;
use super::site::{Crate, Site};
use crate::fleet::{Event, Sighting};
use crate::model::Point;
use crate::model::geometry::distance;
use nalgebra::Rotation2;

/// In steps: how often a costmap and a battery's level come.
const COSTMAP_PERIOD: u64 = 10;
const BATTERY_PERIOD: u64 = 20;
/// In metres.
const COSTMAP_RANGE: f64 = 1.4;

impl Site {
    pub(super) fn sense(&mut self, index: usize) {
        let (now, sensed) = (self.now(), self.world.sensed_pose(index));
        let vehicle = &mut self.vehicles[index];
        if let Some(pose) = vehicle.localiser.step(sensed, now) {
            vehicle.poses.send(pose, vehicle.connections.senses, now, &mut self.rng);
        }
        let is_due = self.kit.has_costmap && self.world.steps().is_multiple_of(COSTMAP_PERIOD);
        if is_due && vehicle.connections.senses != Weather::Cut {
            self.tell(Event::Sighting(index, self.sighting(index)));
        }
        if self.world.steps().is_multiple_of(BATTERY_PERIOD) {
            self.report_battery(index);
        }
    }

    pub(super) fn report_battery(&mut self, index: usize) {
        if let Some(battery) =
            self.world.battery(index).filter(|_| self.vehicles[index].connections.senses != Weather::Cut)
        {
            self.tell(Event::Battery(index, battery.level));
        }
    }

    /// The near sides of the crates and of the other robots.
    fn sighting(&self, index: usize) -> Sighting {
        let (from, error) = (self.world.pose(index).at, self.vehicles[index].localiser.error);
        let others = (0..self.vehicles.len()).filter(|&other| other != index);
        let robots = others
            .map(|other| Crate { at: self.world.pose(other).at, radius: self.world.body(other).radius });
        let near = robots
            .chain(self.crates.iter().copied())
            .filter(|thing| distance(from, thing.at) < COSTMAP_RANGE + thing.radius);
        let side = |thing: Crate| {
            let towards = (from - thing.at).normalize() * thing.radius;
            (-7..=7).map(move |step| thing.at + Rotation2::new(0.2 * f64::from(step)) * towards + error)
        };
        Sighting { from: from + error, range: COSTMAP_RANGE, occupied: near.flat_map(side).collect() }
    }

    pub(super) fn step_controller(&mut self, index: usize) {
        let (now, truth, vehicle) = (self.world.time(), self.world.pose(index), &mut self.vehicles[index]);
        let (weather, error) = (vehicle.connections.controller, vehicle.localiser.error);
        let Some(controller) = &mut vehicle.controller else {
            vehicle.forget_requests();
            return self.world.command(index, Default::default());
        };
        while let Some(command) =
            vehicle.cancels.receive(weather, now).or_else(|| vehicle.goals.receive(weather, now))
        {
            controller.take(command);
        }
        // It is blind to the other robots, so that it hides no fault of the service.
        let (walls, radius) = (&self.floor.walls, self.world.body(index).radius);
        let room = |at: Point| {
            self.crates
                .iter()
                .map(|thing| distance(at, thing.at) - thing.radius)
                .fold(walls.room_up_to(at, radius), f64::min)
        };
        let would_hit = |believed: Point| room(believed - error) < (radius - 0.01).min(room(truth.at));
        controller.step(vehicle.localiser.believed(truth), would_hit, now);
        for reply in controller.replies.drain(..) {
            vehicle.replies.send(reply, weather, now, &mut self.rng);
        }
        if std::mem::take(&mut controller.is_steering_stale) {
            let mut steering = controller.steering();
            for point in &mut steering.points {
                *point -= error;
            }
            self.world.command(index, steering);
        }
    }
}
