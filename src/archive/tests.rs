//! Tests of reading and writing archives.

use std::io::{Cursor, Read, Write};

use proptest::prelude::*;

use super::*;
use crate::entry::provider::zip::hash_provider_zip;
use crate::error::Code;

fn bytes(mut spool: Spool) -> Vec<u8> {
    let mut bytes = Vec::new();
    spool.read_to_end(&mut bytes).unwrap();
    bytes
}

fn contents(files: &Files) -> Vec<(String, bool, Vec<u8>)> {
    let describe = |(name, member): (&String, &files::Member)| {
        (name.clone(), member.executable, files.read(name).unwrap())
    };
    files.members.iter().map(describe).collect()
}

/// A tar of `(name, link target)`, written without the `tar` crate's own path checks.
fn tar_of(members: &[(&str, Option<&str>)]) -> Cursor<Vec<u8>> {
    let mut tar = tar::Builder::new(Vec::new());
    for (name, target) in members {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_mode(0o644);
        let content = if target.is_some() { "" } else { *name };
        header.set_size(content.len() as u64);
        if let Some(target) = target {
            header.set_entry_type(tar::EntryType::Symlink);
            header.set_link_name_literal(target).unwrap();
        }
        header.set_cksum();
        tar.append(&header, content.as_bytes()).unwrap();
    }
    Cursor::new(tar.into_inner().unwrap())
}

fn refusal(archive: Cursor<Vec<u8>>) -> Code {
    Files::unpack(archive).err().expect("a refusal").code
}

#[test]
fn paths_and_links_that_leave_the_archive_are_refused() {
    for member in [
        ("../x", None),
        ("/etc/x", None),
        ("a\\..\\..\\x", None),
        ("C:\\x", None),
        ("x", Some("/etc/passwd")),
        ("a/x", Some("../../y")),
    ] {
        assert_eq!(refusal(tar_of(&[member])), Code::UnsafePath, "{member:?}");
    }
}

#[test]
fn links_inside_the_archive_become_copies() {
    let members = [("c", Some("b/f")), ("b", Some("a")), ("./a/f", None), ("a.txt", None)];
    let files = Files::unpack(tar_of(&members)).unwrap();
    assert_eq!(files.paths().collect::<Vec<_>>(), ["a.txt", "a/f", "b/f", "c"]);
    assert_eq!(files.read("c").unwrap(), b"./a/f");
}

#[test]
fn a_link_loop_ends_in_a_refusal() {
    assert_eq!(refusal(tar_of(&[("a/f", None), ("a/up", Some(".."))])), Code::TooDeep);
    assert_eq!(refusal(tar_of(&[("a", Some("b")), ("b", Some("a"))])), Code::BadLink);
}

#[test]
fn a_long_chain_of_links_is_followed_as_far_as_a_file_system_would() {
    let names: Vec<String> = (0..=5000).map(|number| number.to_string()).collect();
    let mut members: Vec<(&str, Option<&str>)> =
        names.windows(2).map(|pair| (&*pair[0], Some(&*pair[1]))).collect();
    members.push(("5000", None));
    let files = Files::unpack_package(tar_of(&members)).unwrap();
    assert_eq!((files.paths().count(), files.bad_links.len()), (41, 4960));
}

#[test]
fn links_that_multiply_folders_are_refused() {
    let links = |level: usize| {
        ["a", "b"].map(|name| (format!("{level}/{name}"), format!("../{}", level + 1)))
    };
    let links: Vec<(String, String)> = (0..17).flat_map(links).collect();
    let members: Vec<_> = links.iter().map(|(name, target)| (&**name, Some(&**target))).collect();
    assert_eq!(refusal(tar_of(&members)), Code::TooLarge);
}

#[test]
fn a_member_that_claims_too_much_is_refused_before_it_is_read() {
    let mut header = tar::Header::new_gnu();
    header.set_path("huge").unwrap();
    header.set_mode(0o644);
    header.set_size(1 << 40);
    header.set_cksum();
    assert_eq!(refusal(Cursor::new(header.as_bytes().to_vec())), Code::TooLarge);
}

#[test]
fn a_zip_that_inflates_past_its_stated_size_is_refused() {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("terraform-provider-x", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(&[0; 100_000]).unwrap();
    let mut bytes = zip.finish().unwrap().into_inner();
    let directory = bytes.windows(4).position(|magic| magic == b"PK\x01\x02").unwrap();
    bytes[directory + 24..directory + 28].copy_from_slice(&10_u32.to_le_bytes());
    assert_eq!(refusal(Cursor::new(bytes.clone())), Code::BadArchive);
    assert_eq!(hash_provider_zip(Cursor::new(bytes.clone())).unwrap_err().code, Code::BadArchive);

    bytes[directory + 24..directory + 28].copy_from_slice(&0xF000_0000_u32.to_le_bytes());
    assert_eq!(refusal(Cursor::new(bytes)), Code::TooLarge);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, ..crate::model::seeded() })]

    #[test]
    fn packing_then_unpacking_gives_the_same_files_in_any_order(
        members in prop::collection::btree_map(
            "([a-cé ]{1,60}/){0,3}[a-zA-Z日]{1,8}\\.tf",
            (any::<bool>(), prop::collection::vec(any::<u8>(), 0..300)),
            1..8,
        )
    ) {
        let (mut forward, mut backward) = (Files::default(), Files::default());
        for (name, (executable, content)) in &members {
            forward.add(name, *executable, content.len() as u64, content.as_slice()).unwrap();
        }
        for (name, (executable, content)) in members.iter().rev() {
            backward.add(name, *executable, content.len() as u64, content.as_slice()).unwrap();
        }
        for pack in [Files::to_zip, Files::to_tar_gz] {
            let packed = bytes(pack(&forward).unwrap());
            prop_assert_eq!(&packed, &bytes(pack(&backward).unwrap()));
            prop_assert_eq!(contents(&Files::unpack(Cursor::new(packed)).unwrap()), contents(&forward));
        }
    }
}
