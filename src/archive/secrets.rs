//! Recognises private keys, so that none is published by mistake.

use pgp::composed::{Deserializable, SignedSecretKey};

use crate::error::{Code, Problem, Result};
use crate::model::text;

/// Shorter than the body of any real key, longer than the `MIIE...` of a documentation example.
const KEY_BODY: usize = 60;

/// Fails if `bytes` hold an OpenPGP, PEM or OpenSSH private key.
pub fn refuse_private_key(bytes: &[u8]) -> Result<()> {
    let found =
        Problem::error(Code::PrivateKey, "this is a private key, and it would be published")
            .fix("remove it, and replace the key if it was ever committed or shared");
    // The first byte of a secret-key packet, in the old and the new packet format.
    if matches!(bytes.first(), Some(0x94 | 0x95 | 0xC5))
        && SignedSecretKey::from_bytes(bytes).is_ok()
    {
        return Err(found);
    }
    let document = text::pasted(bytes);
    match document.match_indices("-----BEGIN ").find(|(at, _)| is_private_block(&document[*at..])) {
        Some((at, _)) => Err(found.on_line(text::line_at(&*document, at))),
        None => Ok(()),
    }
}

fn is_private_block(block: &str) -> bool {
    let mut pieces = block.split("-----").skip(1);
    let (Some(label), Some(body), Some(end)) = (pieces.next(), pieces.next(), pieces.next()) else {
        return false;
    };
    let is_base64 = |c: char| c.is_ascii_alphanumeric() || c == '+' || c == '/';
    label.contains("PRIVATE KEY")
        && end.starts_with("END ")
        && !body.contains("...")
        && body.split(|c| !is_base64(c)).any(|run| run.len() >= KEY_BODY)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block(body: &str) -> String {
        format!(
            "key = <<EOT\n-----BEGIN RSA PRIVATE KEY-----\n{body}\n-----END RSA PRIVATE KEY-----\n"
        )
    }

    #[test]
    fn a_key_is_found_with_its_line_and_an_example_is_not() {
        assert_eq!(
            refuse_private_key(block(&"A".repeat(64)).as_bytes()).unwrap_err().line,
            Some(2)
        );
        assert!(refuse_private_key(block("MIIE...").as_bytes()).is_ok());
    }
}
