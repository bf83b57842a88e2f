//! What seldom changes: the walls, the chargers and the places to park.

use crate::fleet::Service;
use crate::model::{FloorMap, Premises};
use axum::body::Bytes;
use std::sync::{Arc, OnceLock};

pub struct Scenery {
    /// It rises with each new map.
    pub version: u64,
    pub map: Arc<FloorMap>,
    pub premises: Premises,
    pub radius: f64,
    /// Made for the first client that asks.
    pub json: OnceLock<Bytes>,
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
                json: OnceLock::new(),
            })),
        }
    }
}
