//! A request's places as vertices, for its robots of one size.

use super::sites::Sites;
use crate::map::{Floor, Layout, Role, Vertex};
use crate::model::{Budget, Point};

pub struct Ground {
    pub layout: Layout,
    /// `None` for a robot of another size.
    pub starts: Vec<Option<Vertex>>,
    pub ends: Vec<Option<Vertex>>,
    /// `None` where this size has no room.
    pub goals: Vec<Option<Vertex>>,
    /// The chargers, and then the places to park.
    pub berths: Vec<Option<Vertex>>,
}

impl Ground {
    /// `None` if the time ran out.
    pub fn new(sites: &Sites, size: usize, floor: &Floor, budget: &Budget) -> Option<Self> {
        let own = |robot: usize, at: Option<Point>| at.filter(|_| sites.size_of[robot] == size);
        let robots = 0..sites.starts.len();
        let groups: [(Vec<Option<Point>>, Role); 4] = [
            (robots.clone().map(|robot| own(robot, Some(sites.starts[robot]))).collect(), Role::Start),
            (robots.map(|robot| own(robot, sites.ends[robot])).collect(), Role::End),
            (sites.goals[size].iter().map(|site| site.as_ref().ok().copied()).collect(), Role::Goal),
            (sites.berths[size].clone(), Role::End),
        ];
        let all = groups.iter().flat_map(|(points, role)| points.iter().flatten().map(|&at| (at, *role)));
        let layout = Layout::new(floor, &all.collect::<Vec<_>>(), budget)?;
        let mut vertices = layout.sites.iter().copied();
        let [starts, ends, goals, berths] =
            groups.map(|(points, _)| points.into_iter().map(|at| at.and_then(|_| vertices.next())).collect());
        Some(Self { layout, starts, ends, goals, berths })
    }
}
