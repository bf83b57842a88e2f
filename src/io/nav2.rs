//! Nav2's map files: a YAML file and an image. The rules are those of its map server from 1.3.7 on.

use super::Warnings;
use super::files::{self, MEBIBYTE};
use super::image::{self, Shades};
use super::yaml::{self, Value};
use crate::map::{Occupancy, WallRule};
use crate::model::{Error, FloorMap, Frame, Pose, Result, limits};
use std::path::{Path, PathBuf};

const IMAGE_BYTES: u64 = 256 * MEBIBYTE;
const KEYS: [&str; 7] = ["image", "resolution", "origin", "free_thresh", "occupied_thresh", "negate", "mode"];
/// What map savers write for unknown space.
const UNKNOWN_GREY: u8 = 205;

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
    let (settings, shades) = read(path, warnings)?;
    settings.occupancy(&shades).map_err(|error| error.within(path.display()))
}

pub fn load_walls(path: &Path, unknown_is_free: bool, warnings: &mut Warnings) -> Result<FloorMap> {
    let (settings, shades) = read(path, warnings)?;
    if !unknown_is_free && settings.value(UNKNOWN_GREY) == 0 && has_unknown_grey(&shades) {
        warnings.push(format!(
            "{}: at a free_thresh of {}, the grey that map savers write for unknown space is free, as in Nav2, \
             so robots may leave the mapped floor; set free_thresh to 0.196",
            path.display(),
            settings.free
        ));
    }
    let occupancy = settings.occupancy(&shades).map_err(|error| error.within(path.display()))?;
    Ok(occupancy.walls(WallRule::all_but_free(unknown_is_free), 0.0))
}

fn read(path: &Path, warnings: &mut Warnings) -> Result<(Settings, Shades)> {
    if image::is_image(path) {
        let yaml = path.with_extension("yaml");
        let which = if yaml.is_file() { format!(", {}", yaml.display()) } else { String::new() };
        return Err(Error::invalid(format!(
            "{} is an image, which has no resolution and no origin; name the map's YAML file{which}",
            path.display()
        )));
    }
    files::read_noting(path, yaml::FILE_BYTES, warnings, |bytes, notes| {
        let settings = Settings::read(&yaml::parse(&files::decode(bytes)?)?, notes)?;
        let shades = files::read(&find_image(path, &settings.image, notes), IMAGE_BYTES, image::decode)?;
        Ok((settings, shades))
    })
}

/// A smoothed edge has that grey too, but no more of it than of the shades beside it.
fn has_unknown_grey(shades: &Shades) -> bool {
    let count = |wanted: u8| shades.grey.iter().filter(|&&grey| grey == wanted).count();
    count(UNKNOWN_GREY) > count(UNKNOWN_GREY - 1) + count(UNKNOWN_GREY + 1)
}

/// Other tools add keys of their own, so only one that looks like a missing key is worth a word.
fn check_keys(file: &Value, warnings: &mut Warnings) -> Result<()> {
    for key in file.keys()?.filter(|key| !KEYS.contains(key) && key.len() < 40) {
        let is_meant = |known: &&str| {
            file.get(known).is_none()
                && strsim::damerau_levenshtein(known, &key.to_lowercase()) <= known.len() / 3
        };
        match KEYS.into_iter().find(is_meant) {
            Some("mode") => {
                warnings.push(format!("the key {key:?} is ignored, as in Nav2; the mode is trinary"))
            }
            Some(known) => {
                return Err(Error::invalid(format!("unknown key {key:?}; did you mean {known:?}?")));
            }
            None => {}
        }
    }
    Ok(())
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
        check_keys(file, warnings)?;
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

    fn occupancy(&self, shades: &Shades) -> Result<Occupancy> {
        let table: Vec<i8> = (0..=u8::MAX).map(|grey| self.value(grey)).collect();
        let mut values = Vec::with_capacity(shades.grey.len());
        for row in shades.grey.chunks(shades.width).rev() {
            values.extend(row.iter().map(|&grey| table[usize::from(grey)]));
        }
        for (value, &is_opaque) in values.iter_mut().zip(shades.opaque.chunks(shades.width).rev().flatten()) {
            if !is_opaque && self.mode != Mode::Raw {
                *value = -1;
            }
        }
        Occupancy::new(Frame::new(shades.width, shades.height, self.resolution, self.origin)?, values)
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
        ..0 => UNKNOWN_GREY,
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
