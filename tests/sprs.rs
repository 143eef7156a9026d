//! A matrix of `sprs` means to the solver what it means to `sprs`.

use saddlepoint::sprs::{CsMat, CsMatI, SpIndex};
use saddlepoint::{Index, Matrix, Options, Solver};

/// `[2 1 1; 0 1 1; 1 3 0]`, which is not its own transpose.
fn unsymmetric() -> CsMat<f64> {
    CsMat::new((3, 3), vec![0, 3, 5, 7], vec![0, 1, 2, 1, 2, 0, 1], vec![2.0, 1.0, 1.0, 1.0, 1.0, 1.0, 3.0])
}

/// `matrix` after one more row or column that has `entries` entries.
fn after_another<I: SpIndex, P: SpIndex>(matrix: &CsMat<f64>, entries: usize) -> CsMatI<f64, I, P> {
    let pointers = [0].into_iter().chain(matrix.indptr().into_raw_storage().iter().map(|start| start + entries));
    let indices = (0..entries).chain(matrix.indices().iter().copied());
    let (pointers, indices) = (pointers.map(P::from_usize).collect(), indices.map(I::from_usize).collect());
    let values = [&vec![9.0; entries], matrix.data()].concat();
    match matrix.is_csr() {
        true => CsMatI::new((4, 3), pointers, indices, values),
        false => CsMatI::new_csc((3, 4), pointers, indices, values),
    }
}

#[track_caller]
fn assert_is_unsymmetric<'a>(matrix: impl Into<Matrix<'a>>) {
    let matrix = matrix.into();
    let mut solver = Solver::new(matrix, Options::new().set("constraints", "2").unwrap()).unwrap();
    assert_eq!(solver.matrix().unwrap(), unsymmetric());
    assert_eq!(solver.constraints().unwrap(), [2]);
    solver.update(matrix).unwrap();
    let mut x = [0.0; 3];
    assert!(solver.solve(&[7.0, 5.0, 7.0], &mut x).unwrap().converged());
    assert!(x.iter().zip([1.0, 2.0, 3.0]).all(|(x, exact)| (x - exact).abs() < 1e-6), "{x:?}");
}

fn check_slices<I: Index + SpIndex, P: Index + SpIndex>() {
    for matrix in [unsymmetric(), unsymmetric().to_csc()] {
        for first_pointer in 0..=3 {
            let mut larger = after_another::<I, P>(&matrix, first_pointer);
            let slice = larger.slice_outer(1..);
            assert_is_unsymmetric(slice);
            assert_is_unsymmetric(&slice.to_owned());
            assert_is_unsymmetric(&larger.slice_outer_mut(1..));
        }
    }
}

#[test]
fn views_and_slices_are_read_in_either_storage_and_every_index_type() {
    check_slices::<usize, usize>();
    check_slices::<i32, i64>();
    check_slices::<u32, u64>();
    check_slices::<i64, u32>();
    check_slices::<u64, i32>();
    assert_is_unsymmetric(unsymmetric().transpose_view().to_csr().transpose_view());
}

#[test]
fn a_first_pointer_of_one_is_no_index_base() {
    // Counted from 1, these arrays would be valid too, with the NaN on the diagonal.
    let shifted = CsMat::new((3, 3), vec![1, 2, 3, 3], vec![1, 2], vec![1.0, f64::NAN]);
    let error = Solver::new(&shifted, &Options::new()).map(drop).unwrap_err().to_string();
    assert!(error.contains("row 1, column 2 is NaN"), "{error}");
}

#[test]
fn a_slice_that_is_not_square_is_refused() {
    let error = Solver::new(unsymmetric().slice_outer(1..), &Options::new()).map(drop).unwrap_err().to_string();
    assert!(error.contains("not square: 2 rows, 3 columns"), "{error}");
}
