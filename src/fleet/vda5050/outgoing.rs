//! What is sent to a vehicle. An empty field is left out, since `null` is refused.

use crate::model::{self, Spelling, Vehicle};
use serde::Serialize;
use serde_json::Value;
use std::time::SystemTime;

#[derive(Clone, Debug)]
pub enum Request {
    Order(Order),
    /// An instant action of this type and id.
    Instant(&'static str, String),
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Order {
    pub order_id: String,
    pub order_update_id: u64,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Node {
    pub node_id: String,
    pub sequence_id: u64,
    pub released: bool,
    pub node_position: NodePosition,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct NodePosition {
    x: f64,
    y: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    theta: Option<f64>,
    #[serde(rename = "allowedDeviationXY", skip_serializing_if = "Option::is_none")]
    deviation: Option<f64>,
    #[serde(rename = "allowedDeviationXy", skip_serializing_if = "Option::is_none")]
    old_deviation: Option<f64>,
    map_id: String,
}

/// It has no `orientation`: vehicles disagree on what that is measured from.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Edge {
    pub edge_id: String,
    pub sequence_id: u64,
    pub released: bool,
    pub start_node_id: String,
    pub end_node_id: String,
    pub max_speed: f64,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Action {
    action_type: String,
    #[serde(rename = "actionName", skip_serializing_if = "Option::is_none")]
    old_action_type: Option<String>,
    action_id: String,
    blocking_type: &'static str,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    action_parameters: Vec<Parameter>,
}

#[derive(Clone, Debug, Serialize)]
struct Parameter {
    key: String,
    value: Value,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Message<'a, T> {
    header_id: u32,
    timestamp: String,
    version: &'a str,
    manufacturer: &'a str,
    serial_number: &'a str,
    #[serde(flatten)]
    body: T,
}

/// A vehicle that knows only the old key drops a cancel under the new one, and drives on.
#[derive(Serialize)]
struct InstantActions {
    actions: [Action; 1],
    #[serde(rename = "instantActions", skip_serializing_if = "Option::is_none")]
    old_actions: Option<[Action; 1]>,
}

/// Makes ids that no earlier run has used with a vehicle.
pub struct Ids {
    prefix: String,
    last: u64,
}

const OUR_MARK: &str = "recbs-";

impl Ids {
    pub fn new(run: u128) -> Self {
        Self { prefix: format!("{OUR_MARK}{run:x}"), last: 0 }
    }

    pub fn next(&mut self) -> String {
        self.last += 1;
        format!("{}-{}", self.prefix, self.last)
    }

    pub fn is_of_this_run(&self, id: &str) -> bool {
        id.starts_with(&self.prefix)
    }

    /// Of this run or an earlier one.
    pub fn is_ours(id: &str) -> bool {
        id.starts_with(OUR_MARK)
    }
}

/// Towards zero, so that an angle stays within a half turn.
fn shortened(number: f64) -> f64 {
    (number * 1e4).trunc() / 1e4
}

impl NodePosition {
    /// On the vehicle's own map.
    pub fn new(place: model::Place, vehicle: &Vehicle) -> Self {
        let at = vehicle.origin.isometry().inverse_transform_point(&place.at);
        Self {
            x: shortened(at.x),
            y: shortened(at.y),
            theta: place.yaw.map(|yaw| shortened(model::geometry::wrap(yaw - vehicle.origin.yaw))),
            deviation: (vehicle.spelling != Spelling::Old).then_some(vehicle.deviation),
            old_deviation: (vehicle.spelling != Spelling::New).then_some(vehicle.deviation),
            map_id: vehicle.map_id.clone(),
        }
    }
}

impl Action {
    pub fn of_stop(action: &model::Action, action_id: String) -> Self {
        let parameters = action.parameters.iter().cloned().map(|(key, value)| Parameter { key, value });
        Self {
            action_type: action.kind.clone(),
            old_action_type: None,
            action_id,
            blocking_type: "HARD",
            action_parameters: parameters.collect(),
        }
    }
}

impl Request {
    /// The last level of its topic.
    pub fn topic(&self) -> &'static str {
        match self {
            Self::Order(_) => "order",
            Self::Instant(..) => "instantActions",
        }
    }

    pub fn to_json(&self, vehicle: &Vehicle, header_id: u32, time: SystemTime) -> Vec<u8> {
        let (kind, id) = match self {
            Self::Order(order) => return with_header(order, vehicle, header_id, time),
            Self::Instant(kind, id) => (kind.to_string(), id.clone()),
        };
        let has_old_keys = vehicle.spelling != Spelling::New;
        // It blocks nothing, so that a halt never queues behind another action.
        let action = Action {
            old_action_type: has_old_keys.then(|| kind.clone()),
            action_type: kind,
            action_id: id,
            blocking_type: "NONE",
            action_parameters: Vec::new(),
        };
        let body = InstantActions { old_actions: has_old_keys.then(|| [action.clone()]), actions: [action] };
        with_header(body, vehicle, header_id, time)
    }
}

fn with_header(body: impl Serialize, vehicle: &Vehicle, header_id: u32, time: SystemTime) -> Vec<u8> {
    let message = Message {
        header_id,
        timestamp: humantime::format_rfc3339_millis(time).to_string(),
        version: &vehicle.version,
        manufacturer: &vehicle.manufacturer,
        serial_number: &vehicle.serial,
        body,
    };
    // Only a map with keys that are no text can fail.
    serde_json::to_vec(&message).unwrap_or_default()
}
