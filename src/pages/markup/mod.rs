//! Turns other people's text into HTML that is safe to show.

mod highlight;
mod image;
mod markdown;
#[cfg(test)]
mod tests;

pub(super) use highlight::highlight;
pub(super) use image::{LARGEST_IMAGE, inline_image};
pub(super) use markdown::{Surroundings, has_own_pictures, markdown, phrase, split_front_matter};
