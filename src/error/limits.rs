//! How large input may be. Each limit is well above what real registries hold.

use super::{Code, Problem, Result};

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub bytes: u64,
    what: &'static str,
}

pub const ENTRY_FILE: Limit = Limit { bytes: 64 * MIB, what: "an entry file" };
pub const CONFIGURATION: Limit = Limit { bytes: 64 * MIB, what: "the configuration in one folder" };
pub const SMALL_FILE: Limit =
    Limit { bytes: 4 * MIB, what: "a key, checksum list, signature, manifest or settings file" };
pub const INDEX: Limit = Limit { bytes: 512 * MIB, what: "an index" };
pub const PROVIDER_ZIP: Limit = Limit { bytes: 4 * GIB, what: "a provider zip" };
pub const PROVIDER_CONTENT: Limit = Limit { bytes: 8 * GIB, what: "an unpacked provider" };
pub const ARCHIVE: Limit = Limit { bytes: GIB, what: "a module, a stack or extras, packed or not" };
pub const ARCHIVE_MEMBER: Limit =
    Limit { bytes: 256 * MIB, what: "one file of a module, a stack or extras" };
pub const GIT_LISTING: Limit = Limit { bytes: 64 * MIB, what: "a repository's list of refs" };
pub const GIT_FETCH: Limit = Limit { bytes: 8 * GIB, what: "what git fetches for one module" };

/// The memory that unpacking an xz archive may take. `xz -9` needs 65 MiB.
pub const DICTIONARY_KIB: u32 = 129 << 10;
/// Characters in an entry's description, or in one of its warnings.
pub const DESCRIPTION: usize = 4096;
/// The bytes of a README that are searched for a description.
pub const README: usize = 1 << 20;
/// Files in one archive or packed folder.
pub const ARCHIVE_FILES: usize = 100_000;
/// Folders inside folders, in a tree or an archive.
pub const DEPTH: usize = 64;
/// What evaluating one folder's HCL, or one Terragrunt unit's, may cost. A byte of text costs a
/// few units, and a step or an item 32.
pub const HCL_EVALUATION: usize = 64 << 20;
/// What parsing those files may cost. A byte costs 2 units, and a token 32.
pub const HCL_PARSING: usize = 80 << 20;
/// The bytes of a source, a version constraint or a path that HCL gives.
pub const HCL_ADDRESS: usize = 16 << 10;

impl Limit {
    pub fn check(self, size: u64) -> Result<()> {
        if size <= self.bytes {
            return Ok(());
        }
        let message = format!("over the limit of {} MiB for {}", self.bytes / MIB, self.what);
        Err(Problem::error(Code::TooLarge, message)
            .fix("check that this is the right file, and leave out what does not belong in it"))
    }
}

pub fn check_file_count(count: usize) -> Result<()> {
    check_count(count, ARCHIVE_FILES, "files")
}

/// For a listing that has folders as well as files.
pub fn check_member_count(count: usize) -> Result<()> {
    check_count(count, 2 * ARCHIVE_FILES, "files and folders")
}

/// A repository holds many modules, so it may have more files than one module may.
pub fn check_repository_size(count: usize) -> Result<()> {
    check_count(count, 5 * ARCHIVE_FILES, "files and folders")
}

fn check_count(count: usize, limit: usize, what: &str) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    Err(Problem::error(Code::TooLarge, format!("over the limit of {limit} {what}"))
        .fix("leave out generated and downloaded files"))
}

pub fn check_depth(depth: usize) -> Result<()> {
    if depth <= DEPTH {
        return Ok(());
    }
    Err(Problem::error(Code::TooDeep, format!("folders are nested more than {DEPTH} deep"))
        .fix("look for a symbolic link that points at its own parent"))
}
