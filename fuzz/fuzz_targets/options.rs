//! Any names and values are refused, or lead to a solver that returns.
//!
//! Each line of the input is `name=value`. A name of one byte picks from the library's list, and a value of
//! `i` or `r` and eight bytes is passed as that integer or real.
#![no_main]

use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

use saddlepoint_fuzz::*;

const ROW_PTR: [i32; 7] = [0, 3, 7, 11, 14, 16, 18];
const COL_IDX: [i32; 18] = [0, 1, 4, 0, 1, 2, 4, 1, 2, 3, 5, 2, 3, 5, 0, 1, 2, 3];
const VALUES: [f64; 18] = [4., -1., 1., -2., 4., -1., -1., -2., 4., -1., 1., -2., 4., 2., 1., -1., 1., 2.];

fn text(bytes: &[u8]) -> CString {
    CString::new(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).unwrap()
}

fn option_name(word: &[u8]) -> CString {
    let [mut name, mut values, mut default, mut help] = [null(); 4];
    // SAFETY: on success the name is a string that lives as long as the program.
    unsafe {
        match word {
            &[index] if sp_option_info((index % 32).into(), &mut name, &mut values, &mut default, &mut help) == 0 => {
                CStr::from_ptr(name).into()
            }
            _ => text(word),
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let settings = bytes.split(|&byte| byte == b'\n').map(|line| {
        let mut halves = line.splitn(2, |&byte| byte == b'=');
        (option_name(halves.next().unwrap_or_default()), halves.next().unwrap_or_default())
    });
    let (row_ptr, col_idx, values) = (ROW_PTR.as_ptr().cast(), COL_IDX.as_ptr().cast(), VALUES.as_ptr());
    let w = Csr { rows: 6, cols: 6, row_ptr, col_idx, values, row_ptr_size: 4, col_idx_size: 4 };
    let (options, mut solver) = (sp_options_new(), null_mut());
    // SAFETY: the handles are live until they are freed, the strings end in NUL, and the matrix is valid.
    unsafe {
        for (name, value) in settings.clone() {
            checked(match value.split_first().map(|(kind, bits)| (kind, bits.try_into())) {
                Some((b'i', Ok(bits))) => sp_options_set_int(options, name.as_ptr(), i64::from_le_bytes(bits)),
                Some((b'r', Ok(bits))) => sp_options_set_real(options, name.as_ptr(), f64::from_le_bytes(bits)),
                _ => sp_options_set(options, name.as_ptr(), text(value).as_ptr()),
            });
        }
        if checked(sp_setup(&w, options, &mut solver)) == 0 {
            for (name, value) in settings {
                checked(sp_set_option(solver, name.as_ptr(), text(value).as_ptr()));
            }
            // A caller who asks for endless iterations gets them, which is no fault.
            assert_eq!(sp_set_option(solver, c"max_iterations".as_ptr(), c"40".as_ptr()), 0);
            solve(solver, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        }
        sp_free(solver);
        sp_options_free(options);
    }
});
