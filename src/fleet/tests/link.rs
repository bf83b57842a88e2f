use crate::fleet::link::{Command, Link, Reply, Timeouts, poses};
use crate::fleet::{Clearance, Drive, Stretch};
use crate::model::Point;
use crate::model::geometry::distance;

fn clearance(serial: u64, points: &[[f64; 2]]) -> Clearance {
    Clearance {
        speed_limit: None,
        serial,
        stretch: Stretch { points: points.iter().map(|&point| point.into()).collect(), yaw: None },
    }
}

fn idle() -> Link {
    let mut link = Link::new(Timeouts { silence: 2.0, retry: 1.0, answer: 10.0 });
    assert_eq!(link.report().drive, Drive::Driving);
    let id = cancelled(&mut link, 0.0);
    link.hear(id, Reply::Cancelled, 0.0);
    assert_eq!(link.report().drive, Drive::Idle);
    link
}

fn driving(points: &[[f64; 2]]) -> (Link, u64, Stretch) {
    let mut link = idle();
    link.receive(clearance(1, points), 0.0);
    let (id, leg) = sent(&mut link, 0.0);
    link.hear(id, Reply::Accepted, 0.0);
    (link, id, leg)
}

#[track_caller]
fn sent(link: &mut Link, now: f64) -> (u64, Stretch) {
    let Some(Command::Follow { id, leg }) = link.poll(now) else { panic!("no goal") };
    (id, leg)
}

#[track_caller]
fn cancelled(link: &mut Link, now: f64) -> u64 {
    let Some(Command::Cancel { id }) = link.poll(now) else { panic!("no cancel") };
    id
}

#[test]
fn a_path_is_dense_and_has_no_repeated_pose() {
    let path = poses(&driving(&[[0.0, 0.0], [0.6, 0.0], [0.6, 0.0], [0.6, 0.6]]).2);
    assert_eq!(path.len(), 25);
    assert!(path.windows(2).all(|pair| (0.04..0.0501).contains(&distance(pair[0].at, pair[1].at))));
}

#[test]
fn a_heartbeat_sends_nothing_and_a_longer_stretch_replaces_the_goal_without_a_failure() {
    let (mut link, first, _) = driving(&[[0.0, 0.0], [2.0, 0.0]]);
    link.receive(clearance(2, &[[0.3, 0.0], [2.0, 0.0]]), 0.5);
    assert_eq!(link.poll(0.5), None);
    link.receive(clearance(3, &[[0.6, 0.0], [3.0, 0.0]]), 1.0);
    let (second, leg) = sent(&mut link, 1.0);
    link.hear(first, Reply::GaveUp(Drive::Failed("aborted".into())), 1.1);
    assert_eq!((link.report().drive, leg.points[0].x), (Drive::Driving, 0.6));
    link.hear(second, Reply::Succeeded, 1.2);
    assert_eq!((link.report().drive, link.poll(1.3)), (Drive::Arrived(Point::new(3.0, 0.0)), None));
}

#[test]
fn a_path_that_doubles_back_is_driven_leg_by_leg() {
    let (mut link, mut id, leg) =
        driving(&[[0.0, 0.0], [1.0, 0.0], [1.0, 0.6], [1.0, 0.0], [2.0, 0.0], [0.0, 0.0], [3.0, 0.0]]);
    let mut ends = vec![*leg.points.last().unwrap()];
    for _ in 0..3 {
        assert_eq!(link.poll(0.1), None);
        link.hear(id, Reply::Succeeded, 0.1);
        let (next, leg) = sent(&mut link, 0.1);
        ends.push(*leg.points.last().unwrap());
        id = next;
    }
    link.hear(id, Reply::Succeeded, 0.1);
    assert_eq!(
        (ends, link.poll(0.1)),
        ([[1.0, 0.6], [2.0, 0.0], [0.0, 0.0], [3.0, 0.0]].map(Point::from).into(), None)
    );
}

