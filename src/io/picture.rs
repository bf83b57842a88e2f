//! What the SVG picture and the HTML animation share: the map as an image, and the way it is laid out.

use crate::model::{Map, Point, Premises, Problem, Zone, limits};
use base64::Engine;
use image::ImageEncoder;
use image::codecs::png::PngEncoder;
use nalgebra::{Rotation2, Vector2};

/// Okabe and Ito's colours without their black and yellow, then two of Tol's: apart for colour-blind readers.
pub const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#332288"];
pub const LOAD: &str = "#e8c98f";
pub const CHARGER: &str = "#1a8a3c";
pub const PARKING: &str = "#2b5fb4";
/// Along a side of the embedded image; a larger map is thinned.
const MOST_PIXELS: usize = 2400;
/// The greys of that image.
const FLOOR: u8 = 255;
const SLOW_FLOOR: u8 = 232;
const WALL: u8 = 186;

/// The red, green and blue of a colour such as `#0072b2`, from 0 to 1.
pub fn channels(colour: &str) -> [f32; 3] {
    [1, 3, 5].map(|at| f32::from(u8::from_str_radix(&colour[at..at + 2], 16).unwrap_or(0)) / 255.0)
}

/// The part of the map that holds floor, with y pointing down. One unit is one pixel or cell of the map.
pub struct Canvas<'a> {
    map: &'a Map,
    premises: &'a Premises,
    left: usize,
    top: usize,
    pub width: usize,
    pub height: usize,
    /// The usual robot's radius, in units.
    radius: f64,
    /// The units in a metre or a cell.
    pub scale: f64,
}

impl<'a> Canvas<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self::over(&problem.map, &problem.premises, problem.body.radius)
    }

    /// `radius` is the usual robot's, in metres.
    pub fn over(map: &'a Map, premises: &'a Premises, radius: f64) -> Self {
        let floor = match map {
            Map::Cells(cells) => {
                return Self {
                    map,
                    premises,
                    left: 0,
                    top: 0,
                    width: cells.width,
                    height: cells.height,
                    radius: 0.38,
                    scale: 1.0,
                };
            }
            Map::Floor(floor) => floor,
        };
        let (frame, scale) = (floor.frame, 1.0 / floor.frame.resolution);
        let mut whole = Self {
            map,
            premises,
            left: 0,
            top: 0,
            width: frame.width,
            height: frame.height,
            radius: radius * scale,
            scale,
        };
        if let Some([[left, bottom], [right, top]]) = floor.free_span() {
            let (low, high) = ([left, frame.height - 1 - top], [right, frame.height - 1 - bottom]);
            let border = whole.radius as usize + 1;
            whole.left = low[0].saturating_sub(border);
            whole.top = low[1].saturating_sub(border);
            whole.width = (high[0] + border + 1).min(frame.width) - whole.left;
            whole.height = (high[1] + border + 1).min(frame.height) - whole.top;
        }
        whole
    }

    fn is_free(&self, x: usize, y: usize) -> bool {
        let (x, y) = (x + self.left, y + self.top);
        match self.map {
            Map::Cells(cells) => cells.free[y * cells.width + x],
            Map::Floor(floor) => !floor.is_blocked(x as isize, (floor.frame.height - 1 - y) as isize),
        }
    }

    pub fn radius_of(&self, problem: &Problem, robot: &str) -> f64 {
        let own =
            problem.robots.iter().find(|known| known.name == robot).and_then(|known| known.build.radius);
        own.map_or(self.radius, |radius| radius * self.scale)
    }

    /// The floor is a little darker where a speed mask sets a limit.
    fn shade(&self, x: usize, y: usize) -> u8 {
        let (Map::Floor(floor), Some(mask)) = (self.map, &self.premises.speed_mask) else { return FLOOR };
        let at = floor.frame.to_world((x + self.left) as f64, (floor.frame.height - 1 - y - self.top) as f64);
        let top_speed = *limits::SPEED.end();
        if mask.speed(at, top_speed) < top_speed { SLOW_FLOOR } else { FLOOR }
    }

    pub fn place(&self, at: Point) -> [f64; 2] {
        self.exact_place(at).map(|value| (value * 100.0).round() / 100.0)
    }

    /// The `a` to `f` that take a point to `a x + c y + e`, `b x + d y + f` on the canvas.
    pub fn transform(&self) -> [f64; 6] {
        let [[e, f], along_x, along_y] =
            [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(|at| self.exact_place(at.into()));
        [along_x[0] - e, along_x[1] - f, along_y[0] - e, along_y[1] - f, e, f]
    }

    fn exact_place(&self, at: Point) -> [f64; 2] {
        let [x, y] = match self.map {
            Map::Cells(_) => [at.x, at.y],
            Map::Floor(floor) => {
                let pixel = floor.frame.to_pixels(at);
                [pixel.x, floor.frame.height as f64 - 1.0 - pixel.y]
            }
        };
        [x + 0.5 - self.left as f64, y + 0.5 - self.top as f64]
    }

    /// A yaw as an angle on the canvas, clockwise.
    pub fn angle(&self, yaw: f64) -> f64 {
        match self.map {
            Map::Cells(_) => 0.0,
            Map::Floor(floor) => floor.frame.origin.rotation.angle() - yaw,
        }
    }

    /// The map as a PNG in a data URL. Cells are enlarged, so that viewers which smooth images keep them sharp.
    pub fn image_url(&self) -> String {
        let longest = self.width.max(self.height);
        let (thin, enlarge) = (longest.div_ceil(MOST_PIXELS), (1000 / longest).max(1));
        let (width, height) = (self.width.div_ceil(thin) * enlarge, self.height.div_ceil(thin) * enlarge);
        let block =
            |index: usize, size: usize| index / enlarge * thin..(index / enlarge * thin + thin).min(size);
        let shade = |x: usize, y: usize| {
            if block(y, self.height).all(|y| block(x, self.width).all(|x| self.is_free(x, y))) {
                self.shade(x / enlarge * thin, y / enlarge * thin)
            } else {
                WALL
            }
        };
        let pixels: Vec<u8> = (0..height).flat_map(|y| (0..width).map(move |x| shade(x, y))).collect();
        let mut png = Vec::new();
        // Writing to memory, with sizes that match, cannot fail.
        _ = PngEncoder::new(&mut png).write_image(
            &pixels,
            width as u32,
            height as u32,
            image::ExtendedColorType::L8,
        );
        format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(png))
    }
}

