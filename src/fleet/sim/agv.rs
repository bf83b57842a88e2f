//! A vehicle's side of VDA 5050, as unkind as real ones were measured to be. It reads and writes JSON by itself.

use super::agv_route::Route;
use crate::fleet::Stretch;
use crate::model::geometry::distance;
use crate::model::{Pose, Vehicle};
use serde::Serialize;
use serde_json::{Value, json};
use std::sync::Arc;

/// In seconds, between two states when nothing happens.
const STATE_PERIOD: f64 = 30.0;
/// It lists the latest so many instant actions and errors.
const LISTED: usize = 6;
/// In metres: it reports being moved by more than this.
const PUSH: f64 = 0.06;

/// What a vehicle says is wrong with it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Ailment {
    #[default]
    None,
    EmergencyStop,
    /// It drops its order when it enters this mode.
    Manual,
    FatalError,
    LostPosition,
}

/// What a vehicle knows of itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Senses {
    pub pose: Pose,
    pub is_moving: bool,
    pub is_obstructed: bool,
    /// From 0 to 1.
    pub battery: f64,
    pub ailment: Ailment,
    /// What an action that begins now will take; `None` if it is to fail.
    pub action_time: Option<f64>,
    pub now: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
enum Status {
    Running,
    Finished,
    Failed,
}

struct Task {
    id: String,
    status: Status,
    ends_at: f64,
}

pub struct Agv {
    sheet: Arc<Vehicle>,
    senses: Senses,
    order_id: String,
    update_id: u64,
    route: Route,
    /// The action of its order, and the instant ones.
    task: Option<Task>,
    instants: Vec<Task>,
    errors: Vec<Value>,
    pub is_paused: bool,
    pub is_charging: bool,
    pub fails_to_charge: bool,
    /// The actions of stops that nobody has taken note of yet.
    pub actions_begun: Vec<(String, String)>,
    /// Something has happened since its last state, which it sent at this time.
    has_news: bool,
    reported_at: f64,
}

impl Agv {
    /// One that has just been switched on.
    pub fn new(sheet: Arc<Vehicle>) -> Self {
        Self {
            sheet,
            senses: Senses::default(),
            order_id: String::new(),
            update_id: 0,
            route: Route::default(),
            task: None,
            instants: Vec::new(),
            errors: Vec::new(),
            is_paused: false,
            is_charging: false,
            fails_to_charge: false,
            actions_begun: Vec::new(),
            has_news: true,
            reported_at: 0.0,
        }
    }

    pub fn has_route(&self) -> bool {
        !self.route.is_empty()
    }

    /// What to steer along from now on, if that has changed.
    pub fn steering(&mut self) -> Option<Stretch> {
        let is_held = self.is_paused || self.senses.is_obstructed || self.senses.ailment != Ailment::None;
        self.route.steering(self.senses.pose.at, is_held)
    }

    pub fn speed_limit(&self) -> Option<f64> {
        self.route.speed_limit(self.senses.pose.at)
    }

    pub fn relocalise(&mut self) {
        self.route.steer_anew();
    }

    pub fn sense(&mut self, senses: Senses) {
        let gist = |senses: Senses| (senses.is_moving, senses.is_obstructed, senses.ailment);
        let before = std::mem::replace(&mut self.senses, senses);
        let was_pushed = !senses.is_moving && distance(before.pose.at, senses.pose.at) > PUSH;
        self.has_news |= gist(before) != gist(senses) || was_pushed;
        if senses.ailment == Ailment::Manual {
            self.route.clear();
            self.end_task(Status::Failed);
        }
        self.has_news |= self.route.pass_node(senses.pose, senses.is_moving, self.sheet.deviation);
        if self.task.as_ref().is_some_and(|task| task.ends_at <= senses.now) {
            self.end_task(Status::Finished);
        }
        if self.route.is_empty() && !senses.is_moving {
            for cancel in self.instants.iter_mut().filter(|instant| instant.status == Status::Running) {
                cancel.status = Status::Finished;
                self.is_paused = false;
                self.has_news = true;
            }
        }
    }

    fn end_task(&mut self, status: Status) {
        if let Some(task) = self.task.as_mut().filter(|task| task.status == Status::Running) {
            task.status = status;
            self.has_news = true;
        }
    }

    fn is_busy(&self) -> bool {
        self.has_route() || self.task.as_ref().is_some_and(|task| task.status == Status::Running)
    }

    fn is_cancelling(&self) -> bool {
        self.instants.iter().any(|instant| instant.status == Status::Running)
    }

    fn complain(&mut self, kind: &str, references: &[(&str, String)]) {
        let references: Vec<Value> = references
            .iter()
            .map(|(key, value)| json!({"referenceKey": key, "referenceValue": value}))
            .collect();
        self.errors.push(json!({"errorType": kind, "errorLevel": "WARNING", "errorReferences": references}));
        self.errors.drain(..self.errors.len().saturating_sub(LISTED));
    }

