//! What a call costs before it runs. A function that is not named here pays for reading and
//! copying all of its arguments a few times, so only one that can do more must pay for more.

use crate::terraform::hcl::budget::STEP;
use crate::terraform::hcl::value::Value;

/// Finding the function, and collecting its arguments.
const CALL: usize = 4 * STEP;
/// How many times an ordinary function may read or copy its arguments.
const PASSES: usize = 4;
/// A comparison copies nothing, so it costs this many times less than a copy.
const COMPARISONS_PER_COPY: usize = 8;

pub(super) struct Price {
    pub units: usize,
    /// Whether the result is made of the arguments' own items, which were paid for already.
    pub shares_items: bool,
}

pub(super) fn of(name: &str, arguments: &[Value]) -> Price {
    let sum = |size: fn(&Value) -> usize| arguments.iter().map(size).fold(0, usize::saturating_add);
    // Real code calls these in loops, on large collections of which they read little.
    let shared = match (name, arguments) {
        ("length" | "lookup" | "element" | "one" | "tomap" | "coalesce" | "coalescelist", _)
        | ("sensitive" | "nonsensitive", _) => Some(sum(scalar_size)),
        ("keys" | "values" | "merge" | "concat" | "slice" | "reverse" | "tolist", _) => {
            Some(sum(Value::top_size))
        }
        ("contains" | "index", [list, item]) => {
            let all = item.size().saturating_mul(list.items().map_or(0, <[Value]>::len));
            Some(list.size().min(all) / COMPARISONS_PER_COPY)
        }
        _ => None,
    };
    let units = shared.unwrap_or_else(|| sum(Value::size).saturating_mul(PASSES));
    Price { units: units.saturating_add(CALL + name.len()), shares_items: shared.is_some() }
}

/// Of an operator. It walks a collection only to compare it, and stops at the first difference.
pub(in crate::terraform::hcl) fn of_operands(left: &Value, right: &Value) -> usize {
    scalar_size(left) + scalar_size(right) + left.size().min(right.size()) / COMPARISONS_PER_COPY
}

/// Nothing for a collection.
fn scalar_size(value: &Value) -> usize {
    if let Value::Text(text) = value { text.len() } else { 0 }
}

/// Of the values that JSON or YAML may hold, going by the signs that start or separate them.
pub(in crate::terraform::hcl) fn of_structure(text: &str) -> usize {
    let mut units = 0;
    for byte in text.as_bytes() {
        match byte {
            b',' | b':' => units += 3 * STEP / 2,
            b'[' => units += 4 * STEP,
            b'{' => units += 10 * STEP,
            _ => {}
        }
    }
    units
}
