//! The files that a sweep's runs read: what they hold, whether they change, and how they travel.

use sha2::{Digest, Sha256};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use tactus_error::{Error, Result};
use tactus_runner::batch::holds_secret;

/// The most files and folders in one granted folder.
const MAX_ENTRIES: usize = 10_000;

/// The most bytes that go to a cluster.
const MAX_CARGO: u64 = 1 << 30;

pub(crate) struct Inputs {
    /// Each file or folder once, however often the system names it.
    roots: Vec<Root>,
    /// What each of the system's inputs is, and its root.
    uses: Vec<(String, usize)>,
}

struct Root {
    path: PathBuf,
    true_path: PathBuf,
    digest: String,
    /// The root itself, and all that is under it.
    entries: Vec<InputPath>,
}

struct InputPath {
    path: PathBuf,
    /// A file's size and time. A folder has none.
    stamp: Option<(u64, SystemTime)>,
}

/// The inputs, as they are laid out on another machine.
pub(crate) struct Cargo {
    /// Where each of the system's inputs is there.
    pub paths: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    /// Each file's path here and there.
    pub files: Vec<(PathBuf, PathBuf)>,
}

impl Inputs {
    /// Reads them all. In a folder, the true paths in `own` are the sweep's and do not count.
    pub fn read(named: Vec<(String, PathBuf)>, own: &[PathBuf]) -> Result<Self> {
        let (mut roots, mut uses) = (Vec::<Root>::new(), Vec::new());
        for (what, path) in named {
            if path.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir()) {
                return Err(Error::input(format!("`{}` can be read only once", path.display()))
                    .help("every run reads it, so save it as a file"));
            }
            let true_path =
                path.canonicalize().map_err(|cause| Error::file("read", &path, &cause))?;
            let index = roots.iter().position(|root| root.true_path == true_path);
            uses.push((what, index.unwrap_or(roots.len())));
            if index.is_none() {
                roots.push(Root::read(path, true_path, own)?);
            }
        }
        Ok(Self { roots, uses })
    }

    /// What each input is, and the digest of its contents.
    pub fn digests(&self) -> impl Iterator<Item = (String, String)> {
        self.uses.iter().map(|(what, root)| (what.clone(), self.roots[*root].digest.clone()))
    }

    /// Refuses once a file has been written, since the runs after that would be of another system.
    pub fn check_unchanged(&self) -> Result<()> {
        let mut entries = self.roots.iter().flat_map(|root| &root.entries);
        let changed =
            entries.find(|it| it.stamp.is_some() && stamp(&it.path).ok() != Some(it.stamp));
        changed.map_or(Ok(()), |entry| {
            Err(Error::input(format!("`{}` was written during the sweep", entry.path.display()))
                .help("run the same command again, which goes on if the contents are as they were"))
        })
    }

    /// Refuses what must not go to a cluster.
    pub fn check_cargo(&self) -> Result<()> {
        let entries = || self.roots.iter().flat_map(|root| &root.entries);
        if let Some(InputPath { path, .. }) = entries().find(|entry| holds_secret(&entry.path)) {
            return Err(Error::input(format!(
                "`{}` is a secret key, which is never sent",
                path.display()
            ))
            .help("move it out of the granted folder"));
        }
        match entries().filter_map(|entry| entry.stamp).map(|(size, _)| size).sum() {
            ..=MAX_CARGO => Ok(()),
            size => Err(Error::input(format!(
                "the system's files have {size} bytes, and the limit for a cluster is 1 GiB"
            ))
            .help("grant smaller folders, or shorten the stimulus")),
        }
    }

    pub fn cargo(&self) -> Cargo {
        let place = |index: usize| {
            let name = self.roots[index].path.file_name().unwrap_or("folder".as_ref());
            Path::new(&index.to_string()).join(name)
        };
        let (mut folders, mut files) = (Vec::new(), Vec::new());
        for (index, root) in self.roots.iter().enumerate() {
            folders.push(index.to_string().into());
            for InputPath { path, stamp } in &root.entries {
                let there = place(index).iter().chain(root.within(path)).collect();
                if stamp.is_some() {
                    files.push((path.clone(), there))
                } else {
                    folders.push(there)
                }
            }
        }
        Cargo { paths: self.uses.iter().map(|&(_, root)| place(root)).collect(), folders, files }
    }
}

impl Root {
    fn read(path: PathBuf, true_path: PathBuf, own: &[PathBuf]) -> Result<Self> {
        let mut root =
            Self { path: path.clone(), true_path, digest: String::new(), entries: Vec::new() };
        let (mut waiting, mut digest) = (vec![path], Sha256::new());
        while let Some(path) = waiting.pop() {
            let failed = |cause| Error::file("read", &path, &cause);
            let (stamp, name) = (stamp(&path).map_err(failed)?, root.within(&path).as_os_str());
            digest.update(name.as_encoded_bytes());
            match stamp {
                Some((size, _)) => {
                    digest.update(format!("\0{size}\0"));
                    File::open(&path)
                        .and_then(|mut it| io::copy(&mut it, &mut digest))
                        .map_err(failed)?;
                }
                None => {
                    digest.update("/\0");
                    waiting.extend(root.children(&path, own).map_err(failed)?);
                }
            }
            root.entries.push(InputPath { path, stamp });
            if root.entries.len() + waiting.len() > MAX_ENTRIES {
                let path = root.path.display();
                return Err(Error::input(format!(
                    "`{path}` holds over {MAX_ENTRIES} files, the limit for a sweep"
                ))
                .help("grant a folder with only what the model reads"));
            }
        }
        Ok(Self { digest: format!("{:x}", digest.finalize()), ..root })
    }

    /// What a model can reach in a folder, less the links that lead back up.
    fn children(&self, folder: &Path, own: &[PathBuf]) -> io::Result<Vec<PathBuf>> {
        let here = folder.canonicalize()?;
        let mut paths =
            folder.read_dir()?.map(|it| Ok(it?.path())).collect::<io::Result<Vec<_>>>()?;
        paths.retain(|path| {
            let is_granted = |it: PathBuf| {
                it.starts_with(&self.true_path) && !here.starts_with(&it) && !own.contains(&it)
            };
            let is_relative = !path.read_link().is_ok_and(|target| target.is_absolute());
            is_relative
                && path.canonicalize().is_ok_and(is_granted)
                && (path.is_file() || path.is_dir())
        });
        paths.sort();
        Ok(paths)
    }

    fn within<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.path).unwrap_or(path)
    }
}

fn stamp(path: &Path) -> io::Result<Option<(u64, SystemTime)>> {
    let about = fs::metadata(path)?;
    Ok(about.is_file().then_some((about.len(), about.modified()?)))
}
