//! Large-neighbourhood search (Li et al., "Anytime multi-agent path finding via large neighborhood search"):
//! take a few robots out, plan them again one by one, and keep the result if it is no worse.

use super::itinerary::Progress;
use super::sipp::{Heed, Query, Sipp};
use super::traffic::Traffic;
use super::work::{Spent, Work};
use super::{Itinerary, Path, position};
use crate::model::{Objective, Rng};
use rand::RngExt;
use rand::seq::{IndexedMutRandom, IndexedRandom, SliceRandom};

const SIZES: [usize; 4] = [2, 4, 8, 16];
const KINDS: [Kind; 3] = [Kind::Obstructors, Kind::Bystanders, Kind::ObstructorsAndAnyone];
/// In steps: a bystander is on a place this shortly before or after a robot.
const NEARLY: u32 = 3;

/// Who joins a delayed robot in its group.
#[derive(Clone, Copy)]
enum Kind {
    Obstructors,
    Bystanders,
    ObstructorsAndAnyone,
}

/// How a group is chosen, and what that has lately gained for its work.
struct Tactic {
    kind: Kind,
    size: usize,
    gain: f64,
    work: f64,
}

pub struct Lns<'a, 'b> {
    traffic: Traffic<'a>,
    itineraries: &'a [Itinerary],
    paths: &'b mut [Path],
    least: Vec<u32>,
    objective: Objective,
    sipp: Sipp,
    rng: &'b mut Rng,
}

impl<'a, 'b> Lns<'a, 'b> {
    /// `traffic` holds exactly `paths`, which are free of conflicts.
    pub fn new(
        traffic: Traffic<'a>,
        itineraries: &'a [Itinerary],
        paths: &'b mut [Path],
        objective: Objective,
        rng: &'b mut Rng,
    ) -> Self {
        let least = itineraries.iter().map(|itinerary| itinerary.least_steps(traffic.graph)).collect();
        Self { traffic, itineraries, paths, least, objective, sipp: Sipp::default(), rng }
    }

    /// Runs until the flowtime is down to `bound`, the work is done, or `patience` groups in a row gain nothing.
    pub fn refine(&mut self, bound: u64, patience: usize, work: &mut Work) {
        let of_size = |size: usize| KINDS.map(|kind| Tactic { kind, size, gain: 1.0, work: 1.0 });
        let mut tactics: Vec<Tactic> = SIZES.into_iter().flat_map(of_size).collect();
        let mut fruitless = 0;
        while fruitless < patience && self.flowtime() > bound {
            // Each tactic gets work in proportion to its yield, so a cheap one is drawn more often.
            let Ok(tactic) =
                tactics.choose_weighted_mut(self.rng, |tactic| (tactic.gain + 0.02) / tactic.work.powi(2))
            else {
                return;
            };
            let before = work.done();
            let group = self.group(tactic.kind, tactic.size);
            let Ok(gain) = work.spend(self.paths.len() / 16 + 16).and_then(|()| self.replan(&group, work))
            else {
                return;
            };
            tactic.gain += 0.02 * (gain as f64 - tactic.gain);
            tactic.work += 0.1 * ((work.done() - before) as f64 - tactic.work);
            fruitless = if gain > 0 { 0 } else { fruitless + 1 };
        }
    }

    fn cost(&self, robot: usize) -> u32 {
        self.paths[robot].len() as u32 - 1
    }

    fn delay(&self, robot: usize) -> u32 {
        self.cost(robot) - self.least[robot]
    }

    fn flowtime(&self) -> u64 {
        (0..self.paths.len()).map(|robot| u64::from(self.cost(robot))).sum()
    }

    fn makespan(&self) -> u32 {
        (0..self.paths.len()).map(|robot| self.cost(robot)).max().unwrap_or(0)
    }

    /// A delayed robot first, then others that have to do with it.
    fn group(&mut self, kind: Kind, size: usize) -> Vec<usize> {
        let robots: Vec<usize> = (0..self.paths.len()).collect();
        let last =
            if self.objective == Objective::Makespan && self.rng.random() { self.makespan() } else { 0 };
        let weights: Vec<u64> = robots
            .iter()
            .map(|&robot| u64::from(self.delay(robot)) * u64::from(self.cost(robot) >= last))
            .collect();
        let first = robots.choose_weighted(self.rng, |&robot| weights[robot]).map_or(0, |&robot| robot);
        let mut group = vec![first];
        for attempt in 0..2 * size {
            let member = if attempt < 2 { first } else { group[self.rng.random_range(0..group.len())] };
            match kind {
                Kind::Obstructors => self.add_obstructors(member, &mut group, size),
                Kind::Bystanders => self.add_bystanders(member, &mut group, size),
                Kind::ObstructorsAndAnyone => {
                    self.add_obstructors(member, &mut group, size / 2);
                    enlist(&mut group, self.rng.random_range(0..robots.len()), size);
                }
            }
            if group.len() >= size {
                break;
            }
        }
        let keeps_its_place = usize::from(self.rng.random_ratio(2, 3));
        group[keeps_its_place..].shuffle(self.rng);
        group
    }

