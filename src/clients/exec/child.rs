//! Runs a command in our place: it gets our signals, and we end with its exit code.

use std::fs::File;
use std::io;
use std::os::unix::process::ExitStatusExt;

use rustix::process::{self, Pid, Signal};
use tokio::process::Command;

use crate::system::signals;

/// A terminal sends these to every process of its foreground group.
const FROM_TERMINAL: [Signal; 2] = [Signal::INT, Signal::QUIT];
const OTHERS: [Signal; 4] = [Signal::TERM, Signal::HUP, Signal::USR1, Signal::USR2];

/// Gives the exit code, which is 128 more than the number of a signal that ended the command.
///
/// Each signal must arrive once, since clients take a second interrupt as an order to stop without
/// saving their state. On a terminal the command shares our group, so that it can ask questions,
/// and gets Ctrl-C directly. Elsewhere it has a group of its own, which gets all from us.
pub async fn run(mut command: Command) -> io::Result<u8> {
    let mut signals = signals::listen(&[FROM_TERMINAL.as_slice(), &OTHERS].concat())?;
    let shares_group = is_in_foreground();
    if !shares_group {
        command.process_group(0);
    }
    let mut child = command.spawn()?;
    let status = loop {
        let number = tokio::select! {
            status = child.wait() => break status?,
            Some(number) = signals.recv() => number,
        };
        let Some(id) = child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)) else {
            continue;
        };
        // This fails only if the command has just ended.
        let _ = match shares_group {
            true if FROM_TERMINAL.contains(&number) => Ok(()),
            true => process::kill_process(id, number),
            false => process::kill_process_group(id, number),
        };
    };
    let code = status.code().or(status.signal().map(|number| 128 + number));
    Ok(code.and_then(|code| u8::try_from(code).ok()).unwrap_or(u8::MAX))
}

fn is_in_foreground() -> bool {
    let group =
        File::open("/dev/tty").ok().and_then(|terminal| rustix::termios::tcgetpgrp(terminal).ok());
    group == Some(process::getpgrp())
}
