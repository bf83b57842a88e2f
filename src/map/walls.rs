//! How far the walls are, from a point and from a segment. A wall is the centre of a blocked pixel.

use super::clearance::{self, HALF_DIAGONAL, MOST_REACH, Window};
use crate::model::geometry::{distance, nearest_in_rows};
use crate::model::{Body, FloorMap, Frame, Point, Result, limits};
use std::sync::Arc;

/// Pixels are split or merged until a robot's radius, with its margin, spans this many.
const RADIUS_IN_PIXELS: std::ops::Range<f64> = 2.0..40.0;

pub struct Walls {
    pub map: FloorMap,
    /// The distance that paths keep from the walls.
    pub keep: f64,
    /// The least distance at which a robot's body is clear of them.
    pub touch: f64,
    /// In pixels: how far `squared` is exact.
    pub(super) reach: usize,
    squared: Vec<i16>,
    /// The least `squared` from which a step to a like neighbour, diagonal or not, keeps its distance.
    passable: i16,
    /// In pixels: how far to either side the middle of a passage is told from a corner.
    probe: isize,
    /// The real walls, if these are padded.
    bare: Option<Arc<Walls>>,
}

impl Walls {
    pub fn new(source: &FloorMap, body: &Body) -> Result<Self> {
        let map = resample(source, body)?;
        let resolution = map.frame.resolution;
        // Merging moves a wall by up to half a diagonal.
        let touch =
            body.radius + if resolution > source.frame.resolution { HALF_DIAGONAL * resolution } else { 0.0 };
        // Even without a margin, stay off the whole pixel and not only its centre.
        let keep = touch + body.safety_margin.max((0.5 * resolution).min(0.05));
        let farthest = (3.0 * keep).max(keep + touch + body.preferred_margin);
        let reach = ((farthest / resolution) as usize + 2).min(MOST_REACH);
        let passable = ((keep / resolution).powi(2) + 0.5).ceil() as i16;
        let mut squared = vec![0; map.frame.width * map.frame.height];
        clearance::measure(&map, reach, &Window::whole(&map), &mut squared);
        let probe = (0.7 * f64::from(passable).sqrt()).ceil() as isize;
        Ok(Self { map, keep, touch, reach, squared, passable, probe, bare: None })
    }

    /// The walls of a map that differs from the present one only within `windows`.
    pub(super) fn changed(&self, map: FloorMap, windows: &[Window], bare: Option<Arc<Self>>) -> Self {
        let mut squared = self.squared.clone();
        for window in windows {
            clearance::measure(&map, self.reach, &window.grown(self.reach, &map), &mut squared);
        }
        Self { map, squared, bare, ..*self }
    }

    /// These walls, thickened to those of `map`.
    pub(super) fn padded(self: &Arc<Self>, map: FloorMap) -> Self {
        self.changed(map, &[Window::whole(&self.map)], Some(self.clone()))
    }

    pub fn frame(&self) -> Frame {
        self.map.frame
    }

    /// In pixels, from a pixel's centre; zero off the map.
    #[inline]
    pub(super) fn pixel_clearance(&self, x: isize, y: isize) -> f64 {
        f64::from(self.squared_at(x, y)).sqrt()
    }

    #[inline]
    pub(super) fn squared_at(&self, x: isize, y: isize) -> i16 {
        let (x, y, width) = (x as usize, y as usize, self.map.frame.width);
        if x < width && y < self.map.frame.height { self.squared[y * width + x] } else { 0 }
    }

    pub(super) fn squared_row(&self, y: usize) -> &[i16] {
        &self.squared[y * self.map.frame.width..][..self.map.frame.width]
    }

    pub(super) fn least_passable(&self) -> i16 {
        self.passable
    }

    #[inline]
    pub(super) fn is_passable(&self, x: isize, y: isize) -> bool {
        self.squared_at(x, y) >= self.passable
    }

