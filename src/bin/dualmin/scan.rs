//! Where text that holds formulas may be cut.

/// The characters, with their places, that are neither in parentheses nor in a name in backticks.
pub fn top_level(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut depth, mut is_quoted) = (0_usize, false);
    text.char_indices().filter(move |&(_, c)| {
        match c {
            '`' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ => return depth == 0,
        }
        false
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn parentheses_and_quoted_names_are_passed_over() {
        let seen: String = super::top_level("a=f(1,(2)),`b,(`=3").map(|(_, c)| c).collect();
        assert_eq!(seen, "a=f,=3");
    }
}
