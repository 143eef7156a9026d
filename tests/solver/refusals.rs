//! Bad input gets an error that says where, and loses nothing.

use saddlepoint::{CsrView, Error, Matrix, Options, Solver};

use crate::matrix::{Triplets, parse};
use crate::problems::{Flow, STOKES, darcy_cube, smallest};

#[track_caller]
fn says<T>(result: saddlepoint::Result<T>, words: &[&str]) {
    let message = result.err().expect("an error").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn malformed_arrays_are_located() {
    let new = |row_ptr: &[i32], col_idx: &[i32], values: &[f64]| {
        Solver::new(CsrView::square(row_ptr, col_idx, values), &Options::new())
    };
    let (starts, cols, ones) = ([1, 3, 5, 7], [1, 3, 2, 3, 1, 2], [1.0; 6]);
    says(new(&starts, &[1, 3, 2, 4, 1, 2], &ones), &["row 2", "index 4", "1 to 3"]);
    says(new(&starts, &[1, 3, 2, 3, 0, 2], &ones), &["row 3", "index 0"]);
    says(new(&[1, 5, 3, 7], &cols, &ones), &["decreases at row 2"]);
    says(new(&[2, 3, 5, 7], &cols, &ones), &["index base"]);
    says(new(&starts, &cols[..5], &ones), &["6 entries", "5 indices"]);
    says(new(&starts, &cols, &[1.0, 1.0, 1.0, f64::NAN, 1.0, 1.0]), &["row 2, column 3", "NaN"]);
    says(new(&[0, 2], &[0, 0], &[1e308, 1e308]), &["row 0, column 0", "inf"]);
    says(new(&[0], &[], &[]), &["no rows"]);
    let view = CsrView::square(&starts, &cols, &ones);
    says(Solver::new(CsrView { cols: 4, ..view }, &Options::new()), &["not square", "3 rows", "4 columns"]);
    let blocks = Matrix::Blocks { w11: view, w12: Some(view), w21: Some(CsrView { rows: 2, ..view }), w22: None };
    says(Solver::new(blocks, &Options::new()), &["w21 is 2 x 3", "3 x 3"]);
    says(Solver::new(CsrView { rows: 1 << 40, cols: 1 << 40, ..view }, &Options::new()), &["limit"]);
    says(Solver::new(CsrView::square(&[0i64, 1 << 40], &cols, &ones), &Options::new()), &["limit"]);
}

#[test]
fn a_lone_triangle_names_the_option() {
    for matrix in [smallest().0, STOKES.build().matrix] {
        for keeps in [usize::le, usize::ge] {
            let half = Triplets {
                order: matrix.order,
                entries: matrix.entries.iter().copied().filter(|e| keeps(&e.0, &e.1)).collect(),
            };
            says(Solver::new(half.arrays().view(), &Options::new()), &["storage=triangle"]);
        }
        says(Solver::new(matrix.arrays().view(), &parse("storage=triangle")), &["both triangles"]);
    }
}

#[test]
fn a_bad_vector_leaves_the_output_alone() {
    let (mut solver, mut x) = (smallest().0.solver(""), [7.0; 3]);
    says(solver.solve(&[1.0, f64::INFINITY, 2.0], &mut x), &["entry 1", "inf"]);
    says(solver.solve(&[1.0, 2.0], &mut x), &["2 entries", "order 3"]);
    says(solver.apply(&[f64::NAN, 0.0, 0.0], &mut x), &["entry 0", "NaN"]);
    assert_eq!(x, [7.0; 3]);
}

#[test]
fn an_application_that_overflows_is_an_error() {
    let mut z = [7.0; 3];
    says(
        smallest().0.map(|_, _, value| 1e-200 * value).solver("").apply(&[1e200, 2e200, 2e200], &mut z),
        &["overflows"],
    );
    assert_eq!(z, [7.0; 3]);
}

#[test]
fn the_transposed_copy_counts_against_the_memory_limit() {
    let flow = STOKES.build();
    let (b, mut z) = (flow.rhs(), flow.rhs());
    let options = "method=schur inner=multigrid error_tolerance=0";
    let held = flow.matrix.solve(&b, options).stat("memory_bytes");
    let mut solver = flow.matrix.solver(&format!("{options} restart=40 memory_limit={}", 1.05 * held / 1048576.0));
    assert!(solver.solve(&b, &mut z).unwrap().converged());
    says(solver.solve_transpose(&b, &mut z), &["transposed", "memory_limit"]);
}

#[test]
fn bad_options_list_the_good_ones() {
    let mut options = Options::new();
    says(options.set("tolerance", 1), &["tolerance", "rtol", "max_iterations"]);
    says(options.set("method", "%s{0}"), &["%s{0}", "projection"]);
    for (name, value) in [
        ("rtol", "-1"),
        ("rtol", "nan"),
        ("threads", "1.5"),
        ("fallback", "2"),
        ("constraints", "5-2"),
        ("constraints", ""),
    ] {
        says(options.set(name, value), &[name]);
    }
    let arrays = smallest().0.arrays();
    says(Solver::new(arrays.view(), &parse("constraints=3")), &["row 3", "0 to 2"]);
    says(Solver::new(arrays.view(), &parse("constraints=last:4")), &["4 rows"]);
    says(Solver::new(arrays.view(), options.set_coordinates(2, &[0.0; 4]).unwrap()), &["4 coordinates"]);
    let mut solver = smallest().0.solver("");
    says(solver.set_option("method", "basis"), &["fixed at the setup", "rtol"]);
    says(solver.stat("speed"), &["speed", "memory_bytes"]);
}

#[test]
fn a_memory_limit_gives_a_leaner_method_or_an_error() {
    let cube = darcy_cube(20);
    assert!(matches!(
        Solver::new(cube.matrix.arrays().view(), &parse("method=direct memory_limit=8")),
        Err(Error::Memory(_))
    ));
    assert!(matches!(Solver::new(cube.matrix.arrays().view(), &parse("memory_limit=1")), Err(Error::Memory(_))));
    let flow = Flow { cells: 96, wind: 0.5, ..STOKES }.build();
    let free = flow.matrix.solve(&flow.rhs(), "");
    let limit = 0.6 * free.stat("memory_bytes");
    let lean = flow.matrix.solve(&flow.rhs(), &format!("memory_limit={}", limit / 1048576.0));
    assert!(lean.stat("memory_bytes") <= limit, "{}", lean.solver.summary());
}
