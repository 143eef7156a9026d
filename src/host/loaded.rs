//! The program and the shared libraries that are loaded into the process.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int, c_void};

/// One of them.
pub struct Object {
    /// Its file; empty for the program.
    pub path: CString,
    /// Its thread-local data, with the most padding that this may need.
    pub thread_local_bytes: usize,
}

/// All of them, in the order of their loading.
pub fn objects() -> Vec<Object> {
    unsafe extern "C" fn add(info: *mut libc::dl_phdr_info, _size: usize, objects: *mut c_void) -> c_int {
        // SAFETY: the loader's description is valid during this call, and `objects` is the vector given below.
        let (path, segments, objects) = unsafe {
            let info = &*info;
            let path = if info.dlpi_name.is_null() { c"" } else { CStr::from_ptr(info.dlpi_name) };
            let segments = std::ptr::slice_from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into());
            (path, segments.as_ref().unwrap_or_default(), &mut *objects.cast::<Vec<Object>>())
        };
        let thread_locals = segments.iter().filter(|segment| segment.p_type == libc::PT_TLS);
        let thread_local_bytes = thread_locals.map(|segment| (segment.p_memsz + 2 * segment.p_align) as usize).sum();
        objects.push(Object { path: path.into(), thread_local_bytes });
        0
    }
    let mut objects = Vec::<Object>::new();
    // SAFETY: `add` takes its last argument for this vector.
    unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut objects).cast()) };
    objects
}
