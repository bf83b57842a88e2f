//! The picture for RViz. Every message holds all of it, so a late RViz is up to date and nothing stale stays.

mod canvas;
mod goals;
mod labels;
mod site;

use super::Planner;
use crate::fleet::{Activity, GoalState, JobStatus, MissionState, RobotStatus, Status};
use crate::io::picture::COLOURS;
use crate::map::Roadmap;
use crate::model::{Plan, Point, Pose};
use crate::ros::{convert, view};
use canvas::{Canvas, rgba};
use labels::{ABOVE_FIRST, BELOW_FIRST, Labels};
use nalgebra::Vector2;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};
use std::collections::HashMap;
use std::time::Duration;

/// A text's height on the screen while the whole floor is in view.
const TEXT_PIXELS: f64 = 17.0;
/// In heights of its text.
const LEAST_HEADLINE_WIDTH: f64 = 30.0;
const CLAUSE_CHARS: usize = 90;
/// What is drawn round until there is a map: what `config/fleet.rviz` has in view.
const NO_FLOOR: [Point; 2] = [Point::new(0.2, 0.2), Point::new(19.8, 11.8)];
/// What shows once the picture has expired.
const DEAD: &str = "NO WORD FROM THE PLANNER";

/// The texts' colours stand out from the floor and from the walls, as `config/fleet.rviz` shades them.
const INK: &str = "#10151c";
const RED_INK: &str = "#a30012";
const GREY: &str = "#8a94a0";
const RED: &str = "#d0021b";
const WHITE: &str = "#ffffff";

struct Picture<'a> {
    canvas: Canvas,
    labels: Labels,
    colours: HashMap<&'a str, &'static str>,
    /// Of the largest robot.
    radius: f64,
    /// A text's height in metres. Whatever has no size of its own goes by this.
    size: f64,
}

impl Planner {
    /// If no other comes within `lifetime`, RViz shows only that the planner is silent.
    pub(super) fn markers(&self, status: &Status, jobs: &[JobStatus], lifetime: Duration) -> MarkerArray {
        let largest = status.robots.iter().map(|robot| robot.radius).reduce(f64::max);
        let (floor, radius) =
            (self.maps.bounds.unwrap_or(NO_FLOOR), largest.unwrap_or(self.config.settings.body.radius));
        let fitting_size = TEXT_PIXELS / view::scale(floor);
        let size = self.live.text_size.unwrap_or(fitting_size);
        let border = border(floor, fitting_size);
        let robots = status.robots.iter().filter_map(|robot| Some(robot.pose?.at));
        let mut picture = Picture {
            canvas: Canvas::new(&self.maps.frame, lifetime),
            labels: Labels::new(size, 0.5 * rim(radius, size), border, robots),
            colours: self
                .robots
                .iter()
                .map(|robot| robot.name.as_str())
                .zip(COLOURS.into_iter().cycle())
                .collect(),
            radius,
            size,
        };
        picture.headline(border, fitting_size, &self.headline(status, jobs));
        if let Some(floor) = &self.maps.floor {
            picture.border(border);
            if self.live.show_roadmap {
                picture.roadmap(&floor.roadmap);
            }
        }
        // The texts that come first get the best places.
        picture.robots(status);
        if let Some((at, why)) = &self.shown.refused {
            picture.refusal(*at, why);
        }
        picture.claims(status);
        picture.obstacles(status);
        picture.zones(&self.service.premises().zones, &status.zones);
        picture.routes("routes", &self.shown.plan, 0.9);
        if let Some(preview) = &self.shown.preview {
            picture.routes("preview", preview, 0.5);
            picture.goals(["preview_goals", "preview_labels"], picture.previewed_goals(preview));
        }
        let mut marks = picture.mission_goals(status, &self.shown.plan);
        marks.extend(jobs.iter().filter_map(|job| picture.next_stop(job)));
        picture.goals(["goals", "goal_labels"], marks);
        picture.loads(status, jobs);
        picture.berths(self.service.premises(), &self.config.site.places);
        picture.canvas.finish()
    }

