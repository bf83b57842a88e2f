//! Finds each text a place where it covers no robot and no other text.

use crate::model::Point;
use nalgebra::Vector2;

/// The sides of its subject on which a text is tried, in order.
pub type Sides = [(f64, f64); 8];
pub const ABOVE_FIRST: Sides =
    [(0.0, 1.0), (1.0, 0.0), (-1.0, 0.0), (1.0, 1.0), (-1.0, 1.0), (0.0, -1.0), (1.0, -1.0), (-1.0, -1.0)];
pub const BELOW_FIRST: Sides =
    [(0.0, -1.0), (1.0, 0.0), (-1.0, 0.0), (1.0, -1.0), (-1.0, -1.0), (0.0, 1.0), (1.0, 1.0), (-1.0, 1.0)];

/// In heights of the text.
pub const BLANK_WIDTH: f64 = 0.3;
/// How far a text that must be read moves from its subject, before it covers another.
const MOST_LINES: i32 = 6;

#[derive(Clone, Copy)]
struct Patch {
    middle: Point,
    half: Vector2<f64>,
}

impl Patch {
    fn overlaps(&self, other: &Self) -> bool {
        (self.middle - other.middle).abs() < self.half + other.half
    }
}

pub struct Labels {
    /// A text's height, in metres.
    size: f64,
    /// How far a text keeps from the middle of its subject.
    gap: f64,
    bounds: [Point; 2],
    taken: Vec<Patch>,
}

/// In heights of the text: no less than it takes in RViz's font.
pub fn width(text: &str) -> f64 {
    let letter_width = |letter: char| match letter {
        ' ' | '.' | ',' | ':' | '(' | ')' | 'i' | 'j' | 'l' | 't' | 'f' | 'r' => BLANK_WIDTH,
        'm' | 'w' | 'M' | 'W' => 0.85,
        'a'..='z' | '0'..='9' | '_' => 0.52,
        _ => 0.7,
    };
    text.chars().map(letter_width).sum()
}

impl Labels {
    pub fn new(size: f64, radius: f64, bounds: [Point; 2], robots: impl Iterator<Item = Point>) -> Self {
        let taken = robots.map(|middle| Patch { middle, half: Vector2::repeat(radius) }).collect();
        Self { size, gap: radius + 0.15 * size, bounds, taken }
    }

    /// The middle of the first free place beside `subject`, which is taken from then on.
    pub fn place(&mut self, subject: Point, text: &str, sides: Sides) -> Option<Point> {
        let patch = sides
            .into_iter()
            .map(|side| self.patch(subject, text, side))
            .find(|patch| !self.taken.iter().any(|taken| taken.overlaps(patch)))?;
        self.taken.push(patch);
        Some(patch.middle)
    }

    /// For a text that must be read: the nearest free place in a column over and under `subject`.
    pub fn insist(&mut self, subject: Point, text: &str, sides: Sides) -> Point {
        for line in (0..MOST_LINES).flat_map(|line| [line, -line]) {
            if let Some(place) = self.place(subject + Vector2::y() * self.size * f64::from(line), text, sides)
            {
                return place;
            }
        }
        self.patch(subject, text, sides[0]).middle
    }

    fn patch(&self, subject: Point, text: &str, (x, y): (f64, f64)) -> Patch {
        let half = 0.5 * self.size * Vector2::new(width(text) + BLANK_WIDTH, 1.0);
        let mut middle = subject + Vector2::new(x, y).component_mul(&half.add_scalar(self.gap));
        // A long text at the edge moves inwards, but stays over its subject.
        let [low, high] = self.bounds;
        if y != 0.0 && (low.x..high.x).contains(&subject.x) {
            middle.x = middle.x.min(high.x - half.x).max(low.x + half.x);
        }
        Patch { middle, half }
    }
}
