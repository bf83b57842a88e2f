mod damage;
mod goals;
mod jobs;
mod maps;
mod reports;
mod sites;

use super::{files, nav2, problem_file, state_file, yaml};
use crate::fleet::{Ledger, Order};
use crate::model::{ErrorKind, Goal, Objective, Options, Place, Plan, Problem, Result};
use crate::testing::goal;
use std::path::{Path, PathBuf};

const PROBLEM: &str = "grid:\n  - '....'\n  - '.@..'\nrobots:\n  - {name: a, start: [0, 0], end: [0, 1]}\n  - {name: b, start: [3, 1]}\ngoals:\n  - {name: x, at: [3, 0], dwell: 2, robots: [a]}\n  - {at: [2, 1], after: x}\n";
const MAP: &str = "image: floor.pgm\nresolution: 0.5\norigin: [1.0, 2.0, 0.0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";
const CELLS: &str = "type octile\nheight 2\nwidth 3\nmap\n..T\n...\n";
const SCENARIO: &str =
    "version 1\n0\tsmall.map\t3\t2\t0\t0\t2\t1\t3.0\n0\tsmall.map\t3\t2\t1\t1\t0\t1\t1.0\n";

/// A folder that is removed when the test ends.
struct Scratch(PathBuf);

impl Scratch {
    fn new(name: &str) -> Self {
        let folder = std::env::temp_dir().join(format!("sa_recbs-{}-{name}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        Self(folder)
    }

    fn put(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.0.join(name), contents).unwrap();
        self.0.join(name)
    }

    /// The values of a map whose image has these bytes.
    fn values(&self, settings: &str, image: impl AsRef<[u8]>) -> Result<Vec<i8>> {
        self.put("floor.pgm", image);
        nav2::load(&self.put("floor.yaml", settings), &mut Vec::new()).map(|map| map.values)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        _ = std::fs::remove_dir_all(&self.0);
    }
}

/// A text as editors on various systems save it.
fn resaved(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(bytes).collect()
    };
    let plain = [
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', " \t\n"),
        format!("# a note\n\n{text}\n\t\n# the end"),
        text.trim_end().into(),
    ];
    plain
        .map(String::into_bytes)
        .into_iter()
        .chain([
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            [b"# M\xfcller\n", text.as_bytes()].concat(),
        ])
        .collect()
}

fn assert_refused<T>(outcome: Result<T>, words: &str) {
    let error = outcome.err().unwrap_or_else(|| panic!("accepted, instead of: {words}"));
    assert!(
        error.kind() == ErrorKind::Invalid && error.to_string().contains(words),
        "wanted {words:?}, got: {error}"
    );
}

#[test]
fn files_from_any_editor_read_like_the_clean_file() {
    let scratch = Scratch::new("editors");
    let problem = |bytes: &[u8]| format!("{:?}", Problem::load(scratch.put("problem.yaml", bytes)).unwrap());
    let respelt = [
        PROBLEM.replace("[3, 0]", "['3', \"0.0\"]"),
        PROBLEM.replace("dwell: 2", "dwell: 2.0").replace("[a]", "a"),
        format!("---\nformat: 1\n{PROBLEM}"),
        PROBLEM.replace("grid:\n  - '....'\n  - '.@..'", "grid: |\n  ....\n  .#.."),
    ];
    for bytes in resaved(PROBLEM).into_iter().chain(respelt.map(String::into_bytes)) {
        assert_eq!(problem(&bytes), problem(PROBLEM.as_bytes()));
    }
    let scenario = |map: &[u8], rows: &[u8]| {
        format!(
            "{:?}",
            Problem::load_scenario(scratch.put("small.map", map), scratch.put("small.scen", rows), None)
                .unwrap()
        )
    };
    for (map, rows) in resaved(CELLS).into_iter().zip(resaved(SCENARIO)) {
        assert_eq!(scenario(&map, &rows), scenario(CELLS.as_bytes(), SCENARIO.as_bytes()));
    }
    scratch.put("floor.pgm", b"P5 2 1 255 \x00\xfe");
    let map = |bytes: &[u8]| nav2::load(&scratch.put("floor.yaml", bytes), &mut Vec::new()).unwrap();
    let respelt = [
        MAP.replace("[1.0, 2.0, 0.0]", "[1, 2, -nan]"),
        MAP.replace("negate: 0", "negate: false\nmode: Trinary\nsaved_by: someone"),
        MAP.replace("0.5", "'0.5'"),
    ];
    for bytes in resaved(MAP).into_iter().chain(respelt.map(String::into_bytes)) {
        assert_eq!(map(&bytes), map(MAP.as_bytes()));
    }
}

