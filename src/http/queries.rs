//! The routes that tell how things are.

use super::board::Board;
use super::failure::{Failure, Message};
use super::reading::Name;
use super::views::{JobView, MapView, StatusView};
use axum::Json;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use std::sync::{Arc, OnceLock};

/// The fleet as it is now
#[utoipa::path(get, path = "/api/status", responses((status = 200, description = "The status", body = StatusView)))]
pub async fn status(State(board): State<Arc<Board>>) -> Result<Response, Failure> {
    let snapshot = board.fresh()?;
    Ok(cached_json(&snapshot.whole_json, || StatusView::whole(&snapshot)))
}

/// One job
#[utoipa::path(
    get, path = "/api/jobs/{name}", params(("name" = String, Path, description = "The job's")),
    responses(
        (status = 200, description = "The job", body = JobView),
        (status = 404, description = "It is neither open nor one of the last 2,000 that have ended", body = Message),
    )
)]
pub async fn job(State(board): State<Arc<Board>>, Name(name): Name) -> Result<Response, Failure> {
    match board.fresh()?.jobs.iter().find(|status| status.job.name == name) {
        Some(status) => Ok(Json(JobView::from(status)).into_response()),
        None => Err(Failure::new(StatusCode::NOT_FOUND, format!("unknown job {name:?}"))),
    }
}

/// The walls and the places of the site
#[utoipa::path(get, path = "/api/map", responses((status = 200, description = "The map", body = MapView)))]
pub async fn map(State(board): State<Arc<Board>>) -> Result<Response, Failure> {
    let scenery =
        board.latest().scenery.clone().ok_or_else(|| Failure::unavailable("there is no map yet"))?;
    let drawing = tokio::task::spawn_blocking(move || {
        cached_json(&scenery.json, || MapView::of(&scenery, &board.places))
    });
    drawing.await.map_err(|_| Failure::unavailable("the map could not be drawn"))
}

/// The text is made once, for all clients.
fn cached_json<T: Serialize>(cache: &OnceLock<Bytes>, view: impl FnOnce() -> T) -> Response {
    let json = cache.get_or_init(|| serde_json::to_vec(&view()).unwrap_or_default().into());
    ([(header::CONTENT_TYPE, "application/json")], json.clone()).into_response()
}
