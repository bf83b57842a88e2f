//! Keeps room at the robots' ends. The planner lets starts and ends lie as close as docks do; the claims do not.

use super::Service;
use crate::fleet::Ledger;
use crate::fleet::planning::Worker;
use crate::model::geometry::distance;
use crate::model::{Place, Point, Zone};

/// In metres: how far a robot is sent to get out of the way.
const FURTHEST_PARKING: f64 = 4.0;

impl Service {
    /// A robot may stay beside its end only where that leaves room for every other's.
    pub(super) fn send_home_who_crowds_an_end(&self, workers: &mut [Worker], ledger: &Ledger) {
        let ends: Vec<(usize, Point)> =
            workers.iter().filter_map(|worker| Some((worker.index, worker.robot.end?.at))).collect();

        for Worker { index, robot, .. } in workers {
            let crowds = |&(other, end): &(usize, Point)| {
                other != *index
                    && distance(robot.start.at, end)
                        < self.body(*index).radius + self.body(other).radius + self.given.body.safety_margin
            };
            if robot.end.is_some_and(|end| end.at == robot.start.at) && ends.iter().any(crowds) {
                robot.end = ledger.ends.get(&robot.name).copied();
            }
        }
    }

    /// An idle robot without an end is given one if it stands too near to where another is going.
    pub(super) fn send_away_who_crowds_an_end(&self, workers: &mut [Worker]) {
        let sent_to = |worker: &Worker| {
            Some((worker.index, worker.robot.end.filter(|end| end.at != worker.robot.start.at)?.at))
        };
        let ends: Vec<(usize, Point)> = workers.iter().filter_map(sent_to).collect();
        let mut taken: Vec<(usize, Point)> =
            workers.iter().map(|worker| (worker.index, worker.robot.start.at)).chain(ends.clone()).collect();
        for worker in
            workers.iter_mut().filter(|worker| worker.robot.end.is_none() && worker.route.is_empty())
        {
            let (index, robot, at) = (worker.index, &self.members[worker.index].robot, worker.robot.start.at);
            let crowds = |&(other, end): &(usize, Point)| {
                distance(at, end) < self.spacing(index, other) + robot.estimate().doubt
            };
            let Some(floor) = self.floor_of(index).filter(|_| ends.iter().any(crowds)) else { continue };
            let is_free = |&place: &Point| {
                taken.iter().all(|&(other, theirs)| {
                    distance(place, theirs) > self.spacing(index, other) + 2.0 * robot.tolerance()
                }) && floor.walls.is_clear(at, place, floor.walls.touch)
                    && self.zoning().around(place).all(Zone::is_fit_to_wait_in)
            };
            let places = floor.roadmap.within(at, FURTHEST_PARKING).map(|(place, _)| place).filter(is_free);
            if let Some(nearest) = places.min_by(|&a, &b| distance(at, a).total_cmp(&distance(at, b))) {
                worker.robot.end = Some(Place::from(nearest));
                taken.push((index, nearest));
            }
        }
    }
}
