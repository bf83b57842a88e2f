use super::*;
use crate::map::{Flood, Graph};
use crate::model::{CellMap, Objective, rng};
use crate::testing::{ample, seeds};
use rand::RngExt;

/// Up to 6 goals and 3 robots on an open grid, with pins, dwell, ends and `after`.
fn random_instance(rng: &mut Rng, objective: Objective) -> Instance {
    let (goals, robots) = (rng.random_range(0..=6), rng.random_range(1..=3));
    let has_end: Vec<bool> = (0..robots).map(|_| rng.random_bool(0.3)).collect();
    let spots: Vec<[u32; 2]> =
        (0..goals + 2 * robots).map(|_| [rng.random_range(0..20), rng.random_range(0..20)]).collect();
    let is_open = |node: usize| node >= goals + robots && !has_end[node - goals - robots];
    let cost = |a: usize, b: usize| {
        if is_open(a) || is_open(b) {
            0
        } else {
            spots[a][0].abs_diff(spots[b][0]) + spots[a][1].abs_diff(spots[b][1])
        }
    };
    let mut demands: Vec<Demand> = Vec::new();
    for goal in 0..goals {
        let after = (goal > 0 && rng.random_bool(0.25)).then(|| rng.random_range(0..goal as u32));
        let own = if rng.random_bool(0.3) {
            vec![rng.random_range(0..robots as u32)]
        } else {
            (0..robots as u32).collect()
        };
        let allowed = after.map_or(own.into(), |earlier| demands[earlier as usize].robots.clone());
        demands.push(Demand {
            pinned: allowed.len() < robots,
            robots: allowed,
            dwell: rng.random_range(0..3),
            after,
        });
    }
    Instance::new(
        Costs::from_fn(goals, robots, cost, &ample()).unwrap(),
        demands,
        has_end,
        vec![0; robots],
        objective,
    )
}

/// The key of routes, worked out from scratch. `None` if they break a rule or miss a goal.
fn evaluate(instance: &Instance, routes: &[Vec<usize>]) -> Option<(i64, i64)> {
    let mut times = Vec::new();
    for (robot, route) in (0..).zip(routes) {
        let nodes: Vec<Node> = [instance.start(robot)]
            .into_iter()
            .chain(route.iter().map(|&goal| goal as Node))
            .chain([instance.end(robot)])
            .collect();
        let lawful = |(index, demand): (usize, &Demand)| {
            demand.robots.contains(&robot)
                && demand.after.is_none_or(|earlier| route[..index].contains(&(earlier as usize)))
        };
        route.iter().map(|&goal| &instance.demands[goal]).enumerate().all(lawful).then_some(())?;
        times.push(
            nodes
                .windows(2)
                .map(|leg| instance.costs.get(leg[0], leg[1]))
                .chain(route.iter().map(|&goal| instance.demands[goal].dwell))
                .sum(),
        );
    }
    let mut all = routes.concat();
    all.sort_unstable();
    all.into_iter().eq(0..instance.goals()).then(|| instance.objective.key(times))
}

fn exhaustive(instance: &Instance, routes: &mut Vec<Vec<usize>>, goal: usize) -> Option<(i64, i64)> {
    if goal == instance.goals() {
        return evaluate(instance, routes);
    }
    let places: Vec<(usize, usize)> = (0..routes.len())
        .flat_map(|robot| (0..=routes[robot].len()).map(move |index| (robot, index)))
        .collect();
    let tried = places.into_iter().filter_map(|(robot, index)| {
        routes[robot].insert(index, goal);
        let best = exhaustive(instance, routes, goal + 1);
        routes[robot].remove(index);
        best
    });
    tried.min()
}

#[test]
fn annealing_finds_the_optimum_and_the_bound_is_never_above_it() {
    for seed in seeds(300) {
        let mut rng = rng(seed, 0);
        let instance =
            random_instance(&mut rng, [Objective::Flowtime, Objective::Makespan][seed as usize % 2]);
        let optimum = exhaustive(&instance, &mut vec![Vec::new(); instance.robots()], 0).unwrap();
        let first = first_routes(&instance, &[], &mut rng);
        let floor = lower_bound(&instance, Some(&first), 1_000_000, &ample());
        assert!(floor <= optimum.0, "seed {seed}: bound {floor} above {optimum:?}");
        let routes = anneal(&first, Schedule { iterations: Some(3000), chains: 2, seed, floor }, &ample());
        assert_eq!(evaluate(&instance, &routes.to_lists()), Some(routes.key()), "seed {seed}");
        assert_eq!(routes.key().0, optimum.0, "seed {seed}");
    }
}

