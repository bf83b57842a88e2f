//! The routes that change something.

use super::board::{Board, Call};
use super::failure::{Failure, Message};
use super::reading::{self, Content, Name, Options};
use super::schemas::{NewArea, NewJobs};
use super::views::JobView;
use crate::fleet::{Directive, without_commands};
use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use utoipa::{IntoParams, ToSchema};

type Done = Result<Json<Message>, Failure>;

#[derive(Serialize, ToSchema)]
struct Accepted<'a> {
    /// In the order in which they were sent.
    jobs: Vec<JobView<'a>>,
}

#[derive(Serialize, ToSchema)]
pub struct ClosedArea {
    name: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Cancelling {
    /// Somebody has taken its load off the robot.
    unloaded: Option<bool>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Confirming {
    /// Its number from 1, or `back` for a load that is returned. Without it, a repeat could confirm the next stop.
    stop: Option<String>,
}

async fn direct(board: &Board, directive: Directive) -> Done {
    let words = board.ask(|reply| Call::Direct(directive, reply)).await?;
    Ok(Json(Message { message: without_commands(&words) }))
}

/// Submit a job, or a list of them
///
/// A list is taken whole or not at all. A job with the name, stops, load, priority and robots of a known one is a
/// repeat, and is not done again.
#[utoipa::path(
    post, path = "/api/jobs", request_body = NewJobs,
    responses(
        (status = 201, description = "They are stored", body = Accepted),
        (status = 200, description = "All are repeats", body = Accepted),
        (status = 408, description = "The body came too slowly", body = Message),
        (status = 409, description = "Another job has that name", body = Message),
        (status = 413, description = "The body is too large", body = Message),
        (status = 422, description = "A job is bad", body = Message),
    )
)]
pub async fn submit(State(board): State<Arc<Board>>, Content(body): Content) -> Result<Response, Failure> {
    let jobs = reading::jobs(&body, &board.places)?;
    let submitted = board.ask(|reply| Call::Submit(jobs, reply)).await?;
    let status = if submitted.has_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, Json(Accepted { jobs: submitted.jobs.iter().map(JobView::from).collect() })).into_response())
}

/// Cancel a job
///
/// A load that is on board goes back to the job's first stop, and only then is the job `cancelled`.
#[utoipa::path(
    delete, path = "/api/jobs/{name}", params(("name" = String, Path, description = "The job's"), Cancelling),
    responses(
        (status = 200, description = "It is cancelled, or was before", body = Message),
        (status = 404, description = "There is no such job", body = Message),
        (status = 409, description = "It is too late", body = Message),
        (status = 422, description = "A wrong option", body = Message),
    )
)]
pub async fn cancel(
    State(board): State<Arc<Board>>,
    Name(job): Name,
    Options(how): Options<Cancelling>,
) -> Done {
    direct(&board, Directive::CancelJob { job, is_unloaded: how.unloaded.unwrap_or(false) }).await
}

/// Let the robot go on that waits at a job's stop
#[utoipa::path(
    post, path = "/api/jobs/{name}/confirm", params(("name" = String, Path, description = "The job's"), Confirming),
    responses(
        (status = 200, description = "It is confirmed, or that stop is served already", body = Message),
        (status = 404, description = "There is no such job", body = Message),
        (status = 409, description = "No robot waits for that", body = Message),
        (status = 422, description = "A wrong option", body = Message),
    )
)]
pub async fn confirm(
    State(board): State<Arc<Board>>,
    Name(job): Name,
    Options(which): Options<Confirming>,
) -> Done {
    let directive = match which.stop {
        Some(stop) => Directive::ConfirmStop { job, stop },
        None => Directive::Confirm(job),
    };
    direct(&board, directive).await
}

/// Stop the fleet
///
/// Halts every robot, drops the plain goals, and cancels every job that has no load on board. The next job sets
/// the fleet going again, unless it is paused after this.
#[utoipa::path(post, path = "/api/stop", responses((status = 200, description = "Done", body = Message)))]
pub async fn stop(State(board): State<Arc<Board>>) -> Done {
    direct(&board, Directive::Stop).await
}

