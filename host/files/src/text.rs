//! Reads text as people save it: in UTF-8, UTF-16 or Windows-1252, with any line ends.

use crate::Size;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result};

const BLOCK: u64 = 64 << 10;

/// Reads a text file of at most `max_bytes`, and turns its line ends into `\n`.
///
/// The file may be UTF-8 or UTF-16, with or without a byte-order mark, or Windows-1252.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    let mut lines = Lines::open(path, max_bytes, usize::MAX)?;
    let mut text = String::new();
    while let Some(end) = lines.append_to(&mut text)? {
        if !end.is_empty() {
            text.push('\n');
        }
    }
    if is_binary(&text) { Err(not_text(path)) } else { Ok(text) }
}

/// Decodes a whole text that is in memory already, and leaves its line ends as they are.
///
/// It takes the encodings that [`read_text`] takes. Damaged characters become U+FFFD.
pub fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = detect(bytes);
    let is_legacy = encoding == UTF_8 && mark == 0 && str::from_utf8(bytes).is_err();
    let encoding = if is_legacy { WINDOWS_1252 } else { encoding };
    encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned()
}

/// Whether `text` has control characters that no editor writes.
pub fn is_binary(text: &str) -> bool {
    text.bytes().any(|byte| byte < 7)
}

/// The error for a file that holds something other than text.
pub fn not_text(path: &Path) -> Error {
    Error::input(format!("`{}` is not a text file", path.display()))
        .help("check the path; save a workbook or document as plain text or CSV, in UTF-8")
}

/// The lines of a file or pipe, decoded in one pass and in bounded memory.
pub struct Lines {
    path: PathBuf,
    file: File,
    max_bytes: u64,
    max_line: usize,
    bytes_read: u64,
    utf16: Option<Decoder>,
    marked_utf8: bool,
    at_end: bool,
    buffer: Vec<u8>,
    start: usize,
    number: usize,
}

impl Lines {
    /// Opens a file of at most `max_bytes`, whose lines have at most `max_line` bytes each.
    pub fn open(path: &Path, max_bytes: u64, max_line: usize) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::file("read", path, &cause))?;
        let size = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
        let mut lines = Self {
            path: path.into(),
            file,
            max_bytes,
            max_line,
            bytes_read: 0,
            utf16: None,
            marked_utf8: false,
            at_end: false,
            buffer: Vec::new(),
            start: 0,
            number: 0,
        };
        let block = lines.read_block()?;
        let (encoding, mark) = detect(&block);
        if encoding != UTF_8 {
            lines.utf16 = Some(encoding.new_decoder_without_bom_handling());
        }
        lines.marked_utf8 = encoding == UTF_8 && mark > 0;
        lines.decode(&block[mark..])?;
        // Only the first line counts here, because a later string cell may hold any character.
        let mut first = lines.buffer.iter().take_while(|&&byte| !is_line_end(byte));
        if first.any(|&byte| byte < 7) {
            return Err(not_text(path));
        }
        if size.is_some_and(|size| size > max_bytes) {
            return Err(lines.too_large());
        }
        Ok(lines)
    }

    /// The path that was opened.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The number of the line that was read last, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Adds the next line to `text`, and returns the line end that was left off.
    pub fn append_to(&mut self, text: &mut String) -> Result<Option<&'static str>> {
        let mut length = 0;
        let end = loop {
            let rest = &self.buffer[self.start + length..];
            length += rest.iter().position(|&byte| is_line_end(byte)).unwrap_or(rest.len());
            if length > self.max_line {
                let problem = format!("is longer than {}", Size(self.max_line as u64));
                return Err(self.bad_line(&problem).help("check that this is the right file"));
            }
            match self.buffer[self.start + length..] {
                [b'\r', b'\n', ..] => break "\r\n",
                [b'\n', ..] => break "\n",
                [] | [b'\r'] if !self.at_end => {
                    let block = self.read_block()?;
                    self.decode(&block)?;
                }
                [] if length == 0 => return Ok(None),
                [] => break "",
                _ => break "\r",
            }
        };
        let line = &self.buffer[self.start..][..length];
        match str::from_utf8(line) {
            Ok(line) => text.push_str(line),
            Err(_) if self.marked_utf8 => {
                return Err(self
                    .bad_line("is not UTF-8, though the file is marked as UTF-8")
                    .help("retype that line, and save the file as UTF-8"));
            }
            Err(_) if line.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => {
                return Err(self
                    .bad_line("seems to mix UTF-8 with another encoding")
                    .help("check its accents and symbols, and save the file as UTF-8"));
            }
            Err(_) => text.push_str(&WINDOWS_1252.decode_without_bom_handling(line).0),
        }
        self.start += length + end.len();
        self.number += 1;
        Ok(Some(end))
    }

    fn read_block(&mut self) -> Result<Vec<u8>> {
        let mut block = Vec::with_capacity(BLOCK as usize);
        let count = (&self.file)
            .take(BLOCK)
            .read_to_end(&mut block)
            .map_err(|cause| Error::file("read", &self.path, &cause))? as u64;
        // The first block is judged as text before it is judged by size.
        let first = self.bytes_read == 0;
        self.bytes_read += count;
        self.at_end = count < BLOCK;
        if self.bytes_read > self.max_bytes && (self.at_end || !first) {
            return Err(self.too_large());
        }
        Ok(block)
    }

    fn decode(&mut self, block: &[u8]) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let Some(decoder) = &mut self.utf16 else {
            self.buffer.extend_from_slice(block);
            return Ok(());
        };
        let mut text = String::with_capacity(2 * block.len() + 16);
        let (result, _) =
            decoder.decode_to_string_without_replacement(block, &mut text, self.at_end);
        if result != DecoderResult::InputEmpty {
            let path = self.path.display();
            return Err(Error::input(format!(
                "`{path}` is UTF-16 text that is cut off or damaged"
            ))
            .help("save it again, as UTF-8"));
        }
        self.buffer.extend_from_slice(text.as_bytes());
        Ok(())
    }

    fn bad_line(&self, problem: &str) -> Error {
        Error::input(format!("line {} of `{}` {problem}", self.number + 1, self.path.display()))
    }

    fn too_large(&self) -> Error {
        let (path, limit) = (self.path.display(), Size(self.max_bytes));
        Error::input(format!("`{path}` is larger than the limit of {limit}"))
            .help("check that this is the right file, or make it smaller")
    }
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// The encoding of a text that starts with `block`, and the length of its byte-order mark.
fn detect(block: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(block).unwrap_or_else(|| (guess(block), 0))
}

/// Unmarked UTF-16 shows in its ASCII characters, each of which has a zero on the same side.
fn guess(block: &[u8]) -> &'static Encoding {
    let pairs = block[..block.len().min(4096)].as_chunks::<2>().0;
    let count = |zero: usize| {
        pairs.iter().filter(|pair| pair[zero] == 0 && matches!(pair[1 - zero], 9..127)).count()
    };
    let (little, big) = (count(1), count(0));
    if little.max(big) <= pairs.len() / 3 {
        UTF_8
    } else if little >= big {
        UTF_16LE
    } else {
        UTF_16BE
    }
}
