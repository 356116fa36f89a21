//! Lays an error out for a terminal.

use crate::{Error, Place};
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use std::fmt;
use tactus_abi::Printable;

/// Text from a model or a file is cut after this many bytes a line.
const MAX_LINE: usize = 2_000;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let message = clean(self.message());
        match &self.0.place {
            Some(place) => f.write_str(&with_snippet(&message, place))?,
            None => write!(f, "error: {message}")?,
        }
        for note in &self.0.notes {
            write!(f, "\nnote: {}", clean(note))?;
        }
        for (index, line) in self.fix().unwrap_or_default().lines().enumerate() {
            write!(f, "\n{} {}", if index == 0 { "help:" } else { "     " }, clean(line))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn clean(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(MAX_LINE)];
    format!("{}{}", Printable(kept), if kept.len() < text.len() { "..." } else { "" })
}

fn with_snippet(message: &str, place: &Place) -> String {
    let start = place.text.floor_char_boundary(place.span.start);
    let end = place.text.floor_char_boundary(place.span.end).max(start);
    let escape = |text: &str| Printable(&text.replace('\t', " ")).to_string();
    let text = escape(&place.text);
    let span = escape(&place.text[..start]).len()..escape(&place.text[..end]).len();
    let snippet = Snippet::source(&text)
        .line_start(place.line)
        .path(clean(&place.path.to_string_lossy()))
        .annotation(AnnotationKind::Primary.span(span));
    Renderer::plain().render(&[Level::ERROR.primary_title(message).element(snippet)])
}
