//! Which robots can get to which goals: by their sizes, past the zones, and on their batteries.

use super::ground::Ground;
use super::mileage::{Mileage, Shortage};
use super::sites::Sites;
use crate::map::{Network, Regions, Vertex};
use crate::model::{Error, GoalRule, Problem, Result};
use crate::planner::admission::{Placed, Spot, unreachable_end};
use crate::schedule::Rails;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The steps only give an order, so a longer dwell need not be counted out.
const LONGEST_DWELL: f64 = 500.0;
/// In separations of two robots: how long a step is taken to be.
const STEP_LENGTH: f64 = 1.2;

/// A problem on the floors of its robots' sizes. The lists have an entry for each size.
#[derive(Clone, Copy)]
pub struct Access<'a> {
    pub problem: &'a Problem,
    pub rules: &'a [GoalRule],
    pub sites: &'a Sites,
    pub grounds: &'a [Ground],
    pub rails: &'a [Rails<'a>],
    /// Empty if no robot has a battery.
    pub mileages: &'a [Mileage<'a>],
}

impl<'a> Access<'a> {
    pub fn size_of(&self, robot: usize) -> usize {
        self.sites.size_of[robot]
    }

    pub fn network(&self, robot: usize) -> &'a Network<'a> {
        self.rails[self.size_of(robot)].network
    }

