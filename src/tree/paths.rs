//! Where things belong in a tree.

use std::path::PathBuf;

use crate::model::Address;

pub const SETTINGS: &str = "linkspan.toml";

/// Whether a file or folder of this name, at the top of a tree, is read.
pub fn is_top_level(name: &str) -> bool {
    const FOLDERS: [&str; 6] = ["providers", "modules", "keys", "mirrors", "stacks", "samples"];
    const FILES: [&str; 3] = [SETTINGS, "extraDevfileEntries.yaml", "last_modified.json"];
    FOLDERS.iter().chain(&FILES).any(|known| known.eq_ignore_ascii_case(name))
}

fn under(address: &Address, folder: &str) -> PathBuf {
    let mirror = address.origin.iter().flat_map(|origin| ["mirrors", origin.as_str()]);
    let namespace = address.namespace();
    mirror.chain([folder, &namespace[..1], namespace]).collect()
}

/// The folder of an entry's extras.
pub fn extras(address: &Address) -> PathBuf {
    let mut path = under(address, address.kind.plural());
    path.extend(address.parts().skip(1));
    path
}

/// The JSON file of a provider or a module.
pub fn entry(address: &Address) -> PathBuf {
    extras(address).with_file_name(format!("{}.json", address.last_part()))
}

/// The folder of keys for all providers in this one's namespace.
pub fn namespace_keys(provider: &Address) -> PathBuf {
    under(provider, "keys")
}

/// The folder of keys for this provider alone.
pub fn provider_keys(provider: &Address) -> PathBuf {
    namespace_keys(provider).join(provider.last_part())
}
