//! What a running fleet takes from a problem file: its places, its premises and what it says of single robots.

use super::problem_file::spec;
use super::problem_keys::{self, ROBOT_KEYS};
use super::work_lists::Places;
use super::yaml::{self, Value};
use super::{Warnings, angles, files, premises, vehicles};
use crate::fleet::Spec;
use crate::model::{Place, Premises, Result, Vehicle, check_names, did_you_mean};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

#[derive(Debug, Default)]
pub struct SiteFile {
    pub places: BTreeMap<String, Place>,
    pub premises: Premises,
    pub robots: Vec<(String, Spec)>,
    /// Those of them that speak VDA 5050.
    pub vehicles: Vec<(String, Arc<Vehicle>)>,
    /// For the robots that have none of their own. A fleet has its own setting for that.
    radius: Option<f64>,
    pub safety_margin: Option<f64>,
}

impl SiteFile {
    /// If the file was likely meant to give a robot another size than the `usual` one of its fleet.
    pub fn doubt(&self, robot: &str, usual: f64) -> Option<String> {
        let names = || self.robots.iter().map(|(name, _)| name.as_str());
        let larger = self.radius.filter(|&radius| radius > usual);
        let is_unknown = !self.robots.is_empty() && names().all(|name| name != robot);
        let cause = match larger {
            Some(radius) => format!("site_file's robot_radius of {radius} is not used, so set the parameter"),
            None if is_unknown => format!("site_file does not name it{}", did_you_mean(robot, names())),
            None => return None,
        };
        Some(format!("{robot} counts with the usual radius of {usual}: {cause}"))
    }
}

/// All else in the file is ignored, and may be absent.
pub fn load(path: &Path, warnings: &mut Warnings) -> Result<SiteFile> {
    files::read_text(path, yaml::FILE_BYTES, |text| {
        let file = yaml::parse(text)?;
        problem_keys::check(&file)?;
        let places = Places::of(&file)?;
        let robot = |_, item: &Value| {
            item.only_keys(&ROBOT_KEYS)?;
            let name = item.required("name", Value::text)?;
            let (own, vehicle) = (spec(item)?, vehicles::read(item)?);
            // A vehicle has no controller to tell its size and speed, so the file's hold for it.
            let spec = if vehicle.is_some() { own.or(spec(&file)?) } else { own };
            Ok(((name.clone(), spec), vehicle.map(|vehicle| (name, vehicle))))
        };
        let (robots, vehicles): (Vec<_>, Vec<_>) =
            file.optional("robots", |robots| robots.list(robot))?.into_iter().flatten().unzip();
        let vehicles: Vec<_> = vehicles.into_iter().flatten().collect();
        check_names("robot", robots.iter().map(|(name, _)| name.as_str()))?;
        Vehicle::check_distinct(vehicles.iter().map(|(_, vehicle)| &**vehicle))?;
        let premises = premises::read(&file, &places, path.parent().unwrap_or(Path::new("")), warnings)?;
        warnings.extend(angles::doubt_in_yaml(places.described().chain(premises.berths())));
        Ok(SiteFile {
            places: places.0,
            premises,
            robots,
            vehicles,
            radius: file.optional("robot_radius", Value::number)?,
            safety_margin: file.optional("safety_margin", Value::number)?,
        })
    })
}
