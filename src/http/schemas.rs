//! Describes the bodies of requests. They are read by the code that reads problem files, and a test holds these to it.

#![expect(dead_code, reason = "only their schemas are used")]

use serde::Serialize;
use utoipa::ToSchema;

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum NewJobs {
    One(NewJob),
    List(Vec<NewJob>),
}

/// A job as in a problem file.
#[derive(Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewJob {
    /// Without one it is called `job-1`, `job-2`, ..., and a repeat cannot be known.
    name: Option<String>,
    /// One robot serves them in order.
    #[schema(min_items = 1, max_items = 100)]
    stops: Vec<NewStop>,
    /// On board from the first stop to the last. By default 1.
    load: Option<f64>,
    /// In seconds from now: its first service begins no earlier.
    release: Option<f64>,
    /// In seconds from now. A late job is still done.
    due: Option<f64>,
    /// Its weight in the leadtime. By default 1.
    priority: Option<f64>,
    /// Who may do it. By default anyone.
    #[schema(min_items = 1)]
    robots: Option<Vec<String>>,
}

#[derive(Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewStop {
    at: Place,
    /// The seconds that its service takes.
    dwell: Option<f64>,
    /// The robot waits there until somebody confirms it.
    confirm: Option<bool>,
    /// What a VDA 5050 vehicle does there, such as `pick`. The stop is served when it reports that finished.
    action: Option<String>,
    /// The action's, by name.
    #[schema(value_type = Option<Object>)]
    parameters: Option<serde_json::Value>,
}

/// The name of one of the site's places, or `[x, y]`, or `[x, y, yaw]`.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Place {
    Name(String),
    Coordinates(Vec<f64>),
}

#[derive(Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewArea {
    /// Without one it is called `area-1`, `area-2`, ...
    name: Option<String>,
    /// Its corners, in order round it.
    #[schema(min_items = 3, max_items = 100)]
    polygon: Vec<Place>,
}
