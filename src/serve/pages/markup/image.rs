//! Pictures as `data:` URLs. An SVG in an `<img>` runs no script and loads nothing, and with no
//! URL of its own it cannot be opened as a page, whatever headers a static host sends.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::entry::devfile::format::image_type;

pub const LARGEST_IMAGE: u64 = 1 << 20;

/// `None` if it is too large or not a picture.
pub fn inline_image(bytes: &[u8]) -> Option<String> {
    let (_, media_type) = image_type(bytes).filter(|_| bytes.len() as u64 <= LARGEST_IMAGE)?;
    Some(format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(bytes)))
}
