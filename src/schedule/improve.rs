//! Large-neighbourhood search in seconds (after Li et al., MAPF-LNS): a robot that loses time and a few of those that
//! cost it that are planned again, and the result is kept if the fleet gains.

use super::draft::{Allowance, Draft};
use super::repair::Repair;
use super::search::Terms;
use super::sweep::{Span, Stroke};
use crate::model::{Budget, Objective, Rng};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

/// In seconds: a smaller loss is not worth a search, nor a smaller gain a change.
const TRIFLE: f64 = 0.05;
/// Beyond its group, a change may make so many robots make way.
const MOST_EVICTIONS: usize = 6;
const LARGEST_GROUP: usize = 4;
/// In seconds: a robot that finishes this soon after another has passed its end has waited for that.
const DOCKING_TIME: f64 = 8.0;
/// The [`Terms`] of its searches. Their work goes by the time that the robot would need alone.
const HASTES: std::ops::Range<f64> = 1.05..1.3;
const BEAM: u32 = 40;
const MOST_TOLL: f64 = 30.0;
const LEAST_WORK: u64 = 5000;
const WORK_A_SECOND: f64 = 100.0;

pub struct Improver<'a> {
    pub objective: Objective,
    /// The robots whose ways may change without need.
    pub free: &'a [bool],
    pub rng: &'a mut Rng,
    pub budget: Budget,
}

