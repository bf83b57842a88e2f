//! The picture for RViz. Every message holds all of it and begins by deleting the last, so a late RViz is up
//! to date and nothing stale stays.

use super::Planner;
use crate::fleet::{Activity, GoalState, Status};
use crate::io::picture::COLOURS;
use crate::map::Roadmap;
use crate::model::{Plan, Point, Pose};
use crate::ros::convert;
use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::{Marker, MarkerArray};
use std::collections::HashMap;
use std::time::Duration;

/// RViz slows down with many texts.
const MOST_GOAL_LABELS: usize = 300;
const INK: &str = "#1c2430";
const GREY: &str = "#8a94a0";
const RED: &str = "#d0021b";

struct Picture {
    header: Header,
    radius: f64,
    markers: Vec<Marker>,
    counts: HashMap<&'static str, i32>,
}

impl Planner {
    pub(super) fn markers(&self, status: &Status) -> MarkerArray {
        // Without a stamp, RViz uses its latest transform, whichever clock it runs on.
        let header = convert::header(&self.maps.frame, Duration::ZERO);
        let wipe = Marker {
            header: header.clone(),
            action: Marker::DELETEALL as i32,
            pose: convert::pose(Pose::default()),
            ..Marker::default()
        };
        let mut picture = Picture {
            header,
            radius: self.service.settings().body.radius,
            markers: vec![wipe],
            counts: HashMap::new(),
        };
        let colours: HashMap<&str, &str> =
            self.robots.iter().map(|link| link.name.as_str()).zip(COLOURS.into_iter().cycle()).collect();
        let colour = |robot: &str| colours.get(robot).copied().unwrap_or(GREY);
        if let Some(floor) = self.maps.floor.as_ref().filter(|_| self.live.show_roadmap) {
            picture.roadmap(&floor.roadmap);
        }
        picture.routes("routes", &self.shown.plan, 0.8, colour);
        if let Some(preview) = &self.shown.preview {
            picture.routes("preview", preview, 0.35, colour);
        }
        picture.claims(status, colour);
        picture.obstacles(status);
        picture.robots(status, colour);
        picture.goals(status, &self.shown.plan, colour);
        if let Some((at, why)) = &self.shown.refused {
            picture.cross("refused", *at);
            picture.text("refused", *at, first_clause(why), RED);
        }
        MarkerArray { markers: picture.markers }
    }
}

/// A message without its remedy, and no longer than fits a picture.
fn first_clause(message: &str) -> &str {
    let clause = message.split(';').next().unwrap_or(message);
    clause.char_indices().nth(90).map_or(clause, |(end, _)| &clause[..end])
}

fn rgba(hex: &str, a: f32) -> ColorRGBA {
    let channel = |at: usize| f32::from(u8::from_str_radix(&hex[at..at + 2], 16).unwrap_or(0)) / 255.0;
    ColorRGBA { r: channel(1), g: channel(3), b: channel(5), a }
}

impl Picture {
    fn add(
        &mut self,
        ns: &'static str,
        kind: i32,
        pose: Pose,
        height: f64,
        [x, y, z]: [f64; 3],
        color: ColorRGBA,
    ) -> &mut Marker {
        let id = *self.counts.entry(ns).and_modify(|id| *id += 1).or_default();
        let mut pose = convert::pose(pose);
        pose.position.z = height;
        let index = self.markers.len();
        self.markers.push(Marker {
            header: self.header.clone(),
            ns: ns.into(),
            id,
            type_: kind,
            pose,
            scale: Vector3 { x, y, z },
            color,
            ..Marker::default()
        });
        &mut self.markers[index]
    }

    fn line(&mut self, ns: &'static str, kind: i32, points: &[Point], width: f64, color: ColorRGBA) {
        if points.len() > 1 {
            // Thin lines lie above wide ones.
            self.add(ns, kind, Pose::default(), 0.01 + 0.001 / width.max(0.02), [width, 0.0, 0.0], color)
                .points = points.iter().copied().map(convert::point).collect();
        }
    }

    /// Just above a point, as seen on the map. The x of a text's scale is the width of a blank.
    fn text(&mut self, ns: &'static str, at: Point, text: &str, colour: &str) {
        let (size, above) = (1.3 * self.radius, Pose::new(at.x, at.y + 2.0 * self.radius, 0.0));
        self.add(
            ns,
            Marker::TEXT_VIEW_FACING as i32,
            above,
            3.0 * self.radius,
            [0.3 * size, 0.0, size],
            rgba(colour, 1.0),
        )
        .text = text.into();
    }

    fn cross(&mut self, ns: &'static str, at: Point) {
        let arms = [(-1.0, -1.0), (1.0, 1.0), (-1.0, 1.0), (1.0, -1.0)]
            .map(|(x, y)| Point::new(at.x + x * self.radius, at.y + y * self.radius));
        self.line(ns, Marker::LINE_LIST as i32, &arms, 0.3 * self.radius, rgba(RED, 1.0));
    }

    fn roadmap(&mut self, roadmap: &Roadmap) {
        self.line(
            "roadmap",
            Marker::LINE_LIST as i32,
            &roadmap.edges().flatten().collect::<Vec<_>>(),
            0.05 * self.radius,
            rgba(GREY, 0.7),
        );
    }