    /// Walks a random way by which the robot would finish sooner, and enlists whom it meets.
    fn add_obstructors(&mut self, robot: usize, group: &mut Vec<usize>, size: usize) {
        let (graph, itinerary, path) = (self.traffic.graph, &self.itineraries[robot], &self.paths[robot]);
        let finish = path.len() as u32 - 1;
        let mut on_course = Vec::new();
        let mut progress = itinerary.begin();
        for (time, step) in (0..).zip(path.windows(2)) {
            if time + itinerary.remaining(graph, step[0], progress) >= finish {
                break;
            }
            on_course.push((time, step[0], progress));
            progress = itinerary.advance(progress, step[0], step[1]);
        }
        let Some(&(mut time, mut at, mut progress)) = on_course.choose(self.rng) else { return };
        while group.len() < size && itinerary.remaining(graph, at, progress) > 0 {
            let onward = |next| (next, itinerary.advance(progress, at, next));
            let left = |&(next, after): &(u32, Progress)| itinerary.remaining(graph, next, after);
            let best = graph.steps(at).map(onward).min_by_key(|step| (left(step), self.rng.random::<u16>()));
            let Some((next, after)) = best.filter(|step| time + 1 + left(step) < finish) else { return };
            time += 1;
            self.traffic.meetings(at, next, time, |other| enlist(group, other, size));
            (at, progress) = (next, after);
        }
        for other in self.traffic.visitors(at, time) {
            enlist(group, other, size);
        }
    }

    /// Enlists robots that are on a place of this one's path shortly before or after it.
    fn add_bystanders(&mut self, robot: usize, group: &mut Vec<usize>, size: usize) {
        let time = self.rng.random_range(0..=self.cost(robot));
        let here = position(&self.paths[robot], time);
        for vertex in self.traffic.graph.steps(here) {
            for span in self.traffic.holds(vertex) {
                if span.from <= time + NEARLY && span.to >= time.saturating_sub(NEARLY) {
                    enlist(group, span.robot as usize, size);
                }
            }
        }
    }

    /// Returns the steps gained.
    fn replan(&mut self, group: &[usize], work: &mut Work) -> Result<u32, Spent> {
        let makespan = if self.objective == Objective::Makespan { self.makespan() } else { u32::MAX };
        let is_last = |robot: usize| self.cost(robot) == makespan;
        // To shorten the makespan, the group may lose any flowtime.
        let shortening = is_last(group[0]) && self.delay(group[0]) > 0;
        let delay: u32 = group.iter().map(|&robot| self.delay(robot)).sum();
        let (mut spare, latest) =
            if shortening && self.rng.random() { (u32::MAX / 2, makespan - 1) } else { (delay, makespan) };
        let all_last =
            (0..self.paths.len()).all(|robot| self.cost(robot) < makespan || group.contains(&robot));
        if !all_last {
            spare = delay;
        }
        for &robot in group {
            self.traffic.remove(robot, &self.paths[robot]);
        }
        let mut fresh: Vec<Path> = Vec::new();
        let mut outcome = Ok(0);
        for &robot in group {
            let latest = latest.min(self.least[robot] + spare);
            let query = Query {
                itinerary: &self.itineraries[robot],
                heed: Heed::Everyone,
                latest,
                salt: self.rng.random(),
            };
            match work
                .spend(self.paths[robot].len() / 2)
                .and_then(|()| self.sipp.search(&self.traffic, &query, work))
            {
                Ok(Some(path)) => {
                    spare -= path.len() as u32 - 1 - self.least[robot];
                    self.traffic.add(robot, &path);
                    fresh.push(path);
                }
                failure => {
                    outcome = failure.map(|_| 0);
                    break;
                }
            }
        }
        if fresh.len() == group.len() {
            for (&robot, path) in group.iter().zip(fresh) {
                self.paths[robot] = path;
            }
            let after: u32 = group.iter().map(|&robot| self.delay(robot)).sum();
            // A shorter makespan is a gain, whatever the flowtime.
            return Ok(delay.saturating_sub(after).max(u32::from(latest < makespan)));
        }
        for (&robot, path) in group.iter().zip(&fresh) {
            self.traffic.remove(robot, path);
        }
        for &robot in group {
            self.traffic.add(robot, &self.paths[robot]);
        }
        outcome
    }
}

fn enlist(group: &mut Vec<usize>, robot: usize, size: usize) {
    if group.len() < size && !group.contains(&robot) {
        group.push(robot);
    }
}
