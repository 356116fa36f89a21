//! Files, through cap-std. Only regular files open, since a pipe or a device could block.

use super::grants::not_granted;
use super::streams::{Stream, read_at};
use super::types::{Code, DirectoryEntry, Identity, Kind, Lookup, Mode, Opening, Stat};
use super::{Handle, Import, Own, error_code, misused};
use crate::guard::Guard;
use crate::platform;
use cap_fs_ext::MetadataExt;
use cap_std::fs::{Dir, Metadata, OpenOptions};
use std::fs::File;
use std::io;
use std::sync::Arc;
use wasmtime::Result;
use wasmtime::component::Val;

/// What a new file or folder counts against the limit on writing.
const ENTRY_SIZE: u64 = 4_096;

/// The entries of all the listings that a sandbox has open.
const MAX_LISTED: usize = 1 << 18;

#[derive(Clone)]
pub enum Descriptor {
    /// `/`, unless that is granted. It holds nothing, but without it a C library would refuse a
    /// path by itself, and the host could not say how to allow it.
    Root,
    /// With the index of the grant that it is in.
    Dir(Arc<Dir>, usize),
    File(Arc<File>, Mode),
}

/// An error for the model to handle, or one that ends it.
enum Stop {
    Code(Code),
    Trap(wasmtime::Error),
}

impl From<Code> for Stop {
    fn from(code: Code) -> Self {
        Self::Code(code)
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Code(error.into())
    }
}

impl From<wasmtime::Error> for Stop {
    fn from(error: wasmtime::Error) -> Self {
        Self::Trap(error)
    }
}

fn answer<T>(work: impl FnOnce() -> Result<T, Stop>) -> Result<(Result<T, Code>,)> {
    match work() {
        Ok(value) => Ok((Ok(value),)),
        Err(Stop::Code(code)) => Ok((Err(code),)),
        Err(Stop::Trap(error)) => Err(error),
    }
}

