use crate::fleet::relay::{Command, Relay, Timeouts};
use crate::fleet::{Report, Stretch};
use crate::model::geometry::distance;
use crate::model::{Point, Pose};

fn stretch(points: &[[f64; 2]]) -> Stretch {
    Stretch { points: points.iter().map(|&point| point.into()).collect(), yaw: None }
}

fn driving(points: &[[f64; 2]]) -> (Relay, u64, Vec<Pose>) {
    let mut relay = Relay::new(Timeouts { silence: 2.0, retry: 1.0 });
    relay.receive(stretch(points), 0.0);
    let (id, path) = sent(&mut relay, 0.0);
    (relay, id, path)
}

fn sent(relay: &mut Relay, now: f64) -> (u64, Vec<Pose>) {
    match relay.poll(now) {
        Some(Command::Follow { id, path }) => (id, path),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_path_is_dense_and_has_no_repeated_pose() {
    let (_, _, path) = driving(&[[0.0, 0.0], [0.6, 0.0], [0.6, 0.0], [0.6, 0.6]]);
    assert_eq!(path.len(), 25);
    assert!(path.windows(2).all(|pair| (0.04..0.0501).contains(&distance(pair[0].at, pair[1].at))));
}

#[test]
fn a_heartbeat_sends_nothing_and_a_longer_stretch_replaces_the_goal_without_a_failure() {
    let (mut relay, first, _) = driving(&[[0.0, 0.0], [2.0, 0.0]]);
    relay.receive(stretch(&[[0.3, 0.0], [2.0, 0.0]]), 0.5);
    assert_eq!(relay.poll(0.5), None);
    relay.receive(stretch(&[[0.6, 0.0], [3.0, 0.0]]), 1.0);
    let (second, path) = sent(&mut relay, 1.0);
    relay.finish(first, Err("aborted".into()), 1.1);
    assert_eq!((relay.report(), path[0].at.x), (Report::Driving, 0.6));
    relay.finish(second, Ok(()), 1.2);
    assert_eq!((relay.report(), relay.poll(1.3)), (Report::Arrived(Point::new(3.0, 0.0)), None));
}

#[test]
fn a_path_that_doubles_back_is_driven_leg_by_leg() {
    let (mut relay, mut id, path) =
        driving(&[[0.0, 0.0], [1.0, 0.0], [1.0, 0.6], [1.0, 0.0], [2.0, 0.0], [0.0, 0.0], [3.0, 0.0]]);
    let mut ends = vec![path[path.len() - 1].at];
    for _ in 0..3 {
        assert_eq!(relay.poll(0.1), None);
        relay.finish(id, Ok(()), 0.1);
        let (next, path) = sent(&mut relay, 0.1);
        ends.push(path[path.len() - 1].at);
        id = next;
    }
    relay.finish(id, Ok(()), 0.1);
    assert_eq!(
        (ends, relay.poll(0.1)),
        (stretch(&[[1.0, 0.6], [2.0, 0.0], [0.0, 0.0], [3.0, 0.0]]).points, None)
    );
}

#[test]
fn silence_an_empty_stretch_and_nonsense_cancel_once() {
    for (next, now) in [
        (None, 2.1),
        (Some(stretch(&[])), 0.5),
        (Some(stretch(&[[0.0, 0.0], [f64::NAN, 0.0]])), 0.5),
        (Some(stretch(&[[0.0, 0.0], [1e7, 0.0]])), 0.5),
    ] {
        let (mut relay, ..) = driving(&[[0.0, 0.0], [2.0, 0.0]]);
        next.into_iter().for_each(|next| relay.receive(next, now));
        assert_eq!(
            (relay.poll(now), relay.poll(now), relay.report()),
            (Some(Command::Cancel), None, Report::Idle)
        );
    }
}

#[test]
fn a_failure_is_reported_and_retried_from_where_the_robot_is() {
    let (mut relay, id, _) = driving(&[[0.0, 0.0], [9.0, 0.0]]);
    relay.finish(id, Err("105".into()), 0.5);
    assert_eq!((relay.poll(1.9), relay.report()), (None, Report::Failed("105".into())));
    relay.receive(stretch(&[[4.0, 0.0], [9.0, 0.0]]), 1.9);
    assert_eq!(sent(&mut relay, 1.9).1[0].at.x, 4.0);
}

#[test]
fn a_goal_that_the_controller_has_forgotten_is_sent_again() {
    let (mut relay, ..) = driving(&[[0.0, 0.0], [2.0, 0.0]]);
    let resent = (1..20).filter(|&second| {
        relay.receive(stretch(&[[0.0, 0.0], [2.0, 0.0]]), second.into());
        relay.poll(second.into()).is_some()
    });
    assert_eq!(resent.collect::<Vec<i32>>(), [16]);
}

#[test]
fn a_robot_that_was_moved_drives_back_to_where_it_had_arrived() {
    let (mut relay, id, _) = driving(&[[0.0, 0.0], [2.0, 0.0]]);
    relay.finish(id, Ok(()), 0.5);
    relay.receive(stretch(&[]), 0.6);
    assert_eq!(relay.poll(0.6), None);
    relay.receive(stretch(&[[2.0, 1.0], [2.0, 0.0]]), 1.0);
    assert_eq!(sent(&mut relay, 1.0).1.len(), 21);
}
