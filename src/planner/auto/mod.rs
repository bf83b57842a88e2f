//! The `auto` solver in steps: a first plan that always comes if one exists, then improvement for as long as asked.
//!
//! This is what is tried, and in which order. How much of it is in [`settings`].

mod first_plan;
mod improvement;
mod search;
mod settings;

use super::steps::{Case, Defeat, Solution};
use crate::model::Budget;
use first_plan::first_plan;
use improvement::Improvement;
use search::Search;
use settings::Settings;

/// On a cell map.
pub fn solve(case: Case, budget: &Budget) -> Result<Solution, Defeat> {
    let settings = Settings::new(case);
    let mut search = Search::new(case, settings, budget);
    let routes = search.assign();
    let first = first_plan(&mut search, &routes)?;
    let mut improvement = Improvement::new(search, routes, first);
    if settings.polishes {
        improvement.keep_time_to_hand_over();
        improvement.polish(1);
    }
    if settings.perseveres {
        improvement.persevere();
    }
    Ok(improvement.into_best())
}

/// Any conflict-free steps, on a grid or a roadmap, or the proof that there are none.
pub fn first_steps(case: Case, budget: &Budget) -> Result<Solution, Defeat> {
    let mut search = Search::new(case, Settings::new(case), budget);
    let routes = search.assign_roughly();
    first_plan(&mut search, &routes)
}
