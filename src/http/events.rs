//! The stream of server-sent events. Each client reads the log and the latest status at its own pace, so nothing
//! queues for one that is slow.

use super::access::Role;
use super::board::{Board, lock};
use super::failure::{Failure, Message};
use super::limits;
use super::reading::Options;
use super::snapshot::Snapshot;
use super::views::{StatusView, word};
use axum::Extension;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{OwnedSemaphorePermit, watch};
use utoipa::{IntoParams, ToSchema};

/// Entries that are sent in one piece.
const BATCH: usize = 100;
/// A client that has got nothing for this long gets a comment, so that both sides notice a dead connection.
const KEEP_ALIVE: Duration = Duration::from_secs(10);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Wishes {
    /// `false` leaves out the `status` events.
    status: Option<bool>,
    /// Without `Last-Event-ID`, begin with up to this many past events.
    recent: Option<u32>,
}

/// The first event of a stream.
#[derive(Serialize, ToSchema)]
pub struct Hello {
    /// The token is not one that may only watch.
    may_command: bool,
}

struct Subscriber {
    board: Arc<Board>,
    beats: watch::Receiver<Arc<Snapshot>>,
    /// The id of the last entry that it has got.
    seen: u64,
    wants_status: bool,
    /// It counts among the open streams for as long as it holds this.
    _permit: OwnedSemaphorePermit,
}

/// Follow the fleet
///
/// The first event is `hello`, with a Hello. Four times a second comes `status`, with a Status. What happens comes as
/// an Event, under the name of its `kind` and with an id. If events after `Last-Event-ID` are lost, `missed` comes
/// with a Message, and then all that are kept; read the status to catch up.
#[utoipa::path(
    get, path = "/api/events",
    params(Wishes, ("Last-Event-ID" = Option<String>, Header, nullable = false, description = "Go on after this event")),
    responses(
        (status = 200, description = "Server-sent events, whose data is JSON", content_type = "text/event-stream", body = String),
        (status = 422, description = "A wrong option", body = Message),
    )
)]
pub async fn events(
    State(board): State<Arc<Board>>,
    Extension(role): Extension<Role>,
    Options(wishes): Options<Wishes>,
    headers: HeaderMap,
) -> Result<Response, Failure> {
    let permit = board.streams.clone().try_acquire_owned().map_err(|_| {
        Failure::unavailable(format!("{} streams are open, which is the limit; try again", limits::STREAMS))
    })?;
    let seen = match headers.get("last-event-id").filter(|id| !id.is_empty()) {
        // One that is no number is as lost as one that is too old.
        Some(id) => id.to_str().ok().and_then(|id| id.parse().ok()).unwrap_or(0),
        None => lock(&board.log).before_last(wishes.recent.unwrap_or(0) as usize),
    };
    let hello = Bytes::from(format!(
        "retry: 1000\n{}",
        frame(Some(seen), "hello", &Hello { may_command: role == Role::Command })
    ));
    let mut beats = board.watch();
    if board.fresh().is_ok() {
        beats.mark_changed();
    }
    let subscriber =
        Subscriber { board, beats, seen, wants_status: wishes.status.unwrap_or(true), _permit: permit };
    let rest = stream::unfold(subscriber, async |mut subscriber| {
        let piece = tokio::time::timeout(KEEP_ALIVE, subscriber.next()).await.unwrap_or(Bytes::from(":\n\n"));
        Some((piece, subscriber))
    });
    let pieces = stream::iter([hello]).chain(rest).map(Ok::<_, Infallible>);
    // The second header keeps nginx from holding events back.
    Ok(([("content-type", "text/event-stream"), ("x-accel-buffering", "no")], Body::from_stream(pieces))
        .into_response())
}

impl Subscriber {
    async fn next(&mut self) -> Bytes {
        loop {
            if let Some(news) = self.news() {
                return news.into();
            }
            // The board holds the sender, so this cannot fail.
            _ = self.beats.changed().await;
            if self.wants_status {
                let snapshot = self.board.latest();
                return snapshot
                    .event
                    .get_or_init(|| frame(None, "status", &StatusView::streamed(&snapshot)).into())
                    .clone();
            }
        }
    }

    fn news(&mut self) -> Option<String> {
        let (entries, before_all) = {
            let log = lock(&self.board.log);
            (log.after(self.seen, BATCH), log.before_last(usize::MAX))
        };
        let Some(entries) = entries else {
            self.seen = before_all;
            let message = format!(
                "events were missed: the server has restarted, or more than {} have come since",
                limits::KEPT_EVENTS
            );
            return Some(frame(Some(before_all), "missed", &Message { message }));
        };
        self.seen = entries.last()?.id;
        Some(entries.iter().map(|entry| frame(Some(entry.id), &word(entry.kind), &**entry)).collect())
    }
}

/// JSON has no line breaks, so no name can end an event.
fn frame(id: Option<u64>, name: &str, data: &impl Serialize) -> String {
    let id = id.map_or(String::new(), |id| format!("id: {id}\n"));
    format!("{id}event: {name}\ndata: {}\n\n", serde_json::to_string(data).unwrap_or_default())
}
