//! What the service keeps of one robot's work: its route, the goal that it is serving, and why it waits.

use crate::fleet::ActionOrder;
use crate::fleet::course::Part;
use crate::fleet::planning::Worker;
use crate::fleet::robot::{Robot, has_stirred};
use crate::fleet::rules::Rule;
use crate::model::{JobStop, Place, Point, Pose};
use crate::planner::Stay;

/// In seconds. A confirmation that is overdue is expected in as long again, but within these bounds.
const OVERDUE_CONFIRMATION: [f64; 2] = [5.0, 120.0];

/// An action that has not finished.
#[derive(Clone, Debug)]
pub struct Act {
    pub order: ActionOrder,
    pub failure: Option<String>,
}

/// A goal that is being served.
#[derive(Clone, Debug)]
pub struct Dwell {
    pub goal: String,
    pub place: Place,
    /// Where the robot was when it began. At the rim of its place, a pose's noise must not end it.
    pose: Pose,
    pub since: f64,
    until: f64,
    /// It lasts until somebody confirms it; `until` is only an estimate then.
    awaits_confirmation: bool,
    /// The same, until this has finished.
    pub act: Option<Act>,
}

/// Why a robot is not cleared further.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Wait {
    #[default]
    Nothing,
    /// The passing order lets this robot go first.
    Turn(usize),
    /// It has caught up with this robot, and lets it get ahead rather than creep after it in hops.
    Headway { of: usize, since: f64 },
    /// It stands, and the order would let it go on, but this robot's claim is in the way.
    Claim { of: usize, since: f64 },
    /// This door is not open yet, or this zone is closed.
    Zone(usize),
}

/// The end or the berth that a robot was last sent to.
#[derive(Clone, Copy, Debug)]
struct Home {
    sent_to: Place,
    /// Where it has reached that.
    reached: Option<Place>,
}

/// One robot's share of the mission. It outlives the robot's course.
#[derive(Clone, Debug, Default)]
pub struct Assignment {
    route: Vec<String>,
    /// Its goals after those, for which it has no path yet.
    pub later: Vec<String>,
    /// Where it has been sent to wait since its last work.
    pub post: Option<Point>,
    pub stay: Stay,
    /// Its path has been blocked since the last plan, so its next goal may be another's now.
    is_diverted: bool,
    dwell: Option<Dwell>,
    home: Option<Home>,
    pub wait: Wait,
    /// Of the plan that its course is from.
    pub part: Option<Part>,
}

impl Dwell {
    /// For a robot that has just reached `place`, and has this `pose` there.
    pub fn new(goal: String, stop: &JobStop, act: Option<Act>, place: Place, pose: Pose, now: f64) -> Self {
        Self {
            goal,
            place,
            pose,
            since: now,
            until: now + stop.dwell,
            awaits_confirmation: stop.confirm,
            act,
        }
    }

    pub fn is_in_place(&self, robot: &Robot) -> bool {
        robot.is_at(self.place) || !has_stirred(self.pose, robot.estimate().pose)
    }

    /// In seconds.
    pub fn left(&self, now: f64) -> f64 {
        let [least, most] = if self.is_open_ended() { OVERDUE_CONFIRMATION } else { [0.0; 2] };
        (self.until - now).max((now - self.until).clamp(least, most))
    }

    pub fn has_had_its_time(&self, now: f64) -> bool {
        now >= self.until
    }

    /// Whether nobody should count on its ending soon any more.
    pub fn is_long_overdue(&self, now: f64) -> bool {
        self.is_open_ended() && now - self.until > OVERDUE_CONFIRMATION[0]
    }

    pub fn awaits_confirmation(&self) -> bool {
        self.awaits_confirmation && self.act.is_none()
    }

    pub fn is_open_ended(&self) -> bool {
        self.awaits_confirmation || self.act.is_some()
    }

    pub fn waive_confirmation(&mut self) {
        self.awaits_confirmation = false;
    }

    pub fn begin_again(&mut self, now: f64) {
        self.until = now + self.until - self.since;
        self.since = now;
    }

    pub fn end_action(&mut self, now: f64) {
        if self.act.take().is_some() {
            self.until = self.until.min(now);
        }
    }
}

impl Wait {
    pub fn robot(self) -> Option<usize> {
        match self {
            Self::Nothing | Self::Zone(_) => None,
            Self::Turn(of) | Self::Headway { of, .. } | Self::Claim { of, .. } => Some(of),
        }
    }
}

impl Assignment {
    pub fn route(&self) -> &[String] {
        &self.route
    }

    pub fn is_diverted(&self) -> bool {
        self.is_diverted
    }

    pub fn serving(&self) -> Option<&Dwell> {
        self.dwell.as_ref()
    }

    pub fn serving_mut(&mut self) -> Option<&mut Dwell> {
        self.dwell.as_mut()
    }

    pub fn begin_dwell(&mut self, dwell: Dwell) {
        self.dwell = Some(dwell);
    }

    pub fn end_dwell(&mut self) {
        self.dwell = None;
    }

    /// The first place at which the robot has reached its end stands for that end.
    pub fn note_homecoming(&mut self, place: Place) {
        if let Some(home) = &mut self.home {
            home.reached.get_or_insert(place);
        }
    }

    pub fn divert(&mut self) {
        self.is_diverted = true;
    }

    /// Before the parts of a new plan are handed out, of which the robot may get none.
    pub fn leave_plan(&mut self) {
        self.route.clear();
        self.later.clear();
        self.stay = Stay::default();
        self.is_diverted = false;
        if !Rule::DwellOutlivesPlans.holds() {
            self.dwell = None;
        }
    }

    /// Follows [`Self::leave_plan`]. `end` is the one that the mission gives the robot.
    pub fn take_part(&mut self, part: Part, worker: &Worker, new_post: Option<Point>, end: Option<Place>) {
        self.route = part.robot().goals.iter().map(|visit| visit.goal.clone()).collect();
        self.later.clone_from(&worker.later);
        self.stay = worker.stay;
        let berth = worker.stay.berth.map(|(_, place)| place);
        self.post = new_post.or(worker.post).filter(|_| self.route.is_empty() && berth.is_none());
        // It is sent home anew, unless it is only to stay where it is.
        if let Some(sent_to) = worker.robot.end
            && [end, berth].contains(&Some(sent_to))
        {
            self.home = Some(Home { sent_to, reached: None });
        }
        self.part = Some(part);
    }

    /// Whether the robot has reached this end, and is still there.
    pub fn is_home(&self, robot: &Robot, end: Place) -> bool {
        let reached = self.home.filter(|home| home.sent_to == end).and_then(|home| home.reached);
        robot.is_located() && robot.is_at(reached.unwrap_or(end))
    }
}
