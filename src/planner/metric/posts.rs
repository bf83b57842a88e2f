//! Where robots wait that have no work and no berth: near to where jobs begin.

use super::request::Request;
use crate::assign::Posts;
use crate::map::{Flood, Vertex};
use crate::model::{Point, Rng};

/// In steps along the roadmap: how far a post is from every stop, and from every other robot that waits.
const SPACING: u32 = 2;

/// For each of the `seekers`, which are of one size. Other robots stay at the points `taken`. `latest` has the places
/// of the latest jobs' stops.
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
    let mut needed = needed_places(request, seekers[0], &taken, latest);
    let (mut posts, mut near) = (Posts::new(graph, &demand), Flood::new(graph));
    posts.note_all(&taken);
    let mut chosen = Vec::with_capacity(seekers.len());
    for &robot in seekers {
        near.by_steps_from_all(graph, &needed, |_, steps| steps < SPACING);
        let is_fit = |vertex: Vertex| {
            near.distance(vertex) > SPACING
                && roadmap.places[vertex as usize].spaced
                && graph.can_be_passed(vertex)
                && network.zoning.around(roadmap.at(vertex)).all(|zone| zone.is_fit_to_wait_in())
                && (!network.zoning.is_directed
                    || network.regions().label(vertex) == network.regions().label(task.starts[robot]))
        };
        let post = posts.choose(task.starts[robot], is_fit, rng);
        needed.extend(post);
        chosen.push(post.map(|post| roadmap.at(post)));
    }
    chosen
}

/// What a post keeps away from, for robots of this one's size: the goals, the ends, the berths, the posts that are
/// taken, and the places at which more than one of the latest stops were.
fn needed_places(request: &Request, robot: usize, taken: &[Vertex], latest: &[Vec<Point>]) -> Vec<Vertex> {
    let (network, ground) = (request.access.network(robot), request.access.ground(robot));
    let vertex = |&at: &Point| network.vertex_near(at);
    let goals = request.admitted.goals.iter().filter_map(|&goal| ground.goals[goal]);
    let ends = request.access.sites.ends.iter().flatten().filter_map(vertex);
    let berths = ground.berths.iter().flatten().copied();
    let mut stops: Vec<Vertex> = latest.iter().flatten().filter_map(vertex).collect();
    stops.sort_unstable();
    let stations = stops.chunk_by(|a, b| a == b).filter(|uses| uses.len() > 1).map(|uses| uses[0]);
    goals.chain(ends).chain(taken.iter().copied()).chain(berths).chain(stations).collect()
}
