//! Reads a module's README and HCL at build time, so that its page is cheap to serve.

use crate::artifact::archive::Files;

/// The content of `module-docs.json`, for the module at `subdir` of `files`.
pub(super) fn describe(_: &Files, _subdir: Option<&str>) -> Option<Vec<u8>> {
    None
}