#[test]
fn silence_an_empty_stretch_and_nonsense_cancel_until_the_controller_has_answered() {
    for (next, now) in [
        (None, 2.1),
        (Some(clearance(2, &[])), 0.5),
        (Some(clearance(2, &[[0.0, 0.0], [f64::NAN, 0.0]])), 0.5),
        (Some(clearance(2, &[[0.0, 0.0], [1e7, 0.0]])), 0.5),
    ] {
        let (mut link, ..) = driving(&[[0.0, 0.0], [2.0, 0.0]]);
        if let Some(next) = next {
            link.receive(next, now);
        }
        cancelled(&mut link, now);
        assert_eq!((link.poll(now), link.report().drive), (None, Drive::Driving));
        let again = cancelled(&mut link, now + 0.3);
        link.hear(again, Reply::Cancelled, now + 0.3);
        assert_eq!((link.poll(now + 1.0), link.report().drive), (None, Drive::Idle));
    }
}

#[test]
fn a_goal_that_comes_after_its_cancel_is_cancelled_again() {
    let mut link = idle();
    link.receive(clearance(1, &[[0.0, 0.0], [2.0, 0.0]]), 0.0);
    let (goal, _) = sent(&mut link, 0.0);
    link.receive(clearance(2, &[]), 0.1);
    let early = cancelled(&mut link, 0.1);
    link.hear(early, Reply::Cancelled, 0.1);
    link.hear(goal, Reply::Accepted, 0.2);
    let late = cancelled(&mut link, 0.2);
    assert_eq!(link.report().drive, Drive::Driving);
    link.hear(late, Reply::Cancelled, 0.2);
    assert_eq!(link.report().drive, Drive::Idle);
}

#[test]
fn a_clearance_that_was_overtaken_is_dropped_but_a_clock_that_was_reset_is_followed() {
    let mut link = idle();
    link.receive(clearance(9, &[]), 0.0);
    link.receive(clearance(8, &[[0.0, 0.0], [2.0, 0.0]]), 0.1);
    assert_eq!((link.poll(0.1), link.report().heard), (None, Some(9)));
    link.receive(clearance(1, &[[0.0, 0.0], [2.0, 0.0]]), 2.1);
    sent(&mut link, 2.1);
}

#[test]
fn a_failure_is_reported_and_retried_from_where_the_robot_is() {
    let (mut link, id, _) = driving(&[[0.0, 0.0], [9.0, 0.0]]);
    link.hear(id, Reply::GaveUp(Drive::Blocked("105".into())), 0.5);
    assert_eq!((link.poll(1.9), link.report().drive), (None, Drive::Blocked("105".into())));
    link.receive(clearance(2, &[[4.0, 0.0], [9.0, 0.0]]), 1.9);
    assert_eq!(sent(&mut link, 1.9).1.points[0].x, 4.0);
}

#[test]
fn a_goal_without_an_answer_is_repeated_and_fails_only_when_patience_ends() {
    let mut link = idle();
    let mut goals = 0;
    for tenth in 0..=101 {
        assert!(!matches!(link.report().drive, Drive::Failed(_)));
        link.receive(clearance(1, &[[0.0, 0.0], [2.0, 0.0]]), 0.1 * f64::from(tenth));
        goals += usize::from(link.poll(0.1 * f64::from(tenth)).is_some());
    }
    assert!(
        (8..16).contains(&goals)
            && matches!(link.report().drive, Drive::Failed(why) if why.contains("no answer"))
    );
}

#[test]
fn a_goal_that_the_controller_has_forgotten_is_sent_again() {
    let (mut link, ..) = driving(&[[0.0, 0.0], [2.0, 0.0]]);
    let resent = (1..20).find(|&second| {
        link.receive(clearance(1, &[[0.0, 0.0], [2.0, 0.0]]), second.into());
        link.poll(second.into()).is_some()
    });
    assert_eq!(resent, Some(6));
}

#[test]
fn a_robot_that_was_moved_drives_back_to_where_it_had_arrived() {
    let (mut link, id, _) = driving(&[[0.0, 0.0], [2.0, 0.0]]);
    link.hear(id, Reply::Succeeded, 0.5);
    link.receive(clearance(2, &[]), 0.6);
    assert_eq!(link.poll(0.6), None);
    link.receive(clearance(3, &[[1.0, 0.0], [2.0, 0.0]]), 1.0);
    assert_eq!(sent(&mut link, 1.0).1.points.len(), 2);
}