#[test]
fn bad_problems_are_refused_with_the_item_and_the_cause() {
    let cases = [
        ("goals:", "gaols:", "unknown key \"gaols\"; did you mean \"goals\"?"),
        ("dwell", "dwel", "goals: \"x\": unknown key \"dwel\"; did you mean \"dwell\"?"),
        ("name: b", "name: a", "two robots are named \"a\""),
        ("{at:", "{name: x, at:", "two goals are named \"x\""),
        ("[a]", "[aa]", "goal \"x\": unknown robot \"aa\"; did you mean \"a\"?"),
        ("[a]", "[]", "nobody or anybody"),
        ("name: b", "name: 1.10", "found 1.1; give text"),
        ("[3, 0]", "[.nan, 0]", "goal \"x\": (NaN, 0.0) is no position"),
        ("[3, 1]", "[3, inf]", "robot \"b\": (3.0, inf) is no position"),
        ("[3, 0]", "['3,5', 0]", "a point for decimals"),
        ("[3, 0]", "[3]", "found 1 numbers"),
        ("dwell: 2", "dwell: .inf", "dwell is inf"),
        ("dwell: 2", "dwell: 1.5", "whole number"),
        ("dwell: 2", "after: g1", "forms a cycle"),
        ("goals:", "max_speed: 0\ngoals:", "max_speed is 0"),
        ("goals:", "format: 2\ngoals:", "update sa_recbs"),
        ("goals:", "map: other.map\ngoals:", "exactly one of"),
        ("goals:", "robots: []\ngoals:", "stands twice"),
        ("name: b", "name:\u{a0}b, x: y: z", "no-break spaces"),
        ("'.@..'", "'.@.'", "row 1 has 3 cells"),
        ("'.@..'", "'.X..'", "cell (1, 1) is 'X'"),
        ("  - {name: b", "\t- {name: b", "spaces, not tabs"),
    ];
    for (good, bad, words) in cases {
        assert_refused(Problem::from_yaml(&PROBLEM.replace(good, bad), ""), words);
    }
    assert_refused(files::decode(b"a\nname: M\xfcller".to_vec()), "line 2 is not UTF-8");
    assert_refused(Problem::load("no/such.yaml"), "no/such.yaml: cannot read it");
}

#[test]
fn yaml_beyond_its_limits_is_refused() {
    let laughs = (1..12).fold("a0: &a0 [x, x]\n".to_string(), |text, level| {
        text + &format!("a{level}: &a{level} [{}]\n", vec![format!("*a{}", level - 1); 9].join(", "))
    });
    assert_refused(yaml::parse(&laughs), "limit");
    assert_refused(
        yaml::parse(&format!("a: &a {}\nb: [{}]", "x".repeat(1 << 20), ["*a"; 30].join(", "))),
        "aliases expanded",
    );
    assert_refused(yaml::parse(&"[".repeat(100_000)), "nesting");
    assert_refused(yaml::parse(&"- ".repeat(100)), "nesting");
    assert_refused(yaml::parse(&format!("[{}]", "1,".repeat(2_000_000))), "items of YAML");
    assert_refused(Problem::load("/dev/zero"), "over the limit of 8 MiB");
}

