//! Finds the items near a point, on a uniform grid.

use crate::model::{Frame, Point};
use std::cmp::Ordering;

#[derive(Clone)]
pub struct Buckets<T> {
    frame: Frame,
    /// A bucket's side, in metres.
    side: f64,
    columns: usize,
    buckets: Vec<Vec<T>>,
}

impl<T: Clone> Buckets<T> {
    /// Covers a map; points beyond its edge count to the nearest bucket.
    pub fn new(frame: Frame, side: f64) -> Self {
        let count = |pixels: usize| (pixels as f64 * frame.resolution / side) as usize + 1;
        Self {
            frame,
            side,
            columns: count(frame.width),
            buckets: vec![Vec::new(); count(frame.width) * count(frame.height)],
        }
    }

    #[inline]
    fn cell(&self, x: f64, y: f64) -> (usize, usize) {
        (
            ((x / self.side) as usize).min(self.columns - 1),
            ((y / self.side) as usize).min(self.buckets.len() / self.columns - 1),
        )
    }

    pub fn at(&mut self, point: Point) -> &mut Vec<T> {
        let local = self.frame.origin.inverse_transform_point(&point);
        let (x, y) = self.cell(local.x, local.y);
        &mut self.buckets[y * self.columns + x]
    }

    pub fn sort_each_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        for bucket in &mut self.buckets {
            bucket.sort_unstable_by(&compare);
        }
    }

    /// Every item within `radius` of a point, and some more.
    #[inline]
    pub fn around(&self, point: Point, radius: f64) -> impl Iterator<Item = &T> {
        self.buckets_around(point, radius).flatten()
    }

    /// The same, bucket by bucket.
    #[inline]
    pub fn buckets_around(&self, point: Point, radius: f64) -> impl Iterator<Item = &Vec<T>> {
        let local = self.frame.origin.inverse_transform_point(&point);
        let (left, bottom) = self.cell(local.x - radius, local.y - radius);
        let (right, top) = self.cell(local.x + radius, local.y + radius);
        (bottom..=top)
            .flat_map(move |y| self.buckets[y * self.columns + left..=y * self.columns + right].iter())
    }
}
