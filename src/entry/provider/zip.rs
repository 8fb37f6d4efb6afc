//! Looks inside a provider's zip.

use std::io::{BufReader, Read, Seek};

use crate::archive::{damaged, member_name, open_zip, path, secrets};
use crate::error::{Code, Problem, Result, limits};
use crate::model::{Address, Digest, H1};

/// Larger files are not searched for private keys.
const MAX_KEY: u64 = 1 << 16;

/// The `h1:` hash that a client computes after unpacking `archive`, streamed from the zip.
/// Fails on a zip that a client could not install, or that holds a private key.
pub fn hash_provider_zip(archive: impl Read + Seek) -> Result<H1> {
    hash_members(archive, u64::MAX).map(H1::of)
}

/// Fails as [`hash_provider_zip`] does, but unpacks no large file, and so does not find one damaged.
pub fn inspect_provider_zip(archive: impl Read + Seek) -> Result<()> {
    hash_members(archive, MAX_KEY).map(drop)
}

/// The digest of each file of at most `largest` bytes.
fn hash_members(archive: impl Read + Seek, largest: u64) -> Result<Vec<(String, Digest)>> {
    let mut zip = open_zip(BufReader::with_capacity(1 << 16, archive), limits::PROVIDER_CONTENT)?;
    let mut files: Vec<(String, Digest)> = Vec::new();
    let mut has_program = false;
    for index in 0..zip.len() {
        let member = zip.by_index(index).map_err(damaged)?;
        let name = member_name(member.name_raw(), member.name().map_err(damaged)?);
        if name.ends_with(['/', '\\']) {
            continue;
        }
        let (name, size) = (path::clean(&name)?, member.size());
        has_program |= is_program(&name);
        if size > largest {
            continue;
        }
        let mut content = member.take(size + 1);
        let mut start = Vec::new();
        // A signed zip cannot be tidied, and its documentation may show example keys.
        if size <= MAX_KEY && !is_program(&name) && !name.ends_with(".md") {
            content.read_to_end(&mut start).map_err(damaged)?;
            secrets::refuse_private_key(&start).map_err(|found| found.on_line(0).about(&name))?;
        }
        let (digest, read) = Digest::of_reader(start.as_slice().chain(content)).map_err(damaged)?;
        if read != size {
            return Err(damaged(format_args!("{name} is not its stated size")));
        }
        files.push((name, digest));
    }
    if !has_program {
        return Err(Problem::error(
            Code::BadArchive,
            "no terraform-provider-… file at the zip's top level",
        )
        .fix("zip the program itself, not the folder around it"));
    }
    Ok(files)
}

fn is_program(name: &str) -> bool {
    !name.contains('/') && name.to_ascii_lowercase().starts_with("terraform-provider")
}

/// Fails unless the zip has a program of the name that clients look for.
pub fn confirm_program(archive: impl Read + Seek, provider: &Address) -> Result<()> {
    let wanted = format!("terraform-provider-{}", provider.last_part());
    let zip = open_zip(BufReader::new(archive), limits::PROVIDER_CONTENT)?;
    let mut programs: Vec<String> = Vec::new();
    for name in zip.file_names() {
        programs
            .extend(Some(path::clean(&name.map_err(damaged)?)?).filter(|name| is_program(name)));
    }
    let mut endings = programs.iter().filter_map(|name| name.strip_prefix(&wanted));
    if endings.any(|ending| ending.is_empty() || ending.starts_with(['_', '.'])) {
        return Ok(());
    }
    let message = format!("it holds {}, but clients look for {wanted}", programs.join(", "));
    Err(Problem::error(Code::BadArchive, message)
        .fix("rename the program in the zip, or publish it under its own name"))
}
