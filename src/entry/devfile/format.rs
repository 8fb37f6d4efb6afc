//! The media types and layer titles of a stack's artifacts.

use crate::oci::Descriptor;

pub const CONFIG: &str = "application/vnd.devfileio.devfile.config.v2+json";
pub const DEVFILE: &str = "application/vnd.devfileio.devfile.layer.v1";
/// Proposed for the devfile layer, and read, but clients do not accept it.
pub const DEVFILE_PROPOSED: &str = "application/vnd.devfileio.devfile.layer.v2+yaml";
pub const VSX: &str = "application/vnd.devfileio.vsx.layer.v1.tar";
/// Clients gunzip this layer, whatever its name and type say.
pub const ARCHIVE: &str = "application/x-tar";
/// The artifact type of the manifest that holds icons, projects and the devfiles of samples.
pub const ASSETS: &str = "application/vnd.linkspan.devfile-assets.v1";

/// The title of a devfile's layer, whatever its file is named: odo looks for no other after a pull.
pub const DEVFILE_TITLE: &str = "devfile.yaml";
pub const DEVFILE_NAMES: [&str; 2] = [DEVFILE_TITLE, ".devfile.yaml"];
pub const ARCHIVE_NAME: &str = "archive.tar";

pub fn is_devfile(layer: &Descriptor) -> bool {
    [DEVFILE, DEVFILE_PROPOSED].contains(&&*layer.media_type)
}

/// Titles in the assets manifest. An empty `version` stands for the entry as a whole.
pub mod asset {
    use crate::entry::devfile::format::DEVFILE_TITLE;
    fn under(version: &str, name: &str) -> String {
        if version.is_empty() { name.to_owned() } else { format!("{version}/{name}") }
    }

    pub fn devfile(version: &str) -> String {
        under(version, DEVFILE_TITLE)
    }

    pub fn icon(version: &str, extension: &str) -> String {
        under(version, &format!("icon.{extension}"))
    }

    pub fn project(version: &str, name: &str) -> String {
        under(version, &format!("starter-projects/{name}.zip"))
    }
}

/// The extension and media type of an image, told from its bytes.
pub fn image_type(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Some(("png", "image/png")),
        [0xFF, 0xD8, 0xFF, ..] => Some(("jpg", "image/jpeg")),
        [b'G', b'I', b'F', b'8', ..] => Some(("gif", "image/gif")),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => {
            Some(("webp", "image/webp"))
        }
        [0, 0, 1, 0, ..] => Some(("ico", "image/x-icon")),
        _ => {
            let text = crate::model::text::decode(bytes)
                .unwrap_or_else(|_| String::from_utf8_lossy(bytes));
            // A sign-in page may well have a drawing in it.
            let (before, _) = text.split_once("<svg")?;
            (!before.to_ascii_lowercase().contains("<html")).then_some(("svg", "image/svg+xml"))
        }
    }
}
