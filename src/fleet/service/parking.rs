//! Keeps room at the robots' ends. The planner lets starts and ends lie as close as docks do; the claims do not.

use super::Service;
use crate::fleet::Ledger;
use crate::fleet::planning::Worker;
use crate::map::Floor;
use crate::model::geometry::distance;
use crate::model::{Place, Point};

/// In metres: how far a robot is sent to get out of the way.
const FURTHEST_PARKING: f64 = 4.0;

impl Service {
    /// A robot may stay beside its end only where that leaves room for every other's.
    pub(super) fn send_home_who_crowds_an_end(&self, workers: &mut [Worker], ledger: &Ledger) {
        let ends: Vec<(usize, Point)> =
            workers.iter().filter_map(|worker| Some((worker.index, worker.robot.end?.at))).collect();
        let contact = 2.0 * self.settings.body.radius + self.settings.body.safety_margin;
        for Worker { index, robot, .. } in workers {
            let crowds =
                |&(other, end): &(usize, Point)| other != *index && distance(robot.start.at, end) < contact;
            if robot.end.is_some_and(|end| end.at == robot.start.at) && ends.iter().any(crowds) {
                robot.end = ledger.ends.get(&robot.name).copied();
            }
        }
    }

    /// An idle robot without an end is given one if it stands too near to where another is going.
    pub(super) fn send_away_who_crowds_an_end(&self, workers: &mut [Worker], floor: &Floor) {
        let ends = workers
            .iter()
            .filter_map(|worker| worker.robot.end.filter(|end| end.at != worker.robot.start.at));
        let ends: Vec<Point> = ends.map(|end| end.at).collect();
        let mut taken: Vec<Point> =
            workers.iter().map(|worker| worker.robot.start.at).chain(ends.clone()).collect();
        for worker in
            workers.iter_mut().filter(|worker| worker.robot.end.is_none() && worker.route.is_empty())
        {
            let (robot, at) = (&self.members[worker.index].robot, worker.robot.start.at);
            let need = self.settings.spacing(robot.error(&self.settings));
            if ends.iter().all(|&end| distance(at, end) >= need + robot.estimate().doubt) {
                continue;
            }
            let room = need + 2.0 * robot.tolerance(&self.settings);
            let is_free = |&place: &Point| {
                taken.iter().all(|&other| distance(place, other) > room)
                    && floor.walls.is_clear(at, place, floor.walls.touch)
            };
            let places = floor.roadmap.within(at, FURTHEST_PARKING).map(|(place, _)| place).filter(is_free);
            let nearest = places.min_by(|&a, &b| distance(at, a).total_cmp(&distance(at, b)));
            worker.robot.end = nearest.map(Place::from);
            taken.extend(nearest);
        }
    }
}
