//! The times in which a robot can stand at each place, and the best arrival in each.

use super::Place;
use crate::schedule::claim::Claim;
use crate::schedule::site::Site;
use crate::schedule::sweep::{Span, Stroke};
use rustc_hash::FxHashMap;
use std::ops::{Index, IndexMut, Range};

#[derive(Clone, Copy)]
pub struct Interval {
    pub span: Span,
    /// The best state in it, and what that costs.
    pub best: Option<u32>,
    pub cost: f64,
}

#[derive(Default)]
pub struct Intervals {
    all: Vec<Interval>,
    /// By the number of stops that the robot has served, and the place.
    of_place: FxHashMap<(u32, Place), Range<u32>>,
    busy: Vec<Span>,
}

impl Intervals {
    #[inline]
    pub fn known(&self, stage: u32, place: Place) -> Option<Range<u32>> {
        self.of_place.get(&(stage, place)).cloned()
    }

    /// In order, from a time on. The last has no end, since another's rest is no obstacle but a toll.
    pub fn find(&mut self, stage: u32, place: Place, stay: &Stroke, mut from: f64, site: Site) -> Range<u32> {
        if let Some(known) = self.known(stage, place) {
            return known;
        }
        self.busy.clear();
        site.reservations.meetings(site.robot, stay, Span::ALWAYS, |other, span| {
            if !matches!(other.claim, Claim::Rest(_)) {
                self.busy.push(span);
            }
        });
        self.busy.sort_unstable_by(|a, b| a.from.total_cmp(&b.from));
        self.busy.push(Span { from: f64::INFINITY, to: f64::INFINITY });
        let first = self.all.len() as u32;
        for span in &self.busy {
            if span.from > from {
                self.all.push(Interval {
                    span: Span { from, to: span.from },
                    best: None,
                    cost: f64::INFINITY,
                });
            }
            from = from.max(span.to);
        }
        self.of_place.insert((stage, place), first..self.all.len() as u32);
        first..self.all.len() as u32
    }
}

impl Index<u32> for Intervals {
    type Output = Interval;

    fn index(&self, index: u32) -> &Interval {
        &self.all[index as usize]
    }
}

impl IndexMut<u32> for Intervals {
    fn index_mut(&mut self, index: u32) -> &mut Interval {
        &mut self.all[index as usize]
    }
}
