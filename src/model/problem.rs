//! What is to be planned.

use super::{
    Body, Build, CellMap, Error, FloorMap, Goal, GoalRule, Job, Place, Premises, Result, Robot, check_names,
    limits, resolve_rules,
};
use std::collections::BTreeMap;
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