    /// Whether a pixel is in the middle between two walls that face each other.
    pub(super) fn is_between_walls(&self, x: isize, y: isize) -> bool {
        let own = self.squared_at(x, y);
        let peaks = |&(dx, dy): &(isize, isize)| {
            own >= self.squared_at(x + dx, y + dy).max(self.squared_at(x - dx, y - dy))
        };
        [(1, 0), (0, 1), (1, 1), (1, -1)].into_iter().filter(peaks).any(|(dx, dy)| {
            // The slope on both sides is steep only between such walls, not in a corner.
            let step = if dx * dy == 0 { 1.0 } else { std::f64::consts::SQRT_2 };
            let low = f64::from(own).sqrt() - 0.75 * (self.probe as f64 * step - 1.0);
            [self.probe, -self.probe]
                .into_iter()
                .all(|far| self.pixel_clearance(x + far * dx, y + far * dy) <= low)
        })
    }

    /// The exact distance from a point to the walls, or `keep` if it is more.
    pub fn room(&self, at: Point) -> f64 {
        self.room_up_to(at, self.keep)
    }

    /// Whether a point is in a wall, or off the map.
    pub fn is_inside(&self, at: Point) -> bool {
        let at = self.map.frame.to_pixels(at);
        self.map.is_blocked(nearest(at.x), nearest(at.y))
    }

    /// The exact distance from a point to the walls, or `most` if it is more.
    pub fn room_up_to(&self, at: Point, most: f64) -> f64 {
        let resolution = self.map.frame.resolution;
        let (at, mut least) = (self.map.frame.to_pixels(at), most / resolution);
        let (x, y, reach) = (nearest(at.x), nearest(at.y), least as isize + 1);
        if self.pixel_clearance(x, y) > least + HALF_DIAGONAL {
            return most;
        }
        for y in y - reach..=y + reach {
            for x in (x - reach..=x + reach).filter(|&x| self.map.is_blocked(x, y)) {
                least = least.min(distance(at, Point::new(x as f64, y as f64)));
            }
        }
        least * resolution
    }

    /// The nearest pixel centre at which a robot keeps its distance.
    pub fn nearest_free(&self, at: Point) -> Option<Point> {
        let frame = self.map.frame;
        let passable = |&squared: &i16| squared >= self.passable;
        let pixel = nearest_in_rows(
            frame.to_pixels(at),
            frame.width,
            frame.height,
            |y| self.squared_row(y),
            passable,
        )?;
        Some(frame.to_world(pixel.x, pixel.y))
    }

