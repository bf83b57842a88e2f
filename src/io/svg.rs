//! A still picture of a plan: the map with its zones and berths, each robot's route and its goals in order. Where a load is picked up, the goal is filled.

use super::picture::{CHARGER, COLOURS, Canvas, LOAD, PARKING, ZoneLook};
use crate::map::{Floor, Roadmap};
use crate::model::{Budget, Goal, Map, Plan, Point, Problem, Result, RobotPlan, Unserved};
use std::collections::HashMap;
use std::fmt::Write;
use std::time::Duration;

/// Names and numbers are left out beyond this many robots and goals: they would hide the routes.
const MOST_LABELS: usize = 160;
const HALO: &str = " stroke=\"#fff\" stroke-width=\"3\" paint-order=\"stroke\"";

struct Drawing<'a> {
    problem: &'a Problem,
    canvas: Canvas<'a>,
    goals: HashMap<&'a str, &'a Goal>,
    is_labelled: bool,
    /// In the canvas's units: the size of one screen pixel, the width of a route and the radius of a goal.
    dot: f64,
    stroke: f64,
    pin: f64,
}

pub fn draw(problem: &Problem, plan: &Plan) -> String {
    draw_on(None, problem, plan)
}

/// A cell map has none.
pub fn draw_with_roadmap(problem: &Problem, plan: &Plan) -> Result<String> {
    let Map::Floor(map) = &problem.map else { return Ok(draw(problem, plan)) };
    let floor = Floor::new(map.clone(), problem.least_body(), &Budget::of(Duration::MAX))?;
    Ok(draw_on(Some(&floor.roadmap), problem, plan))
}

fn draw_on(roadmap: Option<&Roadmap>, problem: &Problem, plan: &Plan) -> String {
    let drawing = Drawing::new(problem);
    let robots = || plan.robots.iter().zip(COLOURS.iter().cycle());
    let mut svg = drawing.map();
    svg.extend(roadmap.map(|roadmap| drawing.roadmap(roadmap)));
    svg += &drawing.premises();
    svg.extend(robots().map(|(robot, colour)| drawing.route(robot, colour)));
    for (robot, colour) in robots() {
        svg += &drawing.visits(robot, colour);
        svg.extend(drawing.start(robot, colour));
    }
    svg.extend(plan.unserved.iter().filter_map(|goal| drawing.cross(goal)));
    svg + "</svg>\n"
}

impl<'a> Drawing<'a> {
    fn new(problem: &'a Problem) -> Self {
        let canvas = Canvas::new(problem);
        let dot = canvas.width.max(canvas.height) as f64 / 1000.0;
        let is_labelled = problem.robots.len() + problem.goals.len() <= MOST_LABELS;
        let (stroke, pin) = if is_labelled { (2.5 * dot, 8.0 * dot) } else { (1.3 * dot, 2.5 * dot) };
        let goals = problem.goals.iter().map(|goal| (goal.name.as_str(), goal)).collect();
        Self { problem, canvas, goals, is_labelled, dot, stroke, pin }
    }

    fn pair(&self, at: Point) -> String {
        self.canvas.place(at).map(|value| value.to_string()).join(",")
    }

