//! Other programs on this machine.

use std::os::unix::fs::PermissionsExt;

pub fn is_on_path(program: &str) -> bool {
    let is_executable =
        |file: std::fs::Metadata| file.is_file() && file.permissions().mode() & 0o111 != 0;
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path)
        .any(|folder| folder.join(program).metadata().is_ok_and(is_executable))
}
