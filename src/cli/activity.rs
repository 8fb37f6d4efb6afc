//! Shows that work of unknown length is going on: a spinner on a terminal, and elsewhere a line
//! now and then, so that a pipeline's log does not look stuck.

use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::report;
use crate::error::one_line;

const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// Ends when it is dropped.
pub struct Activity {
    spinner: ProgressBar,
    _running: mpsc::Sender<()>,
}

impl Activity {
    pub fn start(message: &'static str) -> Self {
        let style = ProgressStyle::with_template("{spinner} [{pos}] {wide_msg}");
        let spinner = ProgressBar::new_spinner()
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()))
            .with_message(message);
        let (running, ended) = mpsc::channel::<()>();
        if std::io::stderr().is_terminal() {
            spinner.enable_steady_tick(Duration::from_millis(100));
        } else {
            let spinner = spinner.clone();
            std::thread::spawn(move || {
                while ended.recv_timeout(LOG_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    let (time, step) = (HumanDuration(spinner.elapsed()), spinner.position());
                    report::note(format_args!(
                        "After {time}, at step {step}: {}",
                        spinner.message()
                    ));
                }
            });
        }
        Self { spinner, _running: running }
    }

    pub fn step(&self, message: String) {
        self.spinner.inc(1);
        self.spinner.set_message(one_line(&message));
    }
}

impl Drop for Activity {
    fn drop(&mut self) {
        self.spinner.finish_and_clear();
    }
}