    pub fn ground(&self, robot: usize) -> &'a Ground {
        &self.grounds[self.size_of(robot)]
    }

    /// Only where some robot has a battery.
    pub fn mileage(&self, robot: usize) -> &'a Mileage<'a> {
        &self.mileages[self.size_of(robot)]
    }

    fn start(&self, robot: usize) -> Vertex {
        self.ground(robot).starts[robot].unwrap_or_default()
    }

    /// A goal's vertex is that for the smallest robots. `refused` has the goals that have turned out to be too much.
    pub fn placed(self, refused: &FxHashMap<usize, Error>) -> Result<Placed<'a>> {
        let robots = 0..self.problem.robots.len();
        let ends: Vec<Option<Vertex>> = robots.clone().map(|robot| self.ground(robot).ends[robot]).collect();
        for (robot, &end) in ends.iter().enumerate() {
            let start = self.start(robot);
            if let Some(end) = end
                && !self.network(robot).regions().leads(start, end)
            {
                return Err(unreachable_end(self.problem, robot, &self.why_no_way(robot, [start, end])));
            }
        }
        let (least, mut known) = (self.rails[0].network, FxHashMap::default());
        let are_goals_linked =
            self.problem.goals.iter().any(|goal| goal.part.is_none() && goal.after.is_some());
        let spot = |index: usize| {
            if let Some(error) = refused.get(&index).or(self.sites.goals[0][index].as_ref().err()) {
                return Err(error.clone());
            }
            let steps = self.problem.goals[index].dwell * least.body.max_speed
                / (STEP_LENGTH * least.body.separation());
            let near = self.with_the_energy(index, self.near(index, &mut known));
            Ok(Spot {
                vertex: self.grounds[0].goals[index].unwrap_or_default(),
                dwell: steps.round().min(LONGEST_DWELL) as u32,
                near: self.with_the_margin(index, are_goals_linked, near),
            })
        };
        Ok(Placed {
            starts: robots.map(|robot| self.start(robot)).collect(),
            ends,
            goals: (0..self.problem.goals.len()).map(spot).collect(),
            why_apart: Box::new(move |goal, robots| self.why_apart(goal, robots)),
        })
    }

    /// The robots that have a way to a goal, and to it from the one that it comes after. `known` has them for the
    /// regions that earlier goals lie in.
    fn near(&self, goal: usize, known: &mut FxHashMap<Vec<Option<Vertex>>, Arc<[u32]>>) -> Arc<[u32]> {
        let label = |(ground, rails): (&Ground, &Rails)| {
            let (vertex, network) = (ground.goals[goal]?, rails.network);
            let earlier = self.rules[goal]
                .after
                .and_then(|earlier| ground.goals[earlier])
                .filter(|_| network.zoning.is_directed);
            earlier
                .is_none_or(|earlier| network.regions().leads(earlier, vertex))
                .then(|| network.regions().label(vertex))
        };
        let labels: Vec<Option<Vertex>> = self.grounds.iter().zip(self.rails).map(label).collect();
        let residents = |labels: &Vec<Option<Vertex>>| {
            let leads = |&robot: &usize| {
                labels[self.size_of(robot)]
                    .is_some_and(|label| self.network(robot).regions().leads(self.start(robot), label))
            };
            (0..self.problem.robots.len()).filter(leads).map(|robot| robot as u32).collect()
        };
        known.entry(labels).or_insert_with_key(residents).clone()
    }

    /// Those of the robots whose batteries last for a lone goal, or for the job that a stop begins.
    fn with_the_energy(&self, goal: usize, robots: Arc<[u32]>) -> Arc<[u32]> {
        if self.mileages.is_empty() {
            return robots;
        }
        robots.iter().copied().filter(|&robot| self.shortage(goal, robot as usize).is_none()).collect()
    }

    fn shortage(&self, goal: usize, robot: usize) -> Option<Shortage> {
        let count = match &self.problem.goals[goal].part {
            Some(part) if part.index > 0 || part.is_under_way => return None,
            Some(part) => part.job.stops.len(),
            None => 1,
        };
        let is_of_the_job = |&index: &usize| {
            index == goal || self.rules.get(index).is_some_and(|rule| rule.after == Some(index - 1))
        };
        let goals = (goal..goal + count).take_while(is_of_the_job);
        let stops: Vec<Vertex> = goals.map(|goal| self.ground(robot).goals[goal]).collect::<Option<_>>()?;
        let battery = self.problem.robots[robot].battery?;
        self.mileage(robot).shortage(battery, self.start(robot), &stops)
    }

    /// A robot is not sent so near a wall that it has no margin, if a smaller one could go in its place.
    fn with_the_margin(&self, goal: usize, are_goals_linked: bool, robots: Arc<[u32]>) -> Arc<[u32]> {
        let (sizes, job) = (self.sites.roomy_sizes[goal], self.problem.goals[goal].job());
        if sizes == self.grounds.len() || (are_goals_linked && job.is_none()) {
            return robots;
        }
        let roomy: Arc<[u32]> =
            robots.iter().copied().filter(|&robot| self.size_of(robot as usize) < sizes).collect();
        let can_carry =
            |robot: usize| job.is_none_or(|job| job.carried() <= self.problem.robots[robot].cargo.capacity);
        let can_go = |&robot: &u32| self.may_serve(robot as usize, goal) && can_carry(robot as usize);
        if roomy.iter().any(can_go) { roomy } else { robots }
    }

    fn may_serve(&self, robot: usize, goal: usize) -> bool {
        self.rules[goal].robots.as_ref().is_none_or(|allowed| allowed.contains(&(robot as u32)))
    }

    /// Completes "can get there", with the reason of the smallest of the robots unless it is a battery.
    fn why_apart(&self, goal: usize, robots: &[u32]) -> String {
        let near = self.near(goal, &mut FxHashMap::default());
        let mut able = robots.iter().filter(|robot| near.contains(robot));
        if let Some(shortage) = able.find_map(|&robot| self.shortage(goal, robot as usize)) {
            return self.why_short(shortage);
        }
        let robot = robots
            .iter()
            .map(|&robot| robot as usize)
            .min_by_key(|&robot| self.size_of(robot))
            .unwrap_or_default();
        let (ground, regions) = (self.ground(robot), self.network(robot).regions());
        let Some(vertex) = ground.goals[goal] else {
            return format!(
                ", because it is too near a wall for robot_radius {}; move it, or send a smaller robot",
                self.problem.body_of(robot).radius
            );
        };
        let earlier = self.rules[goal].after.and_then(|earlier| ground.goals[earlier]);
        let from = earlier.filter(|_| regions.leads(self.start(robot), vertex)).unwrap_or(self.start(robot));
        self.why_no_way(robot, [from, vertex])
    }

    fn why_short(&self, shortage: Shortage) -> String {
        let chargers = &self.problem.premises.chargers;
        let cause = match (shortage, chargers.iter().find(|charger| charger.is_out_of_order)) {
            (Shortage::TooFar, _) => {
                return ", finish and still reach a charger on its battery; add a charger nearer to it"
                    .into();
            }
            (Shortage::NoWayBack, _) => {
                return " and then to a charger, because one-way zones leave no way back; leave one".into();
            }
            _ if chargers.is_empty() => "; list `chargers`, or begin with more".into(),
            (_, Some(charger)) => {
                format!(
                    ", and charger {:?} has failed; mend it and resume the fleet (`mission resume`)",
                    charger.name
                )
            }
            (Shortage::NoCharger, _) => {
                ", and no way to a charger is open; check the zones and the doors".into()
            }
            (Shortage::Flat, _) => ", which does not last to a charger either; charge it by hand".into(),
        };
        format!(" on what is left in its battery{cause}")
    }

    /// Completes "it cannot get there".
    pub fn why_no_way(&self, robot: usize, leg: [Vertex; 2]) -> String {
        let is_open = Regions::two_way(&self.ground(robot).layout.graph).leads(leg[0], leg[1]);
        let body = self.problem.body_of(robot);
        match is_open.then(|| self.network(robot).barrier(leg)) {
            Some(Some(zone)) if zone.is_closed && zone.door.is_some() => {
                format!(", because the door {:?} is shut", zone.name)
            }
            Some(Some(zone)) if zone.is_closed => {
                format!(", because zone {:?} is closed; open it", zone.name)
            }
            Some(Some(zone)) => format!(
                ", because the one-way zone {:?} cuts it off; turn that round, or leave a way back",
                zone.name
            ),
            Some(None) => ", because one-way or closed zones cut it off; leave more room beside them".into(),
            None => format!(
                ", because every way is closed or too narrow for robot_radius {} with safety_margin {}; widen the door or lower those",
                body.radius, body.safety_margin
            ),
        }
    }
}
