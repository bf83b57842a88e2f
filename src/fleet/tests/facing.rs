//! How a robot is told to face where it stops and where it sets off.

use super::rig::BODY;
use crate::fleet::claims::Claims;
use crate::fleet::course::Course;
use crate::fleet::robot::{Cause, Context, Robot};
use crate::fleet::sim::Tuning;
use crate::fleet::{Drive, Fix, Report, Settings, Stretch, Time};
use crate::model::Point;
use std::collections::VecDeque;
use std::f64::consts::FRAC_PI_2;

/// A robot with an adapter, at the origin.
fn alone(tuning: Tuning, cx: &mut Context) -> Robot {
    let mut robot = Robot::new("a".into(), 0, Settings::new(BODY));
    robot.profile = tuning.profile();
    robot.expect_adapter();
    cx.claims.add_robot(BODY.radius);
    robot.observe(Fix::default(), false, cx);
    robot
}

fn final_yaw(tuning: Tuning, line: &[[f64; 2]], until: f64) -> f64 {
    let cx = &mut Context { claims: &mut Claims::default(), now: 0.0 };
    let mut robot = alone(tuning, cx);
    let points: Vec<Point> = line.iter().copied().map(Point::from).collect();
    robot.take_course(Course::planned(1, &points, VecDeque::new(), Vec::new(), 0.0), None, 0.0);
    assert!(robot.clear_to(until, cx).is_ok());
    robot.stretch().yaw.unwrap()
}

#[test]
fn a_robot_that_stops_short_of_a_bend_does_not_turn_into_it() {
    let bend = [[0.0, 0.0], [1.0, 0.0], [1.0, 2.0]];
    assert_eq!(final_yaw(Tuning::STOCK, &bend, 1.1), 0.0);
    assert_eq!(final_yaw(Tuning::STOCK, &bend, 1.3), FRAC_PI_2);
    assert_eq!(final_yaw(Tuning::TIGHT, &bend, 1.1), FRAC_PI_2);
}

#[test]
fn a_loose_controller_turns_on_the_spot_before_it_steps_aside_however_that_ends() {
    let line = [Point::origin(), Point::new(0.0, 0.7)];
    let stretch = |points: &[Point]| Stretch { points: points.to_vec(), yaw: Some(FRAC_PI_2) };
    for answer in [Drive::Arrived(line[0]), Drive::Blocked("a wall".into())] {
        let cx = &mut Context { claims: &mut Claims::default(), now: 0.0 };
        let mut robot = alone(Tuning::STOCK, cx);
        assert!(robot.step_aside(line, Cause::Stalled, cx));
        let turn = robot.send(Time::default()).unwrap();
        assert_eq!((turn.stretch, robot.stretch()), (stretch(&line[..1]), stretch(&line)));
        robot.hear(Report { drive: answer, heard: Some(turn.serial) }, 0.0, 0.0);
        assert_eq!(robot.check(false, cx), None);
        assert_eq!(robot.send(Time::default()).unwrap().stretch, stretch(&line));
    }
}
