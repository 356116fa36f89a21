//! Reads files from the folder that the system file grants as `prints`.

use wasip2::filesystem::preopens;
use wasip2::filesystem::types::{DescriptorFlags, ErrorCode, OpenFlags, PathFlags};

const MAX_SIZE: usize = 16 << 20;

pub fn read(name: &str) -> Result<Vec<u8>, String> {
    let mut granted = preopens::get_directories().into_iter();
    let (folder, _) = granted.find(|(_, path)| path.trim_matches('/') == "prints").ok_or(
        "the scanner has no folder; add `folders = { prints = \"PATH\" }` to its [model] table",
    )?;
    let explain = |code: ErrorCode| match code {
        ErrorCode::NoEntry => "the folder `prints` has no such file; copy it there".to_owned(),
        _ => format!("{}; give the name of a file inside the folder `prints`", code.name()),
    };
    let (follow, plain) = (PathFlags::SYMLINK_FOLLOW, OpenFlags::empty());
    let file = folder.open_at(follow, name, plain, DescriptorFlags::READ).map_err(explain)?;
    let mut bytes = Vec::new();
    while bytes.len() <= MAX_SIZE {
        let (more, has_ended) = file.read(1 << 20, bytes.len() as u64).map_err(explain)?;
        bytes.extend(&more);
        if has_ended || more.is_empty() {
            return Ok(bytes);
        }
    }
    Err(format!("it is over {} MiB; crop it to the print", MAX_SIZE >> 20))
}
