//! Zones for so many robots at a time. To the search, one is taken while it is full. In the passing order it has a
//! token for each robot that it may hold, which each hands on as it leaves.

use super::claim::{Claim, Holder};
use super::rows::begins;
use super::sweep::{Span, Stroke};
use super::way::Way;
use crate::map::Zoning;
use crate::model::{Point, Polygon, Yield};
use std::collections::BTreeMap;
use std::sync::OnceLock;

/// In metres: a robot that starts beside a zone counts as in it once it has come this much nearer.
const LEEWAY: f64 = 0.02;

#[derive(Clone, Copy)]
struct Limit<'a> {
    polygon: &'a Polygon,
    most: usize,
    margin: f64,
}

/// Who is in one zone, and when.
pub struct Headcount<'a> {
    limit: Limit<'a>,
    stays: Vec<(Holder, Span)>,
    /// Those parts of them that make it full.
    full: OnceLock<Vec<(Holder, Span)>>,
}

/// One robot's way through a zone, by its marks.
struct Passage {
    robot: usize,
    enters: usize,
    leaves: usize,
    /// It begins at minus infinity if the robot is in the zone or cleared into it, and has no end if that stays.
    span: Span,
}

fn limits<'a>(zoning: &Zoning<'a>) -> impl Iterator<Item = Limit<'a>> + use<'a> {
    let margin = zoning.margin;
    zoning
        .premises
        .zones
        .iter()
        .filter_map(move |zone| Some(Limit { polygon: &zone.polygon, most: zone.max_robots?, margin }))
}

impl Limit<'_> {
    /// How near to the zone a robot that begins at `start` counts as in it.
    fn reach(&self, start: Point) -> f64 {
        let gap = self.polygon.gap(start);
        if gap > 0.0 { (gap - LEEWAY).clamp(0.0, self.margin) } else { self.margin }
    }

    /// For how long after it begins a stroke is in the zone.
    fn times(&self, stroke: &Stroke, start: Point) -> Option<Span> {
        let [from, to] = stroke.ends();
        let reach = self.polygon.is_within([from, to], self.margin).then(|| self.reach(start))?;
        let (before, after) =
            (self.polygon.first_within([from, to], reach)?, self.polygon.first_within([to, from], reach)?);
        Some(Span { from: before * stroke.pace, to: (stroke.length - after).max(before) * stroke.pace })
    }

    /// The way must be in pieces.
    fn passages(&self, robot: usize, way: &Way) -> Vec<Passage> {
        let (marks, reach) = (&way.marks, self.reach(way.marks[0].at));
        let last = marks.len() - 1;
        let is_in =
            |piece: &usize| self.polygon.is_within([marks[*piece].at, marks[last.min(piece + 1)].at], reach);
        let pieces: Vec<usize> = (0..=last).filter(is_in).collect();
        let passage = |run: &[usize]| {
            let (enters, leaves) = (run[0], run[run.len() - 1] + 1);
            let starts_inside = enters == 0 && self.polygon.is_within([marks[0].at; 2], reach);
            let span = Span {
                from: if starts_inside { f64::NEG_INFINITY } else { begins(way, enters) },
                to: marks.get(leaves).map_or(f64::INFINITY, |mark| mark.arrive),
            };
            Passage { robot, enters, leaves: leaves.min(last), span }
        };
        pieces.chunk_by(|a, b| a + 1 == *b).map(passage).collect()
    }
}

impl<'a> Headcount<'a> {
    pub fn of_each_zone(zoning: &Zoning<'a>) -> Vec<Self> {
        limits(zoning).map(|limit| Self { limit, stays: Vec::new(), full: OnceLock::new() }).collect()
    }

    /// The stroke of a robot that begins its way at `start`.
    pub fn add(&mut self, holder: Holder, start: Point, stroke: &Stroke, begins: Span) {
        if let Some(inside) = self.limit.times(stroke, start) {
            self.stays.push((holder, Span { from: begins.from + inside.from, to: begins.to + inside.to }));
            self.full.take();
        }
    }