pub(super) fn define(import: Import<'_, '_>) -> Result<()> {
    // The body may use `?` on a code, an I/O error or a trap.
    macro_rules! is {
        (|$guard:ident $(, $name:ident: $ty:ty)*| $body:expr) => {
            import.is(|$guard, ($($name,)*): ($($ty,)*)| answer(|| $body))
        };
    }
    match import.name.trim_start_matches("[method]").trim_start_matches("descriptor.") {
        "get-directories" => import.is(|guard, ()| Ok((guard.preopens()?,))),
        "open-at" => {
            is!(|guard, at: Own, lookup: Lookup, path: String, how: Opening, mode: Mode| {
                let opened = guard.open(&at, lookup, &path, how, mode)?;
                Ok(guard.wasi.add(Handle::Descriptor(opened))?)
            })
        }
        "read-via-stream" => is!(|guard, it: Own, at: u64| guard.stream(&it, Mode::READ, Some(at))),
        "write-via-stream" => {
            is!(|guard, it: Own, at: u64| guard.stream(&it, Mode::WRITE, Some(at)))
        }
        "append-via-stream" => is!(|guard, it: Own| guard.stream(&it, Mode::WRITE, None)),
        "read" => is!(|guard, it: Own, size: u64, at: u64| {
            let bytes = read_at(&*guard.file(&it, Mode::READ)?, size, at)?;
            let is_end = bytes.is_empty() && size > 0;
            Ok((bytes, is_end))
        }),
        "write" => is!(|guard, it: Own, bytes: Vec<u8>, at: u64| {
            let file = guard.file(&it, Mode::WRITE)?;
            guard.write_at(&file, &bytes, Some(at))??;
            Ok(bytes.len() as u64)
        }),
        "set-size" => is!(|guard, it: Own, size: u64| {
            let file = guard.file(&it, Mode::WRITE)?;
            guard.add_written(size.saturating_sub(file.metadata()?.len()))?;
            Ok(file.set_len(size)?)
        }),
        "get-flags" => is!(|guard, it: Own| Ok(match guard.descriptor(&it)? {
            Descriptor::File(_, mode) => mode,
            _ => Mode::READ | Mode::MUTATE,
        })),
        "get-type" => is!(|guard, it: Own| Ok(match guard.descriptor(&it)? {
            Descriptor::File(..) => Kind::RegularFile,
            _ => Kind::Directory,
        })),
        "stat" => is!(|guard, it: Own| Ok(stat(guard.about(&it)?))),
        "stat-at" => is!(|guard, at: Own, lookup: Lookup, path: String| {
            Ok(stat(Some(guard.about_path(&at, lookup, &path)?)))
        }),
        "metadata-hash" => {
            is!(|guard, it: Own| guard.about(&it).map(|about| guard.identity(about)))
        }
        "metadata-hash-at" => is!(|guard, at: Own, lookup: Lookup, path: String| {
            guard.about_path(&at, lookup, &path).map(|about| guard.identity(Some(about)))
        }),
        "is-same-object" => import.is(|guard, (a, b): (Own, Own)| {
            let mut inode = |it| guard.about(it).ok().map(|about| about.map(inode));
            Ok((inode(&a) == inode(&b),))
        }),
        "read-directory" => is!(|guard, it: Own| guard.list(&it)),
        "directory-entry-stream.read-directory-entry" => is!(|guard, it: Own| {
            let Handle::Listing(rest) = guard.wasi.get(&it)? else { return Err(misused().into()) };
            Ok(rest.pop())
        }),
        "readlink-at" => is!(|guard, at: Own, path: String| {
            let target = guard.within(&at, &path, Use::Read, |dir| dir.read_link(&path))?;
            Ok(target.into_os_string().into_string().or(Err(Code::IllegalByteSequence))?)
        }),
        "create-directory-at" => is!(|guard, at: Own, path: String| {
            guard.within(&at, &path, Use::Write, |dir| dir.create_dir(&path))?;
            Ok(guard.add_written(ENTRY_SIZE)?)
        }),
        "remove-directory-at" => is!(|guard, at: Own, path: String| {
            guard.within(&at, &path, Use::Write, |dir| dir.remove_dir(&path))
        }),
        "unlink-file-at" => is!(|guard, at: Own, path: String| {
            guard.within(&at, &path, Use::Write, |dir| dir.remove_file(&path))
        }),
        "rename-at" => is!(|guard, at: Own, path: String, to: Own, new_path: String| {
            // Looking first puts the right one of the two paths in a denial.
            let to = guard.within(&to, &new_path, Use::Write, |dir| {
                match dir.symlink_metadata(&new_path) {
                    Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
                    _ => dir.try_clone(),
                }
            })?;
            guard.within(&at, &path, Use::Write, |dir| dir.rename(&path, &to, &new_path))
        }),
        // Waiting for the disk could outlast the time limit. The data is written all the same.
        "advise" | "sync" | "sync-data" => import.answers(|_| Val::Result(Ok(None))),
        "set-times" | "set-times-at" => import.answers(|_| error_code("unsupported")),
        // A link that a model left behind could mislead a program that is not sandboxed.
        "link-at" | "symlink-at" => import.answers(|guard| {
            guard.deny("it may not make links, and no line allows that".into());
            error_code("not-permitted")
        }),
        "filesystem-error-code" => {
            import.is(|guard, (error,): (Own,)| {
                Ok((if let Handle::Error(code) = guard.wasi.get(&error)? {
                    Some(*code)
                } else {
                    None
                },))
            })
        }
        _ => import.traps(),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Read,
    List,
    Write,
}

fn stat(about: Option<Metadata>) -> Stat {
    about.map_or(Stat::new(Kind::Directory, 0), |it| Stat::new(it.file_type().into(), it.len()))
}

fn inode(about: Metadata) -> (u64, u64) {
    (about.dev(), about.ino())
}

impl Guard {
    fn preopens(&mut self) -> Result<Vec<(Own, String)>> {
        let folders = self.wasi.folders.iter().enumerate();
        let mut all: Vec<_> = folders
            .map(|(index, it)| (Descriptor::Dir(it.dir.clone(), index), it.grant.name().to_owned()))
            .collect();
        if all.iter().all(|(_, name)| name != "/") {
            all.insert(0, (Descriptor::Root, "/".into()));
        }
        all.into_iter()
            .map(|(it, name)| Ok((self.wasi.add(Handle::Descriptor(it))?, name)))
            .collect()
    }

    fn descriptor(&mut self, handle: &Own) -> Result<Descriptor> {
        let Handle::Descriptor(descriptor) = self.wasi.get(handle)? else { return Err(misused()) };
        Ok(descriptor.clone())
    }

    fn file(&mut self, handle: &Own, needed: Mode) -> Result<Arc<File>, Stop> {
        match self.descriptor(handle)? {
            Descriptor::File(file, mode) if mode.contains(needed) => Ok(file),
            Descriptor::File(..) => Err(Code::BadDescriptor.into()),
            _ => Err(Code::IsDirectory.into()),
        }
    }

    fn stream(&mut self, handle: &Own, needed: Mode, offset: Option<u64>) -> Result<Own, Stop> {
        let stream = Stream::File(self.file(handle, needed)?, offset);
        Ok(self.wasi.add(Handle::Stream(stream))?)
    }

    /// Every use of a path comes through here, where its grant is checked.
    fn within<T>(
        &mut self,
        at: &Own,
        path: &str,
        purpose: Use,
        work: impl FnOnce(&Dir) -> io::Result<T>,
    ) -> Result<T, Stop> {
        let denial = match self.descriptor(at)? {
            Descriptor::File(..) => return Err(Code::NotDirectory.into()),
            Descriptor::Root => not_granted(path, purpose == Use::List, purpose == Use::Write),
            Descriptor::Dir(dir, index) => {
                let grant = &self.wasi.folders[index].grant;
                let is_allowed = purpose != Use::Write || grant.is_writable();
                match is_allowed.then(|| work(&dir)) {
                    None => grant.read_only(path),
                    Some(Err(error)) if error.kind() == io::ErrorKind::Unsupported => {
                        format!("it may not open `{}`, which is no regular file", grant.show(path))
                    }
                    // This is cap-std's own error, rather than the system's.
                    Some(Err(error))
                        if error.kind() == io::ErrorKind::PermissionDenied
                            && error.raw_os_error().is_none() =>
                    {
                        let (path, name) = (grant.show(path), grant.name());
                        format!(
                            "it may not use `{path}`, which leads out of `{name}`; no line allows that"
                        )
                    }
                    Some(result) => return Ok(result?),
                }
            }
        };
        self.deny(denial);
        Err(Code::NotPermitted.into())
    }

    fn open(
        &mut self,
        at: &Own,
        lookup: Lookup,
        path: &str,
        how: Opening,
        mode: Mode,
    ) -> Result<Descriptor, Stop> {
        let (creates, truncates) = (how.contains(Opening::CREATE), how.contains(Opening::TRUNCATE));
        let writes = creates || truncates || mode.contains(Mode::WRITE);
        let is_exclusive = creates && how.contains(Opening::EXCLUSIVE);
        let purpose = match how.contains(Opening::DIRECTORY) {
            true if writes => return Err(Code::Invalid.into()),
            true => Use::List,
            false if writes => Use::Write,
            false => Use::Read,
        };
        let mut options = OpenOptions::new();
        options.read(mode.contains(Mode::READ) || !writes).write(writes);
        options.create(creates).create_new(is_exclusive).truncate(truncates);
        platform::open_without_effects(&mut options);
        let refuse_special = |about: &Metadata| match about.is_file() || about.is_dir() {
            true => Ok(()),
            false => Err(io::Error::from(io::ErrorKind::Unsupported)),
        };
        let (file, is_dir, is_new) = self.within(at, path, purpose, |dir| {
            if !lookup.contains(Lookup::FOLLOW)
                && !is_exclusive
                && dir.symlink_metadata(path).is_ok_and(|about| about.is_symlink())
            {
                return Err(io::Error::from_raw_os_error(platform::LINK_LOOP));
            }
            // Merely opening a device can have an effect. The second look closes the race.
            let before = dir.metadata(path);
            if let Ok(about) = &before {
                refuse_special(about)?;
            }
            let file = dir.open_with(path, &options)?;
            let about = file.metadata()?;
            refuse_special(&about).map(|()| (file.into_std(), about.is_dir(), before.is_err()))
        })?;
        self.add_written(if is_new { ENTRY_SIZE } else { 0 })?;
        match self.descriptor(at)? {
            Descriptor::Dir(_, grant) if is_dir => {
                Ok(Descriptor::Dir(Arc::new(Dir::from_std_file(file)), grant))
            }
            _ if purpose == Use::List => Err(Code::NotDirectory.into()),
            _ => Ok(Descriptor::File(Arc::new(file), mode)),
        }
    }

    fn about(&mut self, handle: &Own) -> Result<Option<Metadata>, Stop> {
        Ok(match self.descriptor(handle)? {
            Descriptor::Root => None,
            Descriptor::Dir(dir, _) => Some(dir.dir_metadata()?),
            Descriptor::File(file, _) => Some(Metadata::from_file(&file)?),
        })
    }

    fn about_path(&mut self, at: &Own, lookup: Lookup, path: &str) -> Result<Metadata, Stop> {
        self.within(at, path, Use::Read, |dir| match lookup.contains(Lookup::FOLLOW) {
            true => dir.metadata(path),
            false => dir.symlink_metadata(path),
        })
    }

    fn identity(&mut self, about: Option<Metadata>) -> Identity {
        let next = self.wasi.inodes.len() as u64 + 1;
        let lower = about.map_or(0, |about| *self.wasi.inodes.entry(inode(about)).or_insert(next));
        Identity { lower, upper: 0 }
    }

    /// In the order of their names, which is the same on every machine.
    fn list(&mut self, handle: &Own) -> Result<Own, Stop> {
        let held = self.wasi.handles.iter().map(|handle| match handle {
            Some(Handle::Listing(entries)) => entries.capacity(),
            _ => 0,
        });
        let (room, mut entries) = (MAX_LISTED.saturating_sub(held.sum()), Vec::new());
        for entry in self.within(handle, ".", Use::List, Dir::entries)? {
            let entry = entry?;
            if entries.len() == room {
                return Err(Code::InsufficientMemory.into());
            }
            let name = entry.file_name().to_string_lossy().into_owned();
            entries.push(DirectoryEntry { kind: entry.file_type()?.into(), name });
        }
        entries.sort_by(|a, b| b.name.cmp(&a.name));
        Ok(self.wasi.add(Handle::Listing(entries))?)
    }
}
