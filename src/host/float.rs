//! The floating-point environment: the host may trap on exceptions that our arithmetic raises on purpose.
#![allow(unsafe_code)]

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

/// While this lives, the thread has no traps and rounds to nearest. Threads it starts inherit that.
pub struct Untrapped {
    host: Environment,
}

impl Untrapped {
    /// Saves the host's traps, flags and rounding mode.
    pub fn enter() -> Self {
        let mut host = Environment([0; 128]);
        // SAFETY: `host` is larger than `fenv_t` and aligned for it.
        unsafe {
            feholdexcept(&mut host);
            fesetround(TO_NEAREST);
        }
        Self { host }
    }

    /// Runs the host's own code under the host's own environment.
    pub fn as_host<T>(&mut self, callback: impl FnOnce() -> T) -> T {
        self.restore();
        let answer = callback();
        self.host = std::mem::ManuallyDrop::new(Self::enter()).host;
        answer
    }

    fn restore(&self) {
        // SAFETY: `host` was filled by `feholdexcept`.
        unsafe { fesetenv(&self.host) };
    }
}

impl Drop for Untrapped {
    fn drop(&mut self) {
        self.restore();
    }
}