    pub fn clear(&mut self, robot: usize) {
        let before = self.stays.len();
        self.stays.retain(|(holder, _)| holder.robot != robot);
        if self.stays.len() < before {
            self.full.take();
        }
    }

    /// Who fills the zone, each with the times at which a stroke must therefore not begin. A robot that starts in a
    /// zone that is too full from the outset may leave it.
    pub fn meetings(&self, start: Point, stroke: &Stroke) -> impl Iterator<Item = (Holder, Span)> {
        self.limit.times(stroke, start).into_iter().flat_map(move |inside| {
            let starts_inside = self.limit.polygon.is_within([start; 2], 0.0);
            let full = self.full.get_or_init(|| self.when_full()).iter();
            full.filter(move |(_, span)| !starts_inside || span.from > 0.0).map(move |&(holder, span)| {
                (holder, Span { from: span.from - inside.to, to: span.to - inside.from })
            })
        })
    }

    fn when_full(&self) -> Vec<(Holder, Span)> {
        let mut events: Vec<(f64, usize)> = (0..)
            .zip(&self.stays)
            .flat_map(|(index, (_, span))| [(span.from, index), (span.to, index)])
            .collect();
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut present, mut full): (BTreeMap<usize, Holder>, Vec<(Holder, Span)>) = Default::default();
        for pair in events.windows(2) {
            let [(from, index), (to, _)] = [pair[0], pair[1]];
            // A stay's first event is its beginning, and the second its end.
            if present.remove(&index).is_none() {
                present.insert(index, self.stays[index].0);
            }
            for holder in self.filling(present.values().copied().filter(|_| from < to).collect()) {
                let mut latest = full.iter_mut().rev().take(2 * present.len());
                match latest.find(|(known, span)| *known == holder && span.to == from) {
                    Some((_, span)) => span.to = to,
                    None => full.push((holder, Span { from, to })),
                }
            }
        }
        full
    }

    /// Of those present: all that drive, if they fill the zone; else as many that rest as must go for one more.
    fn filling(&self, mut present: Vec<Holder>) -> Vec<Holder> {
        let rests = |holder: &Holder| matches!(holder.claim, Claim::Rest(_));
        present.sort_by_key(|holder| (holder.robot, rests(holder)));
        present.dedup_by_key(|holder| holder.robot);
        let excess = (present.len() + 1).saturating_sub(self.limit.most);
        let (mut resting, driving): (Vec<Holder>, Vec<Holder>) = present.into_iter().partition(rests);
        resting.truncate(excess);
        if driving.len() >= self.limit.most { driving } else { resting }
    }
}

/// For each robot, whom it lets leave a zone before it enters. The ways must be in pieces.
pub fn waits(zoning: &Zoning, ways: &[Way]) -> Vec<Vec<Yield>> {
    let mut waits = vec![Vec::new(); ways.len()];
    for limit in limits(zoning) {
        let mut passages: Vec<Passage> =
            ways.iter().enumerate().flat_map(|(robot, way)| limit.passages(robot, way)).collect();
        passages.sort_by(|a, b| a.span.from.total_cmp(&b.span.from));
        // Those that have the tokens. The last is the first to leave.
        let mut holders: Vec<Passage> = Vec::new();
        for passage in passages {
            while holders.len() >= limit.most
                && passage.span.from.is_finite()
                && let Some(Passage { robot, leaves, .. }) = holders.pop()
            {
                // Only a wait for what comes earlier keeps the order free of cycles.
                let is_earlier = leaves <= ways[robot].committed
                    || ways[robot].marks[leaves].arrive <= passage.span.from + 1e-6;
                if robot != passage.robot && is_earlier && leaves > 0 {
                    waits[passage.robot].push(Yield { at: passage.enters, robot, reaches: leaves });
                }
            }
            holders.insert(holders.partition_point(|other| other.span.to > passage.span.to), passage);
        }
    }
    waits
}
