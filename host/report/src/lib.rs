//! Shows a run as a web page.
#![allow(unused_variables)]

/// What a page shows of a run, in bounded memory. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Capture {}

impl Capture {
    /// The JSON that answers the live page's request for `view?QUERY`.
    pub fn view(&self, query: &str) -> Result<Vec<u8>, String> {
        Ok(b"{}".into())
    }
}

/// The live page, whole. It runs `script` as a module once `<section id="controls">` exists.
pub fn live_page(script: &str, style: &str) -> String {
    format!(
        "<!doctype html><style>{style}</style><section id=controls></section><script type=module>{script}</script>"
    )
}
