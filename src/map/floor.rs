//! A metric map made ready for planning. It serves any number of requests.

use super::clearance::{HALF_DIAGONAL, Window};
use super::landmarks::Landmarks;
use super::padding::pad;
use super::sightlines::Sightlines;
use super::walls::resample;
use super::{Roadmap, Walls};
use crate::model::{Body, Budget, Error, FloorMap, Point, Result, limits};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub struct Floor {
    pub source: Arc<FloorMap>,
    pub body: Body,
    pub walls: Arc<Walls>,
    pub roadmap: Roadmap,
    pub(super) sightlines: Sightlines,
    landmarks: OnceLock<Landmarks>,
    /// The same floor at the body's preferred margin, if it has one: padded walls, and robots further apart.
    pub roomy: Option<Box<Floor>>,
    /// The same map for robots of other sizes, as far as those have been asked for.
    other_sizes: Mutex<Vec<Arc<Floor>>>,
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
            let mut floor = Self::laid(source.clone(), body, Walls::new(&source, &body)?, budget)?;
            if let Some(wide) = body.with_room() {
                let walls = floor.walls.padded(pad(&floor.walls, 0.5 * wide.separation()));
                floor.roomy = Some(Box::new(Self::laid(source, wide, walls, budget)?));
            }
            Ok(floor)
        })
    }

    fn laid(source: Arc<FloorMap>, body: Body, walls: Walls, budget: &Budget) -> Result<Self> {
        let roadmap = Roadmap::new(&walls, body.separation(), budget).ok_or_else(too_slow)?;
        Ok(Self::of(source, body, walls, roadmap))
    }

    fn of(source: Arc<FloorMap>, body: Body, walls: Walls, roadmap: Roadmap) -> Self {
        Self {
            source,
            body,
            walls: Arc::new(walls),
            sightlines: Sightlines::new(&roadmap),
            landmarks: OnceLock::new(),
            roadmap,
            roomy: None,
            other_sizes: Mutex::default(),
        }
    }

    fn other_sizes(&self) -> MutexGuard<'_, Vec<Arc<Self>>> {
        self.other_sizes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// This map for robots of a radius. It is prepared once, and then follows every update.
    pub fn sized(self: &Arc<Self>, radius: f64, budget: &Budget) -> Result<Arc<Self>> {
        let known = self.sized_if_ready(radius);
        if known.body.radius == radius {
            return Ok(known);
        }
        let floor = Arc::new(Self::new(self.source.clone(), Body { radius, ..self.body }, budget)?);
        let mut others = self.other_sizes();
        others.truncate(limits::SIZES - 1);
        others.insert(0, floor.clone());
        Ok(floor)
    }

    /// The same if it has been prepared, and else this floor.
    pub fn sized_if_ready(self: &Arc<Self>, radius: f64) -> Arc<Self> {
        self.other_sizes().iter().find(|floor| floor.body.radius == radius).unwrap_or(self).clone()
    }

    /// This floor with further walls: each a polyline and the radius round it.
    pub fn obstructed<'a>(
        self: &Arc<Self>,
        shapes: impl IntoIterator<Item = (&'a [Point], f64)>,
        budget: &Budget,
    ) -> Result<Arc<Self>> {
        let mut shapes = shapes.into_iter().peekable();
        if shapes.peek().is_none() {
            return Ok(self.clone());
        }
        let mut map = FloorMap::clone(&self.source);
        // Walls are pixel centres, so half a diagonal more makes sure of the whole shape.
        let half_diagonal = HALF_DIAGONAL * map.frame.resolution;
        for (line, radius) in shapes {
            for (&a, &b) in line.iter().zip(line.iter().skip(1).chain(line.last())) {
                map.block_near(a, b, radius + half_diagonal);
            }
        }
        self.updated(Arc::new(map), budget)
    }

    /// They are made when they are first asked for in time.
    pub fn landmarks(&self, budget: &Budget) -> Option<&Landmarks> {
        if self.landmarks.get().is_none() {
            let landmarks =
                budget.stage("landmarks", || Landmarks::new(&self.walls, self.body.radius, budget))?;
            // Another thread may have been quicker, with the same result.
            _ = self.landmarks.set(landmarks);
        }
        self.landmarks.get()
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
        if source.frame != self.source.frame {
            return Self::new(source, self.body, budget).map(Arc::new);
        }
        let others = self.other_sizes().clone();
        let others =
            others.iter().map(|other| other.updated(source.clone(), budget)).collect::<Result<_>>()?;
        budget.stage("roadmap patch", || {
            let mut floor = self.patched(source.clone(), resample(&source, &self.body)?, None, budget)?;
            if let Some(roomy) = &self.roomy {
                let map = pad(&floor.walls, 0.5 * roomy.body.separation());
                floor.roomy =
                    Some(Box::new(roomy.patched(source, map, Some(floor.walls.clone()), budget)?));
            }
            Ok(Arc::new(Self { other_sizes: Mutex::new(others), ..floor }))
        })
    }

    fn patched(
        &self,
        source: Arc<FloorMap>,
        map: FloorMap,
        bare: Option<Arc<Walls>>,
        budget: &Budget,
    ) -> Result<Self> {
        let (changes, whole) = (Window::around_changes(&self.walls.map, &map), Window::whole(&map));
        let margin = 4 * self.roadmap.patch_margin(&self.walls);
        if changes.iter().map(|change| change.grown(margin, &map).area()).sum::<usize>() >= whole.area() {
            return Self::laid(source, self.body, self.walls.changed(map, &[whole], bare), budget);
        }
        let (walls, mut roadmap) = (self.walls.changed(map, &changes, bare), self.roadmap.clone());
        roadmap.patch(&walls, &changes, budget).ok_or_else(too_slow)?;
        Ok(Self::of(source, self.body, walls, roadmap))
    }
}

fn too_slow() -> Error {
    Error::timeout("preparing the map")
}
