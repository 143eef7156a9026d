//! The words and numbers of one line.

/// A value, or what is wrong with the line.
pub type Parsed<T> = Result<T, String>;

/// Any number of this many digits fits 64 bits.
const SAFE_DIGITS: usize = 18;
/// The most of a word that a message quotes.
const QUOTED: usize = 40;

/// What remains of a line.
#[derive(Clone)]
pub struct Fields<'a> {
    rest: &'a [u8],
}

/// Blanks, tabs, form feeds, the end-of-file mark of DOS, and the bytes of a no-break space pasted from a web page.
#[inline(always)]
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0x1a | 0xc2 | 0xa0)
}

impl<'a> Fields<'a> {
    /// The fields of a line without its end.
    #[inline(always)]
    pub fn new(line: &'a [u8]) -> Self {
        let mut fields = Self { rest: line };
        fields.skip(0);
        fields
    }

    #[inline(always)]
    fn skip(&mut self, length: usize) {
        self.rest = &self.rest[length..];
        while let [first, rest @ ..] = self.rest
            && is_blank(*first)
        {
            self.rest = rest;
        }
    }

    #[inline(always)]
    fn ends_word(&self, at: usize) -> bool {
        self.rest.get(at).is_none_or(|&byte| is_blank(byte))
    }

    /// Whether nothing but a comment remains. NumPy and Octave start theirs with `#`.
    #[inline(always)]
    pub fn is_finished(&self) -> bool {
        matches!(self.rest.first(), None | Some(b'%' | b'#'))
    }

    /// An error unless the line ends here, after `what`.
    #[inline(always)]
    pub fn finish(mut self, what: &str) -> Parsed<()> {
        if self.is_finished() { Ok(()) } else { Err(format!("unexpected {} after {what}", quote(self.word()))) }
    }

    /// The next word, which is empty at the end of the line.
    pub fn word(&mut self) -> &'a [u8] {
        let length = self.rest.iter().position(|&byte| is_blank(byte)).unwrap_or(self.rest.len());
        let word = &self.rest[..length];
        self.skip(length);
        word
    }

    /// A whole number that is not negative. One too large for the type is its largest value.
    #[inline(always)]
    pub fn count(&mut self, what: &str) -> Parsed<usize> {
        let (mut count, mut length) = (0u64, 0);
        while let Some(digit @ b'0'..=b'9') = self.rest.get(length) {
            count = count.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            length += 1;
        }
        if (1..=SAFE_DIGITS).contains(&length) && self.ends_word(length) {
            self.skip(length);
            return Ok(count.try_into().unwrap_or(usize::MAX));
        }
        self.unusual_count(what)
    }

    /// MATLAB's `save -ascii` and NumPy's `savetxt` write indices as reals.
    #[cold]
    fn unusual_count(&mut self, what: &str) -> Parsed<usize> {
        let word = self.word();
        match fast_float2::parse::<f64, _>(word) {
            Ok(count) if count >= 0.0 && count.fract() == 0.0 => Ok(count as usize),
            Ok(count) if count < 0.0 => Err(format!("the {what} {} is negative", quote(word))),
            _ => Err(complaint(word, what, "a whole number")),
        }
    }

    /// A real number, correctly rounded.
    #[inline(always)]
    pub fn value(&mut self) -> Parsed<f64> {
        match fast_float2::parse_partial::<f64, _>(self.rest) {
            Ok((value, length)) if value.is_finite() && self.ends_word(length) => {
                self.skip(length);
                Ok(value)
            }
            _ => self.unusual_value(),
        }
    }

    #[inline(never)]
    fn unusual_value(&mut self) -> Parsed<f64> {
        let word = self.word();
        match fortran_real(word).or_else(|| fast_float2::parse(word).ok()) {
            // NaN and infinity are read when spelled out: the solver names them, and a bug report may need them.
            Some(value) if value.is_infinite() && word.iter().any(u8::is_ascii_digit) => {
                Err(format!("the value {} is too large for double precision", quote(word)))
            }
            Some(value) => Ok(value),
            None => Err(complaint(word, "value", "a number")),
        }
    }
}

/// Fortran writes `1.0D+00` and `1.0Q+00`, and drops the letter from an exponent of three digits: `1.0-100`.
fn fortran_real(word: &[u8]) -> Option<f64> {
    let (mantissa, exponent) = match word.iter().rposition(|byte| b"DdQq".contains(byte)) {
        Some(letter) => (&word[..letter], &word[letter + 1..]),
        None => word
            .split_at_checked(word.len().checked_sub(4)?)
            .filter(|(mantissa, exponent)| mantissa.contains(&b'.') && b"+-".contains(&exponent[0]))?,
    };
    let mut room = [b'e'; 128];
    let usual = room.get_mut(..mantissa.len() + 1 + exponent.len())?;
    usual[..mantissa.len()].copy_from_slice(mantissa);
    usual[mantissa.len() + 1..].copy_from_slice(exponent);
    fast_float2::parse(usual).ok()
}

fn complaint(word: &[u8], what: &str, expected: &str) -> String {
    let advice = match word {
        [] | [b'%' | b'#', ..] => return format!("the {what} is missing"),
        [b'*', b'*', ..] => "; Fortran prints stars where a format is too narrow",
        _ if word.contains(&b',') || word.contains(&b';') => {
            "; blanks separate numbers, and the decimal mark is a point"
        }
        _ => "",
    };
    format!("the {what} {} is not {expected}{advice}", quote(word))
}

/// A word from a file, short and safe to print.
pub fn quote(word: &[u8]) -> String {
    format!("\"{}{}\"", word[..word.len().min(QUOTED)].escape_ascii(), if word.len() > QUOTED { "..." } else { "" })
}
