//! The walls and the places of the site as JSON.

use super::{Xy, xy};
use crate::http::scenery::Scenery;
use crate::io::picture::Canvas;
use crate::io::work_lists::Places;
use crate::model::{Map, Place};
use serde::Serialize;
use utoipa::ToSchema;

/// The site, for drawing it.
#[derive(Serialize, ToSchema)]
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

#[derive(Serialize, ToSchema)]
pub struct NamedPlace {
    name: String,
    at: Xy,
}

impl MapView {
    /// It takes long for a large map.
    pub fn of(Scenery { version, map, premises, radius, .. }: &Scenery, places: &Places) -> Self {
        let map = Map::Floor(map.clone());
        let canvas = Canvas::over(&map, premises, *radius);
        let named = |name: &str, place: &Place| NamedPlace { name: name.into(), at: xy(place.at) };
        Self {
            version: *version,
            image: canvas.image_url(),
            width: canvas.width,
            height: canvas.height,
            transform: canvas.transform(),
            places: places.0.iter().map(|(name, place)| named(name, place)).collect(),
            chargers: premises.chargers.iter().map(|charger| named(&charger.name, &charger.place)).collect(),
            parking: premises.parking.iter().map(|place| xy(place.at)).collect(),
        }
    }
}
