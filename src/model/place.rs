//! Where a robot starts or is sent.

use super::geometry::to_the_millimetre;
use super::{Error, Point, Pose, Result, limits};
use std::fmt;

/// A position, and perhaps a heading.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Place {
    pub at: Point,
    pub yaw: Option<f64>,
}

impl Place {
    pub fn new(x: f64, y: f64) -> Self {
        Self { at: Point::new(x, y), yaw: None }
    }

    pub fn validate(&self) -> Result<()> {
        if (Pose { at: self.at, yaw: self.yaw.unwrap_or(0.0) }).is_sane() {
            return Ok(());
        }
        let yaw = self.yaw.map_or(String::new(), |yaw| format!(", {yaw:?}"));
        Err(Error::invalid(format!(
            "({:?}, {:?}{yaw}) is no position; give finite numbers within {:e}",
            self.at.x,
            self.at.y,
            limits::COORDINATE
        )))
    }
}

impl Pose {
    /// Whether all three numbers are finite and of a size that keeps sub-millimetre precision.
    pub fn is_sane(self) -> bool {
        [self.at.x, self.at.y, self.yaw].iter().all(|value| value.abs() <= limits::COORDINATE)
    }
}

impl From<Point> for Place {
    fn from(at: Point) -> Self {
        Self { at, yaw: None }
    }
}

impl From<Pose> for Place {
    fn from(pose: Pose) -> Self {
        Self { at: pose.at, yaw: Some(pose.yaw) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "({}, {})", to_the_millimetre(self.at.x), to_the_millimetre(self.at.y))
    }
}
