//! What is to be planned.

use super::{
    Build, CellMap, Error, FloorMap, GoalRule, Job, JobPart, Point, Pose, Premises, Result, Robot,
    check_names, limits, resolve_rules,
};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

/// A map, the robots on it and the goals to serve.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) map: Map,
    /// Of a robot that has no build of its own.
    pub(crate) body: Body,
    pub(crate) robots: Vec<Robot>,
    /// With the stops of its jobs.
    pub(crate) goals: Vec<Goal>,
    /// The names that its file gives to places.
    pub(crate) places: BTreeMap<String, Place>,
    pub(crate) premises: Arc<Premises>,
}

#[derive(Clone, Debug)]
pub enum Map {
    Cells(Arc<CellMap>),
    Floor(Arc<FloorMap>),
}

/// The size and the limits of a robot on a metric map. The tolerance and the margins are the same for a whole fleet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    pub radius: f64,
    pub max_speed: f64,
    pub max_turn_rate: f64,
    pub goal_tolerance: f64,
    /// Added to the radius while planning, for tracking error.
    pub safety_margin: f64,
    /// Takes the place of `safety_margin` wherever there is room for it.
    pub preferred_margin: f64,
}

impl Default for Body {
    fn default() -> Self {
        Self::USUAL
    }
}

impl Body {
    pub const USUAL: Self = Self {
        radius: 0.22,
        max_speed: 0.5,
        max_turn_rate: 1.0,
        goal_tolerance: 0.05,
        safety_margin: 0.0,
        preferred_margin: 0.0,
    };

    /// The margin for real robots: above the 0.064 m by which a tuned Nav2 controller strays.
    pub const DRIVING_MARGIN: f64 = 0.08;
    /// The margin that real robots get where there is room: Nav2's stock controllers stray by about this much.
    pub const PREFERRED_MARGIN: f64 = 0.3;

    /// The distance that plans keep between two robots' centres.
    pub fn separation(&self) -> f64 {
        2.0 * (self.radius + self.safety_margin)
    }

    /// Two robots of this body keep the distances that one of these and one of another radius must.
    #[inline]
    pub fn meeting(&self, radius: f64) -> Self {
        Self { radius: 0.5 * (self.radius + radius), ..*self }
    }

    /// This body with the preferred margin for its margin, if that is the larger.
    pub fn with_room(&self) -> Option<Self> {
        (self.preferred_margin > self.safety_margin)
            .then_some(Self { safety_margin: self.preferred_margin, ..*self })
    }

    /// The least distance to a wall at which a start is taken for an error of localisation.
    pub fn least_start_clearance(&self) -> f64 {
        0.5 * self.radius
    }

    /// The same between two robots.
    pub fn least_start_separation(&self) -> f64 {
        1.5 * self.radius
    }

    pub fn validate(&self) -> Result<()> {
        limits::check_range("robot_radius", self.radius, limits::RADIUS)?;
        limits::check_range("max_speed", self.max_speed, limits::SPEED)?;
        limits::check_range("max_turn_rate", self.max_turn_rate, limits::SPEED)?;
        limits::check_range("goal_tolerance", self.goal_tolerance, limits::MARGIN)?;
        limits::check_range("safety_margin", self.safety_margin, limits::MARGIN)?;
        limits::check_range("preferred_margin", self.preferred_margin, limits::MARGIN)
    }
}

/// A position, and perhaps a heading.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Place {
    pub at: Point,
    pub yaw: Option<f64>,
}

impl Place {
    pub fn new(x: f64, y: f64) -> Self {
        Self { at: Point::new(x, y), yaw: None }
    }

    pub fn validate(&self) -> Result<()> {
        if (Pose { at: self.at, yaw: self.yaw.unwrap_or(0.0) }).is_sane() {
            return Ok(());
        }
        let yaw = self.yaw.map_or(String::new(), |yaw| format!(", {yaw:?}"));
        Err(Error::invalid(format!(
            "({:?}, {:?}{yaw}) is no position; give finite numbers within {:e}",
            self.at.x,
            self.at.y,
            limits::COORDINATE
        )))
    }
}

impl From<Point> for Place {
    fn from(at: Point) -> Self {
        Self { at, yaw: None }
    }
}

