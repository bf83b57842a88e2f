//! Where robots wait that have no work and no berth: near to where jobs begin.

use super::request::Request;
use crate::assign::Posts;
use crate::map::{Flood, Vertex};
use crate::model::{Point, Rng};

/// In steps along the roadmap: how far a post is from every stop, and from every other robot that waits.
const SPACING: u32 = 2;

/// For each of the `seekers`, which are of one size. Other robots stay at the points `taken`.
pub fn choose(
    request: &Request,
    seekers: &[usize],
    taken: &[Point],
    latest: &[Vec<Point>],
    rng: &mut Rng,
) -> Vec<Option<Point>> {
    let (network, ground) = (request.access.network(seekers[0]), request.access.ground(seekers[0]));
    let (graph, roadmap, task) = (&ground.layout.graph, &ground.layout.roadmap, &request.admitted.task);
    let vertex = |&at: &Point| network.vertex_near(at);
    let demand: Vec<Vertex> = latest.iter().filter_map(|stops| vertex(stops.first()?)).collect();
    let taken: Vec<Vertex> = taken.iter().filter_map(vertex).collect();
    let stops = request.admitted.goals.iter().filter_map(|&goal| ground.goals[goal]);
    let ends = request.access.sites.ends.iter().flatten().filter_map(vertex);
    let mut needed: Vec<Vertex> = stops
        .chain(ends)
        .chain(taken.iter().copied())
        .chain(ground.berths.iter().flatten().copied())
        .collect();
    let mut all: Vec<Vertex> = latest.iter().flatten().filter_map(vertex).collect();
    all.sort_unstable();
    needed.extend(all.chunk_by(|a, b| a == b).filter(|uses| uses.len() > 1).map(|uses| uses[0]));
    let (mut posts, mut near) = (Posts::new(graph, &demand), Flood::new(graph));
    posts.note_all(&taken);
    let post = |&robot: &usize| {
        near.by_steps_from_all(graph, &needed, |_, steps| steps < SPACING);
        let is_fit = |vertex: Vertex| {
            near.distance(vertex) > SPACING
                && roadmap.places[vertex as usize].spaced
                && graph.can_be_passed(vertex)
                && network.zoning.around(roadmap.at(vertex)).all(|zone| zone.is_fit_to_wait_in())
                && (!network.zoning.is_directed
                    || network.regions().label(vertex) == network.regions().label(task.starts[robot]))
        };
        let post = posts.choose(task.starts[robot], is_fit, rng)?;
        needed.push(post);
        Some(roadmap.at(post))
    };
    seekers.iter().map(post).collect()
}
