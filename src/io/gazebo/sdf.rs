//! The text of a world, from the templates beside this file.
//!
//! In a template, `{word}` stands for a value, and `{0.5}` for that many of the robot's radius.

use super::{Release, Settings};
use crate::io::picture::{COLOURS, channels};
use crate::model::{FloorMap, Point, Problem, Robot};
use nalgebra::Vector2;
use std::f64::consts::FRAC_PI_2;

const FLOOR_THICKNESS: f64 = 0.2;
/// In radians below the horizon.
const CAMERA_PITCH: f64 = 1.0;

struct Writer<'a> {
    settings: &'a Settings,
    radius: f64,
}

pub fn world(problem: &Problem, walls: &FloorMap, settings: &Settings) -> String {
    let (writer, frame) = (Writer { settings, radius: problem.body.radius }, walls.frame);
    let (corner, yaw) = (frame.origin.translation, frame.origin.rotation.angle());
    let middle = frame.to_world(0.5 * (frame.width as f64 - 1.0), 0.5 * (frame.height as f64 - 1.0));
    let size = Vector2::new(frame.width as f64 + 2.0, frame.height as f64 + 2.0) * frame.resolution;
    let robots = problem.robots.iter().zip(COLOURS.iter().cycle());
    let unseen = "<{vendor}-gui><property key=\"state\" type=\"string\">floating</property>\
                  <property key=\"visible\" type=\"bool\">false</property></{vendor}-gui>";
    writer.fill(
        include_str!("world.sdf"),
        &[
            ("real_time_factor", settings.real_time_factor.to_string()),
            ("camera_pose", camera_pose(walls.floor_bounds())),
            ("unseen", writer.fill(unseen, &[])),
            ("floor_pose", numbers(&[middle.x, middle.y, -0.5 * FLOOR_THICKNESS, 0.0, 0.0, yaw])),
            ("floor_size", numbers(&[size.x, size.y, FLOOR_THICKNESS])),
            ("map_pose", numbers(&[corner.x, corner.y, 0.0, 0.0, 0.0, yaw])),
            (
                "robots",
                robots
                    .map(|(robot, colour)| {
                        Writer { settings, radius: robot.build.on(problem.body).radius }.robot(robot, colour)
                    })
                    .collect(),
            ),
        ],
    )
}

/// From the south, far enough to see all of the floor.
fn camera_pose([low, high]: [Point; 2]) -> String {
    let (middle, away) = (nalgebra::center(&low, &high), 0.75 * (high - low).max());
    let (back, up) = (away * CAMERA_PITCH.cos(), away * CAMERA_PITCH.sin());
    numbers(&[middle.x, middle.y - back, up, 0.0, CAMERA_PITCH, FRAC_PI_2])
}

/// Without the noise of the last digits.
fn numbers(values: &[f64]) -> String {
    values.iter().map(|value| ((value * 1e9).round() / 1e9).to_string()).collect::<Vec<_>>().join(" ")
}

/// Of a solid ball.
fn mass(kilograms: f64, radius: f64) -> String {
    let inertia = 0.4 * kilograms * radius * radius;
    let axes = ["ixx", "iyy", "izz"].map(|axis| format!("<{axis}>{inertia:.3e}</{axis}>"));
    format!("<mass>{kilograms:.3e}</mass><inertia>{}</inertia>", axes.concat())
}

impl Writer<'_> {
    fn fill(&self, template: &str, values: &[(&str, String)]) -> String {
        let mut pieces = template.split('{');
        let mut text = pieces.next().unwrap_or_default().to_string();
        for (key, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
            match values.iter().find(|(known, _)| *known == key) {
                Some((_, value)) => text += value,
                None => text += &self.common_value(key),
            }
            text += rest;
        }
        text
    }

    fn common_value(&self, key: &str) -> String {
        match (key, self.settings.release) {
            ("library", Release::Harmonic) => "gz-sim".into(),
            ("library", Release::Fortress) => "ignition-gazebo".into(),
            ("systems", Release::Harmonic) => "gz::sim::systems".into(),
            ("systems", Release::Fortress) => "ignition::gazebo::systems".into(),
            ("vendor", Release::Harmonic) => "gz".into(),
            ("vendor", Release::Fortress) => "ignition".into(),
            (radii, _) => numbers(&[self.radius * radii.parse::<f64>().expect("a template's key is known")]),
        }
    }

    fn robot(&self, robot: &Robot, colour: &str) -> String {
        let (name, start) = (("name", robot.name.clone()), robot.start);
        // 10 kg at a radius of 0.22 m.
        let kilograms = 940.0 * self.radius.powi(3);
        let wheel = |side: &str, offset: f64| {
            let values = [
                ("side", side.into()),
                ("offset", numbers(&[offset * self.radius])),
                ("wheel_mass", mass(0.05 * kilograms, 0.25 * self.radius)),
            ];
            self.fill(include_str!("wheel.sdf"), &values)
        };
        let (wheel_prefix, true_pose) = match self.settings.true_poses {
            true => ("wheel_", self.fill(include_str!("true_pose.sdf"), std::slice::from_ref(&name))),
            false => ("", String::new()),
        };
        let [red, green, blue] = channels(colour);
        self.fill(
            include_str!("robot.sdf"),
            &[
                name,
                ("pose", numbers(&[start.at.x, start.at.y, 0.0, 0.0, 0.0, start.yaw.unwrap_or(0.0)])),
                ("colour", format!("{red:.3} {green:.3} {blue:.3} 1")),
                ("body_mass", mass(kilograms, self.radius)),
                ("wheels", wheel("left", 0.7) + &wheel("right", -0.7)),
                ("wheel_prefix", wheel_prefix.into()),
                ("true_pose", true_pose),
            ],
        )
    }
}
