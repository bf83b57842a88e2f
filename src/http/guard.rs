//! What every request passes before it reaches its route.

use super::access::{Access, Role};
use super::board::{Board, lock};
use super::connections::Local;
use super::failure::Failure;
use super::limits::{self, Rate};
use axum::Extension;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// The console's own files. They hold nothing of the fleet, and a browser cannot send a token for them.
pub const PUBLIC: [&str; 3] = ["/", "/console.js", "/console.css"];
/// No flood of other commands may keep these out.
const HALTS: [&str; 2] = ["/api/stop", "/api/pause"];
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub struct Guard {
    access: Access,
    board: Arc<Board>,
    commands: Mutex<Allowance>,
    reads: Mutex<Allowance>,
    watchers_reads: Mutex<Allowance>,
}

/// A token bucket.
pub struct Allowance {
    rate: Rate,
    left: f64,
    counted_at: Instant,
}

impl Allowance {
    pub fn new(rate: Rate, now: Instant) -> Self {
        Self { rate, left: rate.burst, counted_at: now }
    }

    pub fn spend(&mut self, now: Instant) -> Result<(), Failure> {
        let Rate { per_second, burst } = self.rate;
        self.left = burst.min(self.left + (now - self.counted_at).as_secs_f64() * per_second);
        self.counted_at = now;
        if self.left < 1.0 {
            return Err(Failure::new(
                StatusCode::TOO_MANY_REQUESTS,
                format!("the limit is {per_second} such requests a second; send it again later"),
            ));
        }
        self.left -= 1.0;
        Ok(())
    }
}

impl Guard {
    pub fn new(access: Access, board: Arc<Board>) -> Self {
        let allowance = |rate: Rate| Mutex::new(Allowance::new(rate, Instant::now()));
        Self {
            access,
            board,
            commands: allowance(limits::COMMANDS),
            reads: allowance(limits::READS),
            watchers_reads: allowance(limits::READS),
        }
    }

    fn admit(&self, request: &Request, local: IpAddr) -> Result<Role, Failure> {
        let path = request.uri().path();
        let only_reads = matches!(*request.method(), Method::GET | Method::HEAD);
        self.check_site(request, local)?;
        if only_reads && PUBLIC.contains(&path) {
            return Ok(Role::Watch);
        }
        // A browser sends no `Origin` with a request for a picture or a script.
        if !matches!(header_of(request, "sec-fetch-site"), None | Some("same-origin" | "none")) {
            return Err(forbidden("another site's page may not call this server"));
        }
        let role = self.access.role_of(bearer_token(request)).ok_or_else(|| {
            Failure::new(
                StatusCode::UNAUTHORIZED,
                "the token is missing or wrong; send it as `Authorization: Bearer TOKEN`",
            )
        })?;
        let allowance = match (role, only_reads) {
            (Role::Watch, false) => return Err(forbidden("this token may only watch")),
            (Role::Command, false) if HALTS.contains(&path) => return Ok(role),
            (Role::Command, false) => &self.commands,
            (Role::Command, true) => &self.reads,
            (Role::Watch, true) => &self.watchers_reads,
        };
        lock(allowance).spend(Instant::now())?;
        Ok(role)
    }

    fn check_site(&self, request: &Request, local: IpAddr) -> Result<(), Failure> {
        let host = header_of(request, "host").unwrap_or_default();
        let is_own =
            host.parse::<Authority>().is_ok_and(|authority| self.access.is_own(authority.host(), local));
        if !is_own || host.contains('@') {
            return Err(forbidden(
                "the Host is not this server; if it is, name it with --host or the parameter http_hosts",
            ));
        }
        let is_same = |origin: &HeaderValue| {
            ["http", "https"]
                .iter()
                .any(|scheme| origin.as_bytes().eq_ignore_ascii_case(format!("{scheme}://{host}").as_bytes()))
        };
        if !request.headers().get_all(header::ORIGIN).iter().all(is_same) {
            return Err(forbidden(
                "another site's page may not call this server; the Origin differs from the Host",
            ));
        }
        Ok(())
    }
}

fn header_of<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name)?.to_str().ok()
}

fn bearer_token(request: &Request) -> Option<&str> {
    let (scheme, token) = header_of(request, "authorization")?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

fn forbidden(message: &str) -> Failure {
    Failure::new(StatusCode::FORBIDDEN, message)
}

/// Gives the route the caller's [`Role`].
pub async fn pass(
    State(guard): State<Arc<Guard>>,
    Extension(Local(local)): Extension<Local>,
    mut request: Request,
    next: Next,
) -> Response {
    let mut response = match guard.admit(&request, local) {
        Ok(role) => {
            request.extensions_mut().insert(role);
            next.run(request).await
        }
        Err(failure) => failure.into_response(),
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    lock(&guard.board.counters).count_answer(response.status());
    response
}
