//! A library that is loaded into the program, to stop it at an exact step or to move its clock.

use std::process::Command;

use crate::support::*;

/// The signal `SIGNAL` is raised before rename or removal number `STEP`. Once the file `slept`
/// exists, the wall clock is an hour ahead of the monotonic one, as it is after a sleep.
const SOURCE: &str = r#"
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static void step(void) {
    static _Atomic int steps;
    if (getenv("STEP") && ++steps == atoi(getenv("STEP"))) kill(getpid(), atoi(getenv("SIGNAL")));
}

int rename(const char *from, const char *to) { step(); return REAL(rename)(from, to); }
int unlink(const char *path) { step(); return REAL(unlink)(path); }

int clock_gettime(clockid_t clock, struct timespec *now) {
    int result = REAL(clock_gettime)(clock, now);
    if (clock == CLOCK_REALTIME && access("slept", F_OK) == 0) now->tv_sec += 3600;
    return result;
}
"#;

pub fn command(sandbox: &Sandbox, arguments: &str) -> Command {
    if !sandbox.path("preload.so").exists() {
        sandbox.write("preload.c", SOURCE);
        sandbox.run("cc", "-shared -fPIC -o preload.so preload.c -ldl").ok();
    }
    let mut command = sandbox.command(arguments);
    command.env("LD_PRELOAD", sandbox.path("preload.so"));
    command
}