#[test]
fn files_of_format_1_still_open() {
    let problem = Problem::load("tests/fixtures/format1/problem.yaml").unwrap();
    let plan = Plan::load(Path::new("tests/fixtures/format1/plan.json")).unwrap();
    crate::check(&problem, &plan).unwrap();
    assert!(plan.robots.iter().any(|robot| !robot.yields.is_empty()) && plan.unserved.len() == 1);
    assert_eq!(Plan::from_json(&plan.to_json()).unwrap().to_json(), plan.to_json());
    let ledger = state_file::load(
        Path::new("tests/fixtures/format1/state.yaml"),
        &Options::default(),
        &Options::default(),
    )
    .unwrap()
    .ledger;
    assert_eq!(
        (ledger.open.len(), ledger.served.len(), ledger.ends.len(), ledger.options.objective),
        (2, 1, 1, Objective::Makespan)
    );
}

#[test]
fn what_is_written_reads_back_whatever_the_names_hold() {
    let scratch = Scratch::new("round-trip");
    let name = "a \"b\": {c}, \\ #d\n\u{2028}é\u{85}";
    let first = Goal {
        dwell: 1.5,
        place: Place { yaw: Some(-1e-7), ..Place::new(0.1, 1e7) },
        ..goal(name, 0.0, 0.0, &["r1"])
    };
    let goals = vec![
        first,
        Goal { after: Some(name.into()), ..goal("007", 1.0, 2.0, &[]) },
        goal("true", 3.0, 4.0, &[]),
    ];
    let mut ledger = Ledger::default()
        .with(
            &Order { goals, ends: vec![("r1".into(), Place::new(5.0, 6.0))], ..Order::default() },
            &["r1"],
            0.0,
        )
        .unwrap();
    ledger.serve("true", "r1", 0.0);
    let memory = crate::fleet::Memory {
        zones: [("aisle".into(), true), ("yard".into(), false)].into(),
        areas: [(
            name.into(),
            crate::model::Polygon::new(vec![[0.0, 0.0].into(), [1.5, 0.0].into(), [0.0, 0.1].into()])
                .unwrap(),
        )]
        .into(),
        ledger,
        is_paused: true,
        paused: [name.into()].into(),
        under_way: ["r1".into(), "007".into()].into(),
        jobs: Default::default(),
    };
    state_file::save(&scratch.0.join("state.yaml"), &memory).unwrap();
    assert_eq!(
        format!(
            "{:?}",
            state_file::load(&scratch.0.join("state.yaml"), &Options::default(), &Options::default())
                .unwrap()
        ),
        format!("{memory:?}")
    );

    let problem = Problem::load("examples/warehouse.yaml").unwrap();
    nav2::save(
        &scratch.0.join("copy.yaml"),
        &nav2::load(Path::new("examples/maps/warehouse.yaml"), &mut Vec::new()).unwrap(),
    )
    .unwrap();
    let copy =
        Problem::from_yaml(&format!("map: copy.yaml\n{}", problem_file::to_yaml(&problem)), &scratch.0)
            .unwrap();
    assert!(format!("{copy:?}") == format!("{problem:?}"));
}

#[test]
fn a_file_is_replaced_whole_and_through_its_link() {
    let scratch = Scratch::new("writing");
    let (target, link) = (scratch.put("plan.json", "old"), scratch.0.join("link.json"));
    std::os::unix::fs::symlink(&target, &link).unwrap();
    let reader = std::fs::File::open(&target).unwrap();
    files::write(&link, b"new").unwrap();
    // Whoever had the old file open still has all of it.
    assert_eq!(
        (std::io::read_to_string(reader).unwrap(), std::fs::read_to_string(&target).unwrap()),
        ("old".into(), "new".into())
    );
    assert_refused(files::write(&scratch.0.join("no/folder.json"), b"new"), "cannot write it");
    assert_eq!(std::fs::read_dir(&scratch.0).unwrap().count(), 2);
}
