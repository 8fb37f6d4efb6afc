//! The disk, byte streams and worker threads.

pub mod disk;
pub mod programs;
pub mod stream;
pub mod workers;
