//! Who has which station when. A station serves one robot at a time.

use super::workload::Workload;
use crate::assign::Node;

#[derive(Clone, Copy)]
struct Slot {
    begin: i64,
    /// With the change-over.
    until: i64,
    robot: usize,
}

/// For each place, in the order of time. Those of different robots never overlap.
#[derive(Clone)]
pub struct Stations(Vec<Vec<Slot>>);

impl Stations {
    pub fn new(workload: &Workload) -> Self {
        Self(vec![Vec::new(); workload.is_station.len()])
    }

    /// The first time from `begin` on at which the others leave a robot the place for so long.
    #[inline]
    pub fn first_free(&self, place: Node, robot: usize, mut begin: i64, length: i64) -> i64 {
        let slots = &self.0[place as usize];
        for slot in &slots[slots.partition_point(|slot| slot.until <= begin)..] {
            if slot.begin >= begin + length {
                break;
            }
            if slot.robot != robot {
                begin = slot.until;
            }
        }
        begin
    }

    pub fn book(&mut self, place: Node, robot: usize, begin: i64, length: i64) {
        let (slots, until) = (&mut self.0[place as usize], begin + length);
        slots.insert(
            slots.partition_point(|slot| (slot.begin, slot.until) < (begin, until)),
            Slot { begin, until, robot },
        );
    }

    pub fn cancel(&mut self, place: Node, robot: usize) {
        self.0[place as usize].retain(|slot| slot.robot != robot);
    }
}
