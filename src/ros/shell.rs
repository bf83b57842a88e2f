//! What every program needs: a node, a thread that spins it, a clean end, and topics.
//!
//! r2r keeps about ten messages for each subscription and drops the rest, and one spin delivers at most one
//! to each. So every program empties its inboxes after each spin, on the spin thread, and nothing is lost.

use super::arguments::{self, Arguments};
use super::convert;
use crate::cli::words::printable;
use crate::cli::{exit_code, terminal};
use crate::io::plan_file::status_word;
use crate::model::{Error, Result};
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, Stream, StreamExt};
use r2r::rcl_interfaces::msg::Log;
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant, SystemTime};
use tokio::signal::unix::{SignalKind, signal};

pub const LATCHED: QosProfile = QosProfile::default().keep_last(1).reliable().transient_local();
pub const RELIABLE: QosProfile = QosProfile::default().keep_last(1).reliable().volatile();
pub const BEST_EFFORT: QosProfile = QosProfile::default().keep_last(1).best_effort().volatile();
/// Deep enough that DDS holds a whole burst of requests until each gets its answer.
const SERVICE: QosProfile = QosProfile::services_default().keep_last(512);

/// The levels of `rcl_interfaces/Log`.
const INFO: u8 = 20;
const WARN: u8 = 30;
const FATAL: u8 = 50;

pub struct Shell {
    pub node: r2r::Node,
    arguments: Arguments,
    rosout: Option<Outbox<Log>>,
    interrupted: Arc<AtomicBool>,
    began: Instant,
}

/// Runs `program` on its own thread, while this one serves signals and parameters.
pub fn run(name: &str, program: impl FnOnce(Shell) -> Result<()> + Send + 'static) -> ExitCode {
    let Err(error) = run_to_its_end(name, program) else { return ExitCode::SUCCESS };
    terminal::note(&format!("{name}: {}: {error}", status_word(error.kind())));
    exit_code(&error)
}

fn run_to_its_end(name: &str, program: impl FnOnce(Shell) -> Result<()> + Send + 'static) -> Result<()> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_io().build().map_err(Error::internal)?;
    let outcome = runtime.block_on(async {
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Error::internal)?;
        let mut terminate = signal(SignalKind::terminate()).map_err(Error::internal)?;
        let interrupted = Arc::new(AtomicBool::new(false));
        let shell = Shell::new(create_node(name)?, interrupted.clone())?;
        let mut spinning = tokio::task::spawn_blocking(move || program(shell));
        loop {
            tokio::select! {
                outcome = &mut spinning => return outcome.map_err(Error::internal)?,
                _ = interrupt.recv() => interrupted.store(true, Ordering::Relaxed),
                _ = terminate.recv() => interrupted.store(true, Ordering::Relaxed),
            }
        }
    });
    runtime.shutdown_timeout(Duration::from_secs(1));
    outcome
}

fn create_node(name: &str) -> Result<r2r::Node> {
    // r2r panics on arguments that rcl refuses.
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(usual_hook);
    let context = context.map_err(|panic| {
        let cause =
            panic.downcast_ref::<String>().map_or("", |cause| cause.split(", at ").next().unwrap_or(cause));
        Error::invalid(format!("ROS did not start: {cause}; check what follows --ros-args"))
    })?;
    r2r::Node::create(context?, name, "").map_err(|cause| {
        Error::invalid(format!("ROS refused the node: {cause}; check its name and namespace"))
    })
}

impl From<r2r::Error> for Error {
    fn from(cause: r2r::Error) -> Self {
        Self::internal(format!("ROS failed: {cause}"))
    }
}

impl Shell {
    fn new(node: r2r::Node, interrupted: Arc<AtomicBool>) -> Result<Self> {
        let mut shell =
            Self { node, arguments: Arguments::parse()?, rosout: None, interrupted, began: Instant::now() };
        // Up to Iron, rcl publishes the log itself. From Jazzy on that is left to the client library, and r2r does not.
        let is_left_to_us = !matches!(option_env!("ROS_DISTRO"), Some("humble" | "iron"));
        if is_left_to_us && arguments::is_for_rosout(shell.node.logger(), FATAL) {
            shell.rosout =
                Some(shell.advertise("/rosout", LATCHED.keep_last(1000).lifespan(Duration::from_secs(10)))?);
        }
        Ok(shell)
    }

