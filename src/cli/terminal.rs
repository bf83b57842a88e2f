//! Output that survives a closed pipe, the progress bar, and Ctrl-C.

use crate::model::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};
use std::time::Duration;

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

/// A line on standard output. A reader that has gone away is no error.
pub fn print(text: &str) -> Result<()> {
    match writeln!(std::io::stdout().lock(), "{text}") {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::invalid(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// A line on standard error.
pub fn note(text: &str) {
    _ = writeln!(std::io::stderr().lock(), "{text}");
}

/// Runs `read`, and prints its warnings whether it succeeds or not.
pub fn with_warnings<T>(read: impl FnOnce(&mut Vec<String>) -> T) -> T {
    let mut warnings = Vec::new();
    let result = read(&mut warnings);
    for warning in warnings {
        note(&format!("warning: {warning}"));
    }
    result
}

/// The first Ctrl-C sets the flag; a second ends the process.
pub fn cancel_on_interrupt(cancel: &Arc<AtomicBool>) {
    // If the handlers cannot be set, Ctrl-C ends the process at once, as usual.
    _ = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, cancel.clone());
    _ = signal_hook::flag::register(SIGINT, cancel.clone());
}

/// The same for a program that runs until it is told to end, which a service manager does with SIGTERM.
pub fn end_on_signal(must_end: &Arc<AtomicBool>) {
    cancel_on_interrupt(must_end);
    _ = signal_hook::flag::register(SIGTERM, must_end.clone());
}

/// Runs `work`. On a terminal, a bar shows the share and the words that `progress` gives.
pub fn with_progress<T>(progress: impl Fn() -> (f64, String) + Send, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (running, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let goes_on =
                |time: Duration| finished.recv_timeout(time) == Err(mpsc::RecvTimeoutError::Timeout);
            let style = ProgressStyle::with_template("{bar:30} {elapsed} {msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let (bar, mut pause) = (ProgressBar::new(1000).with_style(style), PATIENCE);
            while goes_on(pause) {
                let (share, words) = progress();
                bar.set_message(words);
                bar.set_position((share * 1000.0) as u64);
                pause = Duration::from_millis(100);
            }
            bar.finish_and_clear();
        });
        let _running = running;
        work()
    })
}
