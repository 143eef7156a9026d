//! The Matrix Market reader and writer.

use std::io::{Read, Write};
use std::path::PathBuf;

use flate2::{Compression, write::GzEncoder};
use saddlepoint::io::{read_matrix, read_matrix_from, read_vector, read_vector_from, write_matrix, write_vector};
use saddlepoint::{CsrView, Error, Indices};

/// A file whose banner ends in `kind`, with `|` for the ends of its lines.
fn file(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{}\n", body.replace('|', "\n"))
}

fn general(body: &str) -> String {
    file("coordinate real general", body)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The stored entries, counted from 0.
fn triplets(view: CsrView) -> Vec<(usize, usize, f64)> {
    let widen = |indices| match indices {
        Indices::Narrow(indices) => indices.iter().map(|&index| index as usize).collect::<Vec<_>>(),
        Indices::Wide(indices) => indices.iter().map(|&index| index as usize).collect(),
    };
    let (starts, cols) = (widen(view.row_ptr), widen(view.col_idx));
    let base = starts[0];
    let places = (0..view.rows).flat_map(|i| (starts[i] - base..starts[i + 1] - base).map(move |at| (i, at)));
    places.map(|(i, at)| (i, cols[at] - base, view.values[at])).collect()
}

/// The matrix in full, and the number of its stored entries.
fn dense(bytes: impl Read) -> (Vec<Vec<f64>>, usize) {
    let matrix = read_matrix_from(bytes, "w.mtx").unwrap();
    let view = matrix.view();
    let mut rows = vec![vec![0.0; view.cols]; view.rows];
    triplets(view).into_iter().for_each(|(i, j, value)| rows[i][j] += value);
    (rows, view.values.len())
}

fn refusal(bytes: impl AsRef<[u8]>) -> Error {
    read_matrix_from(bytes.as_ref(), "w.mtx").map(drop).unwrap_err()
}

#[track_caller]
fn assert_names(error: Error, line: usize, words: &str) {
    let message = error.to_string();
    assert!(message.contains(&format!(".mtx, line {line}: ")) && message.contains(words), "{message}");
}

/// A stream that gives one byte at a time, so that every line and line end straddles two reads.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.0.by_ref().take(1).read(out)
    }
}

struct Scratch(PathBuf);

