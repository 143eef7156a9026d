//! Any bytes give a matrix, a vector, or an error that names the file.
#![no_main]

use saddlepoint::io::{read_matrix_from, read_vector_from};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let matrix = read_matrix_from(bytes, "input");
    let vector = read_vector_from(bytes, "input", 3);
    for error in [matrix.as_ref().err(), vector.as_ref().err()].into_iter().flatten() {
        let message = error.to_string();
        assert!(message.contains("input") && !message.contains(char::is_control), "{message:?}");
    }
    if let (Ok(matrix), Ok(vector)) = (matrix, vector) {
        let view = matrix.view();
        assert_eq!((view.rows * view.cols, vector.len()), (3, 3));
    }
});
