//! Matches text against a pattern in which `*` stands for any characters, or for none.

/// Whether all of `text` matches. It takes one pass over the text, however many `*` there are.
pub fn matches(pattern: &str, text: &str) -> bool {
    let mut literals = pattern.split('*');
    let Some(rest) = literals.next().and_then(|first| text.strip_prefix(first)) else {
        return false;
    };
    let Some(last) = literals.next_back() else { return rest.is_empty() };
    // Taking the earliest place for each literal leaves the most text for those after it.
    literals
        .try_fold(rest, |rest, literal| rest.split_once(literal).map(|(_, after)| after))
        .is_some_and(|rest| rest.ends_with(last))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn by_backtracking(pattern: &[char], text: &[char]) -> bool {
        match pattern {
            [] => text.is_empty(),
            ['*', more @ ..] => (0..=text.len()).any(|at| by_backtracking(more, &text[at..])),
            [first, more @ ..] => text.first() == Some(first) && by_backtracking(more, &text[1..]),
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn it_agrees_with_trying_every_split(pattern in "[aé*]{0,5}", text in "[aé]{0,5}") {
            let letters = |text: &str| text.chars().collect::<Vec<char>>();
            let expected = by_backtracking(&letters(&pattern), &letters(&text));
            prop_assert_eq!(matches(&pattern, &text), expected);
        }
    }
}