impl Scratch {
    fn new(name: &str) -> Self {
        let folder = std::env::temp_dir().join(format!("saddlepoint-{name}-{}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        Self(folder)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

#[test]
fn every_format_field_and_symmetry_gives_its_matrix() {
    let symmetric = [[1.0, 2.0, 0.0], [2.0, 0.0, -3.0], [0.0, -3.0, 4.0]];
    let skew = [[0.0, -2.0, 0.0], [2.0, 0.0, 3.0], [0.0, -3.0, 0.0]];
    let pattern = [[1.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]];
    let cases = [
        ("coordinate real general", "3 3 7|3 3 4|1 1 .5|2 1 2|1 2 2.|1 1 0.5|3 2 -3|2 3 -3e0", symmetric, 7),
        ("coordinate integer symmetric", "3 3 4|1 1 1|2 1 2|3 2 -3|3 3 4", symmetric, 6),
        ("coordinate double symmetric", "3 3 4|1 1 1|1 2 2|2 3 -3|3 3 4", symmetric, 6),
        ("coordinate real hermitian", "3 3 4|1 1 1|1 2 2|3 2 -3|3 3 4", symmetric, 6),
        ("coordinate real skew-symmetric", "3 3 2|2 1 2|3 2 -3", skew, 4),
        ("coordinate real skew-symmetric", "3 3 2|1 2 -2|2 3 3", skew, 4),
        ("coordinate pattern general", "3 3 3|1 1|1 2|2 1", pattern, 3),
        ("coordinate pattern symmetric", "3 3 2|1 1|2 1", pattern, 3),
        ("array real general", "3 3|0|2|0|-2|0|-3|0|3|0", skew, 9),
        ("array real symmetric", "3 3|1|2|0|0|-3|4", symmetric, 9),
        ("array integer skew-symmetric", "3 3|2|0|-3", skew, 9),
        ("coordinate real general", "3 3 0", [[0.0; 3]; 3], 0),
    ];
    for (kind, body, rows, stored) in cases {
        assert_eq!(dense(file(kind, body).as_bytes()), (rows.map(Vec::from).to_vec(), stored), "{kind}: {body}");
    }
    assert_eq!(dense(file("array real general", "2 3|1|2|3|4|5|6").as_bytes()).0, [[1.0, 3.0, 5.0], [2.0, 4.0, 6.0]]);
}

#[test]
fn the_way_a_file_was_saved_does_not_matter() {
    let plain = general(&format!("% größe {}|2 3 2|1 3 1.5|2 1 -2", "x".repeat(600)));
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{plain}");
    let texts = [
        plain.replace('\n', "\r\n"),
        plain.replace('\n', "\r"),
        plain.replace('\n', " \t\n\n  "),
        plain.replace(' ', "\t"),
        plain.replace(' ', "\u{a0}"),
        plain.replace("1.5\n", "1.5 % a remark\n% another\n"),
        plain.replace("1 3 1.5", "1.0000000e+00 3.0000000e+00 +1.5"),
        plain.replace("%%", "%"),
        plain.to_uppercase(),
        plain.to_lowercase(),
        plain.trim_end().to_owned(),
        format!("\n% made by a script\n{plain}\x1a"),
        marked.clone(),
    ];
    let (front, back) = plain.as_bytes().split_at(20);
    let encodings = [
        plain.chars().map(|letter| letter as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&plain, u16::to_le_bytes),
        gzip(marked.as_bytes()),
        [gzip(front), gzip(back)].concat(),
        [gzip(plain.as_bytes()), vec![0]].concat(),
        [gzip(front), gzip(b""), gzip(back), vec![0; 40_000]].concat(),
        [gzip(plain.as_bytes()), b"\x1f garbage".to_vec()].concat(),
        [gzip(plain.as_bytes()), vec![0; 2], gzip(b"1 1 1\n")].concat(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encodings) {
        let expected = (vec![vec![0.0, 0.0, 1.5], vec![-2.0, 0.0, 0.0]], 2);
        assert_eq!(dense(&bytes[..]), expected);
        assert_eq!(dense(Trickle(&bytes)), expected);
    }
}

#[test]
fn numbers_are_read_as_fortran_and_c_write_them() {
    let cases = [
        ("1.0D+00", 1.0),
        ("-0.25d-2", -0.0025),
        ("1D3", 1000.0),
        ("0.1Q+01", 1.0),
        ("0.1234-100", 0.1234e-100),
        ("-1.5+200", -1.5e200),
        ("+.5E+001", 5.0),
        ("1e-999", 0.0),
        ("9007199254740993.00000000000000000001", 9007199254740994.0),
        ("-Infinity", f64::NEG_INFINITY),
    ];
    for (text, value) in cases {
        assert_eq!(read_vector_from(text.as_bytes(), "b.mtx", 1), Ok(vec![value]), "{text}");
    }
    for text in ["1,5", "1-200", "1.0-2", "1e", "1.0D", "1.2.3", "0x10", "--1", "1e999", "1.0D+999", "*****", "d", "."]
    {
        assert_names(read_vector_from(text.as_bytes(), "b.mtx", 1).unwrap_err(), 1, text);
    }
}

#[test]
fn errors_give_file_line_and_cause() {
    let cases = [
        (String::new(), 1, "empty"),
        ("2 2 1\n1 1 1\n".into(), 1, "banner"),
        (general("2 2 0").replace("Market", "Bazaar"), 1, "banner"),
        (file("coordinate complex general", "1 1 1|1 1 1 0"), 1, "complex"),
        (file("coordinate quaternion general", "1 1 0"), 1, "unknown field \"quaternion\""),
        (file("coordinate real lower", "1 1 0"), 1, "unknown symmetry \"lower\""),
        (file("coordinate real", "1 1 0"), 1, "lacks its symmetry"),
        (file("array pattern general", "1 1"), 1, "pattern"),
        (general("% nothing"), 2, "size line"),
        (general("2 2"), 2, "number of entries is missing"),
        (general("-2 2 1"), 2, "negative"),
        (file("array real general", "2 2 4"), 2, "unexpected \"4\""),
        (file("coordinate real symmetric", "2 3 0"), 2, "square"),
        (general("2 2 2|1 1 1||3 1 1"), 5, "row index 3 is outside 1 to 2"),
        (general("2 2 1|1 0 1"), 3, "count from 1"),
        (general("2 2 1|1 18446744073709551617 1"), 3, "outside"),
        (general("2 2 1|1 1.5 1"), 3, "not a whole number"),
        (general("2 2 1|1 1"), 3, "value is missing"),
        (general("2 2 1|1 1 1 0"), 3, "unexpected \"0\""),
        (general("2 2 1|1 1 \x1b[2J"), 3, "\"\\x1b[2J\" is not a number"),
        (general("2 2 3|1 1 1"), 3, "after 1 of its 3"),
        (general("2 2 1|1 1 1|2 2 1"), 4, "more entries than the 1"),
        (general(&format!("2 2 1|{}", "1 ".repeat(1 << 18))), 3, "longer"),
        (file("coordinate pattern general", "2 2 1|1 1 5"), 3, "pattern"),
        (file("coordinate real skew-symmetric", "2 2 1|2 2 1"), 3, "diagonal"),
        (file("coordinate real symmetric", "2 2 3|2 1 5|1 1 1|1 2 5"), 5, "(1, 2) as well as (2, 1)"),
    ];
    for (text, line, words) in cases {
        for end in ["\n", "\r\n", "\r"] {
            let error = refusal(text.replace('\n', end));
            assert!(matches!(error, Error::File(_)), "{error}");
            assert_names(error, line, words);
        }
    }
}

#[test]
fn damaged_and_foreign_files_are_named() {
    let mut packed = gzip(general(&format!("1 1 500{}", "|1 1 1".repeat(500))).as_bytes());
    assert!(matches!(refusal(&packed[..packed.len() - 12]), Error::File(_)));
    assert!(matches!(refusal([&packed[..], b"\x1f"].concat()), Error::File(_)));
    let parted = [gzip(general("1 1 2|1 1 1").as_bytes()), vec![0; 512], gzip(b"1 1 1\n")].concat();
    assert_names(refusal(parted), 3, "after 1 of its 2 entries; the gzip data is followed by other bytes");
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert!(refusal(&packed).to_string().contains("checksum"));
    let archive = [&[b'a'; 257][..], b"ustar"].concat();
    assert!(refusal(gzip(&archive)).to_string().contains("tar archive"));
    assert!(refusal(b"BZh91AY").to_string().contains("bzip2"));
    assert!(matches!(read_matrix(std::env::temp_dir()), Err(Error::File(_))));
}

#[test]
fn a_header_alone_cannot_claim_memory() {
    let sizes = ["5 5 1000000000000", "1000000000000 1000000000000 1", "2000000000 2000000000 1", "5 5 1e30"];
    let array = file("array real general", "2000000000 2000000000|1");
    for text in sizes.map(|size| general(&format!("{size}|1 1 1"))).into_iter().chain([array]) {
        let error = refusal(text);
        assert!(matches!(error, Error::Limit(_)), "{error}");
        assert_names(error, 2, "limit");
    }
    let scratch = Scratch::new("header");
    let path = scratch.0.join("w.mtx");
    std::fs::write(&path, general("5 5 100000000000|1 1 1")).unwrap();
    assert_names(read_matrix(&path).map(drop).unwrap_err(), 3, "after 1 of its 100000000000");
}

#[test]
fn a_vector_may_be_an_array_coordinates_or_bare_numbers() {
    let read = |text: &str| read_vector_from(text.as_bytes(), "b.mtx", 3);
    let forms = [
        file("array real general", "3 1|1|0|2.5"),
        file("array real general", "1 3|1|0|2.5"),
        general("3 1 3|3 1 2|1 1 1|3 1 0.5"),
        general("1 3 2|1 3 2.5|1 1 1"),
        "%%MatrixMarket vector array real general\n3\n1\n0\n2.5".into(),
        "%%MatrixMarket vector coordinate real general\n3 2\n1 1\n3 2.5".into(),
        "\u{feff}# from savetxt\r\n1\r\n\r\n 0\r\n0.25D+01".into(),
    ];
    for text in forms {
        assert_eq!(read(&text), Ok(vec![1.0, 0.0, 2.5]), "{text}");
    }
    assert_names(read("1\n2\n").unwrap_err(), 2, "after 2 values, but 3");
    assert_names(read("1\n2\n3\n4\n").unwrap_err(), 4, "more values");
    assert_names(read("1 5\n2 6\n3 7\n").unwrap_err(), 1, "one number");
    assert_names(read(&file("array real general", "3 2")).unwrap_err(), 2, "3 x 2");
}

#[test]
fn random_bits_survive_a_round_trip() {
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut random = || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        state
    };
    // Several of the reader's blocks, with unsorted columns and duplicates.
    let mut values = vec![-0.0, 0.0, 5e-324, f64::MAX, f64::MIN_POSITIVE, f64::INFINITY];
    values.extend(std::iter::repeat_with(|| f64::from_bits(random())).filter(|value| !value.is_nan()).take(29_994));
    let col_idx: Vec<u64> = values.iter().map(|_| random() % 3000).collect();
    let row_ptr: Vec<u32> = (0..=3000).map(|i| 10 * i).collect();
    let written = CsrView::square(&row_ptr, &col_idx, &values);
    let bits =
        |view: CsrView| triplets(view).into_iter().map(|(i, j, value)| (i, j, value.to_bits())).collect::<Vec<_>>();
    let scratch = Scratch::new("round-trip");
    for name in ["w.mtx", "w.mtx.gz"] {
        let path = scratch.0.join(name);
        write_matrix(&path, written).unwrap();
        assert_eq!(std::fs::read(&path).unwrap().starts_with(b"\x1f\x8b"), name.ends_with(".gz"));
        assert!(bits(read_matrix(&path).unwrap().view()) == bits(written));
        write_vector(&path, &values).unwrap();
        let read = read_vector(&path, values.len()).unwrap();
        assert!(read.iter().zip(&values).all(|(read, written)| read.to_bits() == written.to_bits()));
    }
    assert_eq!(std::fs::read_dir(&scratch.0).unwrap().count(), 2, "no draft is left behind");
}

#[cfg(unix)]
#[test]
fn writing_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let scratch = Scratch::new("links");
    let (target, link) = (scratch.0.join("x.mtx"), scratch.0.join("link.mtx"));
    write_vector(&target, &[1.0]).unwrap();
    std::fs::set_permissions(&target, PermissionsExt::from_mode(0o600)).unwrap();
    write_vector(&target, &[2.0]).unwrap();
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    symlink(&target, &link).unwrap();
    write_vector(&link, &[3.0]).unwrap();
    assert_eq!(read_vector(&target, 1), Ok(vec![3.0]));
}