#[test]
fn the_published_method_and_variations_keep_every_rule() {
    for seed in seeds(100) {
        let mut rng = rng(seed, 0);
        let instance =
            random_instance(&mut rng, [Objective::Flowtime, Objective::Makespan][seed as usize % 2]);
        let routes = as_published(&instance, &mut rng, &ample()).unwrap();
        let other = variation(&routes, &Vec::from_iter(0..instance.goals()), 20, seed);
        assert_eq!(evaluate(&instance, &routes.to_lists()), Some(routes.key()), "seed {seed}");
        assert_eq!(evaluate(&instance, &other.to_lists()), Some(other.key()), "seed {seed}");
        assert!(
            routes.key() <= greedy::parallel_insertion(&instance, &ample()).unwrap().key(),
            "seed {seed}"
        );
    }
}

#[test]
fn a_search_from_earlier_routes_keeps_them_unless_it_finds_better() {
    for seed in seeds(50) {
        let mut rng = rng(seed, 0);
        let instance = random_instance(&mut rng, Objective::Flowtime);
        let schedule = |seed| Schedule { iterations: Some(3000), chains: 2, seed, floor: 0 };
        let earlier = anneal(&first_routes(&instance, &[], &mut rng), schedule(1), &ample()).to_lists();
        assert_eq!(
            anneal(&first_routes(&instance, &earlier, &mut rng), schedule(2), &ample()).to_lists(),
            earlier,
            "seed {seed}"
        );
    }
}

#[test]
fn on_a_large_map_near_costs_are_exact_and_far_ones_never_too_short() {
    let mut rng = rng(1, 0);
    let (graph, _) = Graph::from_cells(&CellMap {
        width: 200,
        height: 200,
        free: (0..40_000).map(|_| rng.random_bool(0.72)).collect(),
    });
    let mut vertices =
        |count: usize| (0..count).map(|_| rng.random_range(0..graph.len() as u32)).collect::<Vec<_>>();
    let (goals, starts) = (vertices(400), vertices(10));
    let costs = Costs::measure(
        &graph,
        &Sites { goals: &goals, starts: &starts, ends: &[None; 10] },
        1,
        false,
        &ample(),
    )
    .unwrap();
    let (mut flood, mut estimated) = (Flood::new(&graph), 0);
    for (goal, &source) in (0..).zip(&goals) {
        flood.by_steps(&graph, source, |_, _| true);
        for (node, &vertex) in (0..).zip(goals.iter().chain(&starts)) {
            let (cost, real) =
                (costs.get(goal, node), i64::from(flood.distance(vertex).min(u16::MAX.into())));
            assert!(
                cost == real
                    || (cost > real
                        && real > i64::from(costs.exact_within[goal as usize])
                        && cost < u16::MAX.into())
            );
            assert_eq!(cost, i64::from(costs.row(goal)[node as usize]));
            estimated += usize::from(cost > real);
        }
    }
    assert!(estimated > 0);
}

#[test]
fn the_bound_on_neighbour_lists_holds_for_far_clusters() {
    // Eight rows of 50 goals, far apart, for one robot: too many goals for a complete graph.
    let spot = |node: usize| (node / 50 * 1000 + node % 50) as u32;
    let costs = Costs::from_fn(
        400,
        1,
        |a, b| match (a.min(b), a.max(b)) {
            (_, 401) => 0,
            (goal, 400) => spot(goal),
            (a, b) => spot(a).abs_diff(spot(b)),
        },
        &ample(),
    )
    .unwrap();
    let demands = vec![Demand { robots: [0].into(), pinned: false, dwell: 0, after: None }; 400];
    let instance = Instance::new(costs, demands, vec![false], vec![0], Objective::Flowtime);
    assert!((399..=7049).contains(&lower_bound(&instance, None, 3_000_000, &ample())));
}

#[test]
fn a_far_robot_comes_all_the_way_to_shorten_the_makespan_a_little() {
    // Goals at 1 to 60 on a line. The robot at 0 needs 60 alone, and 57 if the one at 115 serves the last three.
    let place = |node: usize| (1..=60u32).chain([0, 115]).nth(node);
    let cost = |a, b| place(a).zip(place(b)).map_or(0, |(a, b)| a.abs_diff(b));
    let demands =
        (0..60).map(|_| Demand { pinned: false, robots: [0, 1].into(), dwell: 0, after: None }).collect();
    let instance = Instance::new(
        Costs::from_fn(60, 2, cost, &ample()).unwrap(),
        demands,
        vec![false; 2],
        vec![0; 2],
        Objective::Makespan,
    );
    for seed in seeds(5) {
        let alone = first_routes(&instance, &[(0..60).collect()], &mut rng(seed, 0));
        assert_eq!(alone.key(), (60, 60));
        let routes = anneal(&alone, Schedule { iterations: Some(6000), chains: 2, seed, floor: 0 }, &ample());
        assert_eq!(routes.key(), (57, 114), "seed {seed}");
    }
}
