//! While its docking server drives a robot, it claims all the floor between the staging pose and the dock.

use super::standing::Closing;
use super::{Cause, Context, Estimate, Lease, News, Robot};
use crate::fleet::claims::Request;
use crate::fleet::course::Course;
use crate::model::{Point, Pose};

/// In metres: how far a dock may turn out to be from where it is listed.
const DOCK_ERROR: f64 = 0.1;

impl Robot {
    pub fn is_lent(&self) -> bool {
        self.is_lent
    }

    /// For a robot that stands at either end of that floor. Returns whether it was granted.
    pub fn lend(&mut self, staging: Pose, dock: Point, cx: &mut Context) -> bool {
        let spread = self.spread().max(self.spot().spread) + DOCK_ERROR;
        let line = [self.estimate.pose.at, staging.at, dock];
        self.is_lent = cx.claims.pin(&Request { robot: self.index, line: &line, spread, aim: None }).is_ok();
        if self.is_lent && !self.is_at(staging.at.into()) {
            self.estimate = Estimate { pose: staging, doubt: 0.0 };
            self.course = Course::along(&[staging.at]);
        }
        self.is_lent
    }

    /// The server has let go. The claim shrinks once the robot is known to stand.
    pub fn take_back(&mut self, cx: &mut Context) -> Option<News> {
        self.is_lent = false;
        let news = self.halt(Cause::Ordered, cx.now);
        self.lease = Lease::Closing(Closing::after_driving(cx.now));
        cx.claims.unpin(self.index);
        self.coast(cx);
        news
    }
}
