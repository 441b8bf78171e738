//! A message about the minimum of −f, as one about the maximum of f.

/// Words and phrases that become each other. One that stands for itself keeps a shorter one within
/// it from being turned.
const OPPOSITES: &[(&str, &str)] = &[
    ("minimum", "maximum"),
    ("minima", "maxima"),
    ("positive definite", "negative definite"),
    ("set is positive", "set is negative"),
    ("there is negative", "there is positive"),
    ("unbounded below", "unbounded above"),
    ("lower bound", "lower bound"),
    ("lower", "higher"),
    ("lowers", "raises"),
    ("lowest", "highest"),
    ("fall", "rise"),
    ("falls", "rises"),
    ("falling", "rising"),
    ("fallen", "risen"),
    ("decrease", "increase"),
    ("upward", "downward"),
    ("uphill", "downhill"),
    ("valley", "ridge"),
];

/// Joins the words of a variable's name, so that none of them is turned.
const GUARD: char = '\0';

/// The name in a form that [`mirrored`] gives back as it was.
pub(super) fn guarded(name: &str) -> String {
    name.chars().flat_map(|c| [c, GUARD]).collect()
}

/// Turns each word for up or down into its opposite.
pub(super) fn mirrored(message: &str) -> String {
    let (mut turned, mut rest) = (String::with_capacity(message.len()), message);
    while let Some(first) = rest.chars().next() {
        let mut pairs = OPPOSITES.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let begins = |word: &str| rest.strip_prefix(word).is_some_and(|r| !r.starts_with(in_word));
        let length = rest.find(|c| !in_word(c)).unwrap_or(rest.len()).max(first.len_utf8());
        let same = &rest[..length];
        let (word, opposite) = pairs.find(|(word, _)| begins(word)).unwrap_or((same, same));
        turned += opposite;
        rest = &rest[word.len()..];
    }
    turned.replace(GUARD, "")
}

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

#[cfg(test)]
mod tests {
    use super::{guarded, mirrored};

    #[test]
    fn only_whole_words_are_turned() {
        assert_eq!(
            mirrored("a saddle or maximum: lower ones, 10⁻⁷ slower, lie at the lower bound"),
            "a saddle or minimum: higher ones, 10⁻⁷ slower, lie at the lower bound"
        );
        assert_eq!(mirrored(&format!("{} falls", guarded("lower rise"))), "lower rise rises");
    }
}
