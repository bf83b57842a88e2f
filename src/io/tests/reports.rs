//! Files that other tools accept, and mistakes that need the right words.

use super::{CELLS, MAP, Scratch, assert_refused};
use crate::io::{movingai, nav2};
use crate::model::{ErrorKind, Options, Plan, Problem, Result};
use crate::testing::reference;
use std::path::Path;

/// 4 m square from (1, 2), all of one shade.
fn floor(scratch: &Scratch, grey: u8) {
    scratch.put("floor.pgm", [&b"P5 8 8 255 "[..], &[grey; 64]].concat());
    scratch.put("floor.yaml", MAP);
}

fn plan(text: &str, folder: &Path) -> Result<Plan> {
    crate::plan(&Problem::from_yaml(text, folder)?, &Options::default())
}

#[test]
fn unknown_grey_that_is_free_as_in_nav2_gets_a_warning() {
    let scratch = Scratch::new("grey");
    let lax = MAP.replace("0.196", "0.25");
    for (settings, pixels, unknown_is_free, is_free, warns) in [
        (&lax[..], [205, 205, 254], false, true, true),
        (&lax, [205, 205, 254], true, true, false),
        (&lax, [205, 204, 206], false, true, false),
        (&lax, [254, 254, 254], false, true, false),
        (MAP, [205, 205, 254], false, false, false),
    ] {
        scratch.put("floor.pgm", [&b"P5 3 1 255 "[..], &pixels].concat());
        let mut warnings = Vec::new();
        let walls =
            nav2::load_walls(&scratch.put("floor.yaml", settings), unknown_is_free, &mut warnings).unwrap();
        assert_eq!(!walls.is_blocked(0, 0), is_free);
        assert_eq!(warnings.concat().contains("set free_thresh to 0.196"), warns, "{pixels:?}");
    }
}

#[test]
fn a_map_that_is_all_unknown_points_to_the_keys_that_free_it() {
    let scratch = Scratch::new("unknown");
    floor(&scratch, 205);
    let problem = "map: floor.yaml\nrobots: [{name: a, start: [2, 3]}]\n";
    let message = plan(problem, &scratch.0).unwrap_err().to_string();
    assert!(message.contains("unknown_is_free") && message.contains("free_thresh"), "{message}");
    assert!(!message.contains("robot_radius"), "{message}");
    plan(&format!("{problem}unknown_is_free: true"), &scratch.0).unwrap();
}

#[test]
fn an_image_for_a_map_and_a_map_for_a_problem_are_told_apart() {
    let scratch = Scratch::new("mix-ups");
    floor(&scratch, 254);
    for keys in ["map: floor.pgm", "map: floor.yaml\nkeepout: floor.PGM"] {
        let problem = format!("{keys}\nrobots: [{{name: a, start: [2, 3]}}]");
        assert_refused(Problem::from_yaml(&problem, &scratch.0), "name the map's YAML file");
    }
    assert_refused(Problem::load(scratch.0.join("floor.yaml")), "this is a map");
    assert_refused(Problem::load(scratch.0.join("floor.pgm")), "is an image; write a problem file");
    for goals in ["x,y\n1,2", "waypoints: {}"] {
        assert_refused(Problem::from_yaml(goals, ""), "with --goals");
    }
}

#[test]
fn a_key_that_looks_like_mode_is_ignored_as_in_nav2() {
    let scratch = Scratch::new("model");
    floor(&scratch, 254);
    let mut warnings = Vec::new();
    let map = nav2::load(&scratch.put("floor.yaml", format!("{MAP}model: raw")), &mut warnings).unwrap();
    assert_eq!(map.values, [0; 64]);
    assert!(warnings.concat().contains("\"model\" is ignored"), "{warnings:?}");
}

#[test]
fn ends_that_are_too_near_are_given_with_their_distance() {
    let scratch = Scratch::new("ends");
    floor(&scratch, 254);
    for (x, words) in [(3.4, "are 0.4 m apart, but their radii need 0.44 m"), (3.0, "have the same end")] {
        let robots =
            format!("[{{name: a, start: [2, 3], end: [3, 4]}}, {{name: b, start: [2, 5], end: [{x}, 4]}}]");
        let error = plan(&format!("map: floor.yaml\nrobots: {robots}"), &scratch.0).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsolvable && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn the_stations_of_the_league_of_robot_runners_are_free() {
    let map = movingai::parse_map(&CELLS.replace("..T\n...", "#ES\nE.@")).unwrap();
    assert_eq!(map.free, [false, true, true, true, true, false]);
}

#[test]
fn potential_goals_are_read_where_nothing_is_left_to_assign() {
    let agents = |first: &str, second: &str| {
        let text = format!(
            "map: {{dimensions: [4, 2], obstacles: [[0, 1], [2, 1], [3, 1]]}}\n\
             agents: [{{start: [0, 0], potentialGoals: {first}}}, {{start: [2, 0], potentialGoals: {second}}}]"
        );
        plan(&text, Path::new(""))
    };
    // The second takes two steps into the niche, and the first waits for it once.
    assert_eq!(agents("[[3, 0]]", "[]").unwrap().flowtime, 6.0);
    assert_eq!(agents("[[1, 1]]", "[[3, 0]]").unwrap().flowtime, 3.0);
    assert_refused(
        agents("[[3, 0], [1, 1]]", "[]"),
        "a choice of 2 `potentialGoals`, which is another problem",
    );
    assert_refused(agents("[[3, 0]]", "[[3, 0]]"), "two agents have (3, 0)");

    for (name, cost) in [("mapfta_simple1_a2.yaml", 6.0), ("mapfta_simple1_a3.yaml", 5.0)] {
        for path in reference("data/libmrp", "yaml").into_iter().filter(|path| path.ends_with(name)) {
            assert_eq!(
                crate::plan(&Problem::load(path).unwrap(), &Options::default()).unwrap().flowtime,
                cost
            );
        }
    }
}
