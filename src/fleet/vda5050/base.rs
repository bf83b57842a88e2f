//! One order: what has been released to a vehicle, and how much of that it has confirmed.

use super::incoming::State;
use super::outgoing::{Action, Edge, Node, NodePosition, Order};
use super::repeat::Repeat;
use super::route::SAME;
use crate::model::geometry::{angle_between, distance};
use crate::model::{Place, Point, Pose, Vehicle};

/// In seconds, between two sendings of an order.
const LONGEST_PAUSE: f64 = 1.0;
/// In radians: yaws that differ by less are the same.
const SAME_YAW: f64 = 0.01;

pub struct Base {
    /// The order or its newest update. It is sent again unchanged, so that no id stands for two contents.
    newest: Order,
    /// Where all that is released ends, on the site's map.
    pub end: Pose,
    pub sending: Repeat,
    pub is_confirmed: bool,
    /// A state has shown the order, if not its newest update.
    was_taken: bool,
}

/// What a state says of an order.
#[derive(Debug, PartialEq)]
pub enum Fate {
    Open,
    Refused(String),
    /// The vehicle had it, and now has another or none, as after a restart.
    Lost,
    /// It has stopped at the last node.
    Done,
    /// It has nothing left to drive, but has not come there.
    Dropped,
}

impl Base {
    /// An order of one node where the vehicle stands. That has no yaw, which a vehicle would hold against its own.
    pub fn new(order_id: String, at: Pose, action: Option<Action>, vehicle: &Vehicle, now: f64) -> Self {
        let first =
            Node { actions: action.into_iter().collect(), ..node(&order_id, 0, at.at.into(), vehicle) };
        Self {
            newest: Order { order_id, order_update_id: 0, nodes: vec![first], edges: Vec::new() },
            end: at,
            sending: Repeat::new(now, LONGEST_PAUSE),
            is_confirmed: false,
            was_taken: false,
        }
    }

    /// Starts an update, which begins with the last node, unchanged.
    pub fn begin_update(&mut self, now: f64) {
        let order = &mut self.newest;
        order.nodes.drain(..order.nodes.len() - 1);
        order.edges.clear();
        order.order_update_id += 1;
        self.sending = Repeat::new(now, LONGEST_PAUSE);
        self.is_confirmed = false;
    }

    /// Adds edges, each given by its end and its speed, to what has not been sent yet.
    pub fn release(&mut self, edges: &[(Point, f64)], yaw: f64, vehicle: &Vehicle) {
        for (index, &(at, max_speed)) in edges.iter().enumerate() {
            let (id, start) = (&self.newest.order_id, self.last_node());
            let place = Place { at, yaw: (index + 1 == edges.len()).then_some(yaw) };
            let end = node(id, start.sequence_id + 2, place, vehicle);
            self.newest.edges.push(Edge {
                edge_id: format!("{id}-{}", start.sequence_id + 1),
                sequence_id: start.sequence_id + 1,
                released: true,
                start_node_id: start.node_id.clone(),
                end_node_id: end.node_id.clone(),
                max_speed,
                actions: Vec::new(),
            });
            self.newest.nodes.push(end);
            self.end = Pose { at, yaw };
        }
    }

    fn last_node(&self) -> &Node {
        &self.newest.nodes[self.newest.nodes.len() - 1]
    }

    /// Whether it is for driving, and not for an action.
    pub fn is_a_drive(&self) -> bool {
        !self.newest.edges.is_empty()
    }

    /// What to send now.
    pub fn due(&mut self, now: f64) -> Option<Order> {
        (!self.is_confirmed && self.sending.take_turn(now)).then(|| self.newest.clone())
    }

    pub fn follow(&mut self, state: &State) -> Fate {
        let Order { order_id, order_update_id, .. } = &self.newest;
        let is_ours = state.order_id == *order_id;
        self.was_taken |= is_ours;
        self.is_confirmed |= is_ours && state.order_update_id == *order_update_id;
        if self.was_taken && !is_ours {
            Fate::Lost
        } else if !self.is_confirmed {
            state.refusal_of(order_id, *order_update_id).map_or(Fate::Open, Fate::Refused)
        } else if !state.is_at_rest() {
            Fate::Open
        } else if state.last_node_id == self.last_node().node_id {
            Fate::Done
        } else {
            Fate::Dropped
        }
    }
}

pub fn is_same(one: Pose, other: Pose) -> bool {
    distance(one.at, other.at) < SAME && angle_between(one.yaw, other.yaw) < SAME_YAW
}

/// Its id is that of no node of another order: an order's first state may still name the last node of the one before.
fn node(order_id: &str, sequence_id: u64, place: Place, vehicle: &Vehicle) -> Node {
    Node {
        node_id: format!("{order_id}-{sequence_id}"),
        sequence_id,
        released: true,
        node_position: NodePosition::new(place, vehicle),
        actions: Vec::new(),
    }
}