    /// It opens the picture.
    fn map(&self) -> String {
        let (width, height) = (self.canvas.width, self.canvas.height);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{:.0}\" height=\"{:.0}\" \
             font-family=\"sans-serif\" font-weight=\"600\" text-anchor=\"middle\" stroke-linejoin=\"round\" stroke-linecap=\"round\">\n\
             <title>A plan for {} robots and {} goals</title>\n\
             <image width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" href=\"{}\"/>\n",
            width as f64 / self.dot,
            height as f64 / self.dot,
            self.problem.robots.len(),
            self.problem.goals.len(),
            self.canvas.image_url()
        )
    }

    fn roadmap(&self, roadmap: &Roadmap) -> String {
        let lines: String =
            roadmap.edges().map(|[a, b]| format!("M{}L{}", self.pair(a), self.pair(b))).collect();
        format!(
            "<path d=\"{lines}\" fill=\"none\" stroke=\"#8fa8bd\" stroke-width=\"{:.3}\"/>\n",
            0.6 * self.dot
        )
    }

    fn route(&self, robot: &RobotPlan, colour: &str) -> String {
        let mut points: Vec<String> = robot.path.iter().map(|point| self.pair(point.at())).collect();
        points.dedup();
        format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{:.3}\" opacity=\"0.85\"><title>{}</title></polyline>\n",
            points.join(" "),
            self.stroke,
            escape(&robot.name)
        )
    }

    fn visits(&self, robot: &RobotPlan, colour: &str) -> String {
        let mut svg = String::new();
        for (number, visit) in (1..).zip(&robot.goals) {
            let Some(goal) = self.goals.get(visit.goal.as_str()) else { continue };
            let [x, y] = self.canvas.place(goal.place.at);
            let fill = if goal.terms().load > 0.0 { LOAD } else { "#fff" };
            _ = writeln!(
                svg,
                "<circle cx=\"{x}\" cy=\"{y}\" r=\"{:.3}\" fill=\"{fill}\" stroke=\"{colour}\" stroke-width=\"{:.3}\"><title>{}</title></circle>",
                self.pin,
                0.8 * self.stroke,
                escape(&visit.goal)
            );
            if self.is_labelled {
                svg += &text([x, y + 3.6 * self.dot], 10.0, self.dot, "", &number.to_string());
            }
        }
        svg
    }

    fn start(&self, robot: &RobotPlan, colour: &str) -> Option<String> {
        let (dot, name) = (self.dot, escape(&robot.name));
        let [x, y] = self.canvas.place(robot.path.first()?.at());
        let radius = self.canvas.radius_of(self.problem, &robot.name).max(self.pin * 0.9);
        let mut svg = format!(
            "<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius:.3}\" fill=\"{colour}\" stroke=\"#fff\" stroke-width=\"{dot:.3}\"><title>{name}</title></circle>\n"
        );
        if self.is_labelled {
            let above =
                if y > radius + 18.0 * dot { y - radius - 4.0 * dot } else { y + radius + 14.0 * dot };
            svg += &text([x, above], 14.0, dot, HALO, &name);
        }
        Some(svg)
    }

    fn cross(&self, goal: &Unserved) -> Option<String> {
        let [x, y] = self.canvas.place(self.goals.get(goal.goal.as_str())?.place.at);
        Some(format!(
            "<path transform=\"translate({x} {y}) scale({})\" d=\"M-6-6L6 6M-6 6L6-6\" stroke=\"#b00020\" stroke-width=\"3\"><title>{}</title></path>\n",
            self.dot,
            escape(&goal.reason)
        ))
    }

    fn premises(&self) -> String {
        let Self { problem, ref canvas, dot, .. } = *self;
        let (mut svg, premises) = (String::new(), &problem.premises);
        let pair = |at: Point| self.pair(at);
        let is_labelled = premises.zones.len() + premises.chargers.len() <= MOST_LABELS;
        for zone in &premises.zones {
            let ZoneLook { colour, caption, middle, arrow } = ZoneLook::of(zone);
            let corners: Vec<String> = zone.polygon.corners().iter().map(|&at| pair(at)).collect();
            let arrow: String = arrow.iter().map(|&[a, b]| format!("M{}L{}", pair(a), pair(b))).collect();
            _ = writeln!(
                svg,
                "<path d=\"M{}Z{arrow}\" fill=\"{colour}\" fill-opacity=\"0.16\" stroke=\"{colour}\" stroke-width=\"{:.3}\"><title>{}</title></path>",
                corners.join("L"),
                1.5 * dot,
                escape(&caption)
            );
            if is_labelled {
                let top = zone
                    .polygon
                    .corners()
                    .iter()
                    .map(|&at| canvas.place(at)[1])
                    .fold(f64::INFINITY, f64::min);
                svg += &text(
                    [canvas.place(middle)[0], top.max(16.0 * dot) - 4.0 * dot],
                    11.0,
                    dot,
                    HALO,
                    &escape(&caption),
                );
            }
        }
        for (number, (what, place)) in premises.berths().enumerate() {
            let ([x, y], (colour, letter)) = (
                canvas.place(place.at),
                if number < premises.chargers.len() { (CHARGER, "+") } else { (PARKING, "P") },
            );
            _ = writeln!(
                svg,
                "<g transform=\"translate({x} {y}) scale({dot})\"><title>{}</title><rect x=\"-9\" y=\"-9\" width=\"18\" height=\"18\" rx=\"3\" fill=\"{colour}\"/><text y=\"5\" font-size=\"14\" fill=\"#fff\">{letter}</text></g>",
                escape(&what)
            );
        }
        svg
    }
}

/// Scaled, because browsers round very small font sizes.
fn text([x, y]: [f64; 2], size: f64, dot: f64, style: &str, escaped: &str) -> String {
    format!(
        "<text transform=\"translate({x:.3} {y:.3}) scale({dot})\" font-size=\"{size}\" fill=\"#1c2430\"{style}>{escaped}</text>\n"
    )
}

fn escape(text: &str) -> String {
    let allowed = |symbol: &char| !symbol.is_control() && !"\u{fffe}\u{ffff}".contains(*symbol);
    text.chars()
        .filter(allowed)
        .collect::<String>()
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
