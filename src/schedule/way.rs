//! One robot's way: marks joined by short straight pieces.

use crate::map::{Anchor, Layout, Vertex};
use crate::model::geometry::{distance, heading, pieces, subdivide, wrap};
use crate::model::{Body, Point};

/// A corner up to this angle is taken on the move.
const SLIGHT_CORNER: f64 = 0.3;
/// A piece shorter than this has no heading worth turning to.
const NO_LENGTH: f64 = 5e-4;

/// Something to do at a place: a goal's service, or only the turn to an end's yaw.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub goal: Option<String>,
    pub dwell: f64,
    pub yaw: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Mark {
    pub at: Point,
    /// In steps at first, later in seconds. The last mark is never left.
    pub arrive: f64,
    pub depart: f64,
    pub calls: Vec<Call>,
    /// Set where a leg begins or ends. Such a mark is never moved.
    pub vertex: Option<Vertex>,
    /// The anchor that this mark stands on.
    pub anchor: Option<Anchor>,
    /// The anchor to or from which the piece to the next mark leads.
    pub approach: Option<Anchor>,
}

#[derive(Clone, Debug)]
pub struct Way {
    pub marks: Vec<Mark>,
    /// `None` for a robot that may start facing any way.
    pub yaw: Option<f64>,
    /// The pieces before this mark were cleared under an earlier plan, and come first in every order.
    pub committed: usize,
}

/// The marks from one fixed place to the next.
pub struct Leg {
    pub first: usize,
    pub last: usize,
    pub vertices: [Vertex; 2],
}

/// What a robot does at a mark and on the piece after it, when nothing holds it up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    /// The yaw with which it arrives, and with which it leaves.
    pub yaws: [f64; 2],
    /// For calls and for turning on the spot.
    pub stay: f64,
    pub drive: f64,
}

impl Way {
    /// `lead_in` ends where `path` begins. Each call comes with a step at which the path is at its place.
    pub fn from_steps(
        layout: &Layout,
        yaw: Option<f64>,
        lead_in: &[Point],
        path: &[Vertex],
        calls: Vec<(u32, Call)>,
    ) -> Self {
        let mut marks: Vec<Mark> = Vec::new();
        let lead_in = lead_in.windows(2).flat_map(|pair| {
            let count = pieces(pair[0], pair[1], layout.roadmap.separation);
            [pair[0]].into_iter().chain(subdivide(pair[0], pair[1], count)).take(count)
        });
        marks.extend(lead_in.map(|at| Mark { at, ..Mark::default() }));
        let committed = marks.len();
        for (index, mark) in marks.iter_mut().enumerate() {
            mark.arrive = index as f64 - committed as f64;
            mark.depart = mark.arrive;
        }
        let (mut calls, mut step) = (calls.into_iter().peekable(), 0);
        for stay in path.chunk_by(|a, b| a == b) {
            let (arrive, vertex) = (f64::from(step), stay[0]);
            step += stay.len() as u32;
            let calls: Vec<Call> = std::iter::from_fn(|| calls.next_if(|&(when, _)| when < step))
                .map(|(_, call)| call)
                .collect();
            let (is_last, anchor) = (step as usize == path.len(), layout.anchor(vertex));
            if let Some(previous) = marks[committed..].last_mut() {
                previous.approach = previous.anchor.or(anchor);
            }
            let fixed = (is_last || arrive == 0.0 || !calls.is_empty()).then_some(vertex);
            let depart = if is_last { f64::INFINITY } else { f64::from(step - 1) };
            marks.push(Mark {
                at: layout.roadmap.at(vertex),
                arrive,
                depart,
                calls,
                vertex: fixed,
                anchor,
                approach: None,
            });
        }
        Self { marks, yaw, committed }
    }

    pub fn legs(&self) -> impl Iterator<Item = Leg> {
        let fixed = self.marks.iter().enumerate().filter_map(|(index, mark)| Some((index, mark.vertex?)));
        fixed.clone().zip(fixed.skip(1)).map(|((first, from), (last, to))| Leg {
            first,
            last,
            vertices: [from, to],
        })
    }

    pub fn paces(&self, body: &Body) -> Vec<Pace> {
        let turning = |from: f64, to: f64| wrap(to - from).abs() / body.max_turn_rate;
        let course = |index: usize| {
            let (from, to) = (self.marks[index].at, self.marks.get(index + 1)?.at);
            (distance(from, to) > NO_LENGTH).then(|| heading(from, to))
        };
        let first_wanted = self.marks[0].calls.iter().find_map(|call| call.yaw).or(course(0));
        let mut yaw = self.yaw.or(first_wanted).unwrap_or(0.0);
        let mut paces = Vec::with_capacity(self.marks.len());
        for (index, mark) in self.marks.iter().enumerate() {
            let mut pace = Pace { yaws: [yaw; 2], ..Pace::default() };
            for call in &mark.calls {
                let wanted = call.yaw.unwrap_or(yaw);
                pace.stay += turning(yaw, wanted) + call.dwell;
                yaw = wanted;
            }
            let wanted = course(index).unwrap_or(yaw);
            if wrap(wanted - yaw).abs() > SLIGHT_CORNER {
                pace.stay += turning(yaw, wanted);
                yaw = wanted;
            }
            if let Some(next) = self.marks.get(index + 1) {
                pace.drive =
                    (distance(mark.at, next.at) / body.max_speed).max(turning(yaw, wanted)).max(1e-4);
            }
            pace.yaws[1] = yaw;
            yaw = wanted;
            paces.push(pace);
        }
        paces
    }
}

/// The marks from `from` to `to` along a polyline between them, at one speed.
pub fn lay(body: &Body, from: &Mark, polyline: &[Point], to: &Mark) -> Vec<Mark> {
    let length: f64 = crate::model::geometry::polyline_length(polyline);
    let reach = 2.0 * body.separation();
    let mut marks = vec![from.clone()];
    let mut along = 0.0;
    for pair in polyline.windows(2).filter(|pair| pair[0] != pair[1]) {
        for at in subdivide(pair[0], pair[1], pieces(pair[0], pair[1], body.separation())) {
            let previous = marks.len() - 1;
            let leaving = from.anchor.filter(|_| along < reach);
            along += distance(marks[previous].at, at);
            marks[previous].approach = leaving.or(to.anchor.filter(|_| length - along < reach));
            let time = from.depart + (to.arrive - from.depart) * along / length;
            marks.push(Mark { at, arrive: time, depart: time, ..Mark::default() });
        }
    }
    // A leg that comes back to where it began keeps one piece, of no length.
    if marks.len() > 1 {
        marks.pop();
    } else {
        marks[0].approach = from.anchor;
    }
    marks.push(to.clone());
    marks
}
