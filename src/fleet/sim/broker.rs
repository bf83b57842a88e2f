//! The broker between the simulated vehicles of a site and the master control that ships.

use super::agv::Senses;
use super::network::Weather;
use super::site::Site;
use super::terminal::Terminal;
use crate::fleet::vda5050::{Master, Publication};
use crate::model::geometry::distance;
use nalgebra::Vector2;
use serde_json::Value;
use std::time::UNIX_EPOCH;

/// In steps.
const VISUALIZATION_PERIOD: u64 = 20;
/// In metres, before a vehicle's front.
const PROTECTIVE_FIELD: f64 = 0.2;

impl Site {
    /// For a service that has just been started.
    pub(super) fn start_master(&mut self) {
        let vehicles = self
            .vehicles
            .iter()
            .filter_map(|vehicle| Some((vehicle.name.clone(), vehicle.terminal.as_ref()?.sheet.clone())));
        let (vehicles, time): (Vec<_>, _) = (vehicles.collect(), self.time());
        self.master = (!vehicles.is_empty()).then(|| Master::new(vehicles, UNIX_EPOCH + time.clock));
        if let (Some(master), Some(service)) = (&mut self.master, &mut self.service) {
            master.enrol(service, time);
        }
    }

    /// Passes on what the vehicles have sent. Without a service it is lost.
    pub(super) fn hear_vehicles(&mut self) {
        let time = self.time();
        let Some(master) = &mut self.master else { return };
        let roster = master.roster();
        for vehicle in &mut self.vehicles {
            let Some(terminal) = &mut vehicle.terminal else { continue };
            for (topic, channel) in
                [("visualization", &mut terminal.visualizations), ("state", &mut terminal.states)]
            {
                while let Some(message) = channel.receive(Weather::Fine, time.uptime) {
                    let letter = roster.read(
                        &format!("{}/{topic}", terminal.sheet.topic()),
                        message.to_string().as_bytes(),
                        false,
                    );
                    if let Some(service) = &mut self.service
                        && let Some(warning) = master.hear(letter, service, time)
                    {
                        self.log.push((time.uptime, warning));
                    }
                }
            }
        }
    }

    pub(super) fn speak_to_vehicles(&mut self) {
        let time = self.time();
        let (Some(master), Some(service)) = (&mut self.master, &mut self.service) else { return };
        for Publication { topic, payload } in master.tick(service, time, UNIX_EPOCH + time.clock) {
            let (receiver, kind) = topic.rsplit_once('/').unwrap_or_default();
            let message: Value = serde_json::from_slice(&payload).unwrap_or_default();
            for vehicle in &mut self.vehicles {
                let weather = vehicle.weather_of_orders();
                if let Some(terminal) =
                    vehicle.terminal.as_mut().filter(|terminal| terminal.sheet.topic() == receiver)
                {
                    if let Some(record) = &mut terminal.record {
                        record.push(message.clone());
                    }
                    let channel =
                        if kind == "order" { &mut terminal.orders } else { &mut terminal.instant_actions };
                    channel.send(message.clone(), weather, time.uptime, &mut self.rng);
                }
            }
        }
    }

    fn senses(&mut self, index: usize, terminal: &Terminal) -> Senses {
        let (truth, body) = (self.world.pose(index), self.world.body(index));
        let front = truth.at + Vector2::new(truth.yaw.cos(), truth.yaw.sin()) * PROTECTIVE_FIELD;
        let is_in_the_field =
            |at, radius: f64| distance(front, at) < (radius + body.radius).min(distance(truth.at, at));
        let action = self.service.as_ref().and_then(|service| service.demands(index).action);
        Senses {
            pose: self.vehicles[index].localiser.believed(self.world.sensed_pose(index)),
            is_moving: self.world.is_moving(index),
            // Like the controllers it is blind to the other robots, so that it hides no fault of the service.
            is_obstructed: self.crates.iter().any(|thing| is_in_the_field(thing.at, thing.radius)),
            battery: self.world.battery(index).map_or(1.0, |battery| battery.level),
            ailment: terminal.ailment,
            action_time: (!terminal.fails_actions)
                .then(|| action.map_or(0.0, |order| order.seconds) + terminal.action_overrun),
            now: self.now(),
        }
    }

    pub(super) fn step_vehicle(&mut self, index: usize, terminal: &mut Terminal) {
        let (senses, now, vehicle) = (self.senses(index, terminal), self.now(), &self.vehicles[index]);
        let Some(agv) = &mut terminal.agv else { return self.world.command(index, Default::default()) };

        agv.sense(senses);
        while let Some(message) = terminal.instant_actions.receive(Weather::Fine, now) {
            agv.take_instant_action(&message, terminal.cancels_at_nodes);
        }
        while let Some(order) = terminal.orders.receive(Weather::Fine, now) {
            agv.take_order(&order);
        }
        terminal.actions_begun.append(&mut agv.actions_begun);
        if let Some(mut steering) = agv.steering() {
            for point in &mut steering.points {
                *point -= vehicle.localiser.error;
            }
            self.world.command(index, steering);
        }
        self.world.limit_speed(index, agv.speed_limit());
        self.world.plug(index, agv.is_charging);
        let weather = vehicle.weather_of_states();
        if let Some(state) = agv.state() {
            terminal.states.send(state, weather, now, &mut self.rng);
        }
        if self.world.steps().is_multiple_of(VISUALIZATION_PERIOD) {
            terminal.visualizations.send(agv.visualization(), weather, now, &mut self.rng);
        }
    }
}
