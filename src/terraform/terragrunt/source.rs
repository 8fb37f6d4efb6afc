//! Tells apart the kinds of `source` that a Terragrunt unit or stack can give.

use std::path::{Path, PathBuf};

use super::DEFAULT_REGISTRY_VARIABLE;
use crate::error::{Code, Problem, Result};
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::system::paths::normalized;
use crate::terraform::configuration::source::{CallTarget, Registered};

/// The path that a source names, if it is on this machine. Terragrunt needs no `./` before one.
pub fn local_source(source: &str, from: &Path) -> Option<PathBuf> {
    let address = source.strip_prefix("file::").unwrap_or(source);
    let path = address.strip_prefix("file://").unwrap_or(address).split('?').next()?;
    // A colon after a slash is part of a folder's name, and not the end of a scheme or a host.
    let names_scheme = path.split('/').next().is_some_and(|start| start.contains(':'));
    let is_git = ModuleSource::parse(source)
        .is_ok_and(|parsed| matches!(parsed.package, ModulePackage::Git { .. }));
    if names_scheme || is_git {
        return None;
    }
    // A generated unit's folder does not exist, so `..` cannot be left to the file system.
    let path = normalized(&from.join(path));
    Some(if path.as_os_str().is_empty() { ".".into() } else { path })
}

/// Reads `tfr://[HOST]/NAMESPACE/NAME/SYSTEM[//FOLDER]?version=VERSION`. `None` for other sources.
pub fn registry_source(source: &str) -> Result<Option<(Registered, String)>> {
    let Some(rest) = source.strip_prefix("tfr://") else { return Ok(None) };
    let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
    let version =
        query.split('&').find_map(|pair| pair.strip_prefix("version=")).unwrap_or_default();
    let version = percent_encoding::percent_decode_str(version).decode_utf8_lossy();
    let default_host = match address.starts_with('/') {
        true => std::env::var(DEFAULT_REGISTRY_VARIABLE).unwrap_or_default(),
        false => String::new(),
    };
    match CallTarget::parse(format!("{default_host}{address}").trim_start_matches('/')) {
        CallTarget::Registry(module) => Ok(Some((module, version.into_owned()))),
        CallTarget::Local(_) | CallTarget::Direct => Err(Problem::error(
            Code::BadSource,
            format!("tfr://{address} is not a registry address"),
        )
        .fix("write it like tfr:///NAMESPACE/NAME/SYSTEM?version=1.2.3")),
    }
}
