//! Options.

use std::ffi::{CString, c_char, c_void};
use std::sync::{LazyLock, RwLock};

use super::guard::{c_string, guard};
use super::lock::{self, Handle};
use super::matrix::{csr_view, sp_csr};
use super::pointer;
use super::status::sp_status;
use crate::system::checked::Names;
use crate::{Error, Options, Result};

/// A set of options. A setup copies it, and setups on several threads may share it.
pub struct sp_options(RwLock<Options>);

impl Handle for sp_options {
    type Content = Options;
    const NAME: &'static str = "options";

    fn lock(&self) -> &RwLock<Options> {
        &self.0
    }
}

/// Lends the caller's options, or for NULL the defaults.
pub(super) unsafe fn with_options<T>(
    options: *const sp_options,
    work: impl FnOnce(&Options) -> Result<T>,
) -> Result<T> {
    if options.is_null() {
        return work(&Options::new());
    }
    // SAFETY: the caller's promise.
    work(&*unsafe { lock::read(options) }?)
}

/// New options, all at their defaults. Free them with sp_options_free().
#[unsafe(no_mangle)]
pub extern "C" fn sp_options_new() -> *mut sp_options {
    Box::into_raw(Box::new(sp_options(RwLock::new(Options::new()))))
}

unsafe fn change(options: *mut sp_options, edit: impl FnOnce(&mut Options) -> Result<&mut Options>) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| edit(&mut *unsafe { lock::write(options) }?).map(drop))
}

/// Sets any option from text. An unknown name or a bad value is an error that lists what is valid, and changes
/// nothing. sp_option_info() describes the options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_set(
    options: *mut sp_options,
    name: *const c_char,
    value: *const c_char,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { change(options, |options| options.set(&pointer::text(name, "name")?, pointer::text(value, "value")?)) }
}

/// Sets an option from an integer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_set_int(options: *mut sp_options, name: *const c_char, value: i64) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { change(options, |options| options.set(&pointer::text(name, "name")?, value)) }
}

/// Sets an option from a real number, exactly.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_set_real(options: *mut sp_options, name: *const c_char, value: f64) -> sp_status {
    let text = || if value.fract() == 0.0 && value.abs() < 1e15 { format!("{value}") } else { format!("{value:e}") };
    // SAFETY: the caller's promise.
    unsafe { change(options, |options| options.set(&pointer::text(name, "name")?, text())) }
}

/// Names the constraint rows, as the option `constraints` does: `count` integers of `index_size` bytes
/// (4 or 8; 0 means 4), in the matrix's index base and in any order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_set_constraints(
    options: *mut sp_options,
    count: i64,
    rows: *const c_void,
    index_size: i32,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe {
        change(options, |options| {
            let rows = pointer::indices(rows, pointer::size(count, "count")?, index_size, "rows")?;
            let rows = (0..rows.len()).map(|at| rows.get(at));
            rows.clone().try_for_each(|row| pointer::size(row, "a constraint row").map(drop))?;
            options.set_constraints(rows.map(|row| row as usize))
        })
    }
}

/// An optional hint: the field of each unknown, such as velocity, pressure or temperature, as `order` labels. Labels
/// count from 0 under either index base, and may leave gaps. The library finds each field's role, and reports success
/// only if each field is accurate. Wrong labels may cost time, but never the answer.
///
/// A negative label is an error here. An `order` other than the matrix's is an error of the setup.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_set_fields(options: *mut sp_options, order: i64, labels: *const i32) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe {
        change(options, |options| options.set_fields(pointer::slice(labels, pointer::size(order, "order")?, "labels")?))
    }
}

/// An optional hint for multigrid: `count` vectors that the (1,1) block nearly annihilates, such as rigid body
/// modes. They stand one after another, each of the matrix's `order`; their constraint rows are ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_set_near_nullspace(
    options: *mut sp_options,
    order: i64,
    count: i64,
    vectors: *const f64,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe {
        change(options, |options| {
            let (order, count) = (pointer::size(order, "order")?, pointer::size(count, "count")?);
            options.set_near_nullspace(order, pointer::slice(vectors, order.saturating_mul(count), "vectors")?)
        })
    }
}

/// The same hint for elasticity, from `nodes` times `dimension` (2 or 3) coordinates, node after node. The rows
/// that are not constraints must be these nodes' displacements, node after node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_set_coordinates(
    options: *mut sp_options,
    nodes: i64,
    dimension: i32,
    coordinates: *const f64,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe {
        change(options, |options| {
            let (nodes, dimension) = (pointer::size(nodes, "nodes")?, pointer::size(dimension.into(), "dimension")?);
            options.set_coordinates(
                dimension,
                pointer::slice(coordinates, nodes.saturating_mul(dimension), "coordinates")?,
            )
        })
    }
}

/// An optional hint: a matrix of the system's order whose (2,2) block is like the Schur complement, up to a factor.
/// For Stokes that is the pressure mass matrix over the viscosity. Its other blocks are ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_set_schur_hint(options: *mut sp_options, hint: *const sp_csr) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { change(options, |options| options.set_schur_hint(csr_view(hint, Names::by_rows("the Schur hint"))?)) }
}

/// Frees options, unless another call is using them. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_options_free(options: *mut sp_options) {
    // SAFETY: the caller's promise.
    unsafe { lock::destroy(options) }
}

/// Describes the option numbered `index`, from 0; past the last it returns SP_ERROR_OPTION. Any output may be NULL.
/// The strings are static.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_option_info(
    index: i32,
    name: *mut *const c_char,
    values: *mut *const c_char,
    default_value: *mut *const c_char,
    help: *mut *const c_char,
) -> sp_status {
    static TEXTS: LazyLock<Vec<[CString; 4]>> = LazyLock::new(|| {
        Options::list()
            .iter()
            .map(|option| [option.name, option.values, option.default, option.help].map(c_string))
            .collect()
    });
    guard(|| {
        let texts = usize::try_from(index).ok().and_then(|index| TEXTS.get(index));
        let texts = texts.ok_or_else(|| Error::Option(format!("there is no option number {index}")))?;
        for (out, text) in [name, values, default_value, help].into_iter().zip(texts).filter(|(out, _)| !out.is_null())
        {
            // SAFETY: the caller's promise.
            *unsafe { pointer::exclusive(out, "an output") }? = text.as_ptr();
        }
        Ok(())
    })
}