impl Improver<'_> {
    /// Until it has done this much `work`, or each robot that loses time has been tried `patience` times in vain.
    /// Returns whether any robot still does.
    pub fn run(&mut self, draft: &mut Draft, work: u64, patience: u32) -> bool {
        let (most_work, mut failures) = (draft.work().saturating_add(work), vec![0; self.free.len()]);
        while draft.work() < most_work && !self.budget.is_spent() {
            let Some(robot) = self.choose(draft, &failures, patience) else { break };
            let group = self.group(draft, robot);
            if self.replan(draft, &group) {
                for member in group {
                    failures[member] = 0;
                }
            } else {
                failures[robot] += 1;
            }
        }
        draft.robots().any(|robot| self.loss(draft, robot) > TRIFLE)
    }

    /// Lets each robot that loses time look for a better way by itself, a few times over.
    pub fn one_by_one(&mut self, draft: &mut Draft) {
        for robot in draft.robots().cycle().take(3 * self.free.len()) {
            if !self.budget.is_spent() && self.loss(draft, robot) > TRIFLE {
                self.replan(draft, &[robot]);
            }
        }
    }

    fn loss(&self, draft: &mut Draft, robot: usize) -> f64 {
        if self.free[robot] { draft.finish(robot) - draft.solo(robot).finish } else { 0.0 }
    }

    /// By their losses; for the makespan, often the last to finish.
    fn choose(&mut self, draft: &mut Draft, failures: &[u32], patience: u32) -> Option<usize> {
        let losses = draft.robots().map(|robot| (robot, self.loss(draft, robot)));
        let losers: Vec<(usize, f64)> =
            losses.filter(|&(robot, loss)| loss > TRIFLE && failures[robot] < patience).collect();
        if self.objective == Objective::Makespan && self.rng.random_bool(0.7) {
            let finishes: Vec<f64> = draft.robots().map(|robot| draft.finish(robot)).collect();
            let makespan = finishes.iter().copied().fold(0.0, f64::max);
            if let Some(&(last, _)) = losers.iter().find(|&&(robot, _)| finishes[robot] == makespan) {
                return Some(last);
            }
        }
        let weight = |&(robot, loss): &(usize, f64)| loss / f64::from(1 + failures[robot]);
        losers.choose_weighted(self.rng, weight).ok().map(|&(robot, _)| robot)
    }

    /// The robot and some of those in its way, in the order in which they are to be planned.
    fn group(&mut self, draft: &mut Draft, robot: usize) -> Vec<usize> {
        let size = self.rng.random_range(1..=LARGEST_GROUP);
        let mut group = vec![robot];
        for _ in 0..2 * size {
            let Some(&member) = group.choose(self.rng).filter(|_| group.len() < size) else { break };
            let mut blockers = self.blockers(draft, member);
            blockers.retain(|&other| {
                self.free[other] && !draft.trip(other).goes_first && !group.contains(&other)
            });
            group.extend(blockers.choose(self.rng));
        }
        let keeps_its_place = usize::from(self.rng.random_bool(0.8));
        group[keeps_its_place..].shuffle(self.rng);
        group
    }

    /// Those that a robot would meet on its rails, if it lost only a part of the time that it does.
    fn blockers(&mut self, draft: &mut Draft, robot: usize) -> Vec<usize> {
        let (solo, body) = (draft.solo(robot), draft.body(robot));
        let late = self.loss(draft, robot).max(0.0) * self.rng.random::<f64>().powi(2);
        let mut met = Vec::new();
        for rail in &solo.rails {
            for (pair, left) in rail.points.windows(2).zip(&rail.left) {
                let time = solo.finish - rail.onward - left + late;
                let stroke = Stroke::new(&body, [pair[0], pair[1]], body.max_speed, None);
                met.extend(draft.robots_met(
                    robot,
                    &stroke,
                    Span { from: time, to: time + stroke.duration() },
                ));
            }
        }
        let end = draft.network(robot).at(draft.trip(robot).last_vertex());
        let mut after = draft.robots_met(
            robot,
            &Stroke::standing(&body, end, None),
            Span { from: solo.finish, to: f64::INFINITY },
        );
        // Whoever passes its end last decides when it can finish.
        after.sort_by(|(a, _), (b, _)| b.from.total_cmp(&a.from));
        let finish = draft.finish(robot);
        if let Some(&(span, last)) = after.first()
            && span.from > finish - DOCKING_TIME
            && self.rng.random_bool(0.7)
        {
            return vec![last];
        }
        met.into_iter().map(|(_, other)| other).collect()
    }

    /// Returns whether the new ways were better, and are kept.
    fn replan(&mut self, draft: &mut Draft, group: &[usize]) -> bool {
        let before: Vec<f64> = draft.robots().map(|robot| draft.finish(robot)).collect();
        let makespan = before.iter().copied().fold(0.0, f64::max);
        let (old_key, mut repair) = (draft.key(self.objective), Repair::default());
        for &robot in group.iter().rev() {
            let allowance = draft.allowance(robot);
            let sets_off = draft.way(robot).map_or(0.0, |way| way.marks[way.committed].depart);
            repair.take_out(draft, robot, Allowance { hold: allowance.hold.min(sets_off), ..allowance });
        }
        let haste = self.rng.random_range(HASTES);
        let mut searches = 0;
        while let Some(robot) = repair.next() {
            searches += 1;
            let slack: f64 = repair.touched().map(|member| before[member] - draft.finish(member)).sum();
            let deadline = match self.objective {
                Objective::Flowtime => draft.finish(robot) + slack - TRIFLE,
                // A robot with few jobs may lose more than one with many gains.
                Objective::Leadtime => draft.finish(robot) + 2.0 * slack,
                Objective::Makespan => makespan,
            };
            let most_work = LEAST_WORK + (WORK_A_SECOND * draft.finish(robot)) as u64;
            let terms = Terms {
                haste,
                beam: BEAM,
                patient_beam: None,
                most_toll: MOST_TOLL,
                may_rouse: true,
                deadline,
                most_work,
                keep_off: &[],
            };
            if searches > group.len() + MOST_EVICTIONS || !repair.place(draft, robot, terms, &self.budget) {
                repair.undo(draft);
                return false;
            }
        }
        let is_better = draft.key(self.objective) < old_key;
        if is_better {
            repair.keep(draft)
        } else {
            repair.undo(draft)
        }
        is_better
    }
}
