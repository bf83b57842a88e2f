//! A node of the constraint tree. It shares its paths, constraints and conflicts with its relatives.

use super::conflict::Conflict;
use super::constraint::{Constraint, Table};
use super::mdd::Mdd;
use crate::map::Vertex;
use std::cell::OnceCell;
use std::rc::Rc;

/// One robot's constraints, as a list that grows towards the leaves.
pub struct Rules {
    /// Unique within a search.
    pub id: u64,
    pub added: Vec<Constraint>,
    pub parent: Option<Rc<Rules>>,
    pub mdd: OnceCell<Mdd>,
}

impl Rules {
    pub fn constraints(&self) -> impl Iterator<Item = Constraint> {
        std::iter::successors(Some(self), |rules| rules.parent.as_deref())
            .flat_map(|rules| rules.added.iter().copied())
    }

    pub fn table(&self) -> Table {
        Table::new(self.constraints())
    }
}

impl Drop for Rules {
    /// Without recursion: on unsolvable input the list gets long.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut rules) = next.and_then(Rc::into_inner) {
            next = rules.parent.take();
        }
    }
}

/// A robot's cheapest path under its rules.
pub struct Track {
    pub robot: usize,
    pub path: Vec<Vertex>,
    pub rules: Rc<Rules>,
    /// How many of the node's `settled` the rules already hold.
    pub heeded: usize,
}

impl Track {
    pub fn cost(&self) -> u32 {
        self.path.len() as u32 - 1
    }
}

#[derive(Clone)]
pub struct Node {
    pub tracks: Vec<Rc<Track>>,
    pub conflicts: Vec<Rc<Conflict>>,
    /// The slots that must settle, each with the constraint that follows for all others.
    pub settled: Rc<Vec<(usize, Constraint)>>,
    /// No solution below this node costs less.
    pub bound: u32,
    /// Whether the bound includes the pairwise heuristic.
    pub informed: bool,
}

impl Node {
    pub fn cost(&self) -> u32 {
        self.tracks.iter().map(|track| track.cost()).sum()
    }
}
