//! gzip and zstd, of any number of members, with any zero bytes between and after them.

use std::cell::Cell;
use std::io::{self, BufRead, Read};
use std::rc::Rc;

use flate2::bufread::GzDecoder;
use zstd::stream::raw::{self, Operation};

use crate::text::window::Window;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    pub fn detect(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            // The second is a skippable frame, which parallel compressors put first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        }
    }

    /// Reads all the members or frames of `packed`, one after another.
    pub fn unpack<'a>(self, packed: Window<'a>, ending: Ending) -> Result<impl Read + 'a> {
        let reader: Box<dyn Read + 'a> = match self {
            Self::Gzip => Box::new(Members(Some(GzDecoder::new(packed)), ending, false)),
            Self::Zstd => Box::new(Frames {
                packed,
                decoder: raw::Decoder::new()?,
                is_between: false,
            }),
        };
        Ok(Unpacked(self, reader))
    }

    /// Moves past the zeros after a member, and tells whether another follows. Writers pad their
    /// output to whole blocks, as bsdtar does in a pipe.
    fn goes_on(self, packed: &mut Window<'_>) -> io::Result<bool> {
        while packed.fill_buf()?.first() == Some(&0) {
            packed.consume(packed.text().iter().take_while(|&&byte| byte == 0).count());
        }
        match packed.peek(4).map_err(io::Error::other)? {
            [] => Ok(false),
            start if Self::detect(start) == Some(self) => Ok(true),
            _ => Err(io::Error::other(Error::invalid(format!(
                "what follows the {0} data, at offset {1}, is damaged or is not {0}; \
                 if the data is whole, keep only that, as with `head -c {1}`",
                self.name(),
                packed.offset()
            )))),
        }
    }
}

/// What the end of the data shows, once it has been read.
#[derive(Clone, Default)]
pub struct Ending(Rc<Cell<bool>>);

impl Ending {
    /// Whether it is BGZF that lacks its last block. Cut between two blocks, it is sound as gzip.
    pub fn is_cut(&self) -> bool {
        self.0.get()
    }
}

/// The members of a gzip file, `None` after the last; and whether the current one has any text.
struct Members<'a>(Option<GzDecoder<Window<'a>>>, Ending, bool);

impl Read for Members<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let len = member.read(out)?;
            if len > 0 || out.is_empty() {
                self.2 |= len > 0;
                return Ok(len);
            }
            let goes_on = Compression::Gzip.goes_on(member.get_mut())?;
            let extra = member.header().and_then(|header| header.extra());
            let is_block = extra.is_some_and(|extra| extra.starts_with(b"BC"));
            (self.1.0).set(std::mem::take(&mut self.2) && is_block && !goes_on);
            let ended = self.0.take().filter(|_| goes_on);
            self.0 = ended.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// The frames of a zstd file.
struct Frames<'a> {
    packed: Window<'a>,
    decoder: raw::Decoder<'static>,
    is_between: bool,
}

impl Read for Frames<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !out.is_empty()
            && (!self.is_between || Compression::Zstd.goes_on(&mut self.packed)?)
        {
            let status = self.decoder.run_on_buffers(self.packed.fill_buf()?, out)?;
            self.packed.consume(status.bytes_read);
            self.is_between = status.remaining == 0;
            if status.bytes_written > 0 {
                return Ok(status.bytes_written);
            }
            if !self.is_between && self.packed.fill_buf()?.is_empty() {
                return Err(io::Error::other("incomplete frame"));
            }
        }
        Ok(0)
    }
}

/// Puts a decompressor's complaints in a user's words.
struct Unpacked<'a>(Compression, Box<dyn Read + 'a>);

impl Read for Unpacked<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.1.read(out).map_err(|error| {
            let error = error.downcast().unwrap_or_else(|cause| {
                Error::invalid(match cause.to_string() {
                    cause if cause.contains("too much memory") => "it was compressed with a \
                        window of over 128 MiB; pipe it in through `zstd -dc --long=31`"
                        .to_owned(),
                    cause => format!(
                        "the {} data is damaged or cut short ({cause}); copy or download it again",
                        self.0.name()
                    ),
                })
            });
            io::Error::other(error)
        })
    }
}
