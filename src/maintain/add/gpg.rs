//! Signs with the user's own `gpg`, so that their agent and hardware keys work.

use std::io::{Seek, Write};
use std::process::{Command, Stdio};

use crate::error::{Code, Problem, Result};
use crate::signing::openpgp::PublicKey;

/// A binary detached signature.
pub fn sign(key: &str, document: &[u8]) -> Result<Vec<u8>> {
    let mut input = tempfile::tempfile()?;
    input.write_all(document)?;
    input.rewind()?;
    run(&["--no-armor", &format!("--local-user={key}"), "--detach-sign"], input.into())
}

/// The public keys that `key` names.
pub fn export(key: &str) -> Result<Vec<PublicKey>> {
    PublicKey::parse_all(&run(&["--export", "--", key], Stdio::null())?)
}

fn run(arguments: &[&str], input: Stdio) -> Result<Vec<u8>> {
    let mut gpg = Command::new("gpg");
    let output = gpg.args(["--batch", "--output=-"]).args(arguments).stdin(input).output();
    let output = output.map_err(|cause| {
        Problem::error(Code::Gpg, format!("gpg cannot be run: {cause}"))
            .fix("install GnuPG, and put it on PATH")
    })?;
    if output.status.success() && !output.stdout.is_empty() {
        return Ok(output.stdout);
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    Err(Problem::error(Code::Gpg, complaint.lines().last().unwrap_or("gpg failed")).fix(
        "check the id with `gpg --list-secret-keys`; a passphrase prompt needs GPG_TTY=$(tty)",
    ))
}
