use super::{Scratch, assert_refused, resaved};
use crate::io::{problem_file, site_file, state_file};
use crate::model::{Options, Plan, Point, Problem, Result};
use std::path::Path;

const DOCKS: &str = "docks:\n  home:\n    type: nova_carter_dock\n    frame: map\n    pose: [2.0, 3.0, 0.0]\n    id: '7'\n  flex:\n    type: other\n    pose: [2.0, 5.0, 3.141592653589793]\n";

fn read(rest: &str) -> Result<Problem> {
    Problem::from_yaml(
        &format!("map: maps/warehouse.yaml\nrobots: [{{name: a, start: [1, 1]}}]\n{rest}"),
        "examples",
    )
}

#[test]
fn a_site_and_its_plan_read_back() {
    let problem = Problem::load("examples/site.yaml").unwrap();
    let text = format!("map: maps/warehouse.yaml\n{}", problem_file::to_yaml(&problem));
    let again = Problem { places: problem.places.clone(), ..Problem::from_yaml(&text, "examples").unwrap() };
    assert!(format!("{again:?}") == format!("{problem:?}"));

    let options =
        Options { time_limit: std::time::Duration::from_secs(120), ..Options::for_problem(&problem) };
    let plan = crate::plan(&problem, &options).unwrap();
    let again = Plan::from_json(&plan.to_json()).unwrap();
    assert_eq!(again.robots[0].charges[0].charger, "west");
    crate::check(&problem, &again).unwrap();
}

#[test]
fn closed_and_opened_zones_outlast_a_restart() {
    let (scratch, options) = (Scratch::new("zones"), Options::default());
    let mut memory =
        state_file::load(Path::new("tests/fixtures/format2/state.yaml"), &options, &options).unwrap();
    memory.zones.extend([("wet: \"floor\"".into(), true), ("yard".into(), false)]);
    state_file::save(&scratch.0.join("state.yaml"), &memory).unwrap();
    assert_eq!(
        state_file::load(&scratch.0.join("state.yaml"), &options, &options).unwrap().zones,
        memory.zones
    );
}

#[test]
fn a_dock_is_a_charger_at_its_staging_pose() {
    let scratch = Scratch::new("docks");
    let chargers = |contents: &[u8], key: &str| {
        let path = scratch.put("docks.yaml", contents);
        read(&key.replace("FILE", path.to_str().unwrap())).map(|problem| problem.premises.chargers.clone())
    };
    let clean = chargers(DOCKS.as_bytes(), "docks: FILE").unwrap();
    let near = chargers(DOCKS.as_bytes(), "docks: {file: FILE, staging_x_offset: -0.5}").unwrap();
    for (charger, at) in [(&clean[0], [1.3, 3.0]), (&clean[1], [2.7, 5.0]), (&near[0], [1.5, 3.0])] {
        assert!((charger.place.at - Point::from(at)).norm() < 1e-9);
    }
    assert_eq!(
        (clean[0].name.as_str(), clean[0].dock.as_ref().unwrap().kind.as_str()),
        ("home", "nova_carter_dock")
    );
    for contents in resaved(DOCKS) {
        assert_eq!(chargers(&contents, "docks: FILE").unwrap(), clean);
    }
    for (old, new, words) in [
        ("frame: map", "frame: odom", "its frame is \"odom\""),
        ("3.0, 0.0]", "3.0]", "it has no yaw"),
        ("docks:", "dock:", "`docks` is missing"),
    ] {
        assert_refused(chargers(DOCKS.replace(old, new).as_bytes(), "docks: FILE"), words);
    }
}

#[test]
fn a_speed_mask_has_the_limits_of_nav2s_filter() {
    let scratch = Scratch::new("mask");
    scratch.put("mask.pgm", b"P5 3 1 255 \xff\x80\x00");
    let settings = "image: mask.pgm\nmode: scale\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 1.0\nfree_thresh: 0.0\n";
    let path = scratch.put("mask.yaml", settings);
    for (scale, speeds) in [
        ("type: 1, base: 100, multiplier: -1", [0.8, 0.4, 0.8]),
        ("type: 2, multiplier: 0.005", [0.8, 0.25, 0.5]),
    ] {
        let problem = read(&format!("speed_mask: {{map: {}, {scale}}}", path.display())).unwrap();
        let mask = problem.premises.speed_mask.as_ref().unwrap();
        assert_eq!([0.5, 1.5, 2.5].map(|x| mask.speed(Point::new(x, 0.5), 0.8)), speeds);
    }
}