    /// Numbers the regions of pixels on which a disc can travel from one centre to the next; 0 is none.
    pub fn regions(&self, radius: f64) -> Vec<u32> {
        let (frame, least) = (self.map.frame, (radius / self.map.frame.resolution).min(self.reach as f64));
        let mut regions = vec![0; self.squared.len()];
        let mut open = Vec::new();
        for seed in 0..regions.len() {
            open.push(((seed % frame.width) as isize, (seed / frame.width) as isize));
            while let Some((x, y)) = open.pop() {
                if self.pixel_clearance(x, y) >= least && regions[y as usize * frame.width + x as usize] == 0
                {
                    regions[y as usize * frame.width + x as usize] = seed as u32 + 1;
                    open.extend([(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]);
                }
            }
        }
        regions
    }

    /// Whether a segment keeps its distance. Near an end that has less `room`, that much is enough.
    pub fn can_drive(&self, (a, room_a): (Point, f64), (b, room_b): (Point, f64)) -> bool {
        if room_a.min(room_b) >= self.keep {
            return self.is_clear(a, b, self.keep);
        }
        let share = 4.0 * self.keep / distance(a, b);
        let [from, to] = [room_a, room_b].map(|room| if room < self.keep { share } else { 0.0 });
        if from + to >= 1.0 {
            return self.can_leave(a, b, room_a.min(room_b));
        }
        let (out, near) = (a + (b - a) * from, b + (a - b) * to);
        self.is_clear(out, near, self.keep)
            && self.can_leave(a, out, room_a)
            && self.can_leave(near, b, room_b)
    }

    /// Whether a short segment, one of whose ends has only so much `room`, comes no nearer to a wall than that.
    fn can_leave(&self, a: Point, b: Point, room: f64) -> bool {
        let Some(bare) = &self.bare else { return self.is_clear(a, b, room) };
        // The end may lie deep in the padding, where only the real walls tell what is nearer.
        let [room_a, room_b] = [a, b].map(|end| bare.room_up_to(end, 2.0 * bare.keep));
        let least = room_a.min(room_b);
        bare.is_clear(a, b, (least - bare.frame().resolution).max(least.min(bare.keep)))
    }

    /// Whether no wall is nearer than `need` to a segment. Exact: it strides through open floor by the
    /// clearance, and looks at the pixels wherever that is too coarse.
    pub fn is_clear(&self, a: Point, b: Point, need: f64) -> bool {
        let frame = self.map.frame;
        let (a, b, need) = (frame.to_pixels(a), frame.to_pixels(b), need / frame.resolution - 1e-6);
        let length = distance(a, b);
        let direction = (b - a) / length.max(1e-12);
        let mut along = 0.0;
        loop {
            let at = a + direction * along;
            let (x, y) = (nearest(at.x), nearest(at.y));
            let (clearance, off_centre) =
                (self.pixel_clearance(x, y), distance(at, Point::new(x as f64, y as f64)));
            if clearance + off_centre < need {
                return false;
            }
            let spare = clearance - off_centre - need;
            if spare >= 0.5 {
                along += spare;
            } else {
                along += 3.0 * need;
                if self.capsule_is_blocked(at, a + direction * along.min(length), need) {
                    return false;
                }
            }
            if along >= length {
                return true;
            }
        }
    }

    /// In pixel coordinates. A capsule is convex, so it covers one run of each row.
    fn capsule_is_blocked(&self, a: Point, b: Point, radius: f64) -> bool {
        let (a, b) = if a.y <= b.y { (a, b) } else { (b, a) };
        let along = b - a;
        let side = nalgebra::Vector2::new(along.y, -along.x) * (radius / along.norm().max(1e-12));
        let slope = along.x / along.y.max(1e-12);
        // The x of the capsule's edge in row `y`: on the arc round `a`, the straight side, or the arc round `b`.
        let edge = |y: f64, sign: f64| {
            let arc =
                |centre: Point| centre.x + sign * (radius * radius - (y - centre.y).powi(2)).max(0.0).sqrt();
            match y - sign * side.y {
                level if level <= a.y => arc(a),
                level if level >= b.y => arc(b),
                level => a.x + sign * side.x + (level - a.y) * slope,
            }
        };
        (-floor(radius - a.y)..=floor(b.y + radius))
            .any(|y| self.map.any_blocked(y, -floor(-edge(y as f64, -1.0)), floor(edge(y as f64, 1.0))))
    }
}

/// Without the library call that `f64::floor` is on plain x86-64.
#[inline]
fn floor(value: f64) -> isize {
    let whole = value as isize;
    whole - isize::from(whole as f64 > value)
}

#[inline]
fn nearest(value: f64) -> isize {
    floor(value + 0.5)
}

/// Coarse pixels are split, or a robot could slip between their centres. Very fine ones are merged.
pub(super) fn resample(source: &FloorMap, body: &Body) -> Result<FloorMap> {
    let frame = source.frame;
    let pixels = 0.5 * body.separation() / frame.resolution;
    if pixels < RADIUS_IN_PIXELS.start {
        let split = (RADIUS_IN_PIXELS.start / pixels).ceil() as usize;
        let (width, height) = (frame.width * split, frame.height * split);
        limits::check_pixels(width, height).map_err(|error| {
            error.within(format!("with each pixel split {split} x {split} for so small a robot_radius"))
        })?;
        let fine = Frame { width, height, resolution: frame.resolution / split as f64, ..frame };
        return Ok(FloorMap::from_fn(fine, |x, y| {
            source.is_blocked((x / split) as isize, (y / split) as isize)
        }));
    }
    if pixels > RADIUS_IN_PIXELS.end {
        let merge = (pixels / RADIUS_IN_PIXELS.end).ceil() as usize;
        let (width, height) = (frame.width.div_ceil(merge), frame.height.div_ceil(merge));
        let coarse = Frame { width, height, resolution: frame.resolution * merge as f64, ..frame };
        let any_in_row = |x: usize, y: usize| {
            source.any_blocked(y as isize, (x * merge) as isize, (x * merge + merge - 1) as isize)
        };
        return Ok(FloorMap::from_fn(coarse, |x, y| {
            (y * merge..(y + 1) * merge).any(|row| any_in_row(x, row))
        }));
    }
    Ok(source.clone())
}
