//! What both kinds of map share where time counts: the goals as stops to dispatch, and a lower bound.

use super::admission::Admitted;
use crate::assign::dispatch::Stop;
use crate::map::Vertex;
use crate::model::{Objective, Problem, Terms};
use rustc_hash::FxHashMap;

/// Under another objective than the leadtime: what the time of a job counts that has outlasted its patience once more.
const OVERDUE_WEIGHT: f64 = 0.001;
/// How often at most the weight of a job doubles.
const MOST_DOUBLINGS: f64 = 30.0;

/// How the goals' terms become numbers for the annealing.
#[derive(Clone, Copy)]
pub struct Scale {
    pub objective: Objective,
    /// The time from which all others count, and the units in a second or step.
    pub now: f64,
    pub a_second: f64,
    /// Once a job is so old, its weight doubles with each further such time, so that none waits for ever.
    pub patience: f64,
}

impl Scale {
    fn weight(&self, terms: &Terms) -> f64 {
        let urgency = ((self.now - terms.release) / self.patience - 1.0).clamp(0.0, MOST_DOUBLINGS).exp2();
        terms.weight
            * if self.objective == Objective::Leadtime { urgency } else { OVERDUE_WEIGHT * (urgency - 1.0) }
    }
}

/// Whether distances alone do not tell good routes from bad ones.
pub fn is_timed(problem: &Problem, objective: Objective) -> bool {
    objective == Objective::Leadtime || problem.has_jobs()
}

/// Some of the task's goals as stops, and the vertices of their places. A goal that comes after one that is not
/// among them comes after none.
pub fn stops(
    problem: &Problem,
    admitted: &Admitted,
    goals: &[usize],
    scale: Scale,
) -> (Vec<Stop>, Vec<Vertex>) {
    let (mut places, mut numbers) = (Vec::new(), FxHashMap::default());
    let Scale { now, a_second, .. } = scale;
    let units = |time: f64| (time * a_second).round() as i64;
    let mut stops = Vec::with_capacity(goals.len());
    for &index in goals {
        let (errand, goal) = (&admitted.task.goals[index], &problem.goals[admitted.goals[index]]);
        let terms = goal.terms();
        let place = *numbers.entry(errand.vertex).or_insert(places.len());
        if place == places.len() {
            places.push(errand.vertex);
        }
        stops.push(Stop {
            place: place as u32,
            dwell: units(goal.dwell),
            release: units(terms.release - now),
            due: terms.due.is_finite().then(|| units(terms.due - now)),
            weight: scale.weight(&terms),
            load: terms.load,
            after: errand.after.and_then(|earlier| goals.binary_search(&earlier).ok()),
            robots: errand.robots.clone(),
        });
    }
    (stops, places)
}

/// No job ends sooner than if the nearest robot did nothing else. `travel` gives a least time to a goal of the task:
/// from another, or from the nearest start.
pub fn lower_bound(
    problem: &Problem,
    admitted: &Admitted,
    objective: Objective,
    travel: impl Fn(Option<usize>, usize) -> f64,
) -> f64 {
    let ends = soonest_ends(problem, admitted, travel);
    if objective != Objective::Leadtime {
        return ends.fold(0.0, f64::max);
    }
    let has_jobs = problem.has_jobs();
    let (mut sum, mut weights) = (0.0, 0.0);
    for (&index, end) in admitted.goals.iter().zip(ends) {
        let goal = &problem.goals[index];
        // Beside jobs, a lone goal does not count.
        if goal.part.is_some() || !has_jobs {
            sum += goal.terms().weight * (end - goal.terms().release);
            weights += goal.terms().weight;
        }
    }
    sum / f64::max(weights, f64::MIN_POSITIVE)
}

/// For each goal of the task.
fn soonest_ends(
    problem: &Problem,
    admitted: &Admitted,
    travel: impl Fn(Option<usize>, usize) -> f64,
) -> impl Iterator<Item = f64> {
    let errands = &admitted.task.goals;
    let mut ends: Vec<Option<f64>> = vec![None; errands.len()];
    for last in 0..errands.len() {
        let chain = std::iter::successors(Some(last), |&later| errands[later].after);
        let unknown: Vec<usize> = chain.take_while(|&index| ends[index].is_none()).collect();
        for &index in unknown.iter().rev() {
            let (goal, after) = (&problem.goals[admitted.goals[index]], errands[index].after);
            let arrival = after.and_then(|earlier| ends[earlier]).unwrap_or(0.0) + travel(after, index);
            ends[index] = Some(arrival.max(goal.terms().release) + goal.dwell);
        }
    }
    ends.into_iter().flatten()
}
