//! Where things belong in a tree.

use std::path::PathBuf;

use crate::model::{Address, Kind, Naming};

pub const SETTINGS: &str = "linkspan.toml";

/// Whether a file or folder of this name, at the top of a tree, is read.
pub fn is_top_level(name: &str) -> bool {
    const OTHERS: [&str; 5] =
        ["keys", "mirrors", SETTINGS, "extraDevfileEntries.yaml", "last_modified.json"];
    Kind::from_plural(name).is_some_and(|kind| kind.spec().naming != Naming::Path)
        || OTHERS.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Empty for a tree's own entry.
fn mirror_folder(address: &Address) -> PathBuf {
    address.origin.iter().flat_map(|origin| ["mirrors", origin.as_str()]).collect()
}

fn under(address: &Address, folder: &str) -> PathBuf {
    let namespace = address.namespace();
    mirror_folder(address).join(folder).join(&namespace[..1]).join(namespace)
}

/// The folder of an entry's extras.
pub fn extras(address: &Address) -> PathBuf {
    let mut path = under(address, address.kind.plural());
    path.extend(address.parts().skip(1));
    path
}

/// The JSON file of a provider, a module or a git repository.
pub fn entry(address: &Address) -> PathBuf {
    let stem = match address.kind.spec().naming {
        Naming::Path => mirror_folder(address).join(address.kind.plural()).join(address.name()),
        Naming::Registry | Naming::Devfile => extras(address),
    };
    stem.with_file_name(format!("{}.json", address.last_part()))
}

/// The folder of keys for all providers in this one's namespace.
pub fn namespace_keys(provider: &Address) -> PathBuf {
    under(provider, "keys")
}

/// The folder of keys for this provider alone.
pub fn provider_keys(provider: &Address) -> PathBuf {
    namespace_keys(provider).join(provider.last_part())
}
