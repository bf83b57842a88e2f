//! What a roster says beyond the paths of a plan.

use crate::model::{Place, Point};
use crate::planner::Stay;
use std::collections::HashMap;

/// What is expected of the work beyond the plan.
#[derive(Clone, Debug, Default)]
pub struct Forecast {
    /// For each robot: its goals after those of its path, and where it is sent to wait.
    pub later: Vec<Vec<String>>,
    pub new_posts: Vec<Option<Point>>,
    pub stays: Vec<Stay>,
    /// Where its path must end.
    pub last_places: Vec<Option<Place>>,
    /// The seconds until each goal is expected to end.
    pub ends: HashMap<String, f64>,
}
