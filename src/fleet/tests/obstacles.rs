use super::rig::{KIT, ROOMY, Rig};
use crate::fleet::sim::{Crate, Kit};
use crate::fleet::{MissionState, Settings};
use crate::model::Point;
use crate::testing::{goal, robot};

const SEEING: Kit = Kit { has_costmap: true, ..KIT };
/// An aisle of 1.6 m between two shelves, with a way round either.
const AISLE: [[f64; 4]; 2] = [[4.0, 2.4, 9.0, 3.2], [4.0, 4.8, 9.0, 5.6]];

fn thing(x: f64, y: f64, radius: f64) -> Crate {
    Crate { at: Point::new(x, y), radius }
}

fn crossing(kit: Kit) -> Rig {
    let mut rig = Rig::with(&[], vec![robot("a", 1.0, 4.0)], Settings::new(ROOMY), kit);
    rig.order(vec![goal("x", 11.0, 4.0, &[])], false).unwrap();
    rig
}

#[test]
fn a_blocked_robot_backs_away_and_goes_round_with_or_without_a_costmap() {
    for kit in [SEEING, KIT] {
        let mut rig = crossing(kit);
        rig.site.crates.push(thing(6.0, 4.0, 0.3));
        rig.complete();
        let status = rig.status();
        assert!(rig.site.now() < 50.0 && status.history.replans == 1, "{:?}", rig.site.log);
        assert_eq!(
            status.obstacles.iter().map(|found| found.is_guess).collect::<Vec<_>>(),
            [!kit.has_costmap]
        );
    }
}

#[test]
fn a_person_who_steps_aside_costs_only_those_seconds() {
    let mut free = crossing(SEEING);
    free.complete();
    let mut rig = crossing(SEEING);
    rig.site.crates.push(thing(6.0, 4.0, 0.2));
    rig.until(20.0, |rig| rig.at(0).x > 5.0 && !rig.site.world.is_moving(0));
    rig.run(4.0);
    rig.site.crates.clear();
    rig.complete();
    assert!(
        rig.site.now() < free.site.now() + 5.5 && rig.replans() == 0 && rig.status().obstacles.is_empty()
    );
}

#[test]
fn only_one_robot_runs_up_to_a_barrier() {
    let mut rig =
        Rig::with(&AISLE, vec![robot("a", 3.5, 4.0), robot("b", 1.0, 4.0)], Settings::new(ROOMY), SEEING);
    rig.site.crates.extend((0..5).map(|step| thing(7.0, 3.4 + 0.3 * f64::from(step), 0.2)));
    let late = super::rig::dwelling(14.0, goal("first", 1.5, 4.0, &["b"]));
    let after = crate::model::Goal { after: Some("first".into()), ..goal("y", 10.5, 3.5, &[]) };
    rig.order(vec![goal("x", 10.5, 5.0, &["a"]), late, after], false).unwrap();
    while rig.state() != MissionState::Completed {
        rig.run(0.5);
        assert!(
            rig.site.now() < 120.0 && (rig.at(1) - Point::new(7.0, 4.0)).norm() > 1.5,
            "{:?}",
            rig.site.log
        );
    }
}

#[test]
fn a_robot_of_the_fleet_is_not_taken_for_an_obstacle() {
    let mut rig = Rig::with(
        &[],
        vec![robot("a", 1.0, 4.0), robot("b", 2.0, 4.62)],
        Settings::new(super::rig::BODY),
        SEEING,
    );
    rig.order(vec![goal("x", 11.0, 4.0, &["a"])], false).unwrap();
    rig.run(1.0);
    rig.site.world.break_down(0, 25.0);
    rig.complete();
    assert!(rig.replans() > 0 && rig.status().obstacles.is_empty());
}

#[test]
fn an_obstacle_is_forgotten_when_it_is_seen_gone_or_has_aged() {
    for (kit, is_seen_gone) in [(SEEING, true), (KIT, false)] {
        let settings = Settings { obstacle_memory: 60.0, ..Settings::new(ROOMY) };
        let mut rig = Rig::with(&[], vec![robot("a", 1.0, 4.0)], settings, kit);
        rig.order(vec![goal("x", 11.0, 4.0, &[])], false).unwrap();
        rig.site.crates.push(thing(6.0, 4.0, 0.3));
        rig.until(30.0, |rig| !rig.status().obstacles.is_empty());
        rig.site.crates.clear();
        rig.run(1.0);
        assert_eq!(rig.status().obstacles.is_empty(), is_seen_gone);
        rig.run(60.0);
        assert!(rig.status().obstacles.is_empty());
    }
}

#[test]
fn an_obstacle_in_the_only_door_is_named_and_looked_at_again() {
    let mut rig = Rig::with(&super::rig::DOOR, vec![robot("a", 1.0, 4.0)], Settings::new(ROOMY), KIT);
    rig.order(vec![goal("x", 11.0, 4.0, &[])], false).unwrap();
    rig.site.crates.push(thing(6.2, 4.0, 0.3));
    rig.until(60.0, |rig| rig.state() == MissionState::Blocked);
    assert!(
        rig.status().message.contains("cut off by the obstacle that a found"),
        "{}",
        rig.status().message
    );
    rig.site.crates.clear();
    rig.until(40.0, |rig| rig.state() == MissionState::Completed);
}
