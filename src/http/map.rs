//! What seldom changes: the walls, the named places, the chargers and the places to park.

use super::views::{Xy, xy};
use crate::fleet::Service;
use crate::io::picture::Canvas;
use crate::io::work_lists::Places;
use crate::model::{FloorMap, Map, Premises};
use serde::Serialize;
use std::sync::{Arc, OnceLock};
use utoipa::ToSchema;

pub struct Scenery {
    /// It rises with each new map.
    pub version: u64,
    map: Arc<FloorMap>,
    premises: Premises,
    radius: f64,
    view: OnceLock<MapView>,
}

/// The site, for drawing it.
#[derive(Clone, Serialize, ToSchema)]
#[schema(as = Map)]
pub struct MapView {
    /// The status has a higher `map_version` once this is out of date.
    version: u64,
    /// A PNG of the walls in a data URL, to be stretched to `width` by `height`.
    image: String,
    width: usize,
    height: usize,
    /// `a` to `f`: the point `x`, `y` is at `a x + c y + e`, `b x + d y + f` in the image, with y pointing down.
    transform: [f64; 6],
    /// A job's stop may name one of these.
    places: Vec<NamedPlace>,
    chargers: Vec<NamedPlace>,
    parking: Vec<Xy>,
}

#[derive(Clone, Serialize, ToSchema)]
pub struct NamedPlace {
    name: String,
    at: Xy,
}

impl Scenery {
    /// The one that is `known`, if that still holds.
    pub fn of(service: &Service, known: Option<Arc<Self>>) -> Option<Arc<Self>> {
        let (floor, premises) = (service.floor()?, service.premises());
        let mask = |premises: &Premises| premises.speed_mask.as_ref().map(Arc::as_ptr);
        match known {
            Some(known)
                if Arc::ptr_eq(&known.map, &floor.source) && mask(&known.premises) == mask(premises) =>
            {
                Some(known)
            }
            older => Some(Arc::new(Self {
                version: older.map_or(1, |older| older.version + 1),
                map: floor.source.clone(),
                premises: premises.clone(),
                radius: floor.body.radius,
                view: OnceLock::new(),
            })),
        }
    }

    /// The first call takes long for a large map.
    pub fn view(&self, places: &Places) -> &MapView {
        self.view.get_or_init(|| {
            let map = Map::Floor(self.map.clone());
            let canvas = Canvas::over(&map, &self.premises, self.radius);
            MapView {
                version: self.version,
                image: canvas.image_url(),
                width: canvas.width,
                height: canvas.height,
                transform: canvas.transform(),
                places: places
                    .0
                    .iter()
                    .map(|(name, place)| NamedPlace { name: name.clone(), at: xy(place.at) })
                    .collect(),
                chargers: self
                    .premises
                    .chargers
                    .iter()
                    .map(|charger| NamedPlace { name: charger.name.clone(), at: xy(charger.place.at) })
                    .collect(),
                parking: self.premises.parking.iter().map(|place| xy(place.at)).collect(),
            }
        })
    }
}
