//! An FMU's zip file: checks its names and sizes, and unpacks it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufReader, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;
use tactus_error::{Error, Result, reason};
use tempfile::TempDir;
use zip::ZipArchive;

const MAX_UNPACKED: u64 = 1 << 30;
const MAX_DESCRIPTION: u64 = 128 << 20;
const MAX_ENTRIES: usize = 50_000;

pub(crate) const DESCRIPTION: &str = "modelDescription.xml";
pub(crate) const EXPORT_AGAIN: &str = "copy the FMU again, or export it again from its tool";

pub(crate) struct Archive {
    zip: ZipArchive<BufReader<File>>,
    /// Each entry's path with `/` between its parts, and no `.`. A folder's ends in `/`.
    names: Vec<String>,
}

impl Archive {
    pub fn open(file: File) -> Result<Self> {
        let mut zip = ZipArchive::new(BufReader::new(file)).map_err(broken)?;
        if zip.len() > MAX_ENTRIES {
            return Err(too_big(format!("it holds over {MAX_ENTRIES} files")));
        }
        let (mut names, mut size) = (Vec::new(), 0u64);
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(broken)?;
            // Many tools write UTF-8 without saying so.
            names.push(match str::from_utf8(entry.name_raw()) {
                Ok(name) => clean(name)?,
                Err(_) => clean(&entry.name().map_err(broken)?)?,
            });
            size = size.saturating_add(entry.size());
        }
        if size > MAX_UNPACKED {
            return Err(too_big(format!("it unpacks to {size} bytes, and the limit is 1 GiB")));
        }
        Ok(Self { zip, names })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The text of the model description: UTF-8, UTF-16 with its mark, or else Windows-1252.
    pub fn description(&mut self) -> Result<String> {
        let index = self.names().position(|name| name.eq_ignore_ascii_case(DESCRIPTION));
        let index = index.ok_or_else(|| {
            Error::input(format!("it has no `{DESCRIPTION}` at its top"))
                .help("zip what is in the FMU's folder, and not the folder itself")
        })?;
        if self.zip.by_index_raw(index).map_err(broken)?.size() > MAX_DESCRIPTION {
            return Err(too_big(format!("its `{DESCRIPTION}` is over the limit of 128 MiB")));
        }
        let mut bytes = Vec::new();
        self.copy(index, &mut bytes)?;
        Ok(tactus_files::decode(&bytes))
    }

    /// Unpacks into a folder that only this user can enter. A link becomes a plain file, so nothing
    /// is ever written through one.
    pub fn unpack(&mut self) -> Result<TempDir> {
        let mut builder = tempfile::Builder::new();
        builder.prefix("tactus-fmu-").permissions(fs::Permissions::from_mode(0o700));
        let folder = builder.tempdir().map_err(|cause| {
            let parent = std::env::temp_dir();
            Error::input(format!("cannot unpack into `{}`: {}", parent.display(), reason(&cause)))
                .help("set TMPDIR to a folder that you can write to")
        })?;
        for index in 0..self.names.len() {
            let name = &self.names[index];
            let path = folder.path().join(name);
            let failed = |cause| Error::file("unpack", Path::new(name), &cause);
            if name.is_empty() || name.ends_with('/') {
                fs::create_dir_all(&path).map_err(failed)?;
                continue;
            }
            path.parent().map_or(Ok(()), fs::create_dir_all).map_err(failed)?;
            let mut options = OpenOptions::new();
            options.write(true).create(true).truncate(true).mode(0o700);
            let mut file = options.open(&path).map_err(failed)?;
            self.copy(index, &mut file)?;
        }
        Ok(folder)
    }

    /// Copies an entry, which may not be longer than the archive says.
    fn copy(&mut self, index: usize, to: &mut impl Write) -> Result<()> {
        let name = &self.names[index];
        let entry = self.zip.by_index(index).map_err(broken)?;
        let size = entry.size();
        match io::copy(&mut entry.take(size + 1), to) {
            Ok(copied) if copied == size => Ok(()),
            Ok(_) => Err(broken(format!("`{name}` is not of its stated size"))),
            Err(cause) if cause.raw_os_error().is_some() => {
                Err(Error::file("unpack", Path::new(name), &cause))
            }
            Err(cause) => Err(broken(format!("`{name}`: {}", reason(&cause)))),
        }
    }
}

fn clean(name: &str) -> Result<String> {
    let path = name.replace('\\', "/");
    let parts: Vec<_> = path.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    let has_drive = parts.first().is_some_and(|first| first.len() == 2 && first.ends_with(':'));
    if path.starts_with('/') || has_drive || parts.contains(&"..") {
        return Err(Error::input(format!("the path `{name}` leaves the archive"))
            .help("do not trust this file; ask its maker for another"));
    }
    let ending = if path.ends_with('/') && !parts.is_empty() { "/" } else { "" };
    Ok(parts.join("/") + ending)
}

fn broken(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("it is not a sound zip archive ({cause})")).help(EXPORT_AGAIN)
}

fn too_big(message: String) -> Error {
    Error::input(message).help("keep large data outside the FMU, and give its path in a parameter")
}
