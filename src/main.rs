//! The `linkspan` program.

// Builds and answers are many small allocations on several threads, which the
// system allocator serves at about half the speed.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    linkspan::run(std::env::args_os())
}
