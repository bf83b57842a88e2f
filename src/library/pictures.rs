//! A plan, for people to look at.

use crate::io::{html, svg};
use crate::model::{Objective, Plan, Problem};

impl Plan {
    /// A picture of the problem's map, with the routes and the goals of this plan.
    pub fn to_svg(&self, problem: &Problem) -> String {
        svg::draw(problem, self)
    }

    /// A self-contained page that animates it. `objective` is the one that it was planned for.
    pub fn to_html(&self, problem: &Problem, objective: Objective) -> String {
        html::page(problem, self, objective)
    }
}
