//! Handles every signal that would end the program.
//!
//! Such a signal first ends each process that we started, and removes our scratch folders and
//! half-written files. A command that stops in its own way [listens](listen) for some of them.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::process::{Signal, getpid};
use signal_hook::iterator::Signals;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::{disk, processes};

const CAUGHT: [Signal; 11] = [
    Signal::HUP,
    Signal::INT,
    Signal::QUIT,
    Signal::TERM,
    Signal::USR1,
    Signal::USR2,
    Signal::ALARM,
    Signal::VTALARM,
    Signal::PROF,
    Signal::XCPU,
    Signal::XFSZ,
];

struct State {
    is_watching: bool,
    has_been_signalled: bool,
    exits_with_code: bool,
    listener: Option<(Vec<Signal>, UnboundedSender<Signal>)>,
}

/// The thread that handles a signal holds this until the program has ended.
static STATE: Mutex<State> = Mutex::new(State {
    is_watching: false,
    has_been_signalled: false,
    exits_with_code: false,
    listener: None,
});

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts to handle signals, unless that has been done.
pub fn watch() -> io::Result<()> {
    let mut state = state();
    if !state.is_watching {
        let caught = CAUGHT.into_iter().filter(|it| *it != Signal::HUP || !is_hangup_ignored());
        let mut signals = Signals::new(caught.map(Signal::as_raw))?;
        let thread = std::thread::Builder::new().name("signals".into());
        thread
            .spawn(move || signals.forever().filter_map(Signal::from_named_raw).for_each(handle))?;
        state.is_watching = true;
    }
    Ok(())
}

/// Makes a signal end the program with the exit code that a shell would show for it.
pub fn exit_with_code() -> io::Result<()> {
    state().exits_with_code = true;
    watch()
}

/// Hands these signals to the caller, for as long as it keeps the receiver.
pub fn listen(signals: &[Signal]) -> io::Result<UnboundedReceiver<Signal>> {
    let (sender, receiver) = unbounded_channel();
    state().listener = Some((signals.to_vec(), sender));
    watch().map(|()| receiver)
}

/// Is called when a command has ended. It cleans up after a command that stopped for a signal which
/// it listened for, and never returns if a signal is ending the program.
pub fn finish() {
    if std::mem::take(&mut state().has_been_signalled) {
        let _ending = processes::forbid_starts();
        clean_up();
    }
}

fn handle(signal: Signal) {
    // With this one caught, a write past `ulimit -f` fails with an error that names the file.
    if signal == Signal::XFSZ {
        return;
    }
    let mut state = state();
    state.has_been_signalled = true;
    if let Some((signals, listener)) = &state.listener
        && signals.contains(&signal)
        && listener.send(signal).is_ok()
    {
        return;
    }
    let _ending = processes::forbid_starts();
    clean_up();
    // A shell leaves its loop only if the signal itself ended the program. The first process of a
    // container cannot be ended that way.
    if !state.exits_with_code && !getpid().is_init() {
        let _ = signal_hook::low_level::emulate_default_handler(signal.as_raw());
    }
    std::process::exit(128 + signal.as_raw());
}

/// Children are killed last, so that no thread takes their end for a failure and acts on it.
fn clean_up() {
    let descendants = processes::stop_descendants(getpid());
    disk::remove_own_staged();
    processes::send(&descendants, Signal::KILL);
}

/// Whether we run under `nohup`, which a handler would undo. Only Linux tells, so elsewhere a
/// hang-up is left as it is.
fn is_hangup_ignored() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    mask.is_none_or(|mask| mask >> (Signal::HUP.as_raw() - 1) & 1 == 1)
}
