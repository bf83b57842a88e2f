//! What a vehicle sends, as far as it is needed here. Other fields are ignored.

use crate::model::{Pose, Vehicle};
use serde::Deserialize;
use serde::de::IgnoredAny;

/// Of a vehicle's own words, in a message for an operator.
const MOST_QUOTED: usize = 200;

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct State {
    pub manufacturer: String,
    pub serial_number: String,
    pub timestamp: String,
    version: Option<String>,
    pub order_id: String,
    pub order_update_id: u64,
    pub last_node_id: String,
    node_states: Vec<IgnoredAny>,
    edge_states: Vec<IgnoredAny>,
    pub driving: bool,
    paused: Option<bool>,
    operating_mode: String,
    pub agv_position: Option<Position>,
    action_states: Vec<ActionState>,
    pub battery_state: BatteryState,
    errors: Vec<Fault>,
    safety_state: SafetyState,
}

/// Every field of this message is optional.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Visualization {
    pub manufacturer: Option<String>,
    pub serial_number: Option<String>,
    pub timestamp: Option<String>,
    pub agv_position: Option<Position>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Connection {
    pub manufacturer: String,
    pub serial_number: String,
    pub connection_state: String,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Position {
    x: f64,
    y: f64,
    theta: f64,
    map_id: String,
    position_initialized: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ActionState {
    pub action_id: String,
    pub action_status: Status,
    result_description: Option<String>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "UPPERCASE")]
pub enum Status {
    Finished,
    Failed,
    #[serde(other)]
    Open,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BatteryState {
    /// In per cent.
    pub battery_charge: f64,
    pub charging: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Fault {
    error_type: String,
    error_level: String,
    error_description: Option<String>,
    error_references: Option<Vec<Reference>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reference {
    reference_key: String,
    reference_value: String,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct SafetyState {
    e_stop: String,
    field_violation: bool,
}

/// Text from outside, short and on one line.
pub fn excerpt(text: &str) -> String {
    text.chars().take(MOST_QUOTED).map(|symbol| if symbol.is_control() { ' ' } else { symbol }).collect()
}

impl Position {
    fn pose(&self) -> Pose {
        Pose::new(self.x, self.y, self.theta)
    }

    pub fn is_sane(&self) -> bool {
        self.pose().is_sane()
    }

    /// On the site's map, or why it is not known there.
    pub fn on_site(&self, vehicle: &Vehicle) -> Result<Pose, String> {
        if !self.position_initialized {
            return Err("it has lost its position; localise it".into());
        }
        if self.map_id != vehicle.map_id {
            return Err(format!(
                "it is on the map {:?}, but its map_id is {:?}",
                excerpt(&self.map_id),
                vehicle.map_id
            ));
        }
        let on_site = vehicle.origin.isometry() * self.pose().isometry();
        Ok(Pose { at: on_site.translation.vector.into(), yaw: on_site.rotation.angle() })
    }
}

impl Fault {
    fn reference(&self, key: &str) -> Option<&str> {
        let found = self.error_references.iter().flatten().find(|reference| reference.reference_key == key);
        found.map(|reference| reference.reference_value.as_str())
    }

    fn words(&self) -> String {
        let kind = excerpt(&self.error_type);
        let words =
            self.error_description.as_ref().map_or(kind.clone(), |text| format!("{kind}: {}", excerpt(text)));
        self.reference("actionParameter").map_or(words.clone(), |name| format!("{words} {:?}", excerpt(name)))
    }
}

impl State {
    /// Whether an order has anything left for it to drive.
    pub fn has_route(&self) -> bool {
        !self.node_states.is_empty() || !self.edge_states.is_empty()
    }

    pub fn is_at_rest(&self) -> bool {
        !self.has_route() && !self.driving
    }

    pub fn is_paused(&self) -> bool {
        self.paused == Some(true)
    }

    pub fn is_obstructed(&self) -> bool {
        self.safety_state.field_violation
    }

    pub fn actions(&self) -> impl Iterator<Item = &ActionState> {
        self.action_states.iter()
    }

    pub fn status_of(&self, action_id: &str) -> Option<Status> {
        self.actions().find(|action| action.action_id == action_id).map(|action| action.action_status)
    }

    /// Errors pile up, so only one that names the action counts.
    pub fn error_of_action(&self, action_id: &str) -> Option<String> {
        self.errors.iter().find(|error| error.reference("actionId") == Some(action_id)).map(Fault::words)
    }

    pub fn failure_of(&self, action: &ActionState) -> String {
        let result = || action.result_description.as_deref().map(excerpt);
        self.error_of_action(&action.action_id)
            .or_else(result)
            .unwrap_or("it reports the action as failed".into())
    }

    /// Why an instant action has failed or was refused, if it was.
    pub fn failure_of_instant(&self, action_id: &str) -> Option<String> {
        let failed = self
            .actions()
            .find(|action| action.action_id == action_id && action.action_status == Status::Failed);
        failed.map(|action| self.failure_of(action)).or_else(|| self.error_of_action(action_id))
    }

    /// The same for an order.
    pub fn refusal_of(&self, order_id: &str, update: u64) -> Option<String> {
        let is_about_it = |error: &&Fault| {
            error.reference("orderId") == Some(order_id)
                && error.reference("orderUpdateId").is_none_or(|named| named.parse() == Ok(update))
        };
        self.errors.iter().find(is_about_it).map(Fault::words)
    }

    pub fn is_on_another_map(&self, vehicle: &Vehicle) -> bool {
        self.agv_position.as_ref().is_some_and(|position| position.map_id != vehicle.map_id)
    }

    /// A vehicle may refuse all that has another version than its own, even a cancel.
    pub fn wrong_version(&self, vehicle: &Vehicle) -> Option<String> {
        let own = self.version.as_ref().filter(|&own| *own != vehicle.version && Vehicle::is_spoken(own))?;
        Some(format!(
            "its messages have the version {}, but its `version` is {}",
            excerpt(own),
            vehicle.version
        ))
    }

    /// Why it takes no orders, if it does not.
    pub fn impediment(&self) -> Option<String> {
        if self.safety_state.e_stop != "NONE" {
            return Some(format!("its emergency stop is on ({})", excerpt(&self.safety_state.e_stop)));
        }
        if !["AUTOMATIC", "SEMIAUTOMATIC"].contains(&self.operating_mode.as_str()) {
            return Some(format!(
                "it is in the mode {}; switch it to AUTOMATIC",
                excerpt(&self.operating_mode)
            ));
        }
        let fatal = self.errors.iter().find(|error| error.error_level == "FATAL");
        fatal.map(|error| format!("it reports a fatal error, {}", error.words()))
    }
}
