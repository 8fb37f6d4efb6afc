//! Packs devfile stacks and samples.

use super::Packed;
use super::packer::Packer;

pub(super) fn pack(_: &Packer<'_>) -> Vec<Packed> {
    Vec::new()
}
