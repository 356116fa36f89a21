//! WASI's records, enums and flags. wasmtime checks each against the plugin's own when it links.

use crate::platform;
use cap_std::fs::FileType;
use std::io;
use tactus_abi::Nanos;
use wasmtime::component::{ComponentType, Lower, flags};

macro_rules! enumeration {
    ($name:ident: $($case:ident $text:literal),*) => {
        #[derive(Clone, Copy, PartialEq, Eq, ComponentType, Lower)]
        #[component(enum)]
        #[repr(u8)]
        #[allow(dead_code, reason = "the type must have every case that WASI gives it")]
        pub enum $name { $(#[component(name = $text)] $case),* }
    };
}

enumeration!(Code:
    Access "access", WouldBlock "would-block", Already "already", BadDescriptor "bad-descriptor",
    Busy "busy", Deadlock "deadlock", Quota "quota", Exist "exist", FileTooLarge "file-too-large",
    IllegalByteSequence "illegal-byte-sequence", InProgress "in-progress",
    Interrupted "interrupted", Invalid "invalid", Io "io", IsDirectory "is-directory", Loop "loop",
    TooManyLinks "too-many-links", MessageSize "message-size", NameTooLong "name-too-long",
    NoDevice "no-device", NoEntry "no-entry", NoLock "no-lock",
    InsufficientMemory "insufficient-memory", InsufficientSpace "insufficient-space",
    NotDirectory "not-directory", NotEmpty "not-empty", NotRecoverable "not-recoverable",
    Unsupported "unsupported", NoTty "no-tty", NoSuchDevice "no-such-device", Overflow "overflow",
    NotPermitted "not-permitted", Pipe "pipe", ReadOnly "read-only", InvalidSeek "invalid-seek",
    TextFileBusy "text-file-busy", CrossDevice "cross-device"
);

enumeration!(Kind:
    Unknown "unknown", BlockDevice "block-device", CharacterDevice "character-device",
    Directory "directory", Fifo "fifo", SymbolicLink "symbolic-link", RegularFile "regular-file",
    Socket "socket"
);

flags! {
    Mode {
        #[component(name = "read")] const READ;
        #[component(name = "write")] const WRITE;
        #[component(name = "file-integrity-sync")] const FILE_SYNC;
        #[component(name = "data-integrity-sync")] const DATA_SYNC;
        #[component(name = "requested-write-sync")] const WRITE_SYNC;
        #[component(name = "mutate-directory")] const MUTATE;
    }
}

flags! {
    Lookup {
        #[component(name = "symlink-follow")] const FOLLOW;
    }
}

flags! {
    Opening {
        #[component(name = "create")] const CREATE;
        #[component(name = "directory")] const DIRECTORY;
        #[component(name = "exclusive")] const EXCLUSIVE;
        #[component(name = "truncate")] const TRUNCATE;
    }
}

#[derive(Clone, Copy, ComponentType, Lower)]
#[component(record)]
pub struct Datetime {
    seconds: u64,
    nanoseconds: u32,
}

#[derive(ComponentType, Lower)]
#[component(record)]
pub struct Stat {
    #[component(name = "type")]
    kind: Kind,
    #[component(name = "link-count")]
    links: u64,
    size: u64,
    #[component(name = "data-access-timestamp")]
    accessed: Option<Datetime>,
    #[component(name = "data-modification-timestamp")]
    modified: Option<Datetime>,
    #[component(name = "status-change-timestamp")]
    changed: Option<Datetime>,
}

#[derive(ComponentType, Lower)]
#[component(record)]
pub struct DirectoryEntry {
    #[component(name = "type")]
    pub kind: Kind,
    pub name: String,
}

#[derive(ComponentType, Lower)]
#[component(record)]
pub struct Identity {
    pub lower: u64,
    pub upper: u64,
}

#[derive(ComponentType, Lower)]
#[component(variant)]
pub(super) enum StreamError {
    #[component(name = "last-operation-failed")]
    Failed(super::Own),
    #[component(name = "closed")]
    Closed,
}

impl Datetime {
    pub fn at(time: Nanos) -> Self {
        Self { seconds: time / 1_000_000_000, nanoseconds: (time % 1_000_000_000) as u32 }
    }
}

impl Stat {
    /// It has no times, which would show the wall clock.
    pub fn new(kind: Kind, size: u64) -> Self {
        let size = if kind == Kind::Directory { 0 } else { size };
        Self { kind, links: 1, size, accessed: None, modified: None, changed: None }
    }
}

impl From<FileType> for Kind {
    fn from(ty: FileType) -> Self {
        match () {
            () if ty.is_file() => Self::RegularFile,
            () if ty.is_dir() => Self::Directory,
            () if ty.is_symlink() => Self::SymbolicLink,
            () => Self::Unknown,
        }
    }
}

impl From<io::Error> for Code {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match (error.raw_os_error(), error.kind()) {
            (Some(platform::NOT_PERMITTED), _) => Self::NotPermitted,
            (Some(platform::BAD_DESCRIPTOR), _) => Self::BadDescriptor,
            (Some(platform::LINK_LOOP), _) => Self::Loop,
            (None, _) | (_, InvalidInput) => Self::Invalid,
            (_, PermissionDenied) => Self::Access,
            (_, AlreadyExists) => Self::Exist,
            (_, FileTooLarge) => Self::FileTooLarge,
            (_, IsADirectory) => Self::IsDirectory,
            (_, InvalidFilename) => Self::NameTooLong,
            (_, NotFound) => Self::NoEntry,
            (_, StorageFull | QuotaExceeded) => Self::InsufficientSpace,
            (_, NotADirectory) => Self::NotDirectory,
            (_, DirectoryNotEmpty) => Self::NotEmpty,
            (_, ReadOnlyFilesystem) => Self::ReadOnly,
            (_, CrossesDevices) => Self::CrossDevice,
            _ => Self::Io,
        }
    }
}
