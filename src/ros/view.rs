//! How a floor fits RViz's window. The planner's markers and `mission view` agree on it here.

use crate::model::Point;
use nalgebra::Vector2;

/// The markers' namespace of the line round all that should be in view.
pub const BORDER: &str = "border";
/// In pixels: what `config/fleet.rviz` leaves of its window beside the panels, less a little.
const WINDOW: Vector2<f64> = Vector2::new(1000.0, 780.0);

/// The pixels in a metre at which a rectangle fills the window.
pub fn scale([low, high]: [Point; 2]) -> f64 {
    WINDOW.component_div(&(high - low)).min()
}
