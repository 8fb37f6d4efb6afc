//! Asks git which files of a folder it ignores.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::upstream::git::Git;

/// The ignored files and folders in `dir`. `None` if git cannot say: `dir` is in no repository,
/// or is ignored as a whole, as the output of a build is.
pub(super) fn by_git(dir: &Path) -> Option<BTreeSet<PathBuf>> {
    let git = Git::default();
    if git.run_in(dir, ["check-ignore", "--quiet", "."]).is_ok() {
        return None;
    }
    let arguments =
        ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"];
    let listing = git.run_in(dir, arguments).ok()?;
    Some(listing.split_terminator('\0').map(|name| dir.join(name.trim_end_matches('/'))).collect())
}