/// How a zone is drawn, in pictures and in RViz.
pub struct ZoneLook {
    pub colour: &'static str,
    /// Its name and its rules.
    pub caption: String,
    pub middle: Point,
    /// Of a one-way zone: the strokes of an arrow.
    pub arrow: Vec<[Point; 2]>,
}

impl ZoneLook {
    pub const CLOSED: &str = "#d0021b";

    pub fn of(zone: &Zone) -> Self {
        let rules = [
            (zone.is_closed.then(|| "closed".into()), Self::CLOSED),
            (zone.door.map(|_| "door".into()), "#8b5a2b"),
            (zone.max_robots.map(|most| format!("{most} at a time")), "#7b3fa0"),
            (zone.heading.map(|_| "one way".into()), "#1f77b4"),
            (zone.max_speed.map(|limit| format!("{limit} m/s")), "#c98a00"),
        ];
        let (words, colours): (Vec<String>, Vec<&str>) =
            rules.into_iter().filter_map(|(words, colour)| Some((words?, colour))).unzip();
        let (middle, caption) = (zone.polygon.middle(), [zone.name.clone(), words.join(", ")]);
        let size = (0.8 * zone.polygon.to_edge(middle)).clamp(0.15, 0.8);
        let strokes = [[[-1.0, 0.0], [1.0, 0.0]], [[0.4, 0.45], [1.0, 0.0]], [[0.4, -0.45], [1.0, 0.0]]];
        let arrow = |heading: f64| {
            strokes
                .map(|ends| ends.map(|[x, y]| middle + Rotation2::new(heading) * Vector2::new(x, y) * size))
        };
        Self {
            colour: colours.first().unwrap_or(&"#6b7683"),
            caption: if words.is_empty() { zone.name.clone() } else { caption.join(": ") },
            middle,
            arrow: zone.heading.into_iter().flat_map(arrow).collect(),
        }
    }
}
