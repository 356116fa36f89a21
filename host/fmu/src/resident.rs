//! Makes one copy of this library do the work of all that a process loads.
//!
//! Code that has run cannot be unloaded: wasmtime's signal handlers and the destructors of
//! thread-local values point into it. Yet importers unpack and load an FMU anew for each run. So
//! the first copy stays for good, and later ones pass each call on to it, and unload cleanly.

use libc::{Elf64_Phdr, dl_phdr_info};
use std::ffi::{CStr, CString, c_int, c_void};
use std::sync::OnceLock;

/// The start of a note with a 20-byte GNU build id: two lengths, the type and the name.
const NOTE: &[u8] = b"\x04\0\0\0\x14\0\0\0\x03\0\0\0GNU\0";

struct Object {
    path: CString,
    id: Vec<u8>,
    is_this: bool,
}

/// The address of a function in the resident copy, or 0 if this is that copy.
pub fn function(name: &str) -> usize {
    static OTHER: OnceLock<Option<usize>> = OnceLock::new();
    let (Some(other), Ok(name)) = (*OTHER.get_or_init(choose), CString::new(name)) else {
        return 0;
    };
    // SAFETY: `other` is the handle of a library that is never unloaded.
    unsafe { libc::dlsym(other as *mut c_void, name.as_ptr()) as usize }
}

/// Pins the first copy in the order of loading, and gives its handle if it is another.
fn choose() -> Option<usize> {
    let mut objects: Vec<Object> = Vec::new();
    // SAFETY: `collect` takes its last argument for this list, which outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(collect), (&raw mut objects).cast()) };
    let this = objects.iter().find(|object| object.is_this)?;
    let is_copy = |other: &&Object| other.is_this || !this.id.is_empty() && other.id == this.id;
    for copy in objects.iter().filter(is_copy) {
        let flags = libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE;
        // SAFETY: with `RTLD_NOLOAD` this runs no code. It fails if the copy has gone meanwhile.
        let handle = unsafe { libc::dlopen(copy.path.as_ptr(), flags) };
        if !handle.is_null() {
            return (!copy.is_this).then_some(handle as usize);
        }
    }
    None
}

unsafe extern "C" fn collect(info: *mut dl_phdr_info, _: usize, objects: *mut c_void) -> c_int {
    // SAFETY: the loader describes a loaded object, and `choose` passes its list.
    let (info, objects) = unsafe { (&*info, &mut *objects.cast::<Vec<Object>>()) };
    if info.dlpi_name.is_null() || info.dlpi_phdr.is_null() {
        return 0;
    }
    // SAFETY: the name and the headers stay valid during this call.
    let (path, headers) = unsafe {
        let headers = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into());
        (CStr::from_ptr(info.dlpi_name), headers)
    };
    let start = |header: &Elf64_Phdr| info.dlpi_addr.wrapping_add(header.p_vaddr);
    let is_mapped = |address: u64| {
        let mut loaded = headers.iter().filter(|header| header.p_type == libc::PT_LOAD);
        loaded.any(|header| address.wrapping_sub(start(header)) < header.p_memsz)
    };
    let notes = headers.iter().filter(|it| it.p_type == libc::PT_NOTE && is_mapped(start(it)));
    let mut ids = notes.filter_map(|header| {
        // SAFETY: these notes are within a loaded segment.
        let notes = unsafe {
            std::slice::from_raw_parts(start(header) as *const u8, header.p_memsz as usize)
        };
        notes.windows(NOTE.len() + 20).find_map(|note| note.strip_prefix(NOTE))
    });
    let (id, is_this) = (ids.next().unwrap_or_default(), is_mapped(NOTE.as_ptr() as u64));
    objects.push(Object { path: path.into(), id: id.into(), is_this });
    0
}
