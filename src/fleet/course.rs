//! One robot's path by distance instead of time: where it must stop, for whom it waits, and how far it is.

use crate::model::geometry::{distance, heading, project, wrap};
use crate::model::{Plan, Point, RobotPlan, Waypoint};
use std::collections::VecDeque;
use std::sync::Arc;

/// A path controller cuts across a path that turns by more than this within `BEND_LENGTH` metres.
const REVERSAL: f64 = 1.75;
const BEND_LENGTH: f64 = 1.0;
/// In metres: distances along a course that differ by less are the same.
pub const HAIR: f64 = 1e-6;

/// Not beyond `at` until another robot has come as far as `reaches` on its own course.
#[derive(Clone, Copy, Debug)]
pub struct Hold {
    pub at: f64,
    pub robot: usize,
    pub reaches: f64,
}

/// A place that the robot must reach before it is cleared further.
#[derive(Clone, Debug)]
pub struct Halt {
    pub at: f64,
    pub errand: Errand,
    pub yaw: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Errand {
    Goal(String),
    End,
    /// The path doubles back.
    Turn,
}

#[derive(Clone, Debug, Default)]
pub struct Course {
    /// The plan that it is part of. A hold means something only between courses of one plan.
    pub plan: Option<u64>,
    /// Not empty once the robot has been seen. Each point comes with its distance from the first.
    points: Vec<(f64, Point)>,
    pub holds: VecDeque<Hold>,
    pub halts: VecDeque<Halt>,
    /// The distances that other robots wait for it to reach, in order.
    pub awaited_at: Vec<f64>,
    /// How far the poses prove the robot to be.
    pub along: f64,
    /// How far it counts to be: `cleared` once it has arrived there, otherwise `along`.
    pub progress: f64,
    pub cleared: f64,
}

/// The place on a course that is nearest to some point.
#[derive(Clone, Copy, Debug)]
pub struct Foot {
    pub along: f64,
    /// How far the point is from there.
    pub off: f64,
}

/// The distance up to each point of a polyline.
fn mileage(points: &[Point]) -> Vec<f64> {
    let mut totals = vec![0.0];
    for pair in points.windows(2) {
        totals.push(totals[totals.len() - 1] + distance(pair[0], pair[1]));
    }
    totals
}

/// One robot's part of a plan.
#[derive(Clone, Debug)]
pub struct Part {
    plan: Arc<Plan>,
    pub number: usize,
    /// The distance up to each of its waypoints.
    pub miles: Vec<f64>,
}

impl Part {
    pub fn new(plan: &Arc<Plan>, number: usize) -> Self {
        let line: Vec<Point> = plan.robots[number].path.iter().map(Waypoint::at).collect();
        Self { plan: plan.clone(), number, miles: mileage(&line) }
    }

    pub fn robot(&self) -> &RobotPlan {
        &self.plan.robots[self.number]
    }
}

impl Course {
    /// A line that is part of no plan.
    pub fn along(points: &[Point]) -> Self {
        let mut points: Vec<(f64, Point)> = mileage(points).into_iter().zip(points.iter().copied()).collect();
        points.dedup_by(|later, earlier| later.0 - earlier.0 < HAIR);
        Self { points, ..Self::default() }
    }

    /// `halts` holds the goals and the end. A halt is added at each reversal from `cleared` on.
    pub fn planned(
        plan: u64,
        points: &[Point],
        holds: VecDeque<Hold>,
        mut halts: Vec<Halt>,
        cleared: f64,
    ) -> Self {
        let line = Self::along(points);
        let stops: Vec<f64> = halts.iter().map(|halt| halt.at).collect();
        // The headings of the last metre, each with the distance at which it ended.
        let mut recent: Vec<(f64, f64)> = Vec::new();
        for three in line.points.windows(3) {
            let (at, onward) = (three[1].0, heading(three[1].1, three[2].1));
            recent.retain(|&(ended, _)| at - ended < BEND_LENGTH);
            recent.push((at, heading(three[0].1, three[1].1)));
            let is_stop = stops.iter().any(|stop| (stop - at).abs() < HAIR);
            let reverses = at > cleared - HAIR
                && recent.iter().any(|&(_, earlier)| wrap(onward - earlier).abs() > REVERSAL);
            if reverses && !is_stop {
                halts.push(Halt { at, errand: Errand::Turn, yaw: None });
            }
            if reverses || is_stop {
                recent.clear();
            }
        }
        halts.sort_by(|a, b| a.at.total_cmp(&b.at));
        Self { plan: Some(plan), holds, halts: halts.into(), cleared: cleared.min(line.length()), ..line }
    }

