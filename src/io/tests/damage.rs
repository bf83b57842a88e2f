use super::maps::encoded;
use super::{CELLS, MAP, PROBLEM, SCENARIO, Scratch};
use crate::fleet::Ledger;
use crate::io::mission_file;
use crate::model::{Error, ErrorKind, Options, Plan, Problem, Rng, rng};
use crate::testing::seeds;
use image::{DynamicImage, GrayImage, ImageFormat};
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::time::Duration;

/// Damages a file in a few places, with bytes and with words that mean something to the readers.
pub fn mutate(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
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
            4 | 5 => Problem::load_scenario(put("small.map", 4), put("small.scen", 5), None)
                .and_then(|problem| crate::plan(&problem, &options))
                .map(drop),
            6 => Plan::load(put("plan.json", 6)).and_then(|plan| crate::check(&clean, &plan)),
            7 => mission_file::load(Some(&put("goals.yaml", 7)), None, &Default::default(), &mut Vec::new())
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
