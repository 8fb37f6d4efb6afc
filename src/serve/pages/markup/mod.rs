//! Turns other people's text into HTML that is safe to show.

mod highlight;
mod image;
mod markdown;
mod size;
mod stand_in;
#[cfg(test)]
mod tests;

pub(super) use highlight::highlight;
pub(super) use image::{LARGEST_IMAGE, inline_image};
pub(super) use markdown::{Surroundings, markdown, phrase, refers_to_files, split_front_matter};
