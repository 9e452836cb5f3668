//! Text in UTF-16 or a code page: finding out which, and turning it into UTF-8.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::text::InputOptions;
use crate::text::window::{CHUNK, Window, bad_text};
use crate::{Error, Result};

/// Names that Python and Windows use, and the Encoding Standard lacks.
const ALIASES: [(&str, &str); 6] = [
    ("utf8sig", "utf-8"),
    ("utf16", "utf-16"),
    ("cp932", "shift_jis"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
];

fn by_label(label: &str) -> Result<&'static Encoding> {
    let dashed = label.to_ascii_lowercase().replace('_', "-");
    let bare = dashed.replace('-', "");
    let alias = ALIASES.iter().find(|row| row.0 == bare);
    let spellings = [
        alias.map_or(label, |row| row.1),
        &dashed,
        &bare,
        &bare.replace("utf", "utf-"),
        &bare.replace("mac", "x-mac-"),
    ];
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    spellings.into_iter().find_map(known).ok_or_else(|| {
        Error::invalid(format!(
            "unknown encoding {label:?}; give --encoding a name such as windows-1252, \
             iso-8859-2, shift_jis, gbk or utf-16, or bytes"
        ))
    })
}

/// How an input's bytes become text.
#[derive(Clone, Copy, Default)]
pub struct Decoding {
    /// `None` when the bytes are used as they are.
    pub encoding: Option<&'static Encoding>,
    /// The length of the byte-order mark.
    pub mark: usize,
}

impl Decoding {
    /// A byte-order mark decides, then the caller, then the zero bytes that betray UTF-16.
    pub fn detect(sample: &[u8], options: &InputOptions) -> Result<Self> {
        if options.keeps_bytes() {
            return Ok(Self::default());
        }
        let given = options.encoding.as_deref().map(by_label).transpose()?;
        if sample.starts_with(b"\xff\xfe\0\0") || sample.starts_with(b"\0\0\xfe\xff") {
            return Err(Error::invalid(
                "UTF-32 is not supported; convert it with `iconv -f utf-32 -t utf-8`",
            ));
        }
        let (encoding, mark) = Encoding::for_bom(sample).unwrap_or_else(|| {
            let open_order = given.is_none_or(|given| given == UTF_16LE);
            let evident = unmarked_utf16(sample).filter(|_| open_order);
            (evident.or(given).unwrap_or(UTF_8), 0)
        });
        let encoding = (encoding != UTF_8).then_some(encoding);
        Ok(Self { encoding, mark })
    }
}

/// UTF-16 writes digits, delimiters and line ends with a zero byte, always on the same side.
fn unmarked_utf16(sample: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = sample.as_chunks::<2>();
    [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, high)| {
            let zeros = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
            let ascii = zeros(high);
            ascii >= 2 && ascii * 16 >= units.len() && ascii > 4 * zeros(1 - high)
        })
        .map(|(encoding, _)| encoding)
}

/// Reads encoded text as UTF-8. A byte that the encoding does not define is an error.
pub struct Decoded<'a> {
    raw: Window<'a>,
    decoder: Decoder,
    text: Vec<u8>,
    unread: std::ops::Range<usize>,
    malformed: bool,
    finished: bool,
}

impl<'a> Decoded<'a> {
    pub fn new(raw: Window<'a>, encoding: &'static Encoding) -> Self {
        Self {
            raw,
            decoder: encoding.new_decoder_without_bom_handling(),
            text: vec![0; CHUNK],
            unread: 0..0,
            malformed: false,
            finished: false,
        }
    }
}

impl Read for Decoded<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            if self.malformed {
                return Err(bad_text(format!(
                    "the text is not valid {}; name the right encoding with --encoding",
                    self.decoder.encoding().name()
                )));
            }
            if self.finished {
                return Ok(0);
            }
            let raw = self.raw.fill_buf()?;
            self.finished = raw.is_empty();
            let (outcome, read, written) =
                self.decoder
                    .decode_to_utf8_without_replacement(raw, &mut self.text, self.finished);
            self.raw.consume(read);
            self.unread = 0..written;
            self.malformed = matches!(outcome, DecoderResult::Malformed(..));
        }
        let len = (&self.text[self.unread.clone()]).read(out)?;
        self.unread.start += len;
        Ok(len)
    }
}

/// Follows a parser through a second reading of an encoded file, and finds the bytes in the file
/// that a stretch of the decoded text came from.
pub struct Tracker<'a> {
    raw: Window<'a>,
    decoder: Decoder,
    text_offset: u64,
    scratch: Vec<u8>,
}

impl<'a> Tracker<'a> {
    /// `raw` stands after the byte-order mark.
    pub fn new(raw: Window<'a>, encoding: &'static Encoding) -> Self {
        Self {
            raw,
            decoder: encoding.new_decoder_without_bom_handling(),
            text_offset: 0,
            scratch: vec![0; 16 << 10],
        }
    }

    /// Moves on to `text_offset` and gives the matching offset in the file. The bytes on the way
    /// go to `passed`.
    pub fn seek(&mut self, text_offset: u64, mut passed: impl FnMut(&[u8])) -> Result<u64> {
        while self.text_offset < text_offset {
            // A byte decodes to at most 3 bytes, and completes at most 4 more that were pending:
            // only a step of one byte can reach the goal, and so none goes past it.
            let step = ((text_offset - self.text_offset).saturating_sub(5) / 3).clamp(1, 4096);
            let raw = self.raw.peek(step as usize)?;
            let (outcome, read, written) =
                self.decoder
                    .decode_to_utf8_without_replacement(raw, &mut self.scratch, false);
            if read == 0 || outcome != DecoderResult::InputEmpty {
                return Err(changed());
            }
            passed(raw);
            self.raw.advance(read, 0);
            self.text_offset += written as u64;
        }
        Ok(self.raw.offset())
    }

    /// Reads the rest of the file, and gives its length.
    pub fn finish(mut self) -> Result<u64> {
        self.raw.skip(u64::MAX).map(|_| self.raw.offset())
    }
}

#[cold]
pub fn changed() -> Error {
    Error::invalid("the file changed while it was being read; index it once it is complete")
}
