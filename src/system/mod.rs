//! The disk, other programs, byte streams and worker threads.

pub mod descriptors;
pub mod disk;
pub mod paths;
pub mod pipes;
pub mod processes;
pub mod programs;
pub mod scratch;
pub mod signals;
pub mod stream;
pub mod text_file;
pub mod workers;
