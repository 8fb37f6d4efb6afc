//! Reads the size of a medium, such as `700MB`, `4GiB` or `fat32`.

/// The most that FAT32 allows a file. ISO 9660, which discs use, has nearly the same limit.
const FAT32: u64 = (1 << 32) - 1;

/// `K`, `M`, `G` and `T` alone are decimal, which is the reading that never makes too large a part.
pub fn parse(text: &str) -> Result<u64, String> {
    let bytes = match text.trim().to_lowercase().as_str() {
        "fat32" => Some(FAT32),
        "cd" => Some(700_000_000),
        "dvd" => Some(FAT32 - 2047),
        text => in_units(text),
    };
    match bytes {
        Some(bytes) if bytes >= crate::store::bundle::SMALLEST_PART => Ok(bytes),
        Some(_) => Err("a part takes at least 4KiB; give the size a unit, as in 700MB".to_owned()),
        None => Err("write a size such as 700MB or 4GiB, or one of fat32, cd and dvd".to_owned()),
    }
}

fn in_units(text: &str) -> Option<u64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.strip_suffix('b').unwrap_or(unit);
    let (prefix, base): (&str, u128) = match unit.strip_suffix('i') {
        Some(prefix) if !prefix.is_empty() => (prefix, 1024),
        _ => (unit, 1000),
    };
    let power = ["", "k", "m", "g", "t"].iter().position(|each| *each == prefix)?;
    let number = number.trim_end();
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
    let scale = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
    (digits.checked_mul(base.pow(power as u32))? / scale).try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn sizes_are_read_exactly() {
        for (text, bytes) in [
            ("700MB", 700_000_000),
            ("4GiB", 1 << 32),
            ("4.7 gb", 4_700_000_000),
            ("4G", 4_000_000_000),
            ("64Ki", 65_536),
            ("4096", 4096),
            ("FAT32", 4_294_967_295),
        ] {
            assert_eq!(parse(text), Ok(bytes), "{text}");
        }
        for text in ["", "0", "700", "-1MB", "MB", "1.2.3GB", "4,7GB", "9999iB", "99999999999TB"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