/// Halt the fleet, and keep its work
#[utoipa::path(post, path = "/api/pause", responses((status = 200, description = "Done", body = Message)))]
pub async fn pause(State(board): State<Arc<Board>>) -> Done {
    direct(&board, Directive::Pause).await
}

/// Let the fleet go on after a pause, a stop or a restart
#[utoipa::path(
    post, path = "/api/resume",
    responses(
        (status = 200, description = "Done", body = Message),
        (status = 409, description = "A robot has sent no pose since the restart", body = Message),
    )
)]
pub async fn resume(State(board): State<Arc<Board>>) -> Done {
    direct(&board, Directive::Resume).await
}

/// Halt a robot, and give its work to others where that can be done
#[utoipa::path(
    post, path = "/api/robots/{name}/pause", params(("name" = String, Path, description = "The robot's")),
    responses(
        (status = 200, description = "Done", body = Message),
        (status = 404, description = "There is no such robot", body = Message),
        (status = 409, description = "It was taken off the list", body = Message),
    )
)]
pub async fn pause_robot(State(board): State<Arc<Board>>, Name(name): Name) -> Done {
    direct(&board, Directive::PauseRobot(name)).await
}

/// Let a robot go on that is paused or stuck
#[utoipa::path(
    post, path = "/api/robots/{name}/resume", params(("name" = String, Path, description = "The robot's")),
    responses(
        (status = 200, description = "Done", body = Message),
        (status = 404, description = "There is no such robot", body = Message),
        (status = 409, description = "It is neither", body = Message),
    )
)]
pub async fn resume_robot(State(board): State<Arc<Board>>, Name(name): Name) -> Done {
    direct(&board, Directive::ResumeRobot(name)).await
}

/// Free a lost robot's floor
///
/// Only for a robot that is gone, or that is known to stand: others will drive where it was.
#[utoipa::path(
    post, path = "/api/robots/{name}/release", params(("name" = String, Path, description = "The robot's")),
    responses(
        (status = 200, description = "Done", body = Message),
        (status = 404, description = "There is no such robot", body = Message),
        (status = 409, description = "It is at work, and is heard", body = Message),
    )
)]
pub async fn release(State(board): State<Arc<Board>>, Name(name): Name) -> Done {
    direct(&board, Directive::Release(name)).await
}

/// Close a zone: no robot enters it, and those inside leave
#[utoipa::path(
    post, path = "/api/zones/{name}/close", params(("name" = String, Path, description = "The zone's")),
    responses(
        (status = 200, description = "Done", body = Message),
        (status = 404, description = "There is no such zone", body = Message),
    )
)]
pub async fn close_zone(State(board): State<Arc<Board>>, Name(name): Name) -> Done {
    direct(&board, Directive::CloseZone(name)).await
}

/// Open a zone. An area that was drawn is forgotten
#[utoipa::path(
    post, path = "/api/zones/{name}/open", params(("name" = String, Path, description = "The zone's")),
    responses(
        (status = 200, description = "Done", body = Message),
        (status = 404, description = "There is no such zone", body = Message),
    )
)]
pub async fn open_zone(State(board): State<Arc<Board>>, Name(name): Name) -> Done {
    direct(&board, Directive::OpenZone(name)).await
}

/// Draw an area and close it
///
/// It is a closed zone until it is opened.
#[utoipa::path(
    post, path = "/api/zones", request_body = NewArea,
    responses(
        (status = 201, description = "It is closed", body = ClosedArea),
        (status = 408, description = "The body came too slowly", body = Message),
        (status = 413, description = "The body is too large", body = Message),
        (status = 409, description = "Another zone has that name", body = Message),
        (status = 422, description = "It is bad, or there are too many", body = Message),
    )
)]
pub async fn close_area(
    State(board): State<Arc<Board>>,
    Content(body): Content,
) -> Result<(StatusCode, Json<ClosedArea>), Failure> {
    let (name, polygon) = reading::area(&body, &board.places)?;
    let name = board.ask(|reply| Call::CloseArea(name, polygon, reply)).await?;
    Ok((StatusCode::CREATED, Json(ClosedArea { name })))
}
