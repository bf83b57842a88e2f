//! Speaking to Nav2's nodes.

pub mod controller;
pub mod docking;
pub mod settings;
