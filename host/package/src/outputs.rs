//! Decides which existing files an output may replace. Every command asks here first.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use tactus_error::{Error, Result};
use tactus_files::same_file;
use tactus_seal::{holds_public, holds_secret, is_sealed};

/// Enough of a file to tell its kind.
const HEAD: usize = 32;

const SOURCE_ENDINGS: &[&str] =
    &["rs", "c", "h", "cc", "cpp", "hpp", "py", "sh", "wat", "wit", "lock"];

/// What a file holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// What a run writes, or anything else that is not guarded.
    Results,
    /// A WebAssembly module or component.
    Plugin,
    /// A sealed model.
    Sealed,
    /// A zipped FMU.
    Fmu,
    /// The `.pub` file of a pair of keys.
    PublicKey,
    /// A system file or a manifest.
    Toml,
    /// A program's source.
    Source,
}

/// Refuses to write a file of this kind over a key, over a file in `read`, or over a model or
/// source of another kind.
pub fn check<'a>(
    output: &Path,
    kind: Kind,
    read: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    let name = output.display();
    if output == Path::new("-") {
        return Err(Error::input("`-` does not stand for standard output here")
            .help("give a file's name, or /dev/stdout"));
    }
    if holds_secret(output) {
        return Err(Error::input(format!("`{name}` is a secret key, which is never overwritten"))
            .help("write to another file"));
    }
    if read.into_iter().any(|input| same_file(input, output)) {
        return Err(Error::input(format!("`{name}` is both read and written")).help(
            "give the output a file of its own, which no flag or system file names as input\n\
             to renew a reference, write another file and move it",
        ));
    }
    let found = match kind_of(output) {
        Kind::Results => return Ok(()),
        same if same == kind => return Ok(()),
        Kind::Plugin => "a plugin",
        Kind::Sealed => "a sealed model",
        Kind::Fmu => "an FMU",
        Kind::PublicKey => "a public key",
        Kind::Toml => "a system file or a manifest",
        Kind::Source => "a source file",
    };
    Err(Error::input(format!("`{name}` is {found}, which this output would destroy"))
        .help("write to another file, or remove this one first"))
}

/// Contents count before the name, so that a command can replace what it wrote under any name.
fn kind_of(path: &Path) -> Kind {
    let mut head = Vec::new();
    // Reading a pipe or a device would take its data, or wait.
    let is_read = path.is_file()
        && File::open(path).and_then(|file| file.take(HEAD as u64).read_to_end(&mut head)).is_ok();
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let ending = target.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match &head[..] {
        _ if !is_read => Kind::Results,
        [] | [b'{', ..] => Kind::Results,
        [0, b'a', b's', b'm', ..] => Kind::Plugin,
        [b'P', b'K', 3, 4, ..] if ending == "fmu" => Kind::Fmu,
        _ if head.len() == HEAD && is_sealed(&head) => Kind::Sealed,
        _ if holds_public(path) => Kind::PublicKey,
        _ if ending == "toml" => Kind::Toml,
        _ if SOURCE_ENDINGS.contains(&&*ending) => Kind::Source,
        _ => Kind::Results,
    }
}
