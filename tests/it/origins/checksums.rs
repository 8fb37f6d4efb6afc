//! The `?checksum=` of an archive's location.

use sha1::Digest as _;
use sha2::Digest as _;

use super::*;

/// Every way to state the checksum of `content` for `/files/net.zip`. `name` keeps the lists apart.
fn spellings(site: &Site, name: &str, content: &[u8]) -> Vec<String> {
    let (md5, sha1) =
        (hex::encode(md5::Md5::digest(content)), hex::encode(sha1::Sha1::digest(content)));
    let (sha256, sha512) = (sha256(content), hex::encode(sha2::Sha512::digest(content)));
    let other = "0".repeat(64);
    let lists = [
        format!("{other}  other.zip\n{sha256}  net.zip\n"),
        format!("{sha512} *net.zip\r\n"),
        format!("{sha1}  ./files/net.zip\n"),
        format!("MD5 (net.zip) = {md5}\n"),
        format!("\n{sha256}\n"),
    ];
    let lists = lists.into_iter().enumerate();
    let mut all: Vec<String> = lists
        .map(|(n, list)| format!("file:{}", site.file(&format!("/{name}{n}"), list)))
        .collect();
    all.extend([format!("md5:{md5}"), format!("sha1%3A{sha1}"), format!("sha512:{sha512}")]);
    all.extend([format!("sha256:{sha256}").to_uppercase(), md5, sha1, sha256, sha512]);
    all
}

fn build(site: &Site, source: &str) -> Run {
    let entry = json!({"versions": [{"version": "1.0.0", "source": source}]});
    site.sandbox.write(&format!("own/{}.json", Tree::stem("acme/net/aws")), entry.to_string());
    site.sandbox.linkspan("build own --vendor")
}

#[test]
fn every_form_is_checked_whether_or_not_the_archive_is_cached() {
    let site = Site::start();
    let url = site.file("/files/net.zip", module_zip());
    let wrong = spellings(&site, "wrong", b"other");
    for (right, wrong) in spellings(&site, "right", &module_zip()).into_iter().zip(wrong) {
        let (right, wrong) = (format!("{url}?checksum={right}"), format!("{url}?checksum={wrong}"));
        site.offer(&wrong);
        site.mirror().fails("error[checksum-mismatch]");
        build(&site, &wrong).fails("error[checksum-mismatch]");
        site.offer(&right);
        site.mirror().ok();
        site.server.take();
        build(&site, &right).ok();
        site.sandbox.linkspan("bundle tree --out all.tar").ok();
        assert!(site.server.take().is_empty(), "{right}");
        build(&site, &wrong).fails("error[checksum-mismatch]");
        site.sandbox.remove("tree");
        site.sandbox.remove("cache");
    }
}

#[test]
fn a_checksum_that_cannot_be_checked_is_refused() {
    let site = Site::start();
    let url = site.file("/files/net.zip", module_zip());
    let list = site.file("/SUMS", format!("{}  other.zip\n", sha256(module_zip())));
    for checksum in ["crc32:00000000", "sha256:xyz", "abcd", "file:/SUMS", &format!("file:{list}")]
    {
        site.offer(&format!("{url}?checksum={checksum}"));
        site.mirror().fails("error[bad-checksum]");
        build(&site, &format!("{url}?checksum={checksum}")).fails("error[bad-checksum]");
    }
    build(&site, &format!("{url}?checksum=file:{list}.gone")).fails("404");
    build(&site, &format!("{url}?checksum=")).ok();

    let wrong = format!("?checksum={}", sha256(module_zip().repeat(2)));
    let page = site.on("/page", move |_| Response::new(200, "").with("X-Terraform-Get", &url));
    site.offer(&format!("{page}{wrong}"));
    site.mirror().fails("error[checksum-mismatch]");
    site.sandbox.write("own/modules/a/acme/net/aws/net.zip", module_zip());
    build(&site, &format!("aws/net.zip{wrong}")).fails("error[checksum-mismatch]");
}