    pub fn length(&self) -> f64 {
        self.points.last().map_or(0.0, |&(length, _)| length)
    }

    pub fn has_arrived(&self) -> bool {
        self.progress >= self.cleared - HAIR
    }

    pub fn is_finished(&self) -> bool {
        self.progress >= self.length() - HAIR && self.halts.is_empty()
    }

    pub fn next_goal(&self) -> Option<&String> {
        self.halts.iter().find_map(|halt| match &halt.errand {
            Errand::Goal(goal) => Some(goal),
            _ => None,
        })
    }

    /// The halt at the end of the cleared stretch, if there is one.
    pub fn due_halt(&self) -> Option<&Halt> {
        self.halts.front().filter(|halt| halt.at <= self.cleared + HAIR)
    }

    /// How far the halts and the passing order let the robot go.
    pub fn limit(&self) -> f64 {
        let (halt, hold) = (self.halts.front().map(|halt| halt.at), self.holds.front().map(|hold| hold.at));
        halt.into_iter().chain(hold).fold(self.length(), f64::min)
    }

    pub fn is_awaited_within(&self, from: f64, to: f64) -> bool {
        self.awaited_at.get(self.awaited_at.partition_point(|&at| at <= from)).is_some_and(|&at| at <= to)
    }

    pub fn point(&self, at: f64) -> Point {
        let after = self.points.partition_point(|&(along, _)| along <= at);
        let (from, a) = self.points.get(after.saturating_sub(1)).copied().unwrap_or_default();
        self.points.get(after).map_or(a, |&(to, b)| a + (b - a) * ((at - from) / (to - from)))
    }

    /// The heading with which it comes to a distance, or begins; `None` if it has no length.
    pub fn heading_into(&self, at: f64) -> Option<f64> {
        let next = self.points.partition_point(|&(along, _)| along < at - HAIR).max(1);
        self.points.get(next).map(|&(_, to)| heading(self.points[next - 1].1, to))
    }

    /// The polyline between two distances, each point with its distance.
    fn section(&self, from: f64, to: f64) -> impl Iterator<Item = (f64, Point)> + Clone {
        let first = self.points.partition_point(|&(along, _)| along <= from + HAIR);
        let inner = self.points[first..].iter().copied().take_while(move |&(along, _)| along < to - HAIR);
        [(from, self.point(from))]
            .into_iter()
            .chain(inner)
            .chain((to > from + HAIR).then(|| (to, self.point(to))))
    }

    pub fn polyline(&self, from: f64, to: f64) -> Vec<Point> {
        self.section(from, to).map(|(_, point)| point).collect()
    }

    /// The place on what is left of the cleared stretch that is nearest to a point.
    pub fn nearest(&self, to: Point) -> Foot {
        self.nearest_up_to(self.cleared, to)
    }

    pub fn nearest_up_to(&self, until: f64, to: Point) -> Foot {
        let section = self.section(self.along, until);
        let feet = section.clone().zip(section.skip(1)).map(|((from, a), (until, b))| {
            let share = project(to, a, b);
            Foot { along: from + (until - from) * share, off: distance(to, a + (b - a) * share) }
        });
        let start = Foot { along: self.along, off: distance(to, self.point(self.along)) };
        feet.fold(start, |best, foot| if foot.off < best.off { foot } else { best })
    }

    /// Leaves the plan, and forgets everything beyond the cleared stretch.
    pub fn cut_at_cleared(&mut self) {
        self.points = self.section(0.0, self.cleared).collect();
        self.plan = None;
        self.holds.clear();
        self.awaited_at.clear();
        self.halts.clear();
    }
}
