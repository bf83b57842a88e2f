//! Files: problems, maps, plans and pictures.

pub mod actions;
mod angles;
pub mod chart;
pub mod files;
pub mod gazebo;
pub mod goal_file;
pub mod html;
mod image;
pub mod libmrp;
#[cfg(any(test, feature = "ros"))]
pub mod mission_file;
pub mod movingai;
pub mod nav2;
pub mod picture;
pub mod plan_file;
mod premises;
pub mod problem_file;
mod problem_keys;
#[cfg(any(test, feature = "ros"))]
pub mod site_file;
pub mod state_file;
pub mod svg;
#[cfg(test)]
mod tests;
pub mod vehicles;
pub mod work_lists;
pub mod yaml;

/// What was odd about the input but could be made sense of.
pub type Warnings = Vec<String>;
