//! A site on which nothing goes wrong of itself: a sound network, true poses and tuned controllers.

use super::controller::Tuning;
use super::site::Site;
use super::vehicle::Kit;
use super::world::World;
use crate::fleet::Settings;
use crate::model::{Budget, Options, Problem, Result, rng};
use crate::planner;

pub const POSE_NOISE: f64 = 0.005;
/// In steps.
const WARM_UP: usize = 30;

impl Site {
    /// `delays` is the share of time that each robot stands stalled. Nothing here docks, so the problem has no docks.
    pub fn sound(problem: &Problem, options: &Options, delays: f64, budget: &Budget) -> Result<Self> {
        planner::check_applicable(problem, options)?;
        let body = problem.body;
        let tuning = Tuning {
            tolerance: (0.8 * body.goal_tolerance).clamp(0.015, 0.04),
            progress: (0.0, f64::INFINITY),
            ..Tuning::TIGHT
        };
        let kit = Kit { tuning, tells_profile: false, has_costmap: false };

        let world = World::new(problem, delays, POSE_NOISE, options.seed);
        let site = Self::new(problem, world, Settings::for_driving(body), kit, rng(options.seed, 0))?;
        if problem.has_jobs() || problem.site_feature().is_some() {
            planner::check_servable(problem, &site.floor, options, budget)?;
        }
        Ok(site)
    }

    /// The robots stand until the service knows that they do.
    pub fn warm_up(&mut self) -> Result<()> {
        for _ in 0..WARM_UP {
            self.think()?;
            self.drive();
        }
        Ok(())
    }
}
