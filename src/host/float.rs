//! The floating-point environment. The host may trap on exceptions that our arithmetic raises on purpose, round
//! another way, or flush to zero the subnormal numbers that a small residual is made of.
#![allow(unsafe_code)]

use std::cell::Cell;

use libc::c_int;

/// Room for C's `fenv_t` on any platform.
#[repr(C, align(16))]
#[derive(Clone, Copy)]
struct Environment([u8; 128]);

unsafe extern "C" {
    fn feholdexcept(saved: *mut Environment) -> c_int;
    fn fesetenv(saved: *const Environment) -> c_int;
    fn fesetround(mode: c_int) -> c_int;
}

/// `FE_TONEAREST`, which Rust's arithmetic assumes.
const TO_NEAREST: c_int = 0;

thread_local! {
    /// The host's environment, while this thread has the standard one in its place.
    static HOST: Cell<Option<Environment>> = const { Cell::new(None) };
}

/// Runs `work` without traps, rounding to nearest and with gradual underflow. Then the host has its modes and flags
/// back. A nested call costs next to nothing.
pub fn as_standard<T>(work: impl FnOnce() -> T) -> T {
    let _restore = HOST.get().is_none().then(|| {
        set_host_aside();
        Finally(restore_host)
    });
    work()
}

/// Runs the host's own code under the host's own environment, and keeps what it makes of that.
pub fn as_host<T>(callback: impl FnOnce() -> T) -> T {
    let _resume = HOST.get().is_some().then(|| {
        restore_host();
        Finally(set_host_aside)
    });
    callback()
}

/// Calls a function at the end of a scope, however that may end.
struct Finally(fn());

impl Drop for Finally {
    fn drop(&mut self) {
        self.0();
    }
}

fn set_host_aside() {
    let mut host = Environment([0; 128]);
    // SAFETY: `host` is larger than `fenv_t` and aligned for it.
    unsafe {
        feholdexcept(&mut host);
        fesetround(TO_NEAREST);
    }
    stop_flushing();
    HOST.set(Some(host));
}

fn restore_host() {
    if let Some(host) = HOST.take() {
        // SAFETY: `host` was filled by `feholdexcept`.
        unsafe { fesetenv(&host) };
    }
}

/// C has no name for the modes that flush, though `fenv_t` holds them. This resets their whole control register.
fn stop_flushing() {
    // SAFETY: this is the value at a program's start, which Rust assumes: every exception masked, and no other bit.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &0x1f80_u32, options(nostack));
    }
    // SAFETY: zero is the value at a program's start, which Rust assumes.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("msr fpcr, xzr", options(nostack));
    }
}
