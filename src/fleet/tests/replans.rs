//! What a replan leaves alone, and how the order changes round a late robot.

use super::rig::{BODY, DOOR, KIT, Rig};
use crate::fleet::{Activity, Settings};
use crate::model::geometry::distance_to_polyline;
use crate::model::{Plan, Point, Pose, Robot};
use crate::testing::{goal, robot};

/// The robots whose new paths leave their old ones.
fn rerouted(old: &Plan, new: &Plan) -> Vec<String> {
    let changed = old.robots.iter().zip(&new.robots).filter(|(old, new)| {
        let line: Vec<Point> = old.path.iter().map(|point| point.at()).collect();
        new.path.iter().any(|point| distance_to_polyline(point.at(), &line) > 1e-6)
    });
    changed.map(|(robot, _)| robot.name.clone()).collect()
}

#[test]
fn a_new_goal_changes_the_path_of_the_robot_that_gets_it_and_of_no_other() {
    for seconds in [0.5, 3.0, 6.0, 9.0, 12.0] {
        // They all cross in the middle, so none of their paths is the one that it would take alone.
        let rows = [("a", 1.0), ("b", 2.5), ("c", 4.0), ("d", 5.5), ("e", 7.0)];
        let mut rig = Rig::new(rows.iter().map(|&(name, y)| robot(name, 1.0, y)).collect());
        let old = rig
            .order(rows.iter().map(|&(name, y)| goal(name, 11.0, 8.0 - y, &[name])).collect(), false)
            .unwrap();
        rig.run(seconds);
        let new = rig.order(vec![goal("new", 9.5, 7.5, &[])], true).unwrap();
        let server =
            new.robots.iter().find(|robot| robot.goals.iter().any(|visit| visit.goal == "new")).unwrap();
        assert_eq!(rerouted(&old, &new), [&*server.name], "after {seconds} s");
        rig.complete();
    }
}

#[test]
fn a_robot_goes_first_when_the_one_before_it_is_late() {
    let mut rig = Rig::new(vec![
        robot("a", 3.5, 4.0),
        Robot { start: Pose::new(6.0, 1.0, 1.57).into(), ..robot("b", 0.0, 0.0) },
    ]);
    let plan = rig.order(vec![goal("x", 11.0, 4.0, &["a"]), goal("y", 6.0, 7.0, &["b"])], false).unwrap();
    assert!(plan.robots[0].yields.is_empty() && !plan.robots[1].yields.is_empty());
    rig.site.world.break_down(0, 12.0);
    rig.complete();
    assert!(rig.service_of("y").0 < 19.0 && rig.replans() == 0, "{:?}", rig.site.log);
}

#[test]
fn a_robot_waits_for_a_late_one_that_it_cannot_pass_and_says_for_whom() {
    let mut rig =
        Rig::with(&DOOR, vec![robot("a", 5.8, 4.0), robot("b", 3.0, 4.0)], Settings::new(BODY), KIT);
    rig.order(vec![goal("x", 11.0, 3.0, &["a"]), goal("y", 9.0, 6.0, &["b"])], false).unwrap();
    rig.site.world.break_down(0, 15.0);
    rig.run(12.0);
    assert_eq!(
        (rig.activity(1), rig.status().robots[1].waits_for.as_deref()),
        (Activity::Waiting, Some("a"))
    );
    rig.complete();
    assert_eq!(rig.replans(), 0);
}
