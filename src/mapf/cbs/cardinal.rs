//! Cardinal conflicts first (Boyarski et al., "ICBS"): split where the cost is sure to rise.

use super::conflict::{Clash, Conflict, Reason, Split};
use super::mdd::Mdd;
use super::node::Node;
use super::{Search, corridor, rectangle, target};
use crate::mapf::work::{Spent, Work};
use std::cmp::Reverse;
use std::rc::Rc;

impl Search<'_> {
    /// The conflict to split on, with its split filled in. `None` if the node is a solution.
    pub(super) fn choose(&mut self, node: &Node, work: &mut Work) -> Result<Option<Rc<Conflict>>, Spent> {
        for conflict in node.conflicts.iter().filter(|conflict| conflict.split.get().is_none()) {
            let split = self.best_split(node, conflict, work)?;
            conflict.split.get_or_init(|| split);
        }
        let rank = |conflict: &&Rc<Conflict>| {
            conflict.split.get().map(|split| (split.cardinal, split.reason, Reverse(conflict.time)))
        };
        Ok(node.conflicts.iter().max_by_key(rank).cloned())
    }

    fn best_split(&mut self, node: &Node, conflict: &Conflict, work: &mut Work) -> Result<Split, Spent> {
        let tracks = conflict.slots.map(|slot| &*node.tracks[slot]);
        let mdds = [self.mdd(tracks[0], work)?, self.mdd(tracks[1], work)?];
        let cardinal = if self.reasoning.cardinal { cardinality(conflict, mdds) } else { 0 };
        let split = |branches, reason| Split { branches, reason, cardinal };
        if self.reasoning.target
            && let Some(branches) = target::branches(conflict, tracks, self.itineraries)
        {
            return Ok(split(branches, Reason::Target));
        }
        if self.reasoning.corridor
            && let Some(branches) = corridor::branches(self, conflict, tracks, work)?
        {
            return Ok(split(branches, Reason::Corridor));
        }
        if self.reasoning.rectangle
            && cardinal < 2
            && let Some(split) =
                rectangle::split(self, conflict, tracks, mdds).filter(|split| split.cardinal >= cardinal)
        {
            return Ok(split);
        }
        Ok(split(conflict.plain_branches(), Reason::Plain))
    }
}

fn cardinality(conflict: &Conflict, [one, other]: [&Mdd; 2]) -> u8 {
    let time = conflict.time;
    let step = |mdd: &Mdd| mdd.is_narrow(time - 1) && mdd.is_narrow(time);
    let forced = match conflict.clash {
        Clash::Vertex(_) => [one.is_narrow(time), other.is_narrow(time)],
        Clash::Swap(..) => [step(one), step(other)],
        Clash::Sweep { when, .. } => [step(one), other.is_narrow(when)],
    };
    u8::from(forced[0]) + u8::from(forced[1])
}
