//! Takes names, debug data and source paths out of a plugin.

use std::ops::Range;
use tactus_error::{Error, Result};
use wasm_encoder::Encode;
use wasmparser::{BinaryReader, BinaryReaderError, DataKind, DataSectionReader, Operator};

/// The start of a core module. That of a component is as long.
const MODULE_HEADER: &[u8] = b"\0asm\x01\0\0\0";

/// The ids of sections: of either kind of file, of a module, and of a component.
const CUSTOM: u8 = 0;
const DATA: u8 = 11;
const NESTED: [u8; 2] = [1, 4];

const MAX_NESTING: usize = 32;
const MAX_PATH: usize = 4_096;

type Parsed<T> = Result<T, BinaryReaderError>;

pub(crate) struct Section {
    pub id: u8,
    pub start: usize,
    pub contents: Range<usize>,
}

/// A component without its custom sections, which hold names, debug data and the names of tools.
/// The source paths that panics and assertions would show are written over.
pub fn strip(wasm: &[u8]) -> Result<Vec<u8>> {
    strip_within(wasm, 0).map_err(|cause| {
        Error::input(format!("it cannot be stripped: {cause}")).help("build it again")
    })
}

fn strip_within(wasm: &[u8], depth: usize) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    if depth > MAX_NESTING {
        return Err(format!("its components nest more than {MAX_NESTING} deep").into());
    }
    let (sections, is_module) = (sections(wasm)?, wasm.starts_with(MODULE_HEADER));
    let mut stripped = wasm[..MODULE_HEADER.len()].to_vec();
    for Section { id, contents, .. } in sections {
        let contents = match &wasm[contents] {
            _ if id == CUSTOM => continue,
            data if is_module && id == DATA => without_paths(data)?,
            inner if !is_module && NESTED.contains(&id) => strip_within(inner, depth + 1)?,
            other => other.to_vec(),
        };
        stripped.push(id);
        contents[..].encode(&mut stripped);
    }
    Ok(stripped)
}

/// The outermost sections of a module or a component.
pub(crate) fn sections(wasm: &[u8]) -> Parsed<Vec<Section>> {
    let (mut reader, mut sections) = (BinaryReader::new(wasm, 0), Vec::new());
    reader.read_bytes(MODULE_HEADER.len())?;
    while !reader.eof() {
        let (start, id) = (reader.current_position(), reader.read_u8()?);
        let size = reader.read_var_u32()? as usize;
        let first = reader.current_position();
        reader.read_bytes(size)?;
        sections.push(Section { id, start, contents: first..first + size });
    }
    Ok(sections)
}

/// A data section whose source paths are all `_`. Nothing moves, so every address stays right.
fn without_paths(section: &[u8]) -> Parsed<Vec<u8>> {
    // Each segment's address in memory, if it is known, and its place in the section.
    let mut segments = Vec::new();
    for segment in DataSectionReader::new(BinaryReader::new(section, 0))? {
        let segment = segment?;
        let mut address = None;
        if let DataKind::Active { memory_index: 0, offset_expr } = segment.kind
            && let Operator::I32Const { value } = offset_expr.get_operators_reader().read()?
        {
            address = Some(value as u32 as usize);
        }
        segments.push((address, segment.range.end - segment.data.len()..segment.range.end));
    }
    segments.sort_by_key(|(address, _)| *address);
    let locate = |at: usize, size: usize| {
        let before = segments.partition_point(|(address, _)| *address <= Some(at));
        let (address, place) = segments[..before].last()?;
        let start = place.start + (at - (*address)?);
        (start + size <= place.end).then_some(start..start + size)
    };

    let mut blanked = section.to_vec();
    for (address, place) in &segments {
        let padding = address.unwrap_or(0).wrapping_neg() % 4;
        let words = section[place.clone()].get(padding..).unwrap_or_default().as_chunks().0;
        // A Rust `Location` is the address and length of a path, a line and a column.
        for location in words.array_windows::<4>() {
            if let [at, size @ 4..=MAX_PATH, 1..0x10_0000, 1..0x1_0000] =
                location.map(|word| u32::from_le_bytes(word) as usize)
                && let Some(path) = locate(at, size)
                && text(&section[path.clone()]).is_some_and(|path| path.ends_with(".rs"))
            {
                blanked[path].fill(b'_');
            }
        }
        let strings = blanked[place.clone()].split_mut(|&byte| byte == 0);
        strings.filter(|string| is_c_path(string)).for_each(|path| path.fill(b'_'));
    }
    Ok(blanked)
}

fn text(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes).ok().filter(|text| !text.contains(char::is_control))
}

/// Whether a string is what `__FILE__` gives. The name `ball.h` and the unit `g/kW.h` are not.
fn is_c_path(string: &[u8]) -> bool {
    let Some((stem, ending)) = text(string).and_then(|text| text.rsplit_once('.')) else {
        return false;
    };
    let is_rooted = ["/", "./", "../"].iter().any(|root| stem.starts_with(root))
        || stem.get(1..3) == Some(":\\");
    match ending {
        "c" | "cc" | "cpp" | "cxx" | "hpp" => {
            is_rooted || stem.contains('/') && !stem.contains(' ')
        }
        "h" => is_rooted,
        _ => false,
    }
}
