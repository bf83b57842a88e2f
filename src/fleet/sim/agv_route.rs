//! The nodes that a simulated vehicle has yet to pass. It drives them all, released or not.

use crate::fleet::Stretch;
use crate::model::geometry::{angle_between, distance};
use crate::model::{Place, Point, Pose, Vehicle};
use serde_json::Value;
use std::collections::VecDeque;

/// In metres: how long before an edge it keeps to that one's speed.
const BRAKING: f64 = 0.3;
/// How near to its last node it stops, in metres and radians.
const ARRIVED: f64 = 0.05;
const ARRIVED_YAW: f64 = 0.05;

struct Node {
    id: String,
    place: Place,
    /// Of the edge that leads there: its start and its speed.
    from: Point,
    speed: f64,
}

#[derive(Default)]
pub struct Route {
    nodes: VecDeque<Node>,
    pub last_passed: String,
    /// The node at which an update must begin, as it was sent.
    last_sent: Value,
    /// Whether it was held when it last got its steering; `None` if that is out of date.
    steered: Option<bool>,
}

impl Route {
    /// On the site's map.
    pub fn place_of(node: &Value, sheet: &Vehicle) -> Place {
        let number = |key: &str| node["nodePosition"][key].as_f64();
        let at = Point::new(number("x").unwrap_or(f64::NAN), number("y").unwrap_or(f64::NAN));
        Place { at: sheet.origin.isometry() * at, yaw: number("theta").map(|theta| theta + sheet.origin.yaw) }
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub fn ends_with(&self, node: &Value) -> bool {
        self.last_sent == *node
    }

    pub fn node_ids(&self) -> impl Iterator<Item = &String> {
        self.nodes.iter().map(|node| &node.id)
    }

    pub fn take(&mut self, order: &Value, sheet: &Vehicle) {
        let id = |node: &Value| node["nodeId"].as_str().unwrap_or_default().to_string();
        let nodes = order["nodes"].as_array().map_or(&[][..], Vec::as_slice);
        for (index, pair) in nodes.windows(2).enumerate() {
            self.nodes.push_back(Node {
                id: id(&pair[1]),
                place: Self::place_of(&pair[1], sheet),
                from: Self::place_of(&pair[0], sheet).at,
                speed: order["edges"][index]["maxSpeed"].as_f64().unwrap_or(f64::INFINITY),
            });
        }
        if let [only] = nodes {
            self.last_passed = id(only);
        }
        self.last_sent = nodes.last().cloned().unwrap_or_default();
        self.steered = None;
    }

    pub fn clear(&mut self) {
        self.keep_first(0);
    }

    pub fn cut_at_next_node(&mut self) {
        self.keep_first(1);
    }

    /// No update can follow on what is left.
    fn keep_first(&mut self, nodes: usize) {
        self.nodes.truncate(nodes);
        self.last_sent = Value::Null;
        self.steer_anew();
    }

    pub fn steer_anew(&mut self) {
        self.steered = None;
    }

    /// Returns whether it has passed one.
    pub fn pass_node(&mut self, pose: Pose, is_moving: bool, deviation: f64) -> bool {
        let Some(Node { place, from, .. }) = self.nodes.front() else { return false };
        let away = distance(pose.at, place.at);
        let has_passed = if self.nodes.len() > 1 {
            away <= deviation || (place.at - pose.at).dot(&(place.at - from)) < 0.0
        } else {
            !is_moving
                && away <= deviation.max(ARRIVED)
                && place.yaw.is_none_or(|yaw| angle_between(yaw, pose.yaw) < ARRIVED_YAW)
        };
        if !has_passed {
            return false;
        }
        self.last_passed = self.nodes.pop_front().map(|node| node.id).unwrap_or_default();
        if self.nodes.is_empty() {
            self.steered = None;
        }
        true
    }

    pub fn steering(&mut self, at: Point, is_held: bool) -> Option<Stretch> {
        if self.steered.replace(is_held) == Some(is_held) {
            return None;
        }
        let Some(last) = self.nodes.back().filter(|_| !is_held) else { return Some(Stretch::default()) };
        let mut points: Vec<Point> =
            [at].into_iter().chain(self.nodes.iter().map(|node| node.place.at)).collect();
        points.dedup_by(|a, b| distance(*a, *b) < 1e-3);
        Some(Stretch { points, yaw: last.place.yaw })
    }

    pub fn speed_limit(&self, at: Point) -> Option<f64> {
        let near = self.nodes.iter().skip(1).take_while(|node| distance(at, node.from) < BRAKING);
        self.nodes.front().into_iter().chain(near).map(|node| node.speed).reduce(f64::min)
    }
}
