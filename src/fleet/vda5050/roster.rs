//! Tells whose a message is, and reads it. What is not a listed vehicle's own sound word goes no further.

use super::incoming::{Connection, Position, State, Visualization, excerpt};
use crate::model::Vehicle;
use serde::de::DeserializeOwned;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

const MESSAGE_BYTES: usize = 1 << 20;
const TOPICS: [&str; 3] = ["state", "visualization", "connection"];

#[derive(Clone)]
pub struct Roster {
    /// By what its topics begin with: each vehicle, and its place in the list.
    vehicles: HashMap<String, (usize, Arc<Vehicle>)>,
}

/// A message, read, with its vehicle's place in the list.
pub struct Letter(pub(super) Result<(usize, Content), Dropped>);

pub(super) struct Dropped {
    pub discard: Discard,
    pub topic: String,
    pub why: String,
    /// The vehicle, if it has just sent this as its state.
    pub state_of: Option<usize>,
}

pub(super) enum Content {
    State(Box<State>),
    Visualization(Visualization),
    Connection { is_online: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Discard {
    Malformed,
    Oversized,
    /// Of a vehicle that is not listed, or under another's name.
    Foreign,
    /// A state or a pose that the broker has kept from some earlier time.
    Retained,
}

impl Discard {
    pub const WORDS: [&str; 4] = ["malformed", "oversized", "foreign", "retained"];
}

impl Roster {
    pub fn new<'a>(vehicles: impl Iterator<Item = &'a Arc<Vehicle>>) -> Self {
        Self {
            vehicles: vehicles
                .enumerate()
                .map(|(number, vehicle)| (vehicle.topic(), (number, vehicle.clone())))
                .collect(),
        }
    }

    /// They take in the vehicles that are not listed too, since an operator should hear of those.
    pub fn filters(&self) -> BTreeSet<String> {
        let of_vehicle =
            |vehicle: &Vehicle| TOPICS.map(|topic| format!("{}/v2/+/+/{topic}", vehicle.interface));
        self.vehicles.values().flat_map(|(_, vehicle)| of_vehicle(vehicle)).collect()
    }

    pub fn read(&self, topic: &str, payload: &[u8], is_retained: bool) -> Letter {
        let content = self.open(topic, payload, is_retained);
        Letter(content.map_err(|(discard, why)| {
            let sender = topic.strip_suffix("/state").and_then(|sender| self.vehicles.get(sender));
            let state_of = sender.filter(|_| !is_retained).map(|(number, _)| *number);
            Dropped { discard, topic: excerpt(topic), why: excerpt(&why), state_of }
        }))
    }

    fn open(
        &self,
        topic: &str,
        payload: &[u8],
        is_retained: bool,
    ) -> Result<(usize, Content), (Discard, String)> {
        let (sender, kind) = topic.rsplit_once('/').unwrap_or_default();
        let (number, vehicle) = self
            .vehicles
            .get(sender)
            .ok_or((Discard::Foreign, "no robot of the site is that vehicle".into()))?;
        if payload.len() > MESSAGE_BYTES {
            return Err((Discard::Oversized, format!("it is over the limit of {MESSAGE_BYTES} bytes")));
        }
        let content = match kind {
            "connection" => {
                let Connection { manufacturer, serial_number, connection_state } = parse(payload)?;
                check(vehicle, Some(&manufacturer), Some(&serial_number), None)?;
                Content::Connection { is_online: connection_state == "ONLINE" }
            }
            _ if is_retained => {
                return Err((Discard::Retained, "the broker has kept it, so it may be old".into()));
            }
            "state" => {
                let state: State = parse(payload)?;
                check(
                    vehicle,
                    Some(&state.manufacturer),
                    Some(&state.serial_number),
                    state.agv_position.as_ref(),
                )?;
                Content::State(Box::new(state))
            }
            _ => {
                let view: Visualization = parse(payload)?;
                check(
                    vehicle,
                    view.manufacturer.as_ref(),
                    view.serial_number.as_ref(),
                    view.agv_position.as_ref(),
                )?;
                Content::Visualization(view)
            }
        };
        Ok((*number, content))
    }
}

fn parse<T: DeserializeOwned>(payload: &[u8]) -> Result<T, (Discard, String)> {
    // serde would also read a struct from a list.
    if !payload.trim_ascii_start().starts_with(b"{") {
        return Err((Discard::Malformed, "it is no JSON object".into()));
    }
    serde_json::from_slice(payload).map_err(|error| {
        // Only the second reading, which is slower, can name the field.
        let named =
            serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(payload));
        (Discard::Malformed, named.err().map_or(error.to_string(), |error| error.to_string()))
    })
}

/// Holds the names in a message's header, and its position, against the vehicle whose topic it came on.
fn check(
    vehicle: &Vehicle,
    manufacturer: Option<&String>,
    serial: Option<&String>,
    position: Option<&Position>,
) -> Result<(), (Discard, String)> {
    let differs = |given: Option<&String>, own: &String| given.is_some_and(|given| given != own);
    if differs(manufacturer, &vehicle.manufacturer) || differs(serial, &vehicle.serial) {
        return Err((Discard::Foreign, "its header names another vehicle".into()));
    }
    if position.is_some_and(|position| !position.is_sane()) {
        return Err((Discard::Malformed, "its position is out of range".into()));
    }
    Ok(())
}
