//! Speaking to Nav2's nodes.

mod action;
pub mod controller;
pub mod docking;
pub mod settings;