#[test]
fn bad_geometry_and_contradictory_rules_are_named() {
    let square = "polygon: [[0, 0], [3, 0], [3, 3], [0, 3]]";
    for (rest, words) in [
        ("zones: [{polygon: [[0, 0], [1, 1]]}]", "corners"),
        ("zones: [{polygon: [[0, 0], [1, 1], [2, 2]]}]", "area"),
        ("zones: [{polygon: [[0, 0], [3, 2], [3, 0], [0, 1]]}]", "cross"),
        ("zones: [{polygon: [[0, 0], [1, 0], [1, .nan]]}]", "NaN"),
        ("zones: [{SQUARE, max_speed: 0}]", "max_speed is 0"),
        ("zones: [{SQUARE, heading: 90}]", "heading is 90"),
        ("zones: [{SQUARE, max_robots: 0}]", "max_robots is 0"),
        ("zones: [{SQUARE, max_robots: 1.5}]", "whole number"),
        ("zones: [{SQUARE, door: -1}]", "door is -1"),
        ("zones: [{SQUARE, max_robot: 1}]", "did you mean \"max_robots\""),
        ("zones: [{name: z, SQUARE}, {name: z, SQUARE}]", "two zones are named"),
        ("zones: [{SQUARE, heading: 0}, {SQUARE, heading: 3}]", "their headings are opposed"),
        ("zones: [{SQUARE, door: 2}]\nchargers: [{at: [2, 2]}]", "lies in the door"),
        ("zones: [{SQUARE, max_robots: 1}]\nparking: [[1, 2], [2, 2]]", "2 places to park lie in zone"),
        ("chargers: [{at: [2, 2]}]\nparking: [[2, 2]]", "a place of its own"),
        ("speed_mask: {map: maps/warehouse.yaml, type: 3}", "its type is 3"),
        ("zones: [{name: z, polygon: [[25, 1], [26, 1], [26, 2]]}]", "\"z\" is off the map"),
        ("docks: missing.yaml", "missing.yaml"),
    ] {
        assert_refused(read(&rest.replace("SQUARE", square)), words);
    }
    for (robot, words) in [
        ("robot_radius: 0", "robot_radius is 0"),
        ("battery: {level: 80, range: 100, charge_time: 10}", "level is 80"),
        ("battery: {range: 100}", "`charge_time` is missing"),
        ("battery: {range: 100, charge_time: 10, reserve: 1}", "reserve is 1"),
    ] {
        let text = format!("map: maps/warehouse.yaml\nrobots: [{{name: a, start: [1, 1], {robot}}}]");
        assert_refused(Problem::from_yaml(&text, "examples"), words);
    }
    assert_refused(
        Problem::from_yaml("grid: ['..']\nrobots: [{name: a, start: [0, 0]}]\nparking: [[1, 0]]", "."),
        "is for metric maps",
    );
}

#[test]
fn a_site_that_may_mean_another_size_or_limits_no_speed_is_doubted() {
    let scratch = Scratch::new("doubts");
    let load = |text: &str| {
        let mut warnings = Vec::new();
        (site_file::load(&scratch.put("site.yaml", text), &mut warnings).unwrap(), warnings)
    };
    let (site, warnings) = load(
        "safety_margin: 0.1\nplaces: {gate: [1, 2, 90]}\nparking: [gate]\n\
         robots: [{name: v, vda5050: {manufacturer: acme, serial: s, version: 2.0.0}}]",
    );
    assert_eq!((site.safety_margin, &site.vehicles[0].0[..]), (Some(0.1), "v"));
    assert_eq!(site.premises.parking, [site.places["gate"]]);
    assert!(warnings[0].contains("place \"gate\" has a yaw of 90 radians"), "{warnings:?}");
    let (site, _) = load("robots: [{name: tug1, robot_radius: 0.5}, {name: r1}]");
    assert!(
        site.doubt("r1", 0.22).is_none()
            && site.doubt("tug_1", 0.22).unwrap().contains("did you mean \"tug1\"")
    );
    assert!(load("robot_radius: 0.4").0.doubt("r1", 0.22).unwrap().contains("0.4 is not used"));
    let map = std::path::absolute("examples/maps/warehouse.yaml").unwrap();
    for (multiplier, count) in [(0.003, 0), (1.0, 1), (-1.0, 1)] {
        let (_, warnings) =
            load(&format!("speed_mask: {{map: {}, type: 2, multiplier: {multiplier}}}", map.display()));
        assert_eq!(warnings.iter().filter(|warning| warning.contains("slows no robot")).count(), count);
    }
}
