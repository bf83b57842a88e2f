//! Takes the best of two sets of routes, group by group.
//!
//! Where some robots serve the same goals between them in both sets, their routes can be chosen apart from
//! everybody else's. Annealing is at its best in different places at different times, and this keeps them all.

use super::{Node, Routes};

/// Gives `best` the routes of `other` for each such group whose flowtime they lower.
pub fn splice(best: &mut Routes, other: &Routes) {
    let instance = best.instance;
    let mut leaders: Vec<u32> = (0..instance.robots() as u32).collect();
    for goal in 0..instance.goals() as Node {
        let [one, two] = [best.link(goal).owner, other.link(goal).owner];
        if one != two {
            let [one, two] = [one, two].map(|robot| leader(&mut leaders, robot));
            leaders[one as usize] = two;
        }
    }
    let mut gains = vec![0; leaders.len()];
    for robot in 0..leaders.len() as u32 {
        gains[leader(&mut leaders, robot) as usize] += best.time(robot) - other.time(robot);
    }
    for robot in 0..leaders.len() as u32 {
        if gains[leader(&mut leaders, robot) as usize] > 0 {
            best.copy_route(other, robot);
        }
    }
}

fn leader(leaders: &mut [u32], mut robot: u32) -> u32 {
    while leaders[robot as usize] != robot {
        leaders[robot as usize] = leaders[leaders[robot as usize] as usize];
        robot = leaders[robot as usize];
    }
    robot
}
