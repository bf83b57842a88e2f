use super::*;
use crate::io::nav2;
use crate::model::geometry::{distance, distance_to_segment};
use crate::model::{Body, FloorMap, Frame, Point, Pose, rng};
use crate::testing::{ample, prepare, random_floor, reference, room, seeds};
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::collections::HashMap;
use std::sync::Arc;

const STRICT: WallRule = WallRule { unknown_is_free: false, lethal: 100, inscribed: 99 };

fn wall_centres(map: &FloorMap) -> Vec<Point> {
    let pixels =
        (-1..=map.frame.height as isize).flat_map(|y| (-1..=map.frame.width as isize).map(move |x| (x, y)));
    pixels
        .filter(|&(x, y)| map.is_blocked(x, y))
        .map(|(x, y)| map.frame.to_world(x as f64, y as f64))
        .collect()
}

/// Any two places between which a disc of the radius and 0.1 m can travel are joined in the planner's graph,
/// and every edge of the roadmap keeps its distance.
fn assert_nothing_is_lost(floor: &Floor, what: &str) {
    let (frame, regions) = (floor.walls.frame(), floor.walls.regions(floor.body.radius + 0.1));
    let mut members: HashMap<u32, Vec<usize>> = HashMap::new();
    regions
        .iter()
        .enumerate()
        .filter(|&(_, &region)| region > 0)
        .for_each(|(pixel, &region)| members.entry(region).or_default().push(pixel));
    let spread = |pixels: &Vec<usize>| {
        pixels
            .iter()
            .copied()
            .step_by(pixels.len() / 400 + 37)
            .chain(pixels.last().copied())
            .collect::<Vec<_>>()
    };
    let samples: Vec<usize> = members.values().flat_map(spread).collect();
    // A few at a time, so that the samples do not form a roadmap of their own.
    for offset in 0..8 {
        let firsts = members.values().map(|pixels| pixels[0]);
        let pixels: Vec<usize> = firsts.chain(samples.iter().copied().skip(offset).step_by(8)).collect();
        let sites: Vec<_> = pixels
            .iter()
            .map(|pixel| {
                (frame.to_world((pixel % frame.width) as f64, (pixel / frame.width) as f64), Role::Goal)
            })
            .collect();
        let layout = Layout::new(floor, &sites, &ample()).unwrap();
        let (components, mut seen) = (layout.graph.components(), HashMap::new());
        for ((pixel, site), (at, _)) in pixels.iter().zip(&layout.sites).zip(&sites) {
            let component = components[*site as usize];
            assert_eq!(
                *seen.entry(regions[*pixel]).or_insert(component),
                component,
                "{what}: {at} is cut off"
            );
        }
    }
    assert!(
        floor.roadmap.edges().all(|[a, b]| floor.walls.is_clear(a, b, floor.walls.keep)),
        "{what}: an edge is too near a wall"
    );
}

#[test]
fn distances_to_walls_are_those_of_brute_force() {
    for seed in seeds(4) {
        let mut rng = rng(seed, 0);
        let map = random_floor(&mut rng);
        let (walls, centres, frame) =
            (Walls::new(&map, &Body::default()).unwrap(), wall_centres(&map), map.frame);
        let (regions, mut verdicts) = (walls.regions(0.32), [0; 2]);
        for _ in 0..400 {
            let (x, y) = (rng.random_range(0..frame.width), rng.random_range(0..frame.height));
            let centre = frame.to_world(x as f64, y as f64);
            let a =
                centre + nalgebra::Vector2::new(rng.random_range(-0.01..0.01), rng.random_range(-0.01..0.01));
            let b = a + nalgebra::Vector2::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0))
                * *[0.0, 0.3, 1.5].choose(&mut rng).unwrap();
            let gap = |a, b| {
                centres.iter().map(|&wall| distance_to_segment(wall, a, b)).fold(f64::INFINITY, f64::min)
            };
            assert!((walls.room(a) - gap(a, a).min(walls.keep)).abs() < 1e-9, "seed {seed}");
            assert!((regions[y * frame.width + x] > 0) == (gap(centre, centre) >= 0.32), "seed {seed}");
            for need in
                [gap(a, b) - 1e-4, gap(a, b) + 1e-4].into_iter().filter(|need| (0.11..0.4).contains(need))
            {
                assert_eq!(walls.is_clear(a, b, need), need < gap(a, b), "seed {seed}: {a} to {b} at {need}");
                verdicts[usize::from(need < gap(a, b))] += 1;
            }
        }
        assert!(verdicts[0] > 20 && verdicts[1] > 20);
    }
}

