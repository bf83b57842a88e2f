//! Parallel greedy insertion (Laporte and Semet): put the cheapest goal in its cheapest place, and repeat.

use super::routes::NOBODY;
use super::{Instance, Node, Routes};
use crate::model::Budget;

/// Each goal remembers its best place, so a step looks again only at the route that changed.
pub fn parallel_insertion<'a>(instance: &'a Instance, budget: &Budget) -> Option<Routes<'a>> {
    let mut routes = Routes::empty(instance);
    // Each goal, with the price of its best place and the node that this is behind.
    let mut waiting: Vec<(Node, Option<(i64, Node)>)> = (0..instance.goals() as Node)
        .map(|goal| (goal, cheapest(&routes, goal, &instance.demands[goal as usize].robots)))
        .collect();
    while let Some(((_, behind), index)) =
        waiting.iter().zip(0..).filter_map(|(&(_, best), index)| Some((best?, index))).min()
    {
        if budget.is_spent() {
            return None;
        }
        let (placed, _) = waiting.swap_remove(index);
        routes.insert(placed, behind);
        let robot = routes.link(placed).owner;
        for (goal, best) in &mut waiting {
            let demand = &instance.demands[*goal as usize];
            if demand.after.is_some() || best.is_some_and(|(_, node)| node == behind) {
                *best = cheapest(&routes, *goal, &demand.robots);
            } else if demand.robots.binary_search(&robot).is_ok() {
                let new = [behind, placed].map(|node| (routes.insertion_price(*goal, node), node));
                *best = new.into_iter().chain(*best).min();
            }
        }
    }
    Some(routes)
}

/// `None` while the goal that it comes after is on no route.
fn cheapest(routes: &Routes, goal: Node, robots: &[u32]) -> Option<(i64, Node)> {
    let priced = |node: Node| (routes.insertion_price(goal, node), node);
    match routes.instance.demands[goal as usize].after {
        Some(earlier) if routes.link(earlier).owner == NOBODY => None,
        Some(earlier) => routes.onward(earlier).map(priced).min(),
        None => {
            robots.iter().flat_map(|&robot| routes.onward(routes.instance.start(robot))).map(priced).min()
        }
    }
}
