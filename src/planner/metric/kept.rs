//! The ways that a replan takes over from the plan before it.

use super::request::{Request, RouteLists};
use crate::model::geometry::distance;
use crate::model::{Budget, Yield};
use crate::planner::Onward;
use crate::schedule::{self, Trip, Way};
use rayon::prelude::*;

/// The times of the ways that are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// Those of the old plan, where that is possible. It is the quicker.
    AsPlanned,
    /// The earliest from where the robots are, once those that get new ways have had the time to get away.
    Anew,
}

struct Kept<'a> {
    way: Way,
    onward: &'a Onward,
    /// For each waypoint of the onward path, its mark.
    marks: Vec<usize>,
}

impl<'a> Request<'a> {
    /// The ways that go on as in the plan before, in their old order.
    /// `None` if the time ran out.
    pub fn kept_ways(
        &self,
        routes: &RouteLists,
        trips: &[Trip],
        timing: Timing,
        budget: &Budget,
    ) -> Option<Vec<Option<Way>>> {
        let robots = (0..trips.len()).into_par_iter().with_min_len(16);
        let kept = with_their_waits(
            robots.map(|robot| self.kept_way(robot, &routes[robot], &trips[robot])).collect(),
        );
        if kept.iter().all(Option::is_none) {
            return Some(kept);
        }
        if let Some(now) = self.now_in_the_old_plan(&kept, trips).filter(|_| timing == Timing::AsPlanned) {
            return Some(kept.into_par_iter().map(|way| Some(way?.sooner_by(now))).collect());
        }
        let is_kept: Vec<bool> = kept.iter().map(Option::is_some).collect();
        let mut ways: Vec<Way> = kept
            .into_iter()
            .zip(trips)
            .map(|(way, trip)| way.unwrap_or_else(|| trip.lead_in.holding()))
            .collect();
        budget.stage("timing", || schedule::settle(self.network(), &mut ways, budget))?;
        Some(ways.into_iter().zip(is_kept).map(|(way, is_kept)| is_kept.then_some(way)).collect())
    }

    /// The search needs the kept ways' times only for their order. So the old times will do, and save working out
    /// new ones, if all the other robots have their old places in that order to start from.
    /// "Now" is the median of the moving robots' times in that plan, but no later than that of any that needs a new way.
    fn now_in_the_old_plan(&self, kept: &[Option<Way>], trips: &[Trip]) -> Option<f64> {
        let (mut moving, mut latest) = (Vec::new(), f64::INFINITY);
        for ((carryover, way), trip) in self.carryover.iter().zip(kept).zip(trips) {
            let path = &carryover.onward.as_ref().filter(|_| !carryover.may_reorder)?.path;
            let own_now = path[0].t - trip.lead_in.last().arrive;
            if path.len() > 1 {
                moving.push(own_now);
                if way.is_none() {
                    latest = latest.min(own_now);
                }
            }
        }
        moving.sort_by(f64::total_cmp);
        Some(latest.min(*moving.get(moving.len() / 2)?))
    }

    /// With the old plan's times.
    fn kept_way(&self, robot: usize, route: &[usize], trip: &Trip) -> Option<Kept<'a>> {
        let (carryover, body) = (self.carryover.get(robot)?, trip.body());
        let has_same_goals =
            route.iter().map(|&goal| self.admitted.goals[goal]).eq(carryover.route.iter().copied());
        let onward = carryover.onward.as_deref().filter(|_| has_same_goals)?;
        let (mut way, mut marks) = (trip.lead_in.clone(), Vec::with_capacity(onward.path.len()));
        way.marks.reserve(onward.path.len() * 3 / 2);
        for (index, waypoint) in onward.path.iter().enumerate() {
            if index > 0 && waypoint.at() != onward.path[index - 1].at() {
                way.drive_to(waypoint.at(), waypoint.t);
            }
            way.marks.last_mut()?.depart = waypoint.t;
            marks.push(way.marks.len() - 1);
        }
        for (&visit, stop) in onward.visits.iter().zip(&trip.stops) {
            way.marks[marks[visit]].calls.push(stop.call.clone());
        }
        let last = way.marks.last_mut()?;
        last.depart = f64::INFINITY;
        if let Some((end, given)) = trip.end().zip(self.problem.robots[robot].end) {
            if distance(last.at, given.at) > body.goal_tolerance {
                return None;
            }
            last.anchor = last.anchor.or(self.access.ground(robot).layout.anchor(end));
            last.calls.push(trip.stops.last()?.call.clone());
        }
        Some(Kept { way, onward, marks })
    }
}

/// Gives the kept ways their old waits for each other, but for those on floor that is cleared by now.
fn with_their_waits(kept: Vec<Option<Kept>>) -> Vec<Option<Way>> {
    let count = kept.iter().flatten().map(|kept| kept.onward.robot + 1).max().unwrap_or(0);
    let mut by_old_number: Vec<Option<(usize, &Kept)>> = vec![None; count];
    for (robot, kept) in kept.iter().enumerate().filter_map(|(robot, kept)| Some((robot, kept.as_ref()?))) {
        by_old_number[kept.onward.robot] = Some((robot, kept));
    }
    let waits_of = |own: &Kept| {
        let renumbered = |wait: &Yield| {
            let (robot, other) = (*by_old_number.get(wait.robot)?)?;
            let reaches = other.marks[wait.reaches.checked_sub(other.onward.first)?];
            let at = own.marks[wait.at - own.onward.first];
            (reaches > other.way.committed).then_some(Yield { at, robot, reaches })
        };
        own.onward.yields.iter().filter_map(renumbered).collect()
    };
    let waits: Vec<Option<Vec<Yield>>> =
        kept.par_iter().with_min_len(16).map(|own| own.as_ref().map(waits_of)).collect();
    kept.into_iter().zip(waits).map(|(kept, old_waits)| Some(Way { old_waits, ..kept?.way })).collect()
}
