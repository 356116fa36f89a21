//! Splits lines into cells, and remembers where each one stands so that errors can underline it.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;
use tactus_error::{Error, Place, Result};
use tactus_files::{Lines, Size};

/// The longest row, in bytes.
pub(super) const MAX_ROW: usize = 16 << 20;

/// The most cells in a row.
pub(super) const MAX_CELLS: usize = 1 << 20;

/// One row. It spans several lines if a quoted cell does.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub text: String,
    line: usize,
    line_end: &'static str,
    /// With their quotes, and without the spaces around them.
    cells: Vec<Range<usize>>,
}

impl Row {
    /// Reads one line, and returns false at the end of the file.
    pub fn read(&mut self, lines: &mut Lines) -> Result<bool> {
        self.text.clear();
        self.cells.clear();
        let end = lines.append_to(&mut self.text)?;
        (self.line, self.line_end) = (lines.number(), end.unwrap_or_default());
        Ok(end.is_some())
    }

    /// Splits a line that may be a title, so a quote that it leaves open is no error.
    pub fn split_alone(&mut self, separator: char) -> bool {
        self.scan(separator, |_| Ok(false)).is_ok_and(|problem| problem.is_none())
    }

    /// Splits the row, and reads on while a quote is open. `file_end` is the file's own line end.
    pub fn split(&mut self, separator: char, lines: &mut Lines, file_end: &str) -> Result<()> {
        let mut end = self.line_end;
        let problem = self.scan(separator, |text| {
            text.push_str(if end == file_end { "\n" } else { end });
            let next = lines.append_to(text)?;
            end = next.unwrap_or_default();
            Ok(next.is_some() && text.len() <= MAX_ROW)
        })?;
        problem.map_or(Ok(()), |(error, span)| Err(error.at(self.place_of(lines.path(), span))))
    }

    fn scan(
        &mut self,
        separator: char,
        mut read_on: impl FnMut(&mut String) -> Result<bool>,
    ) -> Result<Option<(Error, Range<usize>)>> {
        const QUOTING: &str = "put the whole cell in quotes, and write a quote inside it twice";
        let is_padding = |c: char| c != separator && (c.is_whitespace() || c == '\u{feff}');
        self.cells.clear();
        let mut at = 0;
        while self.cells.len() < MAX_CELLS {
            let start = self.text.len() - self.text[at..].trim_start_matches(is_padding).len();
            at = start;
            while self.text[at..].starts_with('"') {
                at += 1;
                loop {
                    if let Some(quote) = self.text[at..].find('"') {
                        at += quote + 1;
                        break;
                    }
                    at = self.text.len();
                    if !read_on(&mut self.text)? {
                        let mut error = Error::input("this quote is never closed").help(QUOTING);
                        if self.text.len() > MAX_ROW {
                            error = error.note(format!("a row ends at {}", Size(MAX_ROW as u64)));
                        }
                        return Ok(Some((error, start..start + 1)));
                    }
                }
            }
            let rest = &self.text[at..];
            let length = rest.bytes().position(|byte| byte == separator as u8);
            let end = at + rest[..length.unwrap_or(rest.len())].trim_end_matches(is_padding).len();
            if at > start && end > at {
                let error = Error::input("this cell goes on after its closing quote");
                return Ok(Some((error.help(QUOTING), start..end)));
            }
            self.cells.push(start..end);
            match length {
                Some(length) => at += length + 1,
                None => return Ok(None),
            }
        }
        let error = Error::input(format!("this row has more than {MAX_CELLS} cells"));
        Ok(Some((error.help("check that this is the right file"), 0..1)))
    }

    /// The number of its first line.
    pub fn line(&self) -> usize {
        self.line
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn line_end(&self) -> &'static str {
        self.line_end
    }

    /// Whether no cell has anything in it.
    pub fn is_blank(&self) -> bool {
        (0..self.len()).all(|index| self.cell(index).trim().is_empty())
    }

    pub fn is_quoted(&self, index: usize) -> bool {
        self.raw(index).starts_with('"')
    }

    /// What a cell holds. One past the end of the row is empty.
    pub fn cell(&self, index: usize) -> Cow<'_, str> {
        let raw = self.raw(index);
        match raw.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')) {
            Some(inner) if inner.contains('"') => inner.replace("\"\"", "\"").into(),
            Some(inner) => inner.into(),
            None => raw.into(),
        }
    }

    /// The place of a cell, or the end of the row if it has no such cell.
    pub fn place(&self, path: &Path, index: usize) -> Place {
        let end = self.text.len();
        self.place_of(path, self.cells.get(index).cloned().unwrap_or(end..end))
    }

    pub fn place_of(&self, path: &Path, span: Range<usize>) -> Place {
        let mut place = Place::new(path, &self.text, span);
        place.line += self.line - 1;
        place
    }

    fn raw(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |span| &self.text[span.clone()])
    }
}
