//! Git's delta format, which describes one object as copies from another and new bytes.
//!
//! Digests depend on every choice made here, so none of them may change within a format.

/// The shortest run that is looked for in the base.
const BLOCK: usize = 16;
const LONGEST_INSERT: usize = 127;
/// The longest copy that every git version reads.
const LONGEST_COPY: usize = 0x10000;

/// The delta from `base` to `target`, unless it would be longer than `limit`.
pub fn encode(base: &[u8], target: &[u8], limit: usize) -> Option<Vec<u8>> {
    let blocks = Blocks::of(base);
    let mut delta: Vec<u8> = Vec::new();
    write_size(&mut delta, base.len());
    write_size(&mut delta, target.len());
    // `target[..written]` is in the delta, and `base[..copied]` ends where its last copy did.
    let (mut written, mut copied, mut position): (usize, usize, usize) = (0, 0, 0);
    while position + BLOCK <= target.len() {
        let rest = &target[position..];
        // After a small edit the base goes on where it left off, or as far after that as the edit is long.
        let candidates = [copied, copied + position - written, blocks.find(rest)];
        let runs = candidates
            .map(|start| (common_prefix(base.get(start..).unwrap_or_default(), rest), start));
        let (length, start) = runs.into_iter().max().unwrap_or_default();
        if length < BLOCK {
            position += 1;
            if delta.len() + position - written > limit + BLOCK {
                return None;
            }
            continue;
        }
        let before = base[..start].iter().rev().zip(target[written..position].iter().rev());
        let earlier = before.take_while(|(a, b)| a == b).count();
        write_insert(&mut delta, &target[written..position - earlier]);
        write_copy(&mut delta, start - earlier, length + earlier);
        position += length;
        (written, copied) = (position, start + length);
    }
    write_insert(&mut delta, &target[written..]);
    (delta.len() <= limit).then_some(delta)
}

/// Where the base first has a block with each hash.
struct Blocks {
    starts: Vec<u32>,
    shift: u32,
}

impl Blocks {
    fn of(base: &[u8]) -> Self {
        let slots = (base.len() / BLOCK * 2).next_power_of_two().max(2);
        let mut blocks = Self { starts: vec![0; slots], shift: u64::BITS - slots.ilog2() };
        for (number, block) in base.chunks_exact(BLOCK).enumerate().rev() {
            let slot = blocks.slot(block);
            blocks.starts[slot] = (number * BLOCK) as u32;
        }
        blocks
    }

    fn slot(&self, bytes: &[u8]) -> usize {
        const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
        let block = bytes.first_chunk().map_or(0, |block| u128::from_le_bytes(*block));
        let mixed = (block as u64).wrapping_mul(MULTIPLIER).rotate_left(29) ^ (block >> 64) as u64;
        (mixed.wrapping_mul(MULTIPLIER) >> self.shift) as usize
    }

    /// A place in the base that may start with the same block as `bytes`.
    fn find(&self, bytes: &[u8]) -> usize {
        self.starts[self.slot(bytes)] as usize
    }
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// Seven bits a byte, lowest first, with the top bit set on all but the last.
pub fn write_size(out: &mut Vec<u8>, mut size: usize) {
    while size >= 0x80 {
        out.push(size as u8 | 0x80);
        size >>= 7;
    }
    out.push(size as u8);
}

fn write_insert(delta: &mut Vec<u8>, bytes: &[u8]) {
    for chunk in bytes.chunks(LONGEST_INSERT) {
        delta.push(chunk.len() as u8);
        delta.extend_from_slice(chunk);
    }
}

/// A command byte says which of the offset's four bytes and the length's three are not zero.
fn write_copy(delta: &mut Vec<u8>, start: usize, length: usize) {
    for done in (0..length).step_by(LONGEST_COPY) {
        let (offset, length) = ((start + done) as u32, (length - done).min(LONGEST_COPY) as u32);
        let command = delta.len();
        delta.push(0x80);
        let fields =
            offset.to_le_bytes().into_iter().chain(length.to_le_bytes().into_iter().take(3));
        for (bit, byte) in fields.enumerate().filter(|(_, byte)| *byte != 0) {
            delta[command] |= 1 << bit;
            delta.push(byte);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn apply(base: &[u8], delta: &[u8]) -> Vec<u8> {
        let (mut bytes, mut target) = (delta.iter().copied(), Vec::new());
        for _size in 0..2 {
            while bytes.next().unwrap() >= 0x80 {}
        }
        while let Some(command) = bytes.next() {
            if command < 0x80 {
                target.extend(bytes.by_ref().take(command.into()));
                continue;
            }
            let field =
                |bit: usize| if command & 1 << bit == 0 { 0 } else { bytes.next().unwrap() };
            let fields = u64::from_le_bytes(
                std::array::from_fn::<u8, 7, _>(field)
                    .into_iter()
                    .chain([0])
                    .collect::<Vec<u8>>()
                    .try_into()
                    .unwrap(),
            );
            target.extend(&base[fields as u32 as usize..][..(fields >> 32) as usize]);
        }
        target
    }

    #[test]
    fn a_small_edit_of_a_large_file_is_a_small_delta() {
        let base: Vec<u8> =
            (0..30_000).flat_map(|line| format!("line {line}\n").into_bytes()).collect();
        let target = [&base[..1000], b"new", &base[1010..]].concat();
        assert_eq!(apply(&base, &encode(&base, &target, 60).unwrap()), target);
        assert_eq!(encode(b"other", &target, target.len() / 2), None);
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn a_delta_gives_its_target_back(base in "[ab]{0,200}", middle in "[abc]{0,200}", cut in 0..200_usize) {
            let (base, cut) = (base.as_bytes(), cut.min(base.len()));
            let target = [&base[cut..], middle.as_bytes(), &base[..cut]].concat();
            prop_assert_eq!(apply(base, &encode(base, &target, 1000).unwrap()), target);
        }
    }
}
