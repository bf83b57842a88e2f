mod jobs;
mod maps;
mod sites;

use super::{files, mission_file, movingai, nav2, problem_file, state_file, yaml};
use crate::fleet::{Ledger, Order};
use crate::model::{Error, ErrorKind, Goal, Objective, Options, Place, Plan, Problem, Result, Rng, rng};
use crate::testing::{goal, seeds};
use image::{DynamicImage, GrayImage, ImageFormat};
use maps::encoded;
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::path::{Path, PathBuf};
use std::time::Duration;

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
            movingai::load_scenario(&scratch.put("small.map", map), &scratch.put("small.scen", rows), None)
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

/// Damages a file in a few places, with bytes and with words that mean something to the readers.
fn mutate(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    const WORDS: [&str; 20] = [
        "-1",
        "0",
        "1",
        "2",
        "1e308",
        ".nan",
        "99999999999",
        "0.001",
        "[",
        "]",
        "{",
        ": ",
        ",",
        "\n",
        "&a ",
        "*a",
        "~",
        "\"",
        "é",
        "#",
    ];
    let mut bytes = original.to_vec();
    for _ in 0..rng.random_range(1..4) {
        let at = rng.random_range(0..=bytes.len());
        let end = (at + rng.random_range(0..3)).min(bytes.len());
        let patch = match rng.random_range(0..4) {
            0 => vec![rng.random()],
            1 => original[rng.random_range(0..original.len())..]
                .iter()
                .copied()
                .take(rng.random_range(0..20))
                .collect(),
            _ => WORDS.choose(rng).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(at..end, patch);
    }
    bytes
}

#[test]
fn any_damaged_file_gives_a_verified_plan_or_a_named_error() {
    let scratch = Scratch::new("fuzz");
    let options = Options { time_limit: Duration::from_millis(200), threads: 1, ..Options::default() };
    let image = DynamicImage::ImageLuma8(GrayImage::from_fn(8, 8, |x, y| {
        [if (x, y) == (4, 4) { 0 } else { 254 }].into()
    }));
    let images = [ImageFormat::Pnm, ImageFormat::Png, ImageFormat::Bmp, ImageFormat::Jpeg]
        .map(|format| encoded(image.clone(), format));
    let metric = "map: floor.yaml\nrobot_radius: 0.22\nsafety_margin: 0.01\nmax_speed: 1\nrobots: [{name: a, start: [1.7, 2.7, 1]}, {name: b, start: [4, 5]}]\ngoals: [{at: [4, 3], dwell: 1}]";
    let furnished = "map: floor.yaml\nrobots: [{name: a, start: [1.7, 2.7], battery: {level: 0.2, range: 30, charge_time: 9}}, {name: b, start: [4, 5], robot_radius: 0.1}]\nchargers: [{at: [2, 5]}]\nparking: [[4.5, 4]]\nzones: [{polygon: [[3, 2], [4, 2], [4, 3.5], [3, 3.5]], max_speed: 0.2, heading: 0, max_robots: 1, door: 2}]\njobs: [{stops: [{at: [4.4, 2.6]}], robots: [a]}]";
    let agents =
        "map: {dimensions: [3, 2], obstacles: [[1, 1]]}\nagents: [{name: a, start: [0, 0], goal: [2, 1]}]";
    let clean = Problem::from_yaml(PROBLEM, "").unwrap();
    let plan_file = crate::plan(&clean, &Options::default()).unwrap().to_json();
    let (mut plans, mut errors) = (0, 0);
    for seed in seeds(4000) {
        let mut rng = rng(seed, 0);
        let picture = &images[seed as usize / 9 % 4][..];
        let metric = [metric, furnished][seed as usize / 36 % 2];
        let mut texts = [PROBLEM, agents, metric, MAP, CELLS, SCENARIO, &plan_file, PROBLEM]
            .map(|text| text.as_bytes().to_vec())
            .to_vec();
        texts.push(picture.to_vec());
        let which = seed as usize % 9;
        texts[which] = mutate(&mut rng, &texts[which]);
        let put = |name: &str, index: usize| scratch.put(name, &texts[index]);
        let outcome = match which {
            0 | 1 => Problem::load(put("problem.yaml", which))
                .and_then(|problem| crate::plan(&problem, &options))
                .map(drop),
            4 | 5 => movingai::load_scenario(&put("small.map", 4), &put("small.scen", 5), None)
                .and_then(|problem| crate::plan(&problem, &options))
                .map(drop),
            6 => super::plan_file::load(&put("plan.json", 6)).and_then(|plan| crate::check(&clean, &plan)),
            7 => mission_file::load(&put("goals.yaml", 7), &Default::default())
                .and_then(|(order, _)| Ledger::default().with(&order, &["a", "b"], 0.0))
                .map(drop),
            _ => {
                Problem::load([put("floor.pgm", 8), put("floor.yaml", 3), put("problem.yaml", 2)][2].clone())
                    .and_then(|problem| crate::plan(&problem, &options))
                    .map(drop)
            }
        };
        assert!(
            outcome.as_ref().err().is_none_or(|error: &Error| error.kind() != ErrorKind::Internal),
            "seed {seed}: {outcome:?}"
        );
        *if outcome.is_ok() { &mut plans } else { &mut errors } += 1;
    }
    assert!(plans > 100 && errors > 1000, "{plans} plans, {errors} errors");
}

#[test]
fn files_of_format_1_still_open() {
    let problem = Problem::load("tests/fixtures/format1/problem.yaml").unwrap();
    let plan = super::plan_file::load(Path::new("tests/fixtures/format1/plan.json")).unwrap();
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
