//! Tells whether a shared library is whole. The loader maps one that is not, and dies of SIGBUS.

use std::io::{self, Read, Seek, SeekFrom};

/// The start of a 64-bit, little-endian ELF file.
const MAGIC: &[u8] = b"\x7fELF\x02\x01";
const PT_LOAD: u64 = 1;

/// Whether this is an ELF file that ends before one of its segments does.
pub fn is_cut_off(mut file: impl Read + Seek) -> bool {
    let mut magic = [0; MAGIC.len()];
    let is_elf = file.read_exact(&mut magic).is_ok() && magic == MAGIC;
    is_elf && !has_its_segments(file).unwrap_or(false)
}

fn has_its_segments(mut file: impl Read + Seek) -> io::Result<bool> {
    let length = file.seek(SeekFrom::End(0))?;
    let mut number = |at: u64, width: usize| -> io::Result<u64> {
        let mut bytes = [0; 8];
        file.seek(SeekFrom::Start(at))?;
        file.read_exact(&mut bytes[..width])?;
        Ok(u64::from_le_bytes(bytes))
    };
    // These are `e_phoff`, `e_phentsize` and `e_phnum`; then `p_type`, `p_offset` and `p_filesz`.
    let (table, stride, count) = (number(32, 8)?.min(length), number(54, 2)?, number(56, 2)?);
    for header in (0..count).map(|index| table + index * stride) {
        let (offset, size) = (number(header + 8, 8)?, number(header + 32, 8)?);
        if number(header, 4)? == PT_LOAD && size > 0 && offset.saturating_add(size) > length {
            return Ok(false);
        }
    }
    Ok(true)
}