    pub fn take_order(&mut self, order: &Value) {
        let order_id = text(&order["orderId"]);
        let update_id = order["orderUpdateId"].as_u64().unwrap_or(0);
        let is_update = order_id == self.order_id;
        self.has_news = true;
        if is_update && (update_id == self.update_id || (!self.sheet.takes_updates && self.has_route())) {
            return;
        }
        let first = &order["nodes"][0];
        let is_fit = self.senses.ailment == Ailment::None && !self.senses.is_obstructed;
        let refusal = match is_update {
            _ if !is_fit || self.is_charging || self.is_cancelling() => Some("orderError"),
            true if update_id < self.update_id || !self.route.ends_with(first) => Some("orderUpdateError"),
            false if self.is_busy() => Some("orderUpdateError"),
            false
                if distance(Route::place_of(first, &self.sheet).at, self.senses.pose.at)
                    > self.sheet.deviation =>
            {
                Some("noRouteError")
            }
            _ => None,
        };
        if let Some(kind) = refusal {
            return self.complain(kind, &[("orderId", order_id), ("orderUpdateId", update_id.to_string())]);
        }
        self.order_id = order_id;
        self.update_id = update_id;
        self.task = None;
        self.errors.clear();
        self.route.take(order, &self.sheet);
        if let Some(action) = first["actions"].get(0) {
            let (id, time) = (text(&action["actionId"]), self.senses.action_time);
            self.actions_begun.push((id.clone(), text(&action["actionType"])));
            self.task = Some(Task {
                id,
                status: time.map_or(Status::Failed, |_| Status::Running),
                ends_at: self.senses.now + time.unwrap_or(0.0),
            });
        }
    }

    /// Version 2.0.0 knows only the old key. `cancels_at_nodes` makes it drive on to the next node after a cancel.
    pub fn take_instant_action(&mut self, message: &Value, cancels_at_nodes: bool) {
        let Some(action) = message["instantActions"]
            .get(0)
            .or(message["actions"].get(0).filter(|_| self.sheet.version != "2.0.0"))
        else {
            return;
        };
        let id = text(&action["actionId"]);
        self.has_news = true;
        let switch = |flag: &mut bool, to: bool| {
            if std::mem::replace(flag, to) == to { Status::Failed } else { Status::Finished }
        };
        let status = match text(&action["actionType"]).as_str() {
            "cancelOrder" if !self.is_busy() || self.is_cancelling() => {
                return self.complain("noOrderToCancel", &[("actionId", id)]);
            }
            "cancelOrder" => {
                if cancels_at_nodes {
                    self.route.cut_at_next_node()
                } else {
                    self.route.clear()
                }
                self.end_task(Status::Failed);
                Status::Running
            }
            "startPause" => switch(&mut self.is_paused, true),
            "stopPause" => switch(&mut self.is_paused, false),
            "startCharging" if self.fails_to_charge => Status::Failed,
            "startCharging" => switch(&mut self.is_charging, true),
            "stopCharging" => switch(&mut self.is_charging, false),
            _ => Status::Finished,
        };
        self.instants.push(Task { id, status, ends_at: 0.0 });
        if self.instants.len() > LISTED
            && let Some(oldest) = self.instants.iter().position(|instant| instant.status != Status::Running)
        {
            self.instants.remove(oldest);
        }
    }

    pub fn visualization(&self) -> Value {
        let pose = self.sheet.origin.isometry().inverse() * self.senses.pose.isometry();
        json!({
            "manufacturer": self.sheet.manufacturer,
            "serialNumber": self.sheet.serial,
            "version": self.sheet.version,
            "timestamp": format!("{:015.3}", self.senses.now),
            "agvPosition": {"x": pose.translation.x, "y": pose.translation.y, "theta": pose.rotation.angle(), "mapId": self.sheet.map_id, "positionInitialized": self.senses.ailment != Ailment::LostPosition},
        })
    }

    /// Only after an event, or when the last is long ago.
    pub fn state(&mut self) -> Option<Value> {
        let Senses { ailment, now, .. } = self.senses;
        if !std::mem::take(&mut self.has_news) && now - self.reported_at < STATE_PERIOD {
            return None;
        }
        self.reported_at = now;
        let actions: Vec<Value> = self
            .task
            .iter()
            .chain(&self.instants)
            .map(|task| json!({"actionId": task.id, "actionStatus": task.status}))
            .collect();
        let fatal = (ailment == Ailment::FatalError)
            .then(|| json!({"errorType": "driveFault", "errorLevel": "FATAL"}));
        let mut state = self.visualization();
        for (key, value) in [
            ("orderId", json!(self.order_id)),
            ("orderUpdateId", json!(self.update_id)),
            ("lastNodeId", json!(self.route.last_passed)),
            ("nodeStates", json!(self.route.node_ids().collect::<Vec<_>>())),
            ("edgeStates", json!([])),
            ("driving", json!(self.senses.is_moving)),
            ("paused", json!(self.is_paused)),
            ("operatingMode", json!(if ailment == Ailment::Manual { "MANUAL" } else { "AUTOMATIC" })),
            ("actionStates", json!(actions)),
            (
                "batteryState",
                json!({"batteryCharge": 100.0 * self.senses.battery, "charging": self.is_charging}),
            ),
            ("errors", self.errors.iter().cloned().chain(fatal).collect()),
            (
                "safetyState",
                json!({"eStop": if ailment == Ailment::EmergencyStop { "MANUAL" } else { "NONE" }, "fieldViolation": self.senses.is_obstructed}),
            ),
        ] {
            state[key] = value;
        }
        Some(state)
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().into()
}
