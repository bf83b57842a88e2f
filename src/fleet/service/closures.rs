//! An operator closes floor and opens it again: a zone of the site, or an area that is drawn for the purpose.

use super::Service;
use crate::model::{Error, Polygon, Premises, Result, Zone, check_names, did_you_mean, limits};

impl Service {
    pub(super) fn close_zone(&mut self, name: &str) -> Result<String> {
        let index = self.find_zone(name)?;
        if !self.is_area(index) {
            self.work.amend(self.now, |memory| {
                memory.zones.insert(name.into(), true);
            });
        }
        self.mind_the_doors();
        Ok(self.clear_out_of(index))
    }

    /// An area that is opened is forgotten.
    pub(super) fn open_zone(&mut self, name: &str) -> Result<String> {
        if self.is_area(self.find_zone(name)?) {
            self.work.amend(self.now, |memory| {
                memory.areas.remove(name);
            });
            self.lay_out_zones();
        } else {
            self.work.amend(self.now, |memory| {
                memory.zones.insert(name.into(), false);
            });
            self.mind_the_doors();
        }
        self.find_every_path_anew(format!("zone {name:?} was opened"));
        Ok(format!("opened {name}"))
    }

    pub(super) fn close_area(&mut self, name: &str, polygon: Polygon) -> Result<String> {
        let areas = &self.work.memory().areas;
        if areas.get(name) == Some(&polygon) {
            return Ok(format!("{name} is closed already"));
        }
        limits::check_count("closed areas", areas.len() + 1, limits::AREAS)?;
        check_names("area", [name])?;
        if self.find_zone(name).is_ok() {
            return Err(Error::invalid(format!(
                "another zone is named {name:?}; give this one its own name"
            )));
        }
        if let Some(floor) = &self.floor {
            let zones = vec![Zone::new(name.into(), polygon.clone())];
            Premises { zones, ..Premises::default() }.check_on(floor.source.frame)?;
        }
        self.work.amend(self.now, |memory| {
            memory.areas.insert(name.into(), polygon);
        });
        self.lay_out_zones();
        Ok(self.clear_out_of(self.find_zone(name)?))
    }

    fn find_zone(&self, name: &str) -> Result<usize> {
        let names = || self.premises().zones.iter().map(|zone| zone.name.as_str());
        let unknown = || Error::unknown(format!("unknown zone {name:?}{}", did_you_mean(name, names())));
        // An area comes first, so that it can be opened even if the site has since got a zone of its name.
        self.premises().zones.iter().rposition(|zone| zone.name == name).ok_or_else(unknown)
    }

    /// Sends the robots round a zone that has just been closed, and out of it.
    fn clear_out_of(&mut self, index: usize) -> String {
        let Zone { name, polygon, .. } = self.premises().zones[index].clone();
        let is_inside =
            |robot: usize| self.claims.of(robot).spot.is_some_and(|spot| polygon.contains(spot.at));
        if (0..self.members.len()).any(is_inside) {
            self.plan_unasked();
        }
        self.find_every_path_anew(format!("zone {name:?} was closed"));
        self.divert_round_zone(index, &format!("the closed zone {name:?}"));
        format!("closed {name}")
    }

    fn find_every_path_anew(&mut self, reason: String) {
        self.keeps_no_path = true;
        self.require_plan(reason);
    }
}
