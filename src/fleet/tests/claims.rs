use crate::fleet::claims::{Claims, Request, Spot};
use crate::model::geometry::segments_within;
use crate::model::{Point, rng};
use crate::testing::seeds;
use rand::RngExt;

fn spot(x: f64, y: f64) -> Spot {
    Spot { at: Point::new(x, y), spread: 0.0, aim: Point::new(x, y) }
}

fn standing(spots: &[Spot]) -> Claims {
    let mut claims = Claims::default();
    for (robot, &spot) in spots.iter().enumerate() {
        claims.add_robot(0.22);
        claims.stand(robot, spot);
    }
    claims
}

fn grants(claims: &mut Claims, robot: usize, line: [[f64; 2]; 2]) -> bool {
    claims.grant(&Request { robot, line: &line.map(Point::from), spread: 0.08, aim: None }).is_ok()
}

#[test]
fn whatever_is_asked_in_whatever_order_no_two_trails_come_within_contact_and_one_margin() {
    for seed in seeds(50) {
        let mut rng = rng(seed, 0);
        let mut claims = standing(&(0..5).map(|robot| spot(f64::from(robot), 2.0)).collect::<Vec<_>>());
        let mut granted = 0;
        for _ in 0..200 {
            let robot = rng.random_range(0..5);
            let claim = claims.of(robot);
            let end = claim.trail.last().copied().unwrap_or(claim.spot.unwrap().at);
            if rng.random_bool(0.3) {
                claims.stand(robot, spot(end.x, end.y));
            } else {
                let to = [rng.random_range(0.0..5.0), rng.random_range(0.0..4.0)];
                granted += usize::from(grants(&mut claims, robot, [end.into(), to]));
            }
            let pieces = |robot: usize| {
                let claim = claims.of(robot);
                claim.trail.windows(2).map(|pair| [pair[0], pair[1]]).chain([[claim.spot.unwrap().at; 2]])
            };
            for other in (0..5).filter(|&other| other != robot) {
                assert!(
                    !pieces(robot).any(|a| pieces(other).any(|b| segments_within(a, b, 0.519))),
                    "seed {seed}"
                );
            }
        }
        assert!(granted > 10);
    }
}

#[test]
fn a_robot_that_is_parked_too_near_may_only_drive_away() {
    let mut claims = standing(&[spot(0.0, 0.0), spot(0.48, 0.0)]);
    assert!(!grants(&mut claims, 0, [[0.0, 0.0], [0.0, 2.0]]));
    assert!(grants(&mut claims, 0, [[0.0, 0.0], [-2.0, 2.0]]));
}

#[test]
fn floor_is_freed_by_a_pose_a_stand_or_a_release_and_not_by_a_new_estimate() {
    let across = |claims: &mut Claims, x: f64| {
        claims.stand(1, spot(x, -2.0));
        grants(claims, 1, [[x, -2.0], [x, 2.0]])
    };
    let mut claims = standing(&[spot(0.0, 0.0), spot(0.0, -2.0)]);
    claims.locate(0, spot(0.0, 9.0));
    assert!(!across(&mut claims, 0.0));
    claims.stand(0, spot(0.0, 0.0));
    assert!(grants(&mut claims, 0, [[0.0, 0.0], [4.0, 0.0]]));
    claims.locate(0, spot(2.0, 0.0));
    assert!(!across(&mut claims, 1.0));
    claims.leave(0, 2.0);
    assert!(across(&mut claims, 1.0) && !across(&mut claims, 4.0));
    claims.stand(0, spot(2.0, 0.0));
    assert!(across(&mut claims, 4.0) && !across(&mut claims, 2.0));
    claims.release(0);
    assert!(across(&mut claims, 2.0));
}

#[test]
fn a_wrong_pose_frees_nothing_that_an_unknown_clearance_may_reach() {
    let mut claims = standing(&[spot(0.0, 0.0)]);
    claims.join(0, spot(0.0, 0.0), 2.0);
    claims.locate(0, spot(9.0, 0.0));
    assert!(claims.of(0).gap([-1.9, 0.0].into()) < 0.0);
}

#[test]
fn a_pose_that_jumps_does_not_free_a_spot_beside_the_trail() {
    let mut claims = standing(&[spot(0.0, 0.0)]);
    for (x, is_jump) in [(0.6, false), (9.0, true), (0.6, true)] {
        if is_jump {
            claims.hold_spot(0);
        }
        claims.locate(0, spot(x, 0.0));
        assert!(claims.of(0).gap([0.6, 0.0].into()) <= 0.0 && claims.of(0).gap([4.0, 0.0].into()) > 3.0);
    }
}

#[test]
fn nobody_drives_near_a_robot_whose_clearance_is_unknown() {
    let mut claims = standing(&[spot(0.0, 0.0), spot(2.0, 0.0)]);
    claims.join(0, spot(0.0, 0.0), 2.5);
    assert!(!grants(&mut claims, 1, [[2.0, 0.0], [5.0, 0.0]]));
}