    /// A topic's full name, after remapping.
    pub fn resolve(&self, topic: &str) -> String {
        let (name, namespace) =
            (self.node.name().unwrap_or_default(), self.node.namespace().unwrap_or_default());
        let full = match topic.strip_prefix('~') {
            None if topic.starts_with('/') => topic.to_string(),
            Some(private) => format!("{}/{name}{private}", namespace.trim_end_matches('/')),
            None => format!("{}/{topic}", namespace.trim_end_matches('/')),
        };
        self.arguments.remapped(&full, &name, &namespace).unwrap_or(full)
    }

    /// Waits up to `timeout` for messages. Returns false once the program should end.
    pub fn spin(&mut self, timeout: Duration) -> bool {
        self.node.spin_once(timeout);
        !self.interrupted.load(Ordering::Relaxed)
    }

    /// Gives the last messages time to leave.
    pub fn linger(&mut self) {
        let until = Instant::now() + Duration::from_millis(200);
        while Instant::now() < until {
            self.node.spin_once(Duration::from_millis(20));
        }
    }

    /// The ROS time, which follows `use_sim_time`.
    pub fn now(&self) -> Duration {
        self.node.get_ros_clock().lock().unwrap_or_else(PoisonError::into_inner).get_now().unwrap_or_default()
    }

    /// Real seconds since the start.
    pub fn uptime(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub fn subscribe<T: WrappedTypesupport + Send + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Inbox<T>> {
        self.node.subscribe(topic, qos).map(Inbox::new).map_err(|cause| bad_topic(topic, &cause))
    }

    pub fn advertise<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Outbox<T>> {
        self.node.create_publisher(topic, qos).map(Outbox).map_err(|cause| bad_topic(topic, &cause))
    }

    pub fn serve<T: WrappedServiceTypeSupport + Send + 'static>(
        &mut self,
        service: &str,
    ) -> Result<Inbox<ServiceRequest<T>>>
    where
        T::Request: Send,
    {
        Ok(Inbox::new(self.node.create_service(service, SERVICE)?))
    }

    pub fn client<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        service: &str,
        qos: QosProfile,
    ) -> Result<r2r::Client<T>> {
        self.node.create_client(service, qos).map_err(|cause| {
            Error::invalid(format!(
                "ROS refused the name {service:?} ({cause}); use letters, digits, underscores and slashes"
            ))
        })
    }

    pub fn info(&self, text: &str) {
        r2r::log_info!(self.node.logger(), "{}", printable(text));
        self.publish_log(INFO, text);
    }

    pub fn warn(&self, text: &str) {
        r2r::log_warn!(self.node.logger(), "{}", printable(text));
        self.publish_log(WARN, text);
    }

    fn publish_log(&self, level: u8, text: &str) {
        let name = self.node.logger();
        if let Some(rosout) = self.rosout.as_ref().filter(|_| arguments::is_for_rosout(name, level)) {
            let stamp =
                convert::stamp(SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default());
            rosout.send(&Log { stamp, level, name: name.into(), msg: printable(text), ..Log::default() });
        }
    }
}

fn bad_topic(topic: &str, cause: &r2r::Error) -> Error {
    Error::invalid(format!(
        "ROS refused the topic {topic:?} ({cause}); use letters, digits, underscores and slashes"
    ))
}

/// Yields the messages or requests that have arrived, without waiting.
pub struct Inbox<T>(BoxStream<'static, T>);

impl<T> Inbox<T> {
    pub fn new(stream: impl Stream<Item = T> + Send + 'static) -> Self {
        Self(stream.boxed())
    }
}

impl<T> Iterator for Inbox<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.next().now_or_never().flatten()
    }
}

pub struct Outbox<T: WrappedTypesupport>(r2r::Publisher<T>);

impl<T: WrappedTypesupport + 'static> Outbox<T> {
    /// Everything that is sent is repeated or superseded, so a failure is only logged.
    pub fn send(&self, message: &T) {
        if let Err(cause) = self.0.publish(message) {
            r2r::log_warn!("sa_recbs", "a message could not be published: {}", cause);
        }
    }
}

/// Says when a period has passed.
pub struct Every {
    period: f64,
    due: f64,
}

impl Every {
    pub fn new(period: f64) -> Self {
        Self { period, due: 0.0 }
    }

    pub fn is_due(&mut self, now: f64) -> bool {
        let is_due = now >= self.due;
        if is_due {
            self.due = now + self.period;
        }
        is_due
    }

    pub fn hasten(&mut self, to: f64) {
        self.due = self.due.min(to);
    }

    pub fn postpone(&mut self, until: f64) {
        self.due = self.due.max(until);
    }
}
