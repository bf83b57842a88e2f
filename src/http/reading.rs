//! What a request brings: a name in its path, options, and a body with jobs or an area.

use super::failure::Failure;
use super::limits;
use crate::io::work_lists::{JOB_KEYS, Places};
use crate::io::yaml::{self, Value};
use crate::model::{self, Error, Job, Polygon, Result, check_names};
use axum::extract::{FromRequest, FromRequestParts, Path, Query, Request};
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;

/// The name of a job, a robot or a zone in a path.
pub struct Name(pub String);

pub struct Options<T>(pub T);

/// A body, read as the same keys are in a problem file.
pub struct Content(pub Value);

impl<S: Send + Sync> FromRequestParts<S> for Name {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Failure> {
        match Path::<String>::from_request_parts(parts, state).await {
            Ok(Path(name)) if name.len() <= model::limits::NAME_BYTES => Ok(Self(name)),
            _ => Err(Failure::new(
                StatusCode::NOT_FOUND,
                format!(
                    "nothing has that name: a name is UTF-8 of at most {} bytes",
                    model::limits::NAME_BYTES
                ),
            )),
        }
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Options<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Failure> {
        let Query(options) =
            Query::try_from_uri(&parts.uri).map_err(|cause| Error::invalid(cause.body_text()))?;
        Ok(Self(options))
    }
}

impl<S: Send + Sync> FromRequest<S> for Content {
    type Rejection = Failure;

    async fn from_request(request: Request, _: &S) -> Result<Self, Failure> {
        let reading = axum::body::to_bytes(request.into_body(), limits::BODY_BYTES);
        match tokio::time::timeout(limits::READING_TIME, reading).await {
            Ok(Ok(bytes)) => Ok(Self(yaml::parse_json(&bytes)?)),
            Ok(Err(_)) => Err(Failure::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is over the limit of {} bytes, or broke off", limits::BODY_BYTES),
            )),
            Err(_) => Err(Failure::new(
                StatusCode::REQUEST_TIMEOUT,
                format!("the body did not come within {} s", limits::READING_TIME.as_secs()),
            )),
        }
    }
}

/// One job or a list. A job without a name gets an empty one.
pub fn jobs(body: &Value, places: &Places) -> Result<Vec<Job>> {
    let job = |_, item: &Value| {
        item.only_keys(&JOB_KEYS)?;
        Ok(Job { name: name("job", item)?.unwrap_or_default(), ..places.job(0, item)? })
    };
    match body {
        Value::List(items) if items.is_empty() => {
            Err(Error::invalid("the list is empty; give at least one job"))
        }
        Value::List(items) => {
            model::limits::check_count("jobs in one request", items.len(), limits::JOBS)?;
            body.list(job)
        }
        one => Ok(vec![job(0, one)?]),
    }
}

pub fn area(body: &Value, places: &Places) -> Result<(Option<String>, Polygon)> {
    body.only_keys(&["name", "polygon"])?;
    Ok((name("area", body)?, body.required("polygon", |corners| places.polygon(corners))?))
}

fn name(kind: &str, item: &Value) -> Result<Option<String>> {
    item.optional("name", |name| {
        let name = name.text()?;
        check_names(kind, [name.as_str()])?;
        if name == "." || name == ".." {
            return Err(Error::invalid(format!("{name:?} cannot stand in a URL; give another")));
        }
        Ok(name)
    })
}
