//! Finds the carried files of a stack or a sample. A `version` is spelled as its listing spells
//! it, and an empty one stands for the entry as a whole.

use super::format::{self, asset};
use crate::entry::Entry;
use crate::model::{Element, File};
use crate::oci::{Descriptor, Manifest, media};

fn assets<'a>(element: &Element, entry: &'a Entry) -> Option<&'a Manifest> {
    entry.manifests.get(&element.assets?)
}

/// For an empty `version`, the default one.
fn package<'a>(element: &Element, entry: &'a Entry, version: &str) -> Option<&'a Manifest> {
    let digest =
        if version.is_empty() { element.digest.as_ref() } else { element.packages.get(version) };
    entry.manifests.get(digest?)
}

pub fn devfile(element: &Element, entry: &Entry, version: &str) -> Option<File> {
    let layer = match package(element, entry, version) {
        Some(manifest) => manifest.layers.iter().find(|layer| format::is_devfile(layer)),
        None => assets(element, entry)?.layer(&asset::devfile(version)),
    };
    layer.map(Descriptor::file)
}

/// The carried copy of what `icon` names, or else the stack's logo.
pub fn icon(element: &Element, entry: &Entry, version: &str) -> Option<File> {
    let is_icon = |layer: &&Descriptor| {
        let extension = layer.title().rsplit_once('.').map_or("", |(_, extension)| extension);
        layer.title() == asset::icon(version, extension)
    };
    let copy = assets(element, entry).and_then(|manifest| manifest.layers.iter().find(is_icon));
    let logo = || {
        let manifest = package(element, entry, version)?;
        media::LOGOS.iter().find_map(|(title, _)| manifest.layer(title))
    };
    copy.or_else(logo).map(Descriptor::file)
}

/// A starter project as a zip. A sample's own files are the project of the sample's name.
pub fn project(element: &Element, entry: &Entry, version: &str, name: &str) -> Option<File> {
    assets(element, entry)?.layer(&asset::project(version, name)).map(Descriptor::file)
}

/// Every carried project of a version, by name.
pub fn projects<'a>(element: &Element, entry: &'a Entry, version: &str) -> Vec<(&'a str, File)> {
    let named = |layer: &'a Descriptor| {
        let name = layer.title().rsplit('/').next()?.strip_suffix(".zip")?;
        (layer.title() == asset::project(version, name)).then(|| (name, layer.file()))
    };
    assets(element, entry).iter().flat_map(|manifest| &manifest.layers).filter_map(named).collect()
}