#[test]
fn no_passage_of_a_generated_floor_is_lost() {
    for seed in seeds(40) {
        let body = Body {
            radius: [0.22, 0.15, 0.3][seed as usize % 3],
            safety_margin: [0.0, Body::DRIVING_MARGIN][seed as usize % 2],
            ..Body::default()
        };
        assert_nothing_is_lost(&prepare(&random_floor(&mut rng(seed, 0)), body), &format!("seed {seed}"));
    }
}

#[test]
fn no_passage_of_a_real_map_is_lost() {
    let example = std::path::PathBuf::from("examples/maps/warehouse.yaml");
    for path in reference("data/rosmaps", "yaml").into_iter().chain([example]) {
        let map = nav2::load(&path, &mut Vec::new()).unwrap().walls(WallRule { lethal: 1, ..STRICT }, 0.22);
        for safety_margin in [0.0, Body::DRIVING_MARGIN] {
            assert_nothing_is_lost(
                &prepare(&map, Body { safety_margin, ..Body::default() }),
                &path.display().to_string(),
            );
        }
    }
}

#[test]
fn a_patched_floor_loses_nothing_either() {
    for seed in seeds(6) {
        let mut rng = rng(seed, 0);
        let (tile, body) = (random_floor(&mut rng), Body::default());
        let frame = Frame { width: 3 * tile.frame.width, height: 3 * tile.frame.height, ..tile.frame };
        let base = FloorMap::from_fn(frame, |x, y| {
            tile.is_blocked((x % tile.frame.width) as isize, (y % tile.frame.height) as isize)
        });
        let (mut floor, budget) = (prepare(&base, body), ample());
        for change in 0..4 {
            // Each change takes the last obstacle away and puts another down.
            let (mut map, at) = (
                base.clone(),
                frame.to_world(
                    rng.random_range(0.0..frame.width as f64),
                    rng.random_range(0.0..frame.height as f64),
                ),
            );
            map.block_near(at, at, rng.random_range(0.1..0.6));
            floor = floor.updated(Arc::new(map.clone()), &budget).unwrap();
            assert!(
                floor.walls.regions(0.25) == Walls::new(&map, &body).unwrap().regions(0.25),
                "seed {seed}"
            );
            assert_nothing_is_lost(&floor, &format!("seed {seed}, change {change}"));
        }
        assert!(budget.stages().iter().any(|stage| stage.name == "roadmap patch"), "seed {seed}");
        assert!(Arc::ptr_eq(
            &floor,
            &floor.updated(Arc::new(FloorMap::clone(&floor.source)), &budget).unwrap()
        ));
    }
}

#[test]
fn a_sweep_holds_exactly_the_vertices_that_a_step_comes_too_near() {
    for seed in seeds(5) {
        let mut rng = rng(seed, 0);
        let floor = prepare(&random_floor(&mut rng), Body::default());
        let spots = crate::testing::largest_region(&floor, 0.23);
        let layout = Layout::new(
            &floor,
            &spots.sample(&mut rng, 30).map(|&at| (at, Role::Goal)).collect::<Vec<_>>(),
            &ample(),
        )
        .unwrap();
        let graph = layout.graph_for_steps(&floor, &ample()).unwrap();
        let vertices = || 0..layout.graph.len() as Vertex;
        for (from, to) in vertices().flat_map(|from| layout.graph.steps(from).map(move |to| (from, to))) {
            let [a, b] = [from, to].map(|vertex| layout.roadmap.at(vertex));
            let near: Vec<Vertex> = vertices()
                .filter(|&other| distance_to_segment(layout.roadmap.at(other), a, b) < 0.44 - 1e-6)
                .collect();
            let mut sweep = graph.sweep(from, to).to_vec();
            sweep.sort_unstable();
            assert_eq!(sweep, near, "seed {seed}");
            assert!(distance(a, b) < 0.88, "seed {seed}");
        }
    }
}

