//! Bypass (Boyarski et al., "Don't split, try to work it out"): when a child costs no more than its parent
//! and has fewer conflicts, the parent takes its paths and is not split.

use super::node::{Node, Track};
use std::rc::Rc;

/// The parent's constraints with the child's paths, if that is a gain.
pub fn adopt(parent: &Node, child: &Node) -> Option<Node> {
    if child.cost() != parent.cost() || child.conflicts.len() >= parent.conflicts.len() {
        return None;
    }
    let tracks = parent.tracks.iter().zip(&child.tracks).map(|(old, new)| match Rc::ptr_eq(old, new) {
        true => old.clone(),
        false => Rc::new(Track { path: new.path.clone(), rules: old.rules.clone(), ..**old }),
    });
    Some(Node {
        tracks: tracks.collect(),
        conflicts: child.conflicts.clone(),
        settled: parent.settled.clone(),
        ..*parent
    })
}
