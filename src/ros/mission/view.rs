//! `mission view`: an RViz config that has the planner's whole floor in view.

use super::View;
use crate::cli::terminal::note;
use crate::io::{files, yaml};
use crate::model::{Error, Point, Result};
use crate::ros::shell::{LATCHED, Shell};
use crate::ros::view;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};
use std::time::Duration;

const CONFIG: &str = include_str!("../../../config/fleet.rviz");

pub fn save(shell: &mut Shell, args: &View) -> Result<()> {
    let is_other_file = |text: &str| Ok(!text.trim().is_empty() && !text.contains("Visualization Manager"));
    if args.file.is_file() && files::read_text(&args.file, yaml::FILE_BYTES, is_other_file).unwrap_or(true) {
        return Err(Error::invalid(format!(
            "{} exists and is no RViz config; name another file",
            args.file.display()
        )));
    }
    let pictures = &mut shell.subscribe::<MarkerArray>("plan_markers", LATCHED)?;
    while shell.uptime() < args.wait.as_secs_f64() {
        if !shell.spin(Duration::from_millis(50)) {
            return Ok(());
        }
        let border = pictures.flat_map(|picture| picture.markers).find(|marker| marker.ns == view::BORDER);
        if let Some(border) = border {
            return files::write(&args.file, fitted(&border)?.as_bytes());
        }
    }
    note("warning: no planner with a map was heard of, so the view is not fitted to one");
    files::write(&args.file, CONFIG.as_bytes())
}

fn fitted(border: &Marker) -> Result<String> {
    let corners = || border.points.iter().map(|point| Point::new(point.x, point.y));
    let bounds = corners().reduce(|a, b| a.inf(&b)).zip(corners().reduce(|a, b| a.sup(&b)));
    let (low, high) = bounds.ok_or_else(|| Error::invalid("the planner's picture has an empty border"))?;
    let middle = nalgebra::center(&low, &high);
    let values = [
        ("Fixed Frame", yaml::quote(&border.header.frame_id)),
        ("Scale", format!("{:.3}", view::scale([low, high]))),
        ("X", format!("{:.3}", middle.x)),
        ("Y", format!("{:.3}", middle.y)),
    ];
    let lines = CONFIG.lines().map(|line| {
        let key = line.split(':').next().unwrap_or(line);
        match values.iter().find(|(name, _)| *name == key.trim_start()) {
            Some((_, value)) => format!("{key}: {value}\n"),
            None => format!("{line}\n"),
        }
    });
    Ok(lines.collect())
}
