//! Threads for work that mixes computing with waiting on the network.

use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

use crate::error::{Problem, Result, Shortage};

/// A thread a core, and `at_least` so many. Each may block on the current Tokio runtime.
pub fn pool(at_least: usize) -> Result<ThreadPool> {
    let runtime = tokio::runtime::Handle::current();
    let spawn = move |worker: ThreadBuilder| {
        let runtime = runtime.clone();
        let work = move || {
            let _entered = runtime.enter();
            worker.run();
        };
        std::thread::Builder::new().stack_size(8 << 20).spawn(work).map(drop)
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from).max(at_least);
    let pool = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(spawn).build();
    pool.map_err(|cause| {
        Problem::machine_fault(format_args!("threads cannot be started: {cause}"))
            .fix(Shortage::Processes.advice())
    })
}
