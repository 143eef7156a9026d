//! The factorization on its own.

use super::guard::guard;
use super::matrix::sp_csr;
use super::options::sp_options;
use super::pointer;
use super::status::sp_status;
use crate::system::checked::{Names, check_limits, check_row_ptr};
use crate::{Error, Ldl, Options};

/// L D L' of symmetric matrices that share a pattern, for an optimizer that corrects the inertia and refines its
/// solutions itself. One serves one thread at a time.
pub struct sp_ldl(Ldl);

/// What sp_ldl_factorize() has found.
#[repr(C)]
pub struct sp_pivots {
    /// 1 if the matrix is singular to working precision, else 0.
    pub is_singular: i64,
    /// Its negative eigenvalues. Those of a singular matrix that are zero may be among them.
    pub negative: i64,
    /// The pivots of order two.
    pub pairs: i64,
    /// How often a pivot has been put off.
    pub delays: i64,
    /// The entries of L.
    pub entries: i64,
}

/// Takes the pattern of either triangle, each entry once; its values are not read. Of the options, which may be NULL,
/// `threads` and `memory_limit` apply. On failure `*ldl` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_ldl_new(
    triangle: *const sp_csr,
    options: *const sp_options,
    ldl: *mut *mut sp_ldl,
) -> sp_status {
    // SAFETY: the caller's promise, for the lengths that `sp_csr` documents.
    guard(|| unsafe {
        pointer::create(ldl, "ldl", || {
            let options = if options.is_null() { &Options::new() } else { &pointer::shared(options, "options")?.0 };
            let triangle = pointer::shared(triangle, "triangle")?;
            let order = pointer::size(triangle.rows, "rows")?;
            if triangle.cols != triangle.rows {
                return Err(Error::Matrix(format!("the triangle has {order} rows and {} columns", triangle.cols)));
            }
            check_limits(order, 0)?;
            let row_ptr = pointer::indices(triangle.row_ptr, order + 1, triangle.row_ptr_size, "row_ptr")?;
            let (_, entries) = check_row_ptr(row_ptr, order, Names::by_rows("the triangle"))?;
            let col_idx = pointer::indices(triangle.col_idx, entries, triangle.col_idx_size, "col_idx")?;
            Ldl::new(row_ptr, col_idx, options).map(sp_ldl)
        })
    })
}

/// Factorizes the matrix with these values, one for each entry of the pattern; any may be zero. The first call orders
/// the pattern. `threshold`, above 0 and at most 0.5, trades speed for stable pivots: 1e-6 suits a caller who refines,
/// 0.01 any other. A singular matrix is no error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_ldl_factorize(
    ldl: *mut sp_ldl,
    values: *const f64,
    threshold: f64,
    pivots: *mut sp_pivots,
) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let (ldl, pivots) = (&mut pointer::exclusive(ldl, "ldl")?.0, pointer::exclusive(pivots, "pivots")?);
        let found = ldl.factorize(pointer::slice(values, ldl.entries(), "values")?, threshold)?;
        let [negative, pairs, delays, entries] =
            [found.negative, found.pairs, found.delays, found.entries].map(|count| count as i64);
        *pivots = sp_pivots { is_singular: found.is_singular.into(), negative, pairs, delays, entries };
        Ok(())
    })
}

/// Replaces the right-hand side in `x` by the solution from the latest factor. It is neither refined nor checked.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_ldl_solve(ldl: *mut sp_ldl, x: *mut f64) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let ldl = &mut pointer::exclusive(ldl, "ldl")?.0;
        ldl.solve(pointer::slice_mut(x, ldl.order(), "x")?)
    })
}

/// Frees it and ends its threads. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_ldl_free(ldl: *mut sp_ldl) {
    // SAFETY: the caller's promise.
    unsafe { pointer::destroy(ldl) }
}
