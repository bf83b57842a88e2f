//! The list of routes, from which both the router and its OpenAPI description are made.

use super::access::Access;
use super::board::Board;
use super::failure::{Failure, Message};
use super::guard::{self, Guard, PUBLIC};
use super::{commands, console, events, log, metrics, queries};
use axum::http::StatusCode;
use axum::{Json, Router, middleware};
use std::sync::Arc;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{self, Content, Ref, ResponseBuilder, SecurityRequirement};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

/// What the guard, or a fleet that does not answer, can make of any request.
const REFUSALS: [(&str, &str); 4] = [
    ("401", "The token is missing or wrong"),
    ("403", "The Origin or the Host is foreign, or the token may only watch"),
    ("429", "Too many requests; send it again later"),
    ("503", "It cannot be done now; send it again"),
];

#[derive(OpenApi)]
#[openapi(
    info(
        title = "sa_recbs",
        description = "Watches and commands a fleet of robots. Distances are in metres, angles in radians and times in seconds."
    ),
    components(schemas(Message, events::Hello, log::Entry))
)]
struct Preface;

fn listed() -> OpenApiRouter<Arc<Board>> {
    OpenApiRouter::with_openapi(Preface::openapi())
        .routes(routes!(console::page))
        .routes(routes!(console::script))
        .routes(routes!(console::style))
        .routes(routes!(queries::status))
        .routes(routes!(queries::map))
        .routes(routes!(events::events))
        .routes(routes!(commands::submit))
        .routes(routes!(queries::job, commands::cancel))
        .routes(routes!(commands::confirm))
        .routes(routes!(commands::stop))
        .routes(routes!(commands::pause))
        .routes(routes!(commands::resume))
        .routes(routes!(commands::pause_robot))
        .routes(routes!(commands::resume_robot))
        .routes(routes!(commands::release))
        .routes(routes!(commands::close_area))
        .routes(routes!(commands::close_zone))
        .routes(routes!(commands::open_zone))
        .routes(routes!(metrics::metrics))
        .routes(routes!(description))
}

pub fn router(board: Arc<Board>, access: Access) -> Router {
    let guard = Arc::new(Guard::new(access, board.clone()));
    Router::from(listed())
        .fallback(async || {
            Failure::new(StatusCode::NOT_FOUND, "there is no such route; /api/openapi.json lists them")
        })
        .method_not_allowed_fallback(async || {
            Failure::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "this route does not take that method; see /api/openapi.json",
            )
        })
        .layer(middleware::from_fn_with_state(guard, guard::pass))
        .with_state(board)
}

/// This description
#[utoipa::path(get, path = "/api/openapi.json", responses((status = 200, description = "OpenAPI 3.1", body = Object)))]
async fn description() -> Json<&'static openapi::OpenApi> {
    static DESCRIPTION: std::sync::LazyLock<openapi::OpenApi> = std::sync::LazyLock::new(describe);
    Json(&DESCRIPTION)
}

pub fn describe() -> openapi::OpenApi {
    let mut api = listed().into_openapi();
    api.components
        .get_or_insert_default()
        .add_security_scheme("token", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    for (path, item) in &mut api.paths.paths {
        for operation in [&mut item.get, &mut item.post, &mut item.delete].into_iter().flatten() {
            for (status, meaning) in REFUSALS {
                let content = Content::new(Some(Ref::from_schema_name("Message")));
                let response =
                    ResponseBuilder::new().description(meaning).content("application/json", content);
                operation.responses.responses.insert(status.into(), response.into());
            }
            // On loopback there need be no token.
            let choices = vec![SecurityRequirement::new("token", [""; 0]), SecurityRequirement::default()];
            operation.security = (!PUBLIC.contains(&path.as_str())).then_some(choices);
        }
    }
    api
}
