//! The factorization on its own.

use std::sync::RwLock;

use super::guard::guard;
use super::lock::{self, Handle};
use super::matrix::sp_csr;
use super::options::{sp_options, with_options};
use super::pointer;
use super::status::sp_status;
use crate::system::checked::{Names, check_limits, check_row_ptr};
use crate::{Error, Ldl};

/// L D L' of symmetric matrices that share a pattern, for an optimizer that corrects the inertia and refines its
/// solutions itself. A call while another is using it returns SP_ERROR_BUSY.
pub struct sp_ldl(RwLock<Ldl>);

impl Handle for sp_ldl {
    type Content = Ldl;
    const NAME: &'static str = "ldl";

    fn lock(&self) -> &RwLock<Ldl> {
        &self.0
    }
}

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
            let triangle = pointer::shared(triangle, "triangle")?;
            let order = pointer::size(triangle.rows, "rows")?;
            if triangle.cols != triangle.rows {
                return Err(Error::Matrix(format!("the triangle has {order} rows and {} columns", triangle.cols)));
            }
            check_limits(order, 0)?;
            let row_ptr = pointer::indices(triangle.row_ptr, order + 1, triangle.row_ptr_size, "row_ptr")?;
            let (_, entries) = check_row_ptr(row_ptr, order, Names::by_rows("the triangle"))?;
            let col_idx = pointer::indices(triangle.col_idx, entries, triangle.col_idx_size, "col_idx")?;
            with_options(options, |options| Ldl::new(row_ptr, col_idx, options)).map(RwLock::new).map(sp_ldl)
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
        let (ldl, pivots) = (&mut *lock::write(ldl)?, pointer::exclusive(pivots, "pivots")?);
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
        let ldl = &mut *lock::write(ldl)?;
        ldl.solve(pointer::slice_mut(x, ldl.order(), "x")?)
    })
}

/// Frees it and ends its threads, unless another call is using it. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_ldl_free(ldl: *mut sp_ldl) {
    // SAFETY: the caller's promise.
    unsafe { lock::destroy(ldl) }
}
