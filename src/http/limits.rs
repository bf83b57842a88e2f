//! What bounds a client. `docs/http.md` lists it.

use std::time::Duration;

pub const BODY_BYTES: usize = 1 << 20;
/// Of a request's first line and headers.
pub const HEAD_BYTES: usize = 16 << 10;
/// In one request.
pub const JOBS: usize = 1000;
pub const CONNECTIONS: usize = 256;
/// Of those. The rest stay free for commands.
pub const STREAMS: usize = 128;
pub const KEPT_EVENTS: usize = 10_000;
pub const TOKEN_BYTES: std::ops::RangeInclusive<usize> = 16..=512;

/// For a request's head, and again for its body. An idle connection is closed after it too.
pub const READING_TIME: Duration = Duration::from_secs(10);
/// A client that takes nothing for this long is dropped.
pub const WRITING_TIME: Duration = Duration::from_secs(30);
/// A fleet that has not answered or reported for this long is said to be unavailable.
pub const FLEET_TIME: Duration = Duration::from_secs(5);

pub const COMMANDS: Rate = Rate { per_second: 200.0, burst: 1000.0 };
/// For each kind of token.
pub const READS: Rate = Rate { per_second: 500.0, burst: 2000.0 };

#[derive(Clone, Copy)]
pub struct Rate {
    pub per_second: f64,
    pub burst: f64,
}
