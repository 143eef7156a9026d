//! From a file's bytes to its text: decompression and encodings, both told by content and never by name.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::rc::Rc;

use super::gzip;

/// A stream of bytes.
pub type Bytes<'a> = Box<dyn Read + 'a>;

/// Enough for every signature below.
const HEAD: usize = 512;
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
/// Files that are brought by mistake: where their signature stands, the signature, and what to say.
const FOREIGN: [(usize, &[u8], &str); 10] = [
    (257, b"ustar", "a tar archive; unpack it and name the .mtx file inside"),
    (0, b"PK\x03\x04", "a zip archive or a NumPy .npz file, not Matrix Market text"),
    (0, b"BZh", "compressed with bzip2; only gzip is read"),
    (0, b"\xfd7zXZ", "compressed with xz; only gzip is read"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd; only gzip is read"),
    (0, gzip::SIGNATURE, "gzipped twice; unpack it once"),
    (0, b"\x93NUMPY", "a NumPy array, not Matrix Market text"),
    (0, b"MATLAB ", "a MATLAB file, not Matrix Market text"),
    (0, b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (0, b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
];

/// The text in `bytes`, with ASCII characters as single bytes, and whether it was compressed.
/// For `has_garbage`, see [`gzip::Members::new`].
pub fn decode(bytes: Bytes, has_garbage: Rc<Cell<bool>>) -> io::Result<(Bytes, bool)> {
    let (mut head, mut rest) = split_head(bytes)?;
    let is_compressed = head.starts_with(gzip::SIGNATURE);
    if is_compressed {
        (head, rest) = split_head(Box::new(gzip::Members::new(Cursor::new(head).chain(rest), has_garbage)))?;
    }
    let is_comment = head.first() == Some(&b'%');
    let has = |at: usize, signature| head.get(at..).is_some_and(|head| head.starts_with(signature));
    if let Some((.., what)) = FOREIGN.iter().find(|(at, signature, _)| !is_comment && has(*at, signature)) {
        return Err(io::Error::other(format!("this is {what}")));
    }
    let (mark, high_byte) = match head[..] {
        [0xff, 0xfe, ..] => (2, Some(1)),
        [0xfe, 0xff, ..] => (2, Some(0)),
        [1..=127, 0, 1..=127, 0, ..] => (0, Some(1)),
        [0, 1..=127, 0, 1..=127, ..] => (0, Some(0)),
        _ if head.starts_with(UTF8_MARK) => (UTF8_MARK.len(), None),
        _ => (0, None),
    };
    let text = Cursor::new(head.split_off(mark)).chain(rest);
    Ok(match high_byte {
        Some(high_byte) => (Box::new(Utf16 { units: BufReader::new(text), high_byte }), is_compressed),
        None => (Box::new(text), is_compressed),
    })
}

/// Takes the first bytes without seeking, which a pipe cannot do.
fn split_head(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::with_capacity(HEAD);
    bytes.by_ref().take(HEAD as u64).read_to_end(&mut head)?;
    Ok((head, bytes))
}

/// UTF-16, as Windows PowerShell redirects output. Only comments can hold more than Latin-1, so the rest becomes `?`.
struct Utf16<R> {
    units: R,
    high_byte: usize,
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        for (count, byte) in out.iter_mut().enumerate() {
            if self.units.fill_buf()?.is_empty() {
                return Ok(count);
            }
            let mut unit = [0; 2];
            self.units.read_exact(&mut unit)?;
            let (high, low) = (unit[self.high_byte], unit[1 - self.high_byte]);
            *byte = if high == 0 { low } else { b'?' };
        }
        Ok(out.len())
    }
}
