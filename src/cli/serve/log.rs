//! The resolver's log on standard error. An event is one line, with no secret of a URL in it.
//!
//! A line is written at once, unless lines come by the thousand a second. A write for each would
//! then cost a tenth of the resolver's time, so they are gathered for a moment.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::error::redact::redact_json;
use crate::error::{one_line, printable};

/// The longest that a line is held back.
const WINDOW: Duration = Duration::from_millis(10);
/// So many lines of each window are written one by one.
const WRITTEN_AT_ONCE: usize = 10;

static PENDING: Mutex<Pending> = Mutex::new(Pending { bytes: Vec::new(), window: None });

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// Writes what is left when it is dropped.
pub struct Log;

impl Log {
    pub fn start(format: Format) -> Self {
        let logs = tracing_subscriber::fmt().with_writer(move || Line(format)).with_target(false);
        // A program that embeds the command line may have a subscriber of its own.
        let _ = match format {
            Format::Text => logs.try_init(),
            Format::Json => logs.json().flatten_event(true).try_init(),
        };
        Self
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let _ = pending().write_out();
    }
}

struct Pending {
    bytes: Vec<u8>,
    /// When the current window began, and how many lines it has had.
    window: Option<(Instant, usize)>,
}

fn pending() -> MutexGuard<'static, Pending> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pending {
    /// Counts a line, and tells whether it may wait.
    fn is_busy(&mut self, now: Instant) -> bool {
        let current = self.window.filter(|(start, _)| now < *start + WINDOW);
        let (start, lines) = current.unwrap_or((now, 0));
        self.window = Some((start, lines + 1));
        lines >= WRITTEN_AT_ONCE
    }

    fn write_out(&mut self) -> io::Result<()> {
        let written = io::stderr().write_all(&self.bytes);
        self.bytes.clear();
        written
    }
}

/// Is given each line whole.
struct Line(Format);

impl Write for Line {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(line);
        let text = text.trim_end_matches('\n');
        let safe = match self.0 {
            Format::Text => one_line(text),
            Format::Json => printable(&redact_json(text)),
        };
        let mut lines = pending();
        let has_timer = !lines.bytes.is_empty();
        lines.bytes.extend_from_slice(safe.as_bytes());
        lines.bytes.push(b'\n');
        match (lines.is_busy(Instant::now()), has_timer) {
            (true, true) => {}
            (true, false) if let Ok(runtime) = tokio::runtime::Handle::try_current() => {
                runtime.spawn(async {
                    tokio::time::sleep(WINDOW).await;
                    let _ = pending().write_out();
                });
            }
            _ => lines.write_out()?,
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        pending().write_out()
    }
}
