//! The folders that a model is given, and the line that would give it more.

use crate::log::shorten;
use cap_std::ambient_authority;
use cap_std::fs::Dir;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tactus_error::{Error, Result};

/// A folder that a sandbox may use. No path and no link leads out of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Grant {
    name: String,
    path: PathBuf,
    is_writable: bool,
}

impl Grant {
    /// Shows the folder `path` to a model as `name`, in which `data` and `/data` are the same.
    pub fn new(name: &str, path: &Path, is_writable: bool) -> Result<Self> {
        let name = absolute(name).ok_or_else(|| {
            Error::input(format!("a model cannot know a folder as `{name}`"))
                .help("give a name without `..`, like `data`")
        })?;
        let failed = |cause| Error::file("grant", path, &cause);
        let true_path = path.canonicalize().map_err(failed)?;
        if !true_path.is_dir() {
            return Err(Error::input(format!("`{}` is not a folder", path.display()))
                .help("grant the folder that holds it"));
        }
        Ok(Self { name, path: true_path, is_writable })
    }

    /// The path by which the model knows it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it is on this machine, with every link resolved.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the model may create, change and remove what is in it.
    pub fn is_writable(&self) -> bool {
        self.is_writable
    }

    /// The path of something in it, as the model would write it.
    pub(super) fn show(&self, path: &str) -> String {
        format!("{}/{}", self.name.trim_end_matches('/'), shorten(path.as_bytes()))
    }

    pub(super) fn read_only(&self, path: &str) -> String {
        let (name, folder) = (key(&self.name), quoted(&self.path.to_string_lossy()));
        allow("write", &self.show(path), &format!("{name} = {{ path = {folder}, write = true }}"))
    }
}

/// A granted folder, opened.
pub struct Folder {
    pub grant: Grant,
    pub dir: Arc<Dir>,
}

impl Folder {
    pub fn open(grant: &Grant) -> Result<Self> {
        let dir = Dir::open_ambient_dir(&grant.path, ambient_authority());
        let dir = dir.map_err(|cause| Error::file("grant", &grant.path, &cause))?;
        Ok(Self { grant: grant.clone(), dir: Arc::new(dir) })
    }
}

/// The denial of a path that is in no granted folder. The model chooses the path, so the line that
/// is offered names a folder beside the system file, and never one elsewhere on the machine.
pub fn not_granted(path: &str, is_folder: bool, writes: bool) -> String {
    let path = shorten(path.as_bytes());
    let Some(path) = absolute(&path) else {
        return format!("it may not use `{path}`, and no line allows a path with `..` in it");
    };
    let name = if is_folder { &path } else { &path[..path.rfind('/').unwrap_or(0).max(1)] };
    let folder = quoted(if name == "/" { "files" } else { &name[1..] });
    match writes {
        true => {
            allow("write", &path, &format!("{} = {{ path = {folder}, write = true }}", key(name)))
        }
        false => allow("read", &path, &format!("{} = {folder}", key(name))),
    }
}

fn allow(verb: &str, path: &str, line: &str) -> String {
    format!("it may not {verb} `{path}`; to allow that, put in its [model] table: folders.{line}")
}

fn absolute(path: &str) -> Option<String> {
    let parts: Vec<_> = path.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    (!parts.contains(&"..")).then(|| format!("/{}", parts.join("/")))
}

/// A folder's name as a TOML key, in the way that a user would write it.
fn key(name: &str) -> String {
    match &name[1..] {
        "" => quoted(name),
        bare if bare.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) => bare.into(),
        other => quoted(other),
    }
}

/// A TOML string, which no text can end early.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
