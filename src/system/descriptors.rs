//! Raises the limit on open files.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Linux's own ceiling by default, and then the one that macOS has when it reports none.
const CEILINGS: [u64; 2] = [1 << 20, 10_240];

/// Raises the soft limit to the hard one. Systems keep it low for programs that use `select`.
pub fn raise_limit() {
    let Rlimit { current: Some(soft), maximum: hard } = getrlimit(Resource::Nofile) else { return };
    for ceiling in CEILINGS {
        let wanted = hard.unwrap_or(ceiling).min(ceiling);
        let raised = Rlimit { current: Some(wanted), maximum: hard };
        if wanted <= soft || setrlimit(Resource::Nofile, raised).is_ok() {
            return;
        }
    }
}
