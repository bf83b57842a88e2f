//! The squared distance from each pixel to the nearest blocked one, up to a cap.

use crate::model::FloorMap;
use rayon::prelude::*;
use std::ops::Range;

/// Twice its square still fits in an `i16`.
pub const MOST_REACH: usize = 127;
/// In pixels, rounded up: how far a point of a pixel can be from its centre.
pub const HALF_DIAGONAL: f64 = 0.71;
/// The pixels in one word of a map's row.
const WORD: usize = 64;
/// In pixels: the changes within one square of this side share a window.
const TILE: usize = 2 * WORD;

/// A rectangle of pixels.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub xs: Range<usize>,
    pub ys: Range<usize>,
}

impl Window {
    pub fn whole(map: &FloorMap) -> Self {
        Self { xs: 0..map.frame.width, ys: 0..map.frame.height }
    }

    pub fn grown(&self, by: usize, map: &FloorMap) -> Self {
        let grow =
            |range: &Range<usize>, size: usize| range.start.saturating_sub(by)..(range.end + by).min(size);
        Self { xs: grow(&self.xs, map.frame.width), ys: grow(&self.ys, map.frame.height) }
    }

    pub fn contains(&self, (x, y): (usize, usize)) -> bool {
        self.xs.contains(&x) && self.ys.contains(&y)
    }

    pub fn area(&self) -> usize {
        self.xs.len() * self.ys.len()
    }

    /// Small windows that together hold every pixel in which two maps of one frame differ.
    pub fn around_changes(old: &FloorMap, new: &FloorMap) -> Vec<Self> {
        let mut windows = Vec::new();
        for top in (0..old.frame.height).step_by(TILE) {
            let mut tiles: Vec<Option<Self>> = vec![None; old.frame.width.div_ceil(TILE)];
            for y in top..(top + TILE).min(old.frame.height) {
                let words = old.row(y).iter().zip(new.row(y)).map(|(a, b)| a ^ b);
                for (index, changed) in words.enumerate().filter(|&(_, bits)| bits != 0) {
                    let left = index * WORD + changed.trailing_zeros() as usize;
                    let right = (index + 1) * WORD - changed.leading_zeros() as usize;
                    let tile = tiles[left / TILE].get_or_insert(Self { xs: left..right, ys: y..y });
                    tile.xs = tile.xs.start.min(left)..tile.xs.end.max(right);
                    tile.ys.end = y + 1;
                }
            }
            windows.extend(tiles.into_iter().flatten());
        }
        windows
    }
}

/// Fills `window` of `squared`, which has an entry for each pixel of the map, with exact values up to `reach`².
///
/// Distances along columns come first. Each row then takes the least over all offsets within reach, which
/// vectorises so well that it beats the linear-time envelope at a robot's scale.
pub fn measure(map: &FloorMap, reach: usize, window: &Window, squared: &mut [i16]) {
    let (width, cap) = (map.frame.width, reach as u8);
    let source = window.grown(reach, map);
    let columns = source.xs.len();
    let mut vertical = vec![0u8; source.area()];
    let mut above = vec![if source.ys.start == 0 { 0 } else { cap }; columns];
    for (y, row) in source.ys.clone().zip(vertical.chunks_mut(columns)) {
        let bits = map.row(y);
        for (x, steps) in source.xs.clone().zip(&mut above) {
            *steps = if bits[x / WORD] >> (x % WORD) & 1 == 1 { 0 } else { (*steps + 1).min(cap) };
        }
        row.copy_from_slice(&above);
    }
    let mut below = vec![if source.ys.end == map.frame.height { 0 } else { cap }; columns];
    for row in vertical.chunks_mut(columns).rev() {
        for (below, &steps) in below.iter_mut().zip(row.iter()) {
            *below = steps.min(*below + 1);
        }
        row.copy_from_slice(&below);
    }
    let rows = squared[window.ys.start * width..window.ys.end * width].par_chunks_mut(width);
    let heights = vertical[(window.ys.start - source.ys.start) * columns..].par_chunks(columns);
    rows.zip(heights).with_min_len(64).for_each(|(row, heights)| {
        // Zero beyond the source: that is either off the map, and so blocked, or out of reach.
        let mut padded = vec![0i16; columns + 2 * reach];
        for (entry, &height) in padded[reach..].iter_mut().zip(heights) {
            *entry = i16::from(height).pow(2);
        }
        let (row, shift) = (&mut row[window.xs.clone()], window.xs.start - source.xs.start);
        row.fill((reach * reach) as i16);
        for offset in 0..=2 * reach {
            let across = offset.abs_diff(reach).pow(2) as i16;
            for (least, &up) in row.iter_mut().zip(&padded[shift + offset..]) {
                *least = (*least).min(up.wrapping_add(across));
            }
        }
    });
}
