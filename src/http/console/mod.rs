//! The console's files, which are built into the program.

use crate::io::html::{FLOOR_STYLE, floor_script};
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, IntoResponse};

/// They follow the floor's script, and share its scope.
const SCRIPTS: [&str; 5] = [
    include_str!("link.js"),
    include_str!("map.js"),
    include_str!("lists.js"),
    include_str!("composer.js"),
    include_str!("main.js"),
];

/// The console
#[utoipa::path(get, path = "/", responses((status = 200, description = "Its page", content_type = "text/html", body = String)))]
pub async fn page() -> Html<&'static str> {
    Html(include_str!("page.html"))
}

/// The console's script
#[utoipa::path(get, path = "/console.js", responses((status = 200, description = "The script", content_type = "text/javascript", body = String)))]
pub async fn script() -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/javascript; charset=utf-8")], floor_script() + &SCRIPTS.join("\n"))
}

/// The console's style sheet
#[utoipa::path(get, path = "/console.css", responses((status = 200, description = "The style sheet", content_type = "text/css", body = String)))]
pub async fn style() -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/css; charset=utf-8")], [FLOOR_STYLE, include_str!("style.css")].join("\n"))
}
