//! A gzip file as `gzip -d` reads it: members that follow each other directly are joined, and the rest is ignored.

use std::cell::Cell;
use std::io::{self, BufReader, Chain, Read};
use std::rc::Rc;

use flate2::bufread::GzDecoder;

/// How each member begins.
pub const SIGNATURE: &[u8] = b"\x1f\x8b";
/// The compressed bytes read at a time.
const BLOCK: usize = 32 << 10;

/// A pipe cannot seek, so the signature that announced a member is put back in front of it.
type Member<R> = GzDecoder<Chain<&'static [u8], BufReader<R>>>;

/// The text of all members. `flate2`'s own reader of several takes whatever follows the last for another.
pub struct Members<R> {
    current: Option<Member<R>>,
    has_garbage: Rc<Cell<bool>>,
}

impl<R: Read> Members<R> {
    /// `has_garbage` is set at the end of the text if what is ignored is more than a padding of zeros.
    pub fn new(bytes: R, has_garbage: Rc<Cell<bool>>) -> Self {
        let bytes = BufReader::with_capacity(BLOCK, bytes);
        Self { current: Some(GzDecoder::new([].as_slice().chain(bytes))), has_garbage }
    }

    fn next_member(&self, mut rest: BufReader<R>) -> io::Result<Option<Member<R>>> {
        let mut head = Vec::new();
        rest.by_ref().take(SIGNATURE.len() as u64).read_to_end(&mut head)?;
        if head == SIGNATURE {
            return Ok(Some(GzDecoder::new(SIGNATURE.chain(rest))));
        }
        if matches!(head[..], [lone] if lone != 0) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let first_nonzero = head.as_slice().chain(rest).bytes().find(|byte| !matches!(byte, Ok(0))).transpose()?;
        self.has_garbage.set(first_nonzero.is_some());
        Ok(None)
    }
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            let count = member.read(out)?;
            if count > 0 || out.is_empty() {
                return Ok(count);
            }
            if let Some(finished) = self.current.take() {
                self.current = self.next_member(finished.into_inner().into_inner().1)?;
            }
        }
        Ok(0)
    }
}