    fn routes<'a>(&mut self, ns: &'static str, plan: &Plan, alpha: f32, colour: impl Fn(&str) -> &'a str) {
        for robot in &plan.robots {
            let mut points: Vec<Point> = robot.path.iter().map(|point| point.at()).collect();
            points.dedup();
            self.line(
                ns,
                Marker::LINE_STRIP as i32,
                &points,
                0.25 * self.radius,
                rgba(colour(&robot.name), alpha),
            );
        }
    }

    /// Each robot's stretch and its claim in its colour, and below any that does not just drive or stand, the reason.
    fn claims<'a>(&mut self, status: &Status, colour: impl Fn(&str) -> &'a str) {
        for (robot, spot) in status.robots.iter().filter_map(|robot| Some((robot, robot.claim.spot?))) {
            let (claim, shade, radius) = (&robot.claim, colour(&robot.name), self.radius);
            self.line("cleared", Marker::LINE_STRIP as i32, &robot.stretch, 2.0 * radius, rgba(shade, 0.3));
            self.line(
                "claims",
                Marker::LINE_STRIP as i32,
                &claim.trail,
                2.0 * (radius + claim.spread),
                rgba(shade, 0.15),
            );
            let (width, centre) = (2.0 * (radius + claim.spot_radius()), Pose { at: spot.at, yaw: 0.0 });
            self.add(
                "claims",
                Marker::CYLINDER as i32,
                centre,
                0.005,
                [width, width, 0.005],
                rgba(shade, 0.15),
            );
            if !matches!(robot.activity, Activity::Idle | Activity::Driving) {
                let below = Point::new(spot.at.x, spot.at.y - 4.0 * radius);
                self.text(
                    "claim_reasons",
                    below,
                    first_clause(&robot.description),
                    if robot.activity.needs_attention() { RED } else { INK },
                );
            }
        }
    }

    fn obstacles(&mut self, status: &Status) {
        for obstacle in &status.obstacles {
            let colour = rgba(RED, if obstacle.is_guess { 0.4 } else { 0.8 });
            let marker = self.add(
                "obstacles",
                Marker::SPHERE_LIST as i32,
                Pose::default(),
                0.05,
                [2.0 * obstacle.radius; 3],
                colour,
            );
            marker.points = obstacle.points.iter().copied().map(convert::point).collect();
        }
    }

    fn robots<'a>(&mut self, status: &Status, colour: impl Fn(&str) -> &'a str) {
        let radius = self.radius;
        for (robot, pose) in status.robots.iter().filter_map(|robot| Some((robot, robot.pose?))) {
            self.add(
                "robots",
                Marker::CYLINDER as i32,
                pose,
                0.5 * radius,
                [2.0 * radius, 2.0 * radius, radius],
                rgba(colour(&robot.name), 1.0),
            );
            self.add(
                "headings",
                Marker::ARROW as i32,
                pose,
                1.2 * radius,
                [radius, 0.2 * radius, 0.2 * radius],
                rgba("#ffffff", 1.0),
            );
            match robot.activity {
                activity if activity.needs_attention() || activity == Activity::Halting => {
                    self.text(
                        "names",
                        pose.at,
                        &format!("{} ({})", robot.name, format!("{:?}", robot.activity).to_lowercase()),
                        RED,
                    );
                }
                _ => self.text("names", pose.at, &robot.name, INK),
            }
            let awaited = status
                .robots
                .iter()
                .find(|other| robot.waits_for.as_ref() == Some(&other.name))
                .and_then(|other| other.pose);
            if let Some(other) = awaited.filter(|_| robot.activity == Activity::Waiting) {
                let arrow = self.add(
                    "waits",
                    Marker::ARROW as i32,
                    Pose::default(),
                    1.5 * radius,
                    [0.2 * radius, 0.6 * radius, radius],
                    rgba(INK, 0.9),
                );
                arrow.points = vec![convert::point(pose.at), convert::point(other.at)];
            }
        }
    }

    fn goals<'a>(&mut self, status: &Status, plan: &Plan, colour: impl Fn(&str) -> &'a str) {
        let numbers: HashMap<&String, usize> = plan
            .robots
            .iter()
            .flat_map(|robot| robot.goals.iter().map(|visit| &visit.goal).zip(1..))
            .collect();
        let (mut points, mut colors) = (Vec::new(), Vec::new());
        for goal in &status.goals {
            let (shade, state) = match goal.state {
                GoalState::Assigned => (colour(&goal.robot), ""),
                GoalState::Serving => (colour(&goal.robot), " (serving)"),
                GoalState::Served => (GREY, " (served)"),
                GoalState::Blocked => (RED, " (blocked)"),
            };
            points.push(convert::point(goal.at));
            colors.push(rgba(shade, 1.0));
            if status.goals.len() <= MOST_GOAL_LABELS {
                let number = numbers.get(&goal.name).map_or(String::new(), |number| format!("{number}. "));
                self.text(
                    "goal_labels",
                    goal.at,
                    &format!("{number}{}{state}", goal.name),
                    if goal.state == GoalState::Assigned { INK } else { shade },
                );
            }
        }
        if !points.is_empty() {
            let marker = self.add(
                "goals",
                Marker::SPHERE_LIST as i32,
                Pose::default(),
                0.1,
                [self.radius; 3],
                rgba(INK, 1.0),
            );
            (marker.points, marker.colors) = (points, colors);
        }
    }
}