impl From<Pose> for Place {
    fn from(pose: Pose) -> Self {
        Self { at: pose.at, yaw: Some(pose.yaw) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let short = |value: f64| (value * 1000.0).round() / 1000.0 + 0.0;
        write!(f, "({}, {})", short(self.at.x), short(self.at.y))
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Goal {
    pub name: String,
    pub place: Place,
    /// Who may serve it; empty for anyone.
    pub robots: Vec<String>,
    pub dwell: f64,
    /// A goal that the same robot serves earlier.
    pub after: Option<String>,
    pub part: Option<JobPart>,
    /// For how long a running fleet has had it. A job's stop has its job's release instead.
    pub age: f64,
}

impl Goal {
    pub fn validate(&self) -> Result<()> {
        let checks =
            self.place.validate().and_then(|()| limits::check_range("dwell", self.dwell, limits::DWELL));
        checks.map_err(|error| error.within(format!("goal {:?}", self.name)))
    }
}

impl Problem {
    /// On bare premises, with no named places.
    pub(crate) fn new(map: Map, body: Body, robots: Vec<Robot>, goals: Vec<Goal>) -> Self {
        Self { map, body, robots, goals, places: BTreeMap::new(), premises: Arc::default() }
    }

    pub(crate) fn body_of(&self, robot: usize) -> Body {
        self.robots[robot].build.on(self.body)
    }

    pub(crate) fn bodies(&self) -> impl Iterator<Item = Body> + Clone {
        self.robots.iter().map(|robot| robot.build.on(self.body))
    }

    /// The robots' different radii, the smallest first.
    pub(crate) fn sizes(&self) -> Vec<f64> {
        let mut sizes: Vec<f64> = self.bodies().map(|body| body.radius).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.dedup();
        sizes
    }

    /// The body for which a map is prepared first: the smallest.
    pub(crate) fn least_body(&self) -> Body {
        self.bodies().min_by(|a, b| a.radius.total_cmp(&b.radius)).unwrap_or(self.body)
    }

    /// For simulated robots, which have no docking server: they charge at the staging poses.
    pub(crate) fn without_docks(&self) -> Self {
        let mut premises = Premises::clone(&self.premises);
        for charger in &mut premises.chargers {
            charger.dock = None;
        }
        Self { premises: Arc::new(premises), ..self.clone() }
    }

    pub(crate) fn has_batteries(&self) -> bool {
        self.robots.iter().any(|robot| robot.battery.is_some())
    }

    /// The key of something in it that only a metric map, and only the `auto` solver, can honour.
    pub(crate) fn site_feature(&self) -> Option<&'static str> {
        let Premises { chargers, parking, zones, speed_mask } = &*self.premises;
        let has_own =
            |value: fn(Build) -> Option<f64>| self.robots.iter().any(|robot| value(robot.build).is_some());
        let features = [
            ("a robot's own `robot_radius`", has_own(|build| build.radius)),
            ("a robot's own `max_speed`", has_own(|build| build.max_speed)),
            ("a robot's own `max_turn_rate`", has_own(|build| build.max_turn_rate)),
            ("`battery`", self.has_batteries()),
            ("`chargers`", !chargers.is_empty()),
            ("`parking`", !parking.is_empty()),
            ("`zones`", !zones.is_empty()),
            ("`speed_mask`", speed_mask.is_some()),
        ];
        features.into_iter().find(|&(_, is_there)| is_there).map(|(key, _)| key)
    }

    pub(crate) fn is_metric(&self) -> bool {
        matches!(self.map, Map::Floor(_))
    }

    pub(crate) fn has_jobs(&self) -> bool {
        self.goals.iter().any(|goal| goal.part.is_some())
    }

    pub(crate) fn jobs(&self) -> impl Iterator<Item = &Arc<Job>> {
        self.goals
            .iter()
            .filter_map(|goal| goal.part.as_ref())
            .filter(|part| part.index == 0)
            .map(|part| &part.job)
    }

    /// Checks all that does not depend on the map, and returns each goal's rule by index.
    pub(crate) fn validate(&self) -> Result<Vec<GoalRule>> {
        self.body.validate()?;
        if self.robots.is_empty() {
            return Err(Error::invalid("there are no robots; list at least one under `robots`"));
        }
        limits::check_count("robots", self.robots.len(), limits::ROBOTS)?;
        limits::check_count(
            if self.has_jobs() { "goals and stops" } else { "goals" },
            self.goals.len(),
            limits::GOALS,
        )?;
        let names: Vec<&str> = self.robots.iter().map(|robot| robot.name.as_str()).collect();
        check_names("robot", names.iter().copied())?;
        self.robots.iter().try_for_each(|robot| robot.validate(self.body))?;
        limits::check_count("different values of robot_radius", self.sizes().len(), limits::SIZES)?;
        if let Some(key) = self.site_feature().filter(|_| !self.is_metric()) {
            return Err(Error::invalid(format!(
                "{key} is for metric maps; leave it out, or give a Nav2 map"
            )));
        }
        let rules = resolve_rules(&names, &self.goals)?;
        for goal in self.goals.iter().filter(|_| !self.is_metric()) {
            let times = [("dwell", goal.dwell), ("release", goal.terms().release)];
            if let Some((key, time)) = times.into_iter().find(|(_, time)| time.fract() != 0.0) {
                return Err(Error::invalid(format!(
                    "goal {:?}: {key} is {time}, but a cell map counts steps; give a whole number",
                    goal.name
                )));
            }
        }
        Ok(rules)
    }
}
