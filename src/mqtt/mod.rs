//! The shell between a fleet's vehicles and their MQTT broker. It carries messages, and decides nothing.

mod broker;
mod connection;

pub use broker::{Broker, BrokerFiles};

use crate::fleet::vda5050::Master;
use crate::fleet::{Command, Service, Time};
use crate::model::{Result, Vehicle};
use connection::{Connection, News};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

/// For messages, in one turn of a shell's loop.
const HEARING_TIME: Duration = Duration::from_millis(10);
/// How long a shell that ends waits for the vehicles to cancel their orders.
const HALTING_TIME: Duration = Duration::from_secs(5);

pub struct Vehicles {
    pub master: Master,
    connection: Connection,
}

impl Vehicles {
    /// Fails if the broker refuses this client. One that is not there yet is waited for.
    pub fn start(broker: Broker, vehicles: Vec<(String, Arc<Vehicle>)>) -> Result<Self> {
        let master = Master::new(vehicles, SystemTime::now());
        Ok(Self { connection: Connection::open(broker, master.roster())?, master })
    }

    /// Passes on what has come. Returns what to log: each a [`Command::Inform`] or a [`Command::Warn`].
    pub fn hear(&mut self, service: &mut Service, time: Time) -> Vec<Command> {
        let (began, mut notes) = (Instant::now(), Vec::new());
        while began.elapsed() < HEARING_TIME
            && let Some(news) = self.connection.next()
        {
            match news {
                News::Letter(letter) => {
                    notes.extend(self.master.hear(letter, service, time).map(Command::Warn))
                }
                News::Up => {
                    self.master.set_broker_trouble(None);
                    notes.push(Command::Inform(format!(
                        "connected to the broker at {}",
                        self.connection.address
                    )));
                }
                News::Down(why) => {
                    let trouble = format!("the broker at {} is out of reach: {why}", self.connection.address);
                    if self.master.broker_trouble().is_none() {
                        notes.push(Command::Warn(trouble.clone()));
                    }
                    self.master.set_broker_trouble(Some(trouble));
                }
            }
        }
        notes
    }

    /// For after each tick of the service, once its commands have been passed on.
    pub fn speak(&mut self, service: &mut Service, time: Time) {
        for publication in self.master.tick(service, time, SystemTime::now()) {
            self.connection.publish(publication);
        }
    }

    /// For a service that has been shut down. A vehicle has no timeout of its own, and would drive all of its base.
    pub fn see_halted(&mut self, service: &mut Service, time: impl Fn() -> Time) {
        let began = Instant::now();
        while let Some(command) = service.poll() {
            self.master.obey(command, service, time());
        }
        while began.elapsed() < HALTING_TIME && !self.master.is_at_rest(time().uptime) {
            self.speak(service, time());
            std::thread::sleep(HEARING_TIME);
            self.hear(service, time());
        }
    }
}