#[test]
fn a_costmap_is_not_inflated_twice() {
    let map = room(4.0, 4.0, &[[1.9, 0.0, 2.1, 1.65], [1.9, 2.35, 2.1, 4.0]]);
    let (frame, centres) = (map.frame, wall_centres(&map));
    let cost = |index: usize| match centres
        .iter()
        .map(|&wall| distance(wall, frame.to_world((index % 80) as f64, (index / 80) as f64)))
        .fold(9.0, f64::min)
    {
        0.0 => 100,
        ..=0.22 => 99,
        gap => (98.0 * (-3.0 * (gap - 0.22)).exp()) as i8,
    };
    let costmap = Occupancy::new(frame, (0..6400).map(cost).collect()).unwrap();
    let door_is_open = |rule: WallRule| {
        Walls::new(&costmap.walls(rule, 0.22), &Body::default()).unwrap().is_clear(
            Point::new(1.0, 2.0),
            Point::new(3.0, 2.0),
            0.3,
        )
    };
    assert!(door_is_open(STRICT));
    assert!(!door_is_open(WallRule { lethal: 99, ..STRICT }));
    assert!(!door_is_open(WallRule { inscribed: 40, ..STRICT }));
}

#[test]
fn unknown_space_is_a_wall_unless_the_rule_frees_it() {
    let grid = Occupancy::new(Frame::new(3, 1, 1.0, Pose::default()).unwrap(), vec![-1, 0, 100]).unwrap();
    let blocked = |rule| [0, 1, 2].map(|x| grid.walls(rule, 0.22).is_blocked(x, 0));
    assert_eq!(blocked(STRICT), [true, false, true]);
    assert_eq!(blocked(WallRule { unknown_is_free: true, ..STRICT }), [false, false, true]);
}

#[test]
fn a_keep_out_mask_of_any_resolution_blocks_what_it_covers() {
    for (resolution, side) in [(0.5, 2), (0.01, 100)] {
        let mask = Occupancy::new(
            Frame::new(side, side, resolution, Pose::new(2.0, 1.0, std::f64::consts::FRAC_PI_2)).unwrap(),
            vec![100; side * side],
        )
        .unwrap();
        let mut map = room(3.0, 3.0, &[]);
        mask.keep_out(100, &mut map);
        assert_eq!(map, room(3.0, 3.0, &[[1.0, 1.0, 2.0, 2.0]]), "at {resolution}");
    }
}

#[test]
fn landmarks_never_overstate_a_way() {
    for seed in seeds(15) {
        let mut rng = rng(seed, 0);
        let floor = prepare(&random_floor(&mut rng), Body::default());
        let spots: Vec<Point> =
            crate::testing::largest_region(&floor, 0.35).sample(&mut rng, 12).copied().collect();
        let layout =
            Layout::new(&floor, &spots.iter().map(|&at| (at, Role::Goal)).collect::<Vec<_>>(), &ample())
                .unwrap();
        let (landmarks, mut flood) = (floor.landmarks(&ample()).unwrap(), Flood::new(&layout.graph));
        for (pair, sites) in spots.windows(2).zip(layout.sites.windows(2)) {
            let way =
                flood.shortest_way(&layout.graph, sites[0], sites[1], |vertex| layout.roadmap.at(vertex));
            let way = taut::pull(
                &floor.walls,
                &way.iter().map(|&vertex| layout.roadmap.at(vertex)).collect::<Vec<_>>(),
            );
            let bound = landmarks.least_distance(&landmarks.bearings(pair[0]), &landmarks.bearings(pair[1]));
            assert!(bound <= crate::model::geometry::polyline_length(&way), "seed {seed}");
        }
    }
}
