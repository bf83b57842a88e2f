//! A still picture of a plan: the map with its zones and berths, each robot's route and its goals in order. Where a load is picked up, the goal is filled.

use super::picture::{CHARGER, COLOURS, Canvas, LOAD, PARKING, ZoneLook};
use crate::map::Roadmap;
use crate::model::{Goal, Plan, Point, Problem};
use std::collections::HashMap;
use std::fmt::Write;

/// Names and numbers are left out beyond this many robots and goals: they would hide the routes.
const MOST_LABELS: usize = 160;
const HALO: &str = " stroke=\"#fff\" stroke-width=\"3\" paint-order=\"stroke\"";

pub fn draw(problem: &Problem, plan: &Plan, roadmap: Option<&Roadmap>) -> String {
    let canvas = Canvas::new(problem);
    let (width, height) = (canvas.width, canvas.height);
    // The size of one screen pixel, in units.
    let dot = width.max(height) as f64 / 1000.0;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{:.0}\" height=\"{:.0}\" \
         font-family=\"sans-serif\" font-weight=\"600\" text-anchor=\"middle\" stroke-linejoin=\"round\" stroke-linecap=\"round\">\n\
         <title>A plan for {} robots and {} goals</title>\n\
         <image width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" href=\"{}\"/>\n",
        width as f64 / dot,
        height as f64 / dot,
        problem.robots.len(),
        problem.goals.len(),
        canvas.image_url()
    );
    let pair = |at: Point| canvas.place(at).map(|value| value.to_string()).join(",");
    if let Some(roadmap) = roadmap {
        let lines: String = roadmap.edges().map(|[a, b]| format!("M{}L{}", pair(a), pair(b))).collect();
        _ = writeln!(
            svg,
            "<path d=\"{lines}\" fill=\"none\" stroke=\"#8fa8bd\" stroke-width=\"{:.3}\"/>",
            0.6 * dot
        );
    }
    let labelled = problem.robots.len() + problem.goals.len() <= MOST_LABELS;
    let (stroke, pin) = if labelled { (2.5 * dot, 8.0 * dot) } else { (1.3 * dot, 2.5 * dot) };
    let goals: HashMap<&str, &Goal> = problem.goals.iter().map(|goal| (goal.name.as_str(), goal)).collect();
    svg += &premises(problem, &canvas, dot);
    let mut marks = String::new();
    for (robot, colour) in plan.robots.iter().zip(COLOURS.iter().cycle()) {
        let mut points: Vec<String> = robot.path.iter().map(|point| pair(point.at())).collect();
        points.dedup();
        let name = escape(&robot.name);
        _ = writeln!(
            svg,
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{stroke:.3}\" opacity=\"0.85\"><title>{name}</title></polyline>",
            points.join(" ")
        );
        for (number, visit) in (1..).zip(&robot.goals) {
            let Some(goal) = goals.get(visit.goal.as_str()) else { continue };
            let ([x, y], fill) =
                (canvas.place(goal.place.at), if goal.terms().load > 0.0 { LOAD } else { "#fff" });
            _ = writeln!(
                marks,
                "<circle cx=\"{x}\" cy=\"{y}\" r=\"{pin:.3}\" fill=\"{fill}\" stroke=\"{colour}\" stroke-width=\"{:.3}\"><title>{}</title></circle>",
                0.8 * stroke,
                escape(&visit.goal)
            );
            if labelled {
                marks += &text([x, y + 3.6 * dot], 10.0, dot, "", &number.to_string());
            }
        }
        let ([x, y], radius) =
            (canvas.place(robot.path[0].at()), canvas.radius_of(problem, &robot.name).max(pin * 0.9));
        _ = writeln!(
            marks,
            "<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius:.3}\" fill=\"{colour}\" stroke=\"#fff\" stroke-width=\"{dot:.3}\"><title>{name}</title></circle>"
        );
        if labelled {
            let above =
                if y > radius + 18.0 * dot { y - radius - 4.0 * dot } else { y + radius + 14.0 * dot };
            marks += &text([x, above], 14.0, dot, HALO, &name);
        }
    }
    for goal in &plan.unserved {
        let Some([x, y]) = goals.get(goal.goal.as_str()).map(|goal| canvas.place(goal.place.at)) else {
            continue;
        };
        _ = writeln!(
            marks,
            "<path transform=\"translate({x} {y}) scale({dot})\" d=\"M-6-6L6 6M-6 6L6-6\" stroke=\"#b00020\" stroke-width=\"3\"><title>{}</title></path>",
            escape(&goal.reason)
        );
    }
    svg + &marks + "</svg>\n"
}

fn premises(problem: &Problem, canvas: &Canvas, dot: f64) -> String {
    let (mut svg, premises) = (String::new(), &problem.premises);
    let pair = |at: Point| canvas.place(at).map(|value| value.to_string()).join(",");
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
            let top =
                zone.polygon.corners().iter().map(|&at| canvas.place(at)[1]).fold(f64::INFINITY, f64::min);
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