    fn headline(&self, status: &Status, jobs: &[JobStatus]) -> String {
        let served = status.goals.iter().filter(|goal| goal.state == GoalState::Served).count();
        let unseen = status.robots.iter().filter(|robot| robot.pose.is_none()).count();
        let mut parts = vec![format!("{:?}", status.state)];
        if self.maps.floor.is_none() {
            parts.push("no map yet".into());
        } else if unseen > 0 {
            parts.push(format!("no pose from {unseen} of {} robots", status.robots.len()));
        }
        if self.shown.preview.is_some() {
            parts.push("a preview is shown".into());
        }
        if !jobs.is_empty() {
            parts.push(format!("{} jobs open", jobs.iter().filter(|job| job.state.is_open()).count()));
        }
        if status.state != MissionState::Idle && (jobs.is_empty() || !status.goals.is_empty()) {
            parts.push(format!("{served} of {} goals served", status.goals.len()));
        }
        parts.join(", ")
    }
}

/// Round the floor, with room for the texts at its edge and for the headline over it.
fn border([low, high]: [Point; 2], size: f64) -> [Point; 2] {
    let beside = size.max(0.5 * (LEAST_HEADLINE_WIDTH * size - (high.x - low.x)));
    [low - Vector2::new(beside, size), high + Vector2::new(beside, 3.0 * size)]
}

/// The width of the dark disc under a robot. On a large floor, that is what tells it from a goal.
fn rim(radius: f64, size: f64) -> f64 {
    (2.0 * radius + 0.2 * size).max(0.85 * size)
}

/// A message without its remedy, and no longer than fits a picture.
fn first_clause(message: &str) -> &str {
    let clause = message.split(';').next().unwrap_or(message);
    clause.char_indices().nth(CLAUSE_CHARS).map_or(clause, |(end, _)| &clause[..end])
}

