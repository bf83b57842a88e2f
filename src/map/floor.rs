//! A metric map made ready for planning. It serves any number of requests.

use super::clearance::Window;
use super::walls::resample;
use super::{Roadmap, Walls};
use crate::model::{Body, Budget, Error, FloorMap, Point, Result, limits};
use std::sync::Arc;

#[derive(Clone)]
pub struct Floor {
    pub source: Arc<FloorMap>,
    pub body: Body,
    pub walls: Walls,
    pub roadmap: Roadmap,
}

impl Floor {
    pub fn new(source: Arc<FloorMap>, body: Body, budget: &Budget) -> Result<Self> {
        let frame = source.frame;
        let area = (frame.width * frame.height) as f64 * frame.resolution.powi(2);
        if area / body.separation().powi(2) > limits::ROADMAP {
            return Err(Error::invalid(format!(
                "the map's {area:.0} square metres hold over {} places for a robot_radius of {}; crop the map",
                limits::ROADMAP,
                body.radius
            )));
        }
        budget.stage("roadmap", || {
            let walls = Walls::new(&source, &body)?;
            let roadmap = Roadmap::new(&walls, body.separation(), budget).ok_or_else(too_slow)?;
            Ok(Self { source, body, walls, roadmap })
        })
    }

    /// This floor with robots that stand, or may stand, anywhere along these polylines as further walls.
    pub fn obstructed(self: &Arc<Self>, obstacles: &[Vec<Point>], budget: &Budget) -> Result<Arc<Self>> {
        if obstacles.is_empty() {
            return Ok(self.clone());
        }
        let mut map = FloorMap::clone(&self.source);
        // Walls are pixel centres, so half a diagonal more makes sure of the whole disc.
        let radius = 0.5 * self.body.separation() + 0.71 * map.frame.resolution;
        for line in obstacles {
            line.iter()
                .zip(line.iter().skip(1).chain(line.last()))
                .for_each(|(&a, &b)| map.block_near(a, b, radius));
        }
        self.updated(Arc::new(map), budget)
    }

    /// Whether a robot can be here, allowing for an error of localisation.
    pub fn can_start_at(&self, at: Point) -> bool {
        self.source.frame.pixel(at).is_some() && self.walls.room(at) >= self.body.least_start_clearance()
    }

    /// The floor for another map. Where the two differ little, only those parts are worked out again.
    pub fn updated(self: &Arc<Self>, source: Arc<FloorMap>, budget: &Budget) -> Result<Arc<Self>> {
        if source == self.source {
            return Ok(self.clone());
        }
        if source.frame == self.source.frame {
            let map = resample(&source, &self.body)?;
            let changes = Window::around_changes(&self.walls.map, &map);
            let margin = 4 * self.roadmap.patch_margin(&self.walls);
            if changes.iter().map(|change| change.grown(margin, &map).area()).sum::<usize>()
                < Window::whole(&map).area()
            {
                return budget.stage("roadmap patch", || {
                    let mut floor = Self { source, ..Self::clone(self) };
                    floor.walls.update(map, &changes);
                    floor.roadmap.patch(&floor.walls, &changes, budget).ok_or_else(too_slow)?;
                    Ok(Arc::new(floor))
                });
            }
        }
        Self::new(source, self.body, budget).map(Arc::new)
    }
}

fn too_slow() -> Error {
    Error::timeout("preparing the map")
}
