//! The host's OpenMP runtime, if it has one. The library neither needs one nor loads one.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};

use super::cores::Cores;
use super::loaded;

/// How the files of GCC's, LLVM's, Intel's and NVIDIA's runtimes begin.
const RUNTIME_FILES: [&str; 4] = ["libgomp", "libomp", "libiomp5", "libnvomp"];

/// A function's name, and its address if the host was linked with it, else null. `dlsym` does not look into a static
/// runtime, and stable Rust has no other way to write a weak reference.
macro_rules! weak {
    ($name:literal) => {{
        #[allow(unused_assignments, unused_mut)]
        let mut address: *mut c_void = std::ptr::null_mut();
        // SAFETY: it only reads the linker's table of addresses.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::asm!(
                concat!(".weak ", $name),
                concat!("mov {}, qword ptr [rip + ", $name, "@GOTPCREL]"),
                out(reg) address,
                options(pure, nomem, nostack, preserves_flags),
            );
        }
        // SAFETY: it only reads the linker's table of addresses.
        #[cfg(target_arch = "aarch64")]
        unsafe {
            std::arch::asm!(
                concat!(".weak ", $name),
                concat!("adrp {0}, :got:", $name),
                concat!("ldr {0}, [{0}, :got_lo12:", $name, "]"),
                out(reg) address,
                options(pure, nomem, nostack, preserves_flags),
            );
        }
        Symbol { name: concat!($name, "\0"), linked: address }
    }};
}

struct Symbol {
    name: &'static str,
    linked: *mut c_void,
}

type Count = unsafe extern "C" fn() -> c_int;

/// Functions of OpenMP 4.5. Some are optional, since a static link takes in only what the host uses of a runtime.
pub struct Runtime {
    get_num_procs: Count,
    get_place_num_procs: unsafe extern "C" fn(place: c_int) -> c_int,
    get_place_proc_ids: unsafe extern "C" fn(place: c_int, cores: *mut c_int),
    get_active_level: Option<Count>,
    get_partition: Option<(Count, unsafe extern "C" fn(places: *mut c_int))>,
}

impl Runtime {
    /// The one that the host was linked with, or else the first that a plug-in brought.
    pub fn find() -> Option<Self> {
        Self::with_addresses(|symbol| symbol.linked).or_else(|| {
            loaded::objects().iter().filter(|object| is_runtime(&object.path)).find_map(|object| {
                let library = open_if_loaded(&object.path)?;
                // SAFETY: the library is open, and the name ends in a NUL.
                Self::with_addresses(|symbol| unsafe { libc::dlsym(library, symbol.name.as_ptr().cast()) })
            })
        })
    }

    fn with_addresses(address: impl Fn(Symbol) -> *mut c_void) -> Option<Self> {
        let (procs, level) = (weak!("omp_get_num_procs"), weak!("omp_get_active_level"));
        let (place_size, place) = (weak!("omp_get_place_num_procs"), weak!("omp_get_place_proc_ids"));
        let (partition_size, partition) =
            (weak!("omp_get_partition_num_places"), weak!("omp_get_partition_place_nums"));
        // SAFETY: the OpenMP standard gives these functions these types.
        unsafe {
            Some(Self {
                get_num_procs: function(address(procs))?,
                get_place_num_procs: function(address(place_size))?,
                get_place_proc_ids: function(address(place))?,
                get_active_level: function(address(level)),
                get_partition: function(address(partition_size)).zip(function(address(partition))),
            })
        }
    }

    /// How many cores the process had before the runtime bound any thread.
    pub fn granted_cores(&self) -> usize {
        // SAFETY: it has no arguments, and any thread may call it.
        count(unsafe { (self.get_num_procs)() })
    }

    /// The cores of each place.
    pub fn places(&self) -> Vec<Cores> {
        // SAFETY: a place past the last has no cores, and any other fills as many entries as it has.
        let place = |k| unsafe { list((self.get_place_num_procs)(k), |cores| (self.get_place_proc_ids)(k, cores)) };
        (0..).map(place).map(Cores::from_iter).take_while(|cores| !cores.is_empty()).collect()
    }

    /// The parallel regions of more than one thread that the caller is in.
    pub fn active_level(&self) -> usize {
        // SAFETY: it has no arguments, and any thread may call it.
        self.get_active_level.map_or(0, |get| count(unsafe { get() }))
    }

    /// The places that a team started by the caller would have; none if the runtime does not tell.
    pub fn partition(&self) -> Vec<usize> {
        // SAFETY: the second function fills as many entries as the first counts.
        self.get_partition.map_or(Vec::new(), |(length, fill)| unsafe { list(length(), |places| fill(places)) })
    }
}

fn count(value: c_int) -> usize {
    value.try_into().unwrap_or(0)
}

fn list(length: c_int, fill: impl FnOnce(*mut c_int)) -> Vec<usize> {
    let mut numbers = vec![0; count(length)];
    if !numbers.is_empty() {
        fill(numbers.as_mut_ptr());
    }
    numbers.into_iter().map(count).collect()
}

fn is_runtime(path: &CStr) -> bool {
    let file = path.to_bytes().rsplit(|&byte| byte == b'/').next().unwrap_or_default();
    RUNTIME_FILES.iter().any(|start| file.starts_with(start.as_bytes()))
}

/// The handle is never closed: no runtime survives being unloaded under its threads.
fn open_if_loaded(path: &CStr) -> Option<*mut c_void> {
    type Open = unsafe extern "C" fn(path: *const c_char, flags: c_int) -> *mut c_void;
    // SAFETY: `Open` is the type of `dlopen`, and with these flags it runs no code of the library's.
    let library = unsafe {
        // To name it outright would make the linker warn at every static link.
        let open: Open = function(libc::dlsym(libc::RTLD_DEFAULT, c"dlopen".as_ptr()))?;
        open(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD)
    };
    (!library.is_null()).then_some(library)
}

/// `address` must be null, or that of a function to which `F` is the type of a pointer.
unsafe fn function<F>(address: *mut c_void) -> Option<F> {
    // SAFETY: the caller's promise.
    (!address.is_null()).then(|| unsafe { std::mem::transmute_copy(&address) })
}
