//! Shapes and texts, as the markers that RViz draws well.

use super::labels::BLANK_WIDTH;
use crate::io::picture::channels;
use crate::model::geometry::distance;
use crate::model::{Point, Pose};
use crate::ros::convert;
use r2r::builtin_interfaces::msg::Duration as Lifetime;
use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::{Marker, MarkerArray};
use std::collections::HashMap;
use std::time::Duration;

/// In metres: how near to a corner a line gets a point more.
const CORNER: f64 = 0.002;

pub struct Canvas {
    header: Header,
    lifetime: Lifetime,
    markers: Vec<Marker>,
    /// The id of the next marker in each namespace.
    counts: HashMap<&'static str, i32>,
}

pub fn rgba(colour: &str, a: f32) -> ColorRGBA {
    let [r, g, b] = channels(colour);
    ColorRGBA { r, g, b, a }
}

impl Canvas {
    /// It begins by deleting the last picture. RViz drops each marker after `lifetime`.
    pub fn new(frame: &str, lifetime: Duration) -> Self {
        // Without a stamp, RViz uses its latest transform, whichever clock it runs on.
        let header = convert::header(frame, Duration::ZERO);
        let wipe = Marker {
            header: header.clone(),
            action: Marker::DELETEALL as i32,
            pose: convert::pose(Pose::default()),
            ..Marker::default()
        };
        let lifetime = Lifetime { sec: lifetime.as_secs() as i32, nanosec: lifetime.subsec_nanos() };
        Self { header, lifetime, markers: vec![wipe], counts: HashMap::new() }
    }

    pub fn finish(self) -> MarkerArray {
        MarkerArray { markers: self.markers }
    }

    pub fn add(
        &mut self,
        ns: &'static str,
        kind: i32,
        pose: Pose,
        height: f64,
        [x, y, z]: [f64; 3],
        color: ColorRGBA,
    ) -> &mut Marker {
        let count = self.counts.entry(ns).or_default();
        let id = *count;
        *count += 1;
        let mut pose = convert::pose(pose);
        pose.position.z = height;
        let index = self.markers.len();
        self.markers.push(Marker {
            header: self.header.clone(),
            ns: ns.into(),
            id,
            type_: kind,
            pose,
            scale: Vector3 { x, y, z },
            color,
            lifetime: self.lifetime.clone(),
            ..Marker::default()
        });
        &mut self.markers[index]
    }

    /// A straight line for each pair of points.
    pub fn strokes(&mut self, ns: &'static str, ends: &[Point], height: f64, width: f64, color: ColorRGBA) {
        self.line(ns, Marker::LINE_LIST as i32, ends, height, width, color);
    }

    pub fn polyline(
        &mut self,
        ns: &'static str,
        points: &[Point],
        height: f64,
        width: f64,
        color: ColorRGBA,
    ) {
        self.line(ns, Marker::LINE_STRIP as i32, &with_tight_corners(points), height, width, color);
    }

    fn line(
        &mut self,
        ns: &'static str,
        kind: i32,
        points: &[Point],
        height: f64,
        width: f64,
        color: ColorRGBA,
    ) {
        if points.len() > 1 {
            let marker = self.add(ns, kind, Pose::default(), height, [width, 0.0, 0.0], color);
            marker.points = points.iter().copied().map(convert::point).collect();
        }
    }

    pub fn balls(&mut self, ns: &'static str, balls: Vec<(Point, ColorRGBA)>, height: f64, width: f64) {
        if let Some((_, color)) = balls.first() {
            let marker =
                self.add(ns, Marker::SPHERE_LIST as i32, Pose::default(), height, [width; 3], color.clone());
            (marker.points, marker.colors) =
                balls.into_iter().map(|(at, color)| (convert::point(at), color)).unzip();
        }
    }

    pub fn text(
        &mut self,
        ns: &'static str,
        at: Point,
        height: f64,
        size: f64,
        text: &str,
        colour: &str,
    ) -> &mut Marker {
        // The x of a text's scale is the width of a blank, doubled.
        let (pose, scale) = (Pose { at, yaw: 0.0 }, [2.0 * BLANK_WIDTH * size, 0.0, size]);
        let marker = self.add(ns, Marker::TEXT_VIEW_FACING as i32, pose, height, scale, rgba(colour, 1.0));
        marker.text = text.into();
        marker
    }
}

/// At each point RViz lays a line's width square to the way from the point before to the one after. So the line
/// tapers towards a sharp turn, unless there are points close to it on both sides.
fn with_tight_corners(points: &[Point]) -> Vec<Point> {
    let mut corners: Vec<Point> = Vec::new();
    for &next in points {
        match corners[..] {
            [.., last] if distance(last, next) < 4.0 * CORNER => {}
            [.., before, last] if (last - before).angle(&(next - last)) < 1e-3 => {
                corners.pop();
                corners.push(next);
            }
            _ => corners.push(next),
        }
    }
    let legs = corners.windows(2).flat_map(|leg| {
        let step = (leg[1] - leg[0]).normalize() * CORNER;
        [leg[0] + step, leg[1] - step, leg[1]]
    });
    corners.first().copied().into_iter().chain(legs).collect()
}
