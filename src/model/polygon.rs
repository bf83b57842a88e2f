//! A simple polygon, convex or not.

use super::geometry::{distance, distance_to_segment, polyline_length, segments_within};
use super::{Error, Place, Point, Result, limits};
use nalgebra::Vector2;

/// In metres: what is nearer than this touches.
const TOUCH: f64 = 1e-6;
/// In metres: two polygons that overlap by less only share an edge.
const SEAM: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub struct Polygon {
    corners: Vec<Point>,
    /// The lowest and the highest coordinates.
    bounds: [Point; 2],
}

impl Polygon {
    /// The corners may run either way round, and the first may come again as the last.
    pub fn new(mut corners: Vec<Point>) -> Result<Self> {
        limits::check_count("corners", corners.len(), limits::CORNERS)?;
        corners.iter().try_for_each(|&corner| Place::from(corner).validate())?;
        corners.dedup();
        if corners.len() > 1 && corners.first() == corners.last() {
            corners.pop();
        }
        if corners.len() < 3 {
            return Err(Error::invalid(format!(
                "it has {} different corners; give at least 3",
                corners.len()
            )));
        }
        let bounds = corners.iter().fold([corners[0]; 2], |[low, high], at| [low.inf(at), high.sup(at)]);
        let polygon = Self { corners, bounds };
        polygon.check_simple()?;
        let area: f64 = polygon.edges().map(|[a, b]| 0.5 * (a - bounds[0]).perp(&(b - bounds[0]))).sum();
        if area.abs() < SEAM * SEAM {
            return Err(Error::invalid("it has no area; give corners that are not in one line"));
        }
        Ok(polygon)
    }

    fn check_simple(&self) -> Result<()> {
        let edges: Vec<[Point; 2]> = self.edges().collect();
        for (index, &one) in edges.iter().enumerate() {
            let mut apart = edges.iter().take(edges.len() - usize::from(index == 0)).skip(index + 2);
            if let Some(other) = apart.find(|&&other| segments_within(one, other, TOUCH)) {
                return Err(Error::invalid(format!(
                    "its edges from {} and from {} cross; list the corners in order round it",
                    Place::from(one[0]),
                    Place::from(other[0])
                )));
            }
        }
        Ok(())
    }

    pub fn corners(&self) -> &[Point] {
        &self.corners
    }

    pub fn bounds(&self) -> [Point; 2] {
        self.bounds
    }

    pub fn edges(&self) -> impl Iterator<Item = [Point; 2]> {
        self.corners.iter().zip(self.corners.iter().cycle().skip(1)).map(|(&a, &b)| [a, b])
    }

    /// A point inside it, near to the middle of its bounds.
    pub fn middle(&self) -> Point {
        let middle = nalgebra::center(&self.bounds[0], &self.bounds[1]);
        let inner = [middle].into_iter().filter(|&at| self.contains(at)).chain(self.inner_points());
        inner.min_by(|&a, &b| distance(a, middle).total_cmp(&distance(b, middle))).unwrap_or(middle)
    }

    pub fn contains(&self, at: Point) -> bool {
        let crosses = |&[a, b]: &[Point; 2]| {
            (a.y > at.y) != (b.y > at.y) && ((b - a).perp(&(at - a)) > 0.0) == (b.y > a.y)
        };
        self.may_be_within([at; 2], 0.0) && self.edges().filter(crosses).count() % 2 == 1
    }

    /// How far a point is from its edge, on either side.
    pub fn to_edge(&self, at: Point) -> f64 {
        self.edges().map(|[a, b]| distance_to_segment(at, a, b)).fold(f64::INFINITY, f64::min)
    }

    /// How far a point is outside it.
    pub fn gap(&self, to: Point) -> f64 {
        if self.contains(to) { 0.0 } else { self.to_edge(to) }
    }

    #[inline]
    fn may_be_within(&self, [a, b]: [Point; 2], reach: f64) -> bool {
        let [low, high] = self.bounds;
        a.x.max(b.x) + reach >= low.x
            && a.x.min(b.x) - reach <= high.x
            && a.y.max(b.y) + reach >= low.y
            && a.y.min(b.y) - reach <= high.y
    }

    /// Whether a segment touches it, or comes nearer than `reach`.
    #[inline]
    pub fn is_within(&self, line: [Point; 2], reach: f64) -> bool {
        let reach = reach.max(TOUCH);
        self.may_be_within(line, reach)
            && (self.contains(line[0]) || self.edges().any(|edge| segments_within(line, edge, reach)))
    }

    /// Whether a segment that begins outside comes nearer than `reach`, and than it begins.
    pub fn is_entered(&self, line: [Point; 2], reach: f64) -> bool {
        self.is_within(line, reach) && {
            let gap = self.gap(line[0]);
            gap > 0.0 && self.is_within(line, reach.min(gap) - 1e-4)
        }
    }

    /// How far along a segment it first comes within `reach`. That may be up to a centimetre too soon.
    pub fn first_within(&self, [a, b]: [Point; 2], reach: f64) -> Option<f64> {
        if !self.is_within([a, b], reach) {
            return None;
        }
        let (length, mut along) = (distance(a, b), 0.0);
        while along < length {
            let free = self.gap(a + (b - a) * (along / length)) - reach;
            if free < SEAM {
                break;
            }
            along += free;
        }
        Some(along.min(length))
    }

    /// How far along a polyline it is first [entered](Self::is_entered).
    pub fn entry(&self, line: &[Point], reach: f64) -> Option<f64> {
        let index = line.windows(2).position(|pair| self.is_entered([pair[0], pair[1]], reach))?;
        Some(polyline_length(&line[..=index]) + self.first_within([line[index], line[index + 1]], reach)?)
    }

    /// Just inside each edge.
    fn inner_points(&self) -> impl Iterator<Item = Point> {
        let beside = self.edges().flat_map(|[a, b]| {
            let across = Vector2::new(a.y - b.y, b.x - a.x).normalize() * SEAM;
            (0..16).flat_map(move |step| {
                [across, -across].map(|side| a + (b - a) * ((f64::from(step) + 0.5) / 16.0) + side)
            })
        });
        beside.filter(|&at| self.contains(at))
    }

    /// Whether the two share more than an edge.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.may_be_within(other.bounds, 0.0)
            && (self.inner_points().any(|at| other.contains(at))
                || other.inner_points().any(|at| self.contains(at)))
    }
}
