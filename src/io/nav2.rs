//! Nav2's map files: a YAML file and an image. The rules are those of its map server from 1.3.7 on.

use super::files::{self, MEBIBYTE};
use super::yaml::{self, Value};
use super::{Warnings, image};
use crate::map::Occupancy;
use crate::model::{Error, Frame, Pose, Result, did_you_mean, limits};
use std::path::{Path, PathBuf};

const IMAGE_BYTES: u64 = 256 * MEBIBYTE;
const KEYS: [&str; 7] = ["image", "resolution", "origin", "free_thresh", "occupied_thresh", "negate", "mode"];

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Trinary,
    Scale,
    Raw,
}

struct Settings {
    image: String,
    resolution: f64,
    origin: Pose,
    free: f32,
    occupied: f32,
    negate: bool,
    mode: Mode,
}

pub fn load(path: &Path, warnings: &mut Warnings) -> Result<Occupancy> {
    let mut notes = Vec::new();
    let occupancy = files::read_text(path, yaml::FILE_BYTES, |text| {
        let settings = Settings::read(&yaml::parse(text)?, &mut notes)?;
        let shades = files::read(&find_image(path, &settings.image, &mut notes), IMAGE_BYTES, image::decode)?;
        let table: Vec<i8> = (0..=u8::MAX).map(|grey| settings.value(grey)).collect();
        let mut values = Vec::with_capacity(shades.grey.len());
        for row in shades.grey.chunks(shades.width).rev() {
            values.extend(row.iter().map(|&grey| table[usize::from(grey)]));
        }
        let opaque = shades.opaque.chunks(shades.width).rev().flatten();
        values
            .iter_mut()
            .zip(opaque)
            .filter(|(_, opaque)| !**opaque && settings.mode != Mode::Raw)
            .for_each(|(value, _)| *value = -1);
        Occupancy::new(Frame::new(shades.width, shades.height, settings.resolution, settings.origin)?, values)
    });
    warnings.extend(notes.into_iter().map(|note| format!("{}: {note}", path.display())));
    occupancy
}

/// A map that was saved on another machine often names its image by a path that no longer holds.
fn find_image(yaml: &Path, image: &str, warnings: &mut Warnings) -> PathBuf {
    let named = yaml.parent().unwrap_or(Path::new("")).join(image);
    let beside = yaml.with_file_name(image.rsplit(['/', '\\']).next().unwrap_or(image));
    if named.exists() || !beside.is_file() {
        return named;
    }
    warnings.push(format!(
        "the image {image:?} does not exist; using {}, which lies beside this file",
        beside.display()
    ));
    beside
}

impl Settings {
    fn read(file: &Value, warnings: &mut Warnings) -> Result<Self> {
        // Other tools add keys of their own, so only a likely misspelling is worth a word.
        for key in file.keys()?.filter(|key| !KEYS.contains(key)) {
            let absent = KEYS.into_iter().filter(|known| {
                file.get(known).is_none()
                    && key.len() < 40
                    && strsim::damerau_levenshtein(known, &key.to_lowercase()) <= known.len() / 3
            });
            let hint = did_you_mean(key, absent);
            if !hint.is_empty() {
                return Err(Error::invalid(format!("unknown key {key:?}{hint}")));
            }
        }
        let origin = file.required("origin", |origin| match origin.numbers()?[..] {
            // Some map savers write the yaw of an all-zero quaternion.
            [x, y, yaw] => Ok(Pose::new(x, y, if yaw.is_nan() { 0.0 } else { yaw })),
            _ => Err(Error::invalid("give three numbers: [x, y, yaw]")),
        })?;
        if origin.yaw != 0.0 {
            warnings.push(format!(
                "the origin has a yaw of {}: it is honoured here, but AMCL and Nav2's static layer ignore it",
                origin.yaw
            ));
        }
        let threshold = |key: &str| {
            let value = file.required(key, Value::number)?;
            limits::check_range(key, value, 0.0..=1.0).map(|()| value as f32)
        };
        let (free, occupied) = (threshold("free_thresh")?, threshold("occupied_thresh")?);
        if free > occupied {
            return Err(Error::invalid(format!(
                "free_thresh ({free}) is above occupied_thresh ({occupied}); swap them"
            )));
        }
        let mode = file.optional("mode", |mode| match mode.text()?.trim().to_lowercase().as_str() {
            "trinary" => Ok(Mode::Trinary),
            "scale" => Ok(Mode::Scale),
            "raw" => Ok(Mode::Raw),
            other => Err(Error::invalid(format!("{other:?} is unknown; give trinary, scale or raw"))),
        })?;
        let resolution = file.required("resolution", Value::number)?;
        limits::check_range("resolution", resolution, limits::RESOLUTION)?;
        let (image, negate) = (file.required("image", Value::text)?, file.required("negate", Value::flag)?);
        Ok(Self { image, resolution, origin, free, occupied, negate, mode: mode.unwrap_or(Mode::Trinary) })
    }

    fn value(&self, grey: u8) -> i8 {
        let brightness = f32::from(grey) / 255.0;
        let occupancy = if self.negate { brightness } else { 1.0 - brightness };
        match self.mode {
            Mode::Raw if grey <= 100 => grey as i8,
            Mode::Raw => -1,
            _ if occupancy <= self.free => 0,
            _ if occupancy >= self.occupied => 100,
            Mode::Trinary => -1,
            Mode::Scale => ((occupancy - self.free) / (self.occupied - self.free) * 100.0).round() as i8,
        }
    }
}

/// Writes a map's YAML file, and its image beside it. A shade between free and occupied is drawn as occupied.
pub fn save(path: &Path, map: &Occupancy) -> Result<()> {
    let (frame, image) = (map.frame, path.with_extension("pgm"));
    let mut pgm = format!("P5\n{} {}\n255\n", frame.width, frame.height).into_bytes();
    pgm.extend(map.values.chunks(frame.width).rev().flatten().map(|&value| match value {
        0 => 254u8,
        ..0 => 205,
        1.. => 0,
    }));
    files::write(&image, &pgm)?;
    let (at, yaw) = (frame.origin.translation, frame.origin.rotation.angle());
    let name = yaml::quote(&image.file_name().unwrap_or_default().to_string_lossy());
    let text = format!(
        "image: {name}\nresolution: {}\norigin: [{}, {}, {yaw}]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        frame.resolution, at.x, at.y
    );
    files::write(path, text.as_bytes())
}
