//! Keeps a spreadsheet from running a text cell as a formula, in a way that can be undone.

/// Whether `text` is written after an apostrophe. Its own leading apostrophes are looked past,
/// so that [`unguard`] can tell ours from them.
pub fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// The text that a cell stands for.
pub(crate) fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(cell)
}
