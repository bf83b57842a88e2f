//! The goals, the jobs' next stops and the loads in the picture.

use super::canvas::rgba;
use super::labels::BELOW_FIRST;
use super::{GREY, Picture, RED, RED_INK};
use crate::fleet::{GoalState, JobState, JobStatus, Status};
use crate::io::picture::LOAD;
use crate::model::{Plan, Point};
use r2r::visualization_msgs::msg::Marker;
use std::collections::{HashMap, HashSet};

/// RViz slows down with many texts.
const MOST_GOAL_LABELS: usize = 300;
/// In a larger mission, a served goal is only a grey dot.
const MOST_GOALS_WITH_HISTORY: usize = 30;
const GOAL_INK: &str = "#1f3f66";
const FADED_INK: &str = "#505a66";

pub struct GoalMark {
    at: Point,
    colour: &'static str,
    text: String,
    ink: &'static str,
    /// Where there is not room for all texts, the lowest come first.
    rank: usize,
}

/// The rank of a served goal.
const SERVED: usize = usize::MAX;

impl Picture<'_> {
    pub fn mission_goals(&self, status: &Status, plan: &Plan) -> Vec<GoalMark> {
        let visits =
            plan.robots.iter().flat_map(|robot| robot.goals.iter().map(|visit| &visit.goal).zip(1..));
        let numbers: HashMap<&String, usize> = visits.collect();
        let marks = status.goals.iter().map(|goal| {
            let (number, own) = (numbers.get(&goal.name).copied(), self.colour(&goal.robot));
            let (colour, state, ink, rank) = match goal.state {
                GoalState::Blocked => (RED, " (blocked)", RED_INK, 0),
                GoalState::Serving => (own, " (serving)", GOAL_INK, 0),
                GoalState::Assigned => (own, "", GOAL_INK, number.unwrap_or(0)),
                GoalState::Served => (GREY, " (served)", FADED_INK, SERVED),
            };
            let number =
                number.filter(|_| rank != SERVED).map_or(String::new(), |number| format!("{number}. "));
            GoalMark { at: goal.at, colour, text: format!("{number}{}{state}", goal.name), ink, rank }
        });
        marks.collect()
    }

    /// Of a job that is open and released.
    pub fn next_stop(&self, job: &JobStatus) -> Option<GoalMark> {
        let (name, at) = job.next_stop.clone().filter(|_| job.release <= 0.0)?;
        let (colour, state, ink, rank) = match job.state {
            JobState::Blocked => (RED, " (blocked)", RED_INK, 0),
            _ if job.awaits_confirmation => (self.colour(&job.robot), " (confirm?)", RED_INK, 0),
            JobState::Running => (self.colour(&job.robot), "", GOAL_INK, 1),
            _ => (self.colour(&job.robot), "", GOAL_INK, job.end.map_or(SERVED - 1, |end| 2 + end as usize)),
        };
        Some(GoalMark { at, colour, text: format!("{name}{state}"), ink, rank })
    }

    /// A box on each robot that carries something.
    pub fn loads(&mut self, status: &Status, jobs: &[JobStatus]) {
        let carriers: HashSet<&String> =
            jobs.iter().filter(|job| job.is_on_board && job.state.is_open()).map(|job| &job.robot).collect();
        for (pose, radius) in status
            .robots
            .iter()
            .filter(|robot| carriers.contains(&robot.name))
            .filter_map(|robot| Some((robot.pose?, robot.radius)))
        {
            let side = 0.9 * radius;
            self.canvas.add("loads", Marker::CUBE as i32, pose, 1.5 * radius, [side; 3], rgba(LOAD, 1.0));
        }
    }

    pub fn previewed_goals(&self, preview: &Plan) -> Vec<GoalMark> {
        let mut marks = Vec::new();
        for robot in &preview.robots {
            for (rank, visit) in (1..).zip(&robot.goals) {
                let reached = robot.path.partition_point(|waypoint| waypoint.t <= visit.t + 1e-6);
                let (at, text) = (robot.path[reached.max(1) - 1].at(), format!("{rank}. {}", visit.goal));
                marks.push(GoalMark { at, colour: self.colour(&robot.name), text, ink: GOAL_INK, rank });
            }
        }
        marks
    }

    pub fn goals(&mut self, [dots, texts]: [&'static str; 2], mut marks: Vec<GoalMark>) {
        let balls = marks.iter().map(|mark| (mark.at, rgba(mark.colour, 1.0))).collect();
        self.canvas.balls(dots, balls, 0.1, (0.6 * self.size).min(1.6 * self.radius));
        marks.sort_by_key(|mark| mark.rank);
        let is_large = marks.len() > MOST_GOALS_WITH_HISTORY;
        for mark in marks.iter().filter(|mark| !(is_large && mark.rank == SERVED)).take(MOST_GOAL_LABELS) {
            if let Some(place) = self.labels.place(mark.at, &mark.text, BELOW_FIRST) {
                self.text(texts, place, &mark.text, mark.ink);
            }
        }
    }
}
