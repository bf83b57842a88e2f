//! Line charts side by side, over one axis of whole numbers.

use super::picture::COLOURS;
use std::fmt::Write;

/// A panel, and the margins round its plot: left, top, right and bottom.
const SIZE: [f64; 2] = [480.0, 320.0];
const MARGINS: [f64; 4] = [60.0, 56.0, 24.0, 48.0];
const MOST_LABELS: usize = 12;

/// The texts are the program's own, and are not escaped.
pub struct Panel {
    pub title: String,
    /// Each with a value for every number of the axis.
    pub series: Vec<(&'static str, Vec<f64>)>,
}

pub struct Axis<'a> {
    pub name: &'static str,
    /// Sorted, and at least one.
    pub numbers: &'a [usize],
    /// The numbers whose values are drawn hollow and off the line, and why.
    pub doubtful: Vec<usize>,
    pub doubt: &'static str,
}

pub fn draw(axis: &Axis, panels: &[Panel]) -> String {
    let (width, height) = (SIZE[0] * panels.len() as f64, SIZE[1]);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" height=\"{height}\" \
         font-family=\"sans-serif\" font-size=\"13\" fill=\"#1c2430\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
    );
    for (index, panel) in panels.iter().enumerate() {
        _ = writeln!(
            svg,
            "<g transform=\"translate({} 0)\">\n{}</g>",
            SIZE[0] * index as f64,
            plot(axis, panel)
        );
    }
    svg + "</svg>\n"
}

/// 1, 2 or 5 times a power of ten, so that at most six of them reach `most`.
fn tick(most: f64) -> f64 {
    let power = 10f64.powf((most / 6.0).log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|tick| 6.0 * tick >= most)
        .unwrap_or(10.0 * power)
}

fn plot(axis: &Axis, Panel { title, series }: &Panel) -> String {
    let numbers = axis.numbers;
    let [left, top, right, bottom] = [MARGINS[0], MARGINS[1], SIZE[0] - MARGINS[2], SIZE[1] - MARGINS[3]];
    let most = series.iter().flat_map(|(_, values)| values).copied().fold(6.0, f64::max);
    let (tick, first, last) = (tick(most), numbers[0] as f64 - 0.5, numbers[numbers.len() - 1] as f64 + 0.5);
    let ticks = (most / tick).ceil();
    let x = |number: usize| left + (right - left) * (number as f64 - first) / (last - first);
    let y = |value: f64| bottom - (bottom - top) * value / (ticks * tick);
    let text = |x: f64, y: f64, anchor: &str, words: &str| {
        format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{words}</text>\n")
    };

    let mut svg =
        format!("<text x=\"{left}\" y=\"22\" font-size=\"15\" font-weight=\"600\">{title}</text>\n");
    for value in (0..=ticks as u32).map(|count| f64::from(count) * tick) {
        _ = writeln!(svg, "<path d=\"M{left} {:.1}H{right}\" stroke=\"#d9dee4\"/>", y(value));
        svg += &text(left - 8.0, y(value) + 4.0, "end", &value.to_string());
    }
    for &number in numbers.iter().step_by(numbers.len().div_ceil(MOST_LABELS)) {
        svg += &text(x(number), bottom + 18.0, "middle", &number.to_string());
    }
    svg += &text(0.5 * (left + right), bottom + 38.0, "middle", axis.name);
    if !axis.doubtful.is_empty() {
        svg += &text(right, 42.0, "end", &format!("\u{25cb} {}", axis.doubt));
    }
    for (index, ((name, values), colour)) in series.iter().zip(COLOURS).enumerate() {
        let points = || numbers.iter().copied().zip(values.iter().copied());
        let sure = points().filter(|(number, _)| !axis.doubtful.contains(number));
        let line: Vec<String> =
            sure.map(|(number, value)| format!("{:.1},{:.1}", x(number), y(value))).collect();
        _ = writeln!(
            svg,
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"/>",
            line.join(" ")
        );
        for (number, value) in points() {
            let (x, y, fill) =
                (x(number), y(value), if axis.doubtful.contains(&number) { "#fff" } else { colour });
            _ = writeln!(
                svg,
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3.5\" fill=\"{fill}\" stroke=\"{colour}\"><title>{name}: {value:.1}</title></circle>"
            );
        }
        if series.len() > 1 {
            _ = writeln!(
                svg,
                "<text x=\"{}\" y=\"42\" fill=\"{colour}\">\u{25cf} {name}</text>",
                left + 80.0 * index as f64
            );
        }
    }
    svg
}
