//! Numbered lines, read in blocks, so that a file is never held whole.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use super::fields::Fields;
use super::source::{self, Bytes};
use crate::error::{Error, Result};
use crate::host::memory;

/// The bytes read at a time, few enough to stay in the cache. It is also the longest line.
const BLOCK: usize = 256 << 10;
/// Deflate cannot compress by more than this factor.
const BEST_COMPRESSION: usize = 1032;
const GARBAGE: &str = "the gzip data is followed by other bytes, which were ignored";
const NO_LAST_END: &str = "the last line has no line end, so the file may have been cut short";

/// A text whose lines end in LF, CR LF or CR.
pub struct Lines<'a> {
    name: String,
    text: Bytes<'a>,
    /// A bound on the length of the text, if there is one.
    pub most_bytes: Option<usize>,
    buffer: Vec<u8>,
    current: Range<usize>,
    unread: Range<usize>,
    number: usize,
    after_return: bool,
    lacks_last_end: bool,
    has_garbage: Rc<Cell<bool>>,
}

impl<'a> Lines<'a> {
    /// The lines of a file.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|cause| Error::File(format!("cannot open {name}: {cause}")))?;
        let size = file.metadata().ok().filter(|about| about.is_file()).and_then(|about| about.len().try_into().ok());
        Self::new(Box::new(file), &name, size)
    }

    /// The lines of a stream that messages call `name`.
    pub fn new(bytes: Bytes<'a>, name: &str, size: Option<usize>) -> Result<Self> {
        let buffer = memory::zeros(BLOCK);
        let has_garbage = Rc::default();
        let (text, is_compressed) = source::decode(bytes, Rc::clone(&has_garbage))
            .map_err(|cause| Error::File(format!("cannot read {name}: {cause}")))?;
        let most_bytes = size.map(|size| size.saturating_mul(if is_compressed { BEST_COMPRESSION } else { 1 }));
        let name = name.to_owned();
        Ok(Self {
            name,
            text,
            most_bytes,
            buffer,
            current: 0..0,
            unread: 0..0,
            number: 0,
            after_return: false,
            lacks_last_end: false,
            has_garbage,
        })
    }

    /// Moves to the next line, unless the text has ended.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            let start = self.unread.start;
            match memchr::memchr2(b'\n', b'\r', &self.buffer[self.unread.clone()]) {
                Some(length) => {
                    let is_return = self.buffer[start + length] == b'\r';
                    let follows_return = std::mem::replace(&mut self.after_return, is_return);
                    self.unread.start += length + 1;
                    if length > 0 || is_return || !follows_return {
                        (self.current, self.number) = (start..start + length, self.number + 1);
                        return Ok(true);
                    }
                }
                None if self.refill()? => {}
                None => return Ok(false),
            }
        }
    }

    /// Moves to the next line that is neither blank nor a comment, unless the text has ended.
    #[inline(always)]
    pub fn advance_to_data(&mut self) -> Result<bool> {
        while self.advance()? {
            if !self.fields().is_finished() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The current line.
    #[inline(always)]
    pub fn fields(&self) -> Fields<'_> {
        Fields::new(&self.buffer[self.current.clone()])
    }

    /// The number of the current line, counted from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// `what`, after the file's name and the number of a line.
    pub fn locate(&self, line: usize, what: impl Display) -> String {
        format!("{}, line {}: {what}", self.name, line.max(1))
    }

    /// An error in the current line. Ignored bytes are named, since they may hold what is missing.
    #[cold]
    pub fn error(&self, what: impl Display) -> Error {
        let message = self.locate(self.number, what);
        Error::File(if self.has_garbage.get() { format!("{message}; {GARBAGE}") } else { message })
    }

    /// Once the text has ended: the signs, if any, that the file is damaged.
    pub fn warning(&self) -> Option<String> {
        let signs = [self.lacks_last_end.then_some(NO_LAST_END), self.has_garbage.get().then_some(GARBAGE)];
        let signs: Vec<_> = signs.into_iter().flatten().collect();
        (!signs.is_empty()).then(|| self.locate(self.number, signs.join("; ")))
    }

    /// Reads on behind the unfinished line. Returns whether there is anything new.
    #[cold]
    fn refill(&mut self) -> Result<bool> {
        let kept = self.unread.len();
        if kept == BLOCK {
            let what = format!("the line is longer than {BLOCK} bytes; each entry needs a line of its own");
            return Err(Error::File(self.locate(self.number + 1, what)));
        }
        self.buffer.copy_within(self.unread.clone(), 0);
        let count = loop {
            match self.text.read(&mut self.buffer[kept..]) {
                Ok(count) => break count,
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => {
                    return Err(Error::File(self.locate(self.number + 1, format!("cannot read on: {cause}"))));
                }
            }
        };
        (self.current, self.unread) = (0..0, 0..kept + count);
        if count == 0 && kept > 0 {
            self.lacks_last_end = true;
            self.buffer[kept] = b'\n';
            self.unread.end += 1;
        }
        Ok(!self.unread.is_empty())
    }
}
