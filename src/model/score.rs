//! What a plan is judged by.

use super::{Goal, Objective, Plan, Problem, Terms};
use std::collections::HashMap;

/// One robot's share of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub finish: f64,
    /// The sum of the times at which its jobs end, each with its weight.
    pub weighted: f64,
    pub lateness: f64,
}

/// The lateness, the objective and its tie-break, to the millisecond. The lesser is the better.
pub type Rank = (i64, i64, i64);

impl Score {
    pub fn add(&mut self, terms: &Terms, ends_at: f64) {
        self.weighted += terms.weight * ends_at;
        self.lateness += (ends_at - terms.due).max(0.0);
    }
}

impl Objective {
    pub(crate) fn rank(self, scores: impl IntoIterator<Item = Score>) -> Rank {
        let (mut lateness, mut weighted, mut flowtime, mut makespan) = (0, 0, 0, 0);
        for score in scores {
            let whole = |time: f64| (1000.0 * time).round() as i64;
            lateness += whole(score.lateness);
            weighted = whole(score.weighted).saturating_add(weighted);
            flowtime += whole(score.finish);
            makespan = whole(score.finish).max(makespan);
        }
        match self {
            Self::Flowtime => (lateness, flowtime, 0),
            Self::Makespan => (lateness, makespan, flowtime),
            Self::Leadtime => (lateness, weighted, flowtime),
        }
    }
}

impl Plan {
    /// Each service with its robot's number, its goal and its end. Goals that the problem lacks are left out.
    pub(crate) fn services<'a>(&self, problem: &'a Problem) -> Vec<(usize, &'a Goal, f64)> {
        let goals: HashMap<&str, &Goal> =
            problem.goals.iter().map(|goal| (goal.name.as_str(), goal)).collect();
        let visits = self
            .robots
            .iter()
            .enumerate()
            .flat_map(|(robot, plan)| plan.goals.iter().map(move |visit| (robot, visit)));
        visits
            .filter_map(|(robot, visit)| {
                goals.get(visit.goal.as_str()).map(|&goal| (robot, goal, visit.t + goal.dwell))
            })
            .collect()
    }

    pub(crate) fn scores(&self, problem: &Problem) -> Vec<Score> {
        let mut scores: Vec<Score> =
            self.robots.iter().map(|robot| Score { finish: robot.finish, ..Score::default() }).collect();
        for (robot, goal, end) in self.services(problem) {
            scores[robot].add(&goal.terms(), end);
        }
        scores
    }

    /// The terms of each job that is done, with the time of its end. Plain goals count only where there are no jobs.
    pub(crate) fn completions(&self, problem: &Problem) -> Vec<(Terms, f64)> {
        let has_jobs = problem.has_jobs();
        let services =
            self.services(problem).into_iter().filter(|(_, goal, _)| goal.part.is_some() || !has_jobs);
        services.map(|(_, goal, end)| (goal.terms(), end)).filter(|(terms, _)| terms.weight > 0.0).collect()
    }

    /// Fills in the leadtime and the lateness, where jobs or the objective call for them.
    pub(crate) fn note_leadtime(&mut self, problem: &Problem, objective: Objective) {
        if !problem.has_jobs() && objective != Objective::Leadtime {
            return;
        }
        let (mut sum, mut weights) = (0.0, 0.0);
        self.lateness = 0.0;
        for (terms, end) in self.completions(problem) {
            sum += terms.weight * (end - terms.release);
            weights += terms.weight;
            self.lateness += (end - terms.due).max(0.0);
        }
        self.leadtime = Some(if weights > 0.0 { sum / weights } else { 0.0 });
    }

    pub(crate) fn value(&self, objective: Objective) -> f64 {
        match objective {
            Objective::Flowtime => self.flowtime,
            Objective::Makespan => self.makespan,
            Objective::Leadtime => self.leadtime.unwrap_or(0.0),
        }
    }
}