impl Picture<'_> {
    fn colour(&self, robot: &str) -> &'static str {
        self.colours.get(robot).copied().unwrap_or(GREY)
    }

    /// Over all else.
    fn text(&mut self, ns: &'static str, at: Point, text: &str, ink: &str) {
        self.canvas.text(ns, at, 3.0 * self.radius + self.size, self.size, text, ink);
    }

    /// The one marker that does not expire lies under the headline's plate, and shows when that has gone.
    fn headline(&mut self, [low, high]: [Point; 2], size: f64, text: &str) {
        let at = Point::new(0.5 * (low.x + high.x), high.y - size);
        self.canvas.text("headline", at, size, 1.5 * size, DEAD, RED_INK).lifetime = Default::default();
        let (pose, plate) = (Pose { at, yaw: 0.0 }, [high.x - low.x, 2.0 * size, 2.0 * size]);
        self.canvas.add("headline", Marker::CUBE as i32, pose, size, plate, rgba(INK, 1.0));
        self.canvas.text("headline", at, 3.0 * size, size, text, WHITE);
    }

    fn border(&mut self, [low, high]: [Point; 2]) {
        let (right, left) = (Point::new(high.x, low.y), Point::new(low.x, high.y));
        let sides = [low, right, right, high, high, left, left, low];
        self.canvas.strokes(view::BORDER, &sides, 0.0, 0.08 * self.size, rgba(GREY, 1.0));
    }

    fn roadmap(&mut self, roadmap: &Roadmap) {
        let ends: Vec<Point> = roadmap.edges().flatten().collect();
        self.canvas.strokes("roadmap", &ends, 0.002, 0.07 * self.size, rgba("#5f7fa3", 1.0));
    }

    fn refusal(&mut self, at: Point, why: &str) {
        let arms = [(-1.0, -1.0), (1.0, 1.0), (-1.0, 1.0), (1.0, -1.0)]
            .map(|(x, y)| at + Vector2::new(x, y) * 0.5 * self.size);
        self.canvas.strokes("refused", &arms, 0.04, 0.2 * self.size, rgba(RED, 1.0));
        let place = self.labels.insist(at, first_clause(why), ABOVE_FIRST);
        self.text("refused", place, first_clause(why), RED_INK);
    }

    fn routes(&mut self, ns: &'static str, plan: &Plan, alpha: f32) {
        for robot in &plan.robots {
            let points: Vec<Point> = robot.path.iter().map(|point| point.at()).collect();
            self.canvas.polyline(ns, &points, 0.03, 0.16 * self.size, rgba(self.colour(&robot.name), alpha));
        }
    }

    /// Each robot's stretch and its claim in its colour, and by any that does not just drive or stand, the reason.
    fn claims(&mut self, status: &Status) {
        for (robot, spot) in status.robots.iter().filter_map(|robot| Some((robot, robot.claim.spot?))) {
            let (claim, colour, radius) = (&robot.claim, self.colour(&robot.name), robot.radius);
            self.canvas.polyline("cleared", &robot.stretch, 0.02, 2.0 * radius, rgba(colour, 0.3));
            self.canvas.polyline(
                "claims",
                &claim.trail,
                0.01,
                2.0 * (radius + claim.spread),
                rgba(colour, 0.15),
            );
            let (width, centre) = (2.0 * (radius + claim.spot_radius()), Pose { at: spot.at, yaw: 0.0 });
            self.canvas.add(
                "claims",
                Marker::CYLINDER as i32,
                centre,
                0.005,
                [width, width, 0.005],
                rgba(colour, 0.15),
            );

            let reason = first_clause(&robot.description);
            if robot.activity.needs_attention() {
                let place = self.labels.insist(spot.at, reason, BELOW_FIRST);
                self.text("claim_reasons", place, reason, RED_INK);
            } else if !matches!(robot.activity, Activity::Idle | Activity::Driving | Activity::Serving)
                && let Some(place) = self.labels.place(spot.at, reason, BELOW_FIRST)
            {
                self.text("claim_reasons", place, reason, INK);
            }
        }
    }

    fn obstacles(&mut self, status: &Status) {
        for obstacle in &status.obstacles {
            let colour = rgba(RED, if obstacle.is_guess { 0.4 } else { 0.8 });
            let balls = obstacle.points.iter().map(|&at| (at, colour.clone())).collect();
            self.canvas.balls("obstacles", balls, 0.05, 2.0 * obstacle.radius);
        }
    }

    fn robots(&mut self, status: &Status) {
        for (robot, pose) in status.robots.iter().filter_map(|robot| Some((robot, robot.pose?))) {
            let radius = robot.radius;
            let (body, colour) = ([2.0 * radius, 2.0 * radius, radius], rgba(self.colour(&robot.name), 1.0));
            self.canvas.add("robots", Marker::CYLINDER as i32, pose, 0.5 * radius, body, colour);
            let disc = [rim(radius, self.size), rim(radius, self.size), 0.2 * radius];
            self.canvas.add("rims", Marker::CYLINDER as i32, pose, 0.5 * radius, disc, rgba(INK, 1.0));
            let arrow = [radius, 0.2 * radius, 0.2 * radius];
            self.canvas.add("headings", Marker::ARROW as i32, pose, 1.2 * radius, arrow, rgba(WHITE, 1.0));
            self.name(robot, pose.at);

            let awaited = status.robots.iter().find(|other| robot.waits_for.as_ref() == Some(&other.name));
            if let Some(other) =
                awaited.and_then(|other| other.pose).filter(|_| robot.activity == Activity::Waiting)
            {
                let (shape, ink) = ([0.15, 0.45, 0.7].map(|share| share * self.size), rgba(INK, 0.9));
                let arrow =
                    self.canvas.add("waits", Marker::ARROW as i32, Pose::default(), 1.5 * radius, shape, ink);
                arrow.points = vec![convert::point(pose.at), convert::point(other.at)];
            }
        }
    }

    fn name(&mut self, robot: &RobotStatus, at: Point) {
        let level = |level: f64| {
            format!("{} {:.0}%{}", robot.name, 100.0 * level, if robot.is_charging { "+" } else { "" })
        };
        let name = robot.battery.map_or(robot.name.clone(), level);
        if robot.activity.needs_attention() || robot.activity == Activity::Halting {
            let text = format!("{name} ({})", format!("{:?}", robot.activity).to_lowercase());
            let place = self.labels.insist(at, &text, ABOVE_FIRST);
            self.text("names", place, &text, RED_INK);
        } else if let Some(place) = self.labels.place(at, &name, ABOVE_FIRST) {
            self.text("names", place, &name, INK);
        }
    }
}
