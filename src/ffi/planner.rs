//! The planner, for a builder that works on several ranks.

use std::ffi::{CString, c_char, c_void};
use std::sync::RwLock;

use super::guard::{c_string, guard};
use super::lock::{self, Handle};
use super::matrix::{csr_view, sp_csr};
use super::options::sp_options;
use super::pointer;
use super::status::sp_status;
use crate::Error;
use crate::host::{float, memory};
use crate::plan::Plan;
use crate::solver::RankPlanner;
use crate::structure::measured;
use crate::system::Input;
use crate::system::checked::Names;

/// The version of the names that the sp_planner calls pass. A later library still serves this one.
pub const SP_PLANNER_VERSION: i32 = 1;

/// The choice of method for a matrix that is spread over several ranks. saddlepoint_petsc.h uses it; programs need not.
/// A call while another is using it returns SP_ERROR_BUSY.
pub struct sp_planner(RwLock<PlannerParts>);

impl Handle for sp_planner {
    type Content = PlannerParts;
    const NAME: &'static str = "planner";

    fn lock(&self) -> &RwLock<PlannerParts> {
        &self.0
    }
}

pub(super) struct PlannerParts {
    planner: RankPlanner,
    builder: (sp_builder, *mut c_void),
    /// The latest summary, which the caller holds a pointer to.
    summary: CString,
}

/// Builds the plan whose parts these words name, in the place of the last, and returns 0. Otherwise the last stays.
/// Calls on the same planner return SP_ERROR_BUSY.
pub type sp_builder = Option<unsafe extern "C" fn(parts: *const c_char, context: *mut c_void) -> i32>;

/// Makes a planner for a builder that has the `parts` named, with spaces between. `version` is SP_PLANNER_VERSION.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_planner_new(
    version: i32,
    options: *const sp_options,
    parts: *const c_char,
    build: sp_builder,
    context: *mut c_void,
    planner: *mut *mut sp_planner,
) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        pointer::create(planner, "planner", || {
            if !(1..=SP_PLANNER_VERSION).contains(&version) {
                return Err(Error::Argument(format!(
                    "the program was compiled for version {version} of the planner, but this library has {SP_PLANNER_VERSION}"
                )));
            }
            let planner = RankPlanner::new(&*lock::read(options)?, &pointer::text(parts, "parts")?);
            Ok(sp_planner(RwLock::new(PlannerParts {
                planner,
                builder: (build, context),
                summary: CString::default(),
            })))
        })
    })
}

/// Gives a measure its `count` values. Every rank must give the same. An unknown name is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_planner_set(
    planner: *mut sp_planner,
    name: *const c_char,
    count: i64,
    values: *const f64,
) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let values = memory::copy(pointer::slice(values, pointer::size(count, "count")?, "values")?);
        lock::write(planner)?.planner.measures.0.insert(pointer::text(name, "name")?.into(), values);
        Ok(())
    })
}

/// Asks a question, which may call the builder. Yes is 1.
///
/// - "plan": chooses and builds a plan for the measures.
/// - "is_near": may the plan serve a new matrix, by its "drift", "asymmetry" and "block_row_sums"?
/// - "follow": moves on to that matrix. Was the plan built again?
/// - "observe": should the plan go on, by the "iteration", "residual", "target" and iterations "allowed"? See sp_observe().
/// - "change": leaves the plan. Could another be built?
/// - "dense_length", "largest_coarse_level": the entries from which a constraint is dense; the rows to factorize at most.
/// - "is_hierarchical", "is_gram_hierarchical": may the (1,1) block, or the Gram matrix, have vertices to coarsen to?
/// - "is_gram_small": may each rank factorize the Gram matrix for itself?
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_planner_ask(
    planner: *mut sp_planner,
    question: *const c_char,
    answer: *mut f64,
) -> sp_status {
    // SAFETY: the caller's promise, and it registered this builder with this context.
    guard(|| unsafe {
        let PlannerParts { planner, builder: (builder, context), .. } = &mut *lock::write(planner)?;
        let (question, answer) = (pointer::text(question, "question")?, pointer::exclusive(answer, "answer")?);
        let mut build = |plan: Plan| match builder
            .map(|build| float::as_host(|| build(c_string(&plan.parts()).as_ptr(), *context)))
        {
            Some(0) => Ok(()),
            _ => Err(Error::Method(format!("{plan} could not be built"))),
        };
        planner.ask(&question, &mut build).map(|found| *answer = found)
    })
}

/// Analyses one rank's square piece of a matrix, and writes a value for each of its `count` rows. The `name` is "is_vertex".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_planner_analyse(
    piece: *const sp_csr,
    name: *const c_char,
    count: i64,
    values: *mut f64,
) -> sp_status {
    const PIECE: &str = "the piece";
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let piece = Input::unsorted_copy_of(csr_view(piece, Names::by_rows(PIECE))?, PIECE)?;
        let found = measured::of_piece(&piece, &pointer::text(name, "name")?)?;
        if pointer::size(count, "count")? != found.len() {
            return Err(Error::Argument(format!("count is {count}, but there are {} values", found.len())));
        }
        pointer::slice_mut(values, found.len(), "values").map(|values| values.copy_from_slice(&found))
    })
}

/// Several lines on what was found, weighed and left. Never NULL. The string is valid until the next call on the planner.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_planner_summary(planner: *mut sp_planner) -> *const c_char {
    let mut summary = c"".as_ptr();
    guard(|| {
        // SAFETY: the caller's promise.
        let planner = &mut *unsafe { lock::write(planner) }?;
        planner.summary = c_string(&planner.planner.summary());
        summary = planner.summary.as_ptr();
        Ok(())
    });
    summary
}

/// Frees a planner, unless another call is using it. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_planner_free(planner: *mut sp_planner) {
    // SAFETY: the caller's promise.
    unsafe { lock::destroy(planner) }
}
