//! A simulated vehicle as the broker sees it: switched on or off, behind its four topics.

use super::agv::{Agv, Ailment};
use super::network::{Channel, Delivery};
use crate::model::Vehicle;
use serde_json::Value;
use std::sync::Arc;

/// A vehicle with its topics. Each keeps its own order, but one may overtake another.
pub struct Terminal {
    pub sheet: Arc<Vehicle>,
    /// `None` while it is switched off.
    pub agv: Option<Agv>,
    pub cancels_at_nodes: bool,
    pub ailment: Ailment,
    pub fails_actions: bool,
    /// In seconds: how much longer than its dwell an action takes.
    pub action_overrun: f64,
    /// All that the master control has sent to it, if a test wants that.
    pub record: Option<Vec<Value>>,
    /// Each action of a stop that it has begun, also before a restart: its id and its type.
    pub actions_begun: Vec<(String, String)>,
    pub orders: Channel<Value>,
    pub instant_actions: Channel<Value>,
    pub states: Channel<Value>,
    pub visualizations: Channel<Value>,
}

impl Terminal {
    pub fn new(sheet: Arc<Vehicle>) -> Self {
        let [orders, instant_actions, states, visualizations] =
            [(); 4].map(|()| Channel::new(Delivery::Newest));
        Self {
            agv: Some(Agv::new(sheet.clone())),
            sheet,
            cancels_at_nodes: false,
            ailment: Ailment::None,
            fails_actions: false,
            action_overrun: 0.0,
            record: None,
            actions_begun: Vec::new(),
            orders,
            instant_actions,
            states,
            visualizations,
        }
    }

    /// A vehicle that is switched on knows no order.
    pub fn switch(&mut self, is_on: bool) {
        if is_on != self.agv.is_some() {
            self.agv = is_on.then(|| Agv::new(self.sheet.clone()));
            self.orders.clear();
            self.instant_actions.clear();
        }
    }
}
