//! Ends a process together with all that it has started.
//!
//! Children stay in our process group, so that `ssh` and `gpg` can ask for a passphrase on the
//! terminal. They therefore cannot be signalled as a group, and are found by their parents.

use std::collections::BTreeSet;
use std::fs;
use std::process::{Child, Command, Stdio};
use std::sync::{PoisonError, RwLock, RwLockWriteGuard};

use rustix::process::{Pid, Signal, kill_process};

/// Is held for writing while a signal ends the program.
static ENDING: RwLock<()> = RwLock::new(());

/// Runs `start`, which starts a process or makes a scratch folder. It never returns once a signal
/// is ending the program, because the clean-up would miss what it starts.
pub fn unless_ending<T>(start: impl FnOnce() -> T) -> T {
    let _not_ending = ENDING.read().unwrap_or_else(PoisonError::into_inner);
    start()
}

/// Makes [`unless_ending`] wait until the result is dropped.
pub(super) fn forbid_starts() -> RwLockWriteGuard<'static, ()> {
    ENDING.write().unwrap_or_else(PoisonError::into_inner)
}

/// Ends `child` and its descendants, such as the helper that git talks to a server through.
pub fn kill_tree(child: &Child) {
    let child = Pid::from_child(child);
    send(&[child], Signal::STOP);
    send(&stop_descendants(child), Signal::KILL);
    send(&[child], Signal::KILL);
}

/// Stops every descendant of `ancestor`, and lists them. Stopped processes cannot start others,
/// and stay the parents of those that they have started, so none is missed.
pub(super) fn stop_descendants(ancestor: Pid) -> Vec<Pid> {
    let mut found: BTreeSet<i32> = BTreeSet::from([ancestor.as_raw_pid()]);
    let mut descendants: Vec<Pid> = Vec::new();
    loop {
        let known = descendants.len();
        for Process { id, parent } in all_processes() {
            if found.contains(&parent) && found.insert(id) {
                descendants.extend(Pid::from_raw(id));
            }
        }
        if descendants.len() == known {
            return descendants;
        }
        send(&descendants[known..], Signal::STOP);
    }
}

pub(super) fn send(processes: &[Pid], signal: Signal) {
    for process in processes {
        // This fails only for a process that has ended, or that runs as another user.
        let _ = kill_process(*process, signal);
    }
}

struct Process {
    id: i32,
    parent: i32,
}

fn all_processes() -> Vec<Process> {
    if cfg!(target_os = "linux") { from_proc() } else { from_ps().unwrap_or_default() }
}

fn from_proc() -> Vec<Process> {
    let read = |entry: fs::DirEntry| {
        let id = entry.file_name().to_str()?.parse().ok()?;
        // The line is `ID (NAME) STATE PARENT …`, and a name can hold anything.
        let line = fs::read(entry.path().join("stat")).ok()?;
        let line = String::from_utf8_lossy(&line);
        let parent = line.rsplit_once(')')?.1.split_whitespace().nth(1)?.parse().ok()?;
        Some(Process { id, parent })
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(read).collect()
}

fn from_ps() -> Option<Vec<Process>> {
    let mut ps = Command::new("ps");
    let ps = ps.args(["-A", "-o", "pid=", "-o", "ppid="]).stdout(Stdio::piped());
    let ps = ps.spawn().ok()?;
    let own_id = Pid::from_child(&ps).as_raw_pid();
    let listing = String::from_utf8(ps.wait_with_output().ok()?.stdout).ok()?;
    let read = |line: &str| {
        let (id, parent) = line.trim().split_once(' ')?;
        Some(Process { id: id.parse().ok()?, parent: parent.trim().parse().ok()? })
    };
    Some(listing.lines().filter_map(read).filter(|process| process.id != own_id).collect())
}
