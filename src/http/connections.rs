//! The listening socket, and the thread that serves its connections.

use super::access::Access;
use super::limits;
use crate::model::{Error, Result};
use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use std::io::Write;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_io_timeout::TimeoutStream;
use tower_layer::Layer;

/// After the system has refused a connection, as for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);
/// For how long the rest of a refused request is taken from its client.
const LINGER: Duration = Duration::from_secs(2);

/// An address that has been taken, and is not served yet.
pub struct Port {
    pub(super) listener: std::net::TcpListener,
    pub(super) access: Access,
    address: SocketAddr,
}

/// The address at which a client has reached this server.
#[derive(Clone, Copy)]
pub struct Local(pub IpAddr);

impl Port {
    /// `address` is an IP address or `localhost`, with a port.
    pub fn open(address: &str, access: Access) -> Result<Self> {
        let numeric =
            address.strip_prefix("localhost:").map_or(address.into(), |port| format!("127.0.0.1:{port}"));
        let address: SocketAddr = numeric.parse().map_err(|_| {
            Error::invalid(format!(
                "cannot listen on {address:?}; give an IP address and a port, such as 127.0.0.1:8080"
            ))
        })?;
        access.check_for(address)?;
        let refused = |cause| {
            Error::invalid(format!("cannot listen on {address}: {cause}; choose another address or port"))
        };
        let listener = std::net::TcpListener::bind(address).map_err(refused)?;
        listener.set_nonblocking(true).map_err(refused)?;
        Ok(Self { address: listener.local_addr().map_err(refused)?, listener, access })
    }

    /// Where a browser on this machine finds the console.
    pub fn url(&self) -> String {
        if self.address.ip().is_unspecified() {
            format!("http://localhost:{}", self.address.port())
        } else {
            format!("http://{}", self.address)
        }
    }
}

/// Serves on a new thread, for as long as the process lives.
pub fn serve(listener: std::net::TcpListener, router: Router) -> std::io::Result<()> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(1).build()?;
    let listener = {
        let _inside = runtime.enter();
        TcpListener::from_std(listener)?
    };
    std::thread::Builder::new()
        .name("http".into())
        .spawn(move || runtime.block_on(accept(listener, router)))?;
    Ok(())
}

async fn accept(listener: TcpListener, router: Router) {
    let permits = Arc::new(Semaphore::new(limits::CONNECTIONS));
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let Ok(permit) = permits.clone().try_acquire_owned() else {
            _ = turn_away(stream);
            continue;
        };
        let router = router.clone();
        tokio::spawn(async move {
            // A connection that breaks concerns only its client.
            _ = converse(stream, router).await;
            drop(permit);
        });
    }
}

/// Answers without reading the request, so that a client over the limit costs no task.
fn turn_away(stream: TcpStream) -> std::io::Result<()> {
    let body = format!(
        r#"{{"message":"{} connections are open, which is the limit; try again"}}"#,
        limits::CONNECTIONS
    );
    let head = "HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\nretry-after: 1\r\ncontent-type: application/json";
    stream.into_std()?.write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes())
}

async fn converse(mut stream: TcpStream, router: Router) -> std::io::Result<()> {
    stream.set_nodelay(true)?;
    let service = Extension(Local(stream.local_addr()?.ip())).layer(router);
    let mut watched = TimeoutStream::new(&mut stream);
    watched.set_write_timeout(Some(limits::WRITING_TIME));
    let ending = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(limits::READING_TIME)
        .max_buf_size(limits::HEAD_BYTES)
        .serve_connection(TokioIo::new(Box::pin(watched)), TowerToHyperService::new(service))
        .await;
    if ending.is_ok() || ending.is_err_and(|cause| cause.is_parse()) {
        // A client that is still sending a refused request reads the refusal only if the rest is taken from it.
        tokio::time::timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await??;
    }
    Ok(())
}
