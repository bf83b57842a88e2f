//! A metric map, reduced to where robots may and may not be.

use super::{Error, Point, Pose, Result, limits};
use nalgebra::Isometry2;

/// Where a grid of pixels lies in the map frame. Rows run bottom up, as in an `OccupancyGrid`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub width: usize,
    pub height: usize,
    pub resolution: f64,
    /// The outer corner of pixel (0, 0).
    pub origin: Isometry2<f64>,
}

impl Frame {
    pub fn new(width: usize, height: usize, resolution: f64, origin: Pose) -> Result<Self> {
        limits::check_pixels(width, height)?;
        limits::check_range("resolution", resolution, limits::RESOLUTION)?;
        if !origin.is_sane() {
            return Err(Error::invalid("origin must be three finite numbers: x, y and yaw"));
        }
        Ok(Self { width, height, resolution, origin: origin.isometry() })
    }

    /// Pixel coordinates, in which the centre of pixel (x, y) is exactly (x, y).
    pub fn to_pixels(self, at: Point) -> Point {
        let local = self.origin.inverse_transform_point(&at);
        Point::new(local.x / self.resolution - 0.5, local.y / self.resolution - 0.5)
    }

    pub fn to_world(self, x: f64, y: f64) -> Point {
        self.origin * Point::new((x + 0.5) * self.resolution, (y + 0.5) * self.resolution)
    }

    /// The lower left and upper right corners, in the map frame, round a rectangle in pixel coordinates.
    pub fn bounds(self, [left, bottom]: [f64; 2], [right, top]: [f64; 2]) -> [Point; 2] {
        let first = self.to_world(left, bottom);
        let others = [(right, bottom), (left, top), (right, top)].map(|(x, y)| self.to_world(x, y));
        others.iter().fold([first, first], |[low, high], corner| [low.inf(corner), high.sup(corner)])
    }

    /// The pixel that holds `at`, if it is on the map.
    pub fn pixel(&self, at: Point) -> Option<(usize, usize)> {
        let at = self.to_pixels(at);
        let (x, y) = (at.x + 0.5, at.y + 0.5);
        let inside = (0.0..self.width as f64).contains(&x) && (0.0..self.height as f64).contains(&y);
        inside.then_some((x as usize, y as usize))
    }
}

/// One bit a pixel. Everything beyond the edge counts as blocked.
#[derive(Clone, Debug, PartialEq)]
pub struct FloorMap {
    pub frame: Frame,
    words: Vec<u64>,
    stride: usize,
}

impl FloorMap {
    pub fn from_fn(frame: Frame, blocked: impl Fn(usize, usize) -> bool) -> Self {
        let stride = frame.width.div_ceil(64);
        let mut words = vec![0; stride * frame.height];
        for (y, row) in words.chunks_mut(stride).enumerate() {
            for (index, word) in row.iter_mut().enumerate() {
                let columns = index * 64..(index * 64 + 64).min(frame.width);
                *word = columns.fold(0, |bits, x| bits | u64::from(blocked(x, y)) << (x % 64));
            }
        }
        Self { frame, words, stride }
    }

    pub fn is_blocked(&self, x: isize, y: isize) -> bool {
        let (x, y) = (x as usize, y as usize);
        x >= self.frame.width || y >= self.frame.height || self.row(y)[x / 64] >> (x % 64) & 1 == 1
    }

    pub fn block(&mut self, x: usize, y: usize) {
        self.words[y * self.stride + x / 64] |= 1 << (x % 64);
    }

    /// Blocks all that is blocked in a map of the same frame.
    pub fn block_all(&mut self, other: &Self) {
        for (word, theirs) in self.words.iter_mut().zip(&other.words) {
            *word |= theirs;
        }
    }

    /// Frees the pixels from `left` to `right` of row `y`, as far as they are on the map.
    pub fn free_run(&mut self, y: isize, left: isize, right: isize) {
        if (y as usize) < self.frame.height {
            for (index, mask) in masks(left.max(0) as usize, (right as usize).min(self.frame.width - 1)) {
                self.words[y as usize * self.stride + index] &= !mask;
            }
        }
    }

    /// Row `y`, 64 pixels a word, lowest bit first.
    pub fn row(&self, y: usize) -> &[u64] {
        &self.words[y * self.stride..][..self.stride]
    }

    /// Whether any pixel from `left` to `right` of row `y` is blocked.
    pub fn any_blocked(&self, y: isize, left: isize, right: isize) -> bool {
        if left > right {
            return false;
        }
        if y as usize >= self.frame.height || left < 0 || right as usize >= self.frame.width {
            return true;
        }
        let row = self.row(y as usize);
        masks(left as usize, right as usize).any(|(index, mask)| row[index] & mask != 0)
    }

    /// The lowest and the highest pixel coordinates of the free pixels, if there are any.
    pub fn free_span(&self) -> Option<[[usize; 2]; 2]> {
        let mut span: Option<[[usize; 2]; 2]> = None;
        for y in 0..self.frame.height {
            let mut free = (0..self.frame.width).filter(|&x| !self.is_blocked(x as isize, y as isize));
            if let Some(first) = free.next() {
                let last = free.next_back().unwrap_or(first);
                let [low, high] = span.unwrap_or([[first, y], [last, y]]);
                span = Some([[low[0].min(first), low[1]], [high[0].max(last), y]]);
            }
        }
        span
    }

    /// The lower left and upper right corners, in the map frame, of what is free; of all, if nothing is.
    pub fn floor_bounds(&self) -> [Point; 2] {
        let [low, high] = self.free_span().unwrap_or([[0, 0], [self.frame.width - 1, self.frame.height - 1]]);
        self.frame.bounds(low.map(|pixel| pixel as f64 - 0.5), high.map(|pixel| pixel as f64 + 0.5))
    }

    /// Blocks every pixel whose centre is within `radius` of the segment from `a` to `b`.
    pub fn block_near(&mut self, a: Point, b: Point, radius: f64) {
        let (a, b) = (self.frame.to_pixels(a), self.frame.to_pixels(b));
        let radius = radius / self.frame.resolution;
        let span = |a: f64, b: f64, size: usize| {
            (a.min(b) - radius) as usize..((a.max(b) + radius + 1.0) as usize).min(size)
        };
        for y in span(a.y, b.y, self.frame.height) {
            for x in span(a.x, b.x, self.frame.width) {
                if super::geometry::distance_to_segment(Point::new(x as f64, y as f64), a, b) <= radius {
                    self.block(x, y);
                }
            }
        }
    }
}

/// The words of a row that hold the pixels from `left` to `right`, each with those pixels' bits.
#[inline]
fn masks(left: usize, right: usize) -> impl Iterator<Item = (usize, u64)> {
    (left / 64..=right / 64).map(move |index| {
        let low = if index == left / 64 { !0 << (left % 64) } else { !0 };
        let high = if index == right / 64 { !0 >> (63 - right % 64) } else { !0 };
        (index, low & high)
    })
}
