//! The bytes of a file or of standard input: counted, checksummed and decompressed.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use super::window::{CHUNK, Window};
use crate::{BuildOptions, Error, Progress, Result, Stage};

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The length and checksum of what has been read.
#[derive(Clone, Default)]
pub struct Tally {
    pub len: u64,
    pub crc: crc32fast::Hasher,
}

/// Where one input stands among all of them, for the progress callback.
#[derive(Clone, Default)]
pub struct Meter {
    pub options: BuildOptions,
    pub before: u64,
    pub total: Option<u64>,
}

pub struct Source {
    reader: Box<dyn Read>,
    meter: Meter,
    tally: Rc<RefCell<Tally>>,
}

impl Source {
    /// Opens `path`. The tally follows the reading.
    pub fn open(path: &Path, meter: Meter) -> Result<(Self, Rc<RefCell<Tally>>)> {
        let reader: Box<dyn Read> = match is_stdin(path) {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path)?),
        };
        let tally = Rc::<RefCell<Tally>>::default();
        let source = Self {
            reader,
            meter,
            tally: tally.clone(),
        };
        Ok((source, tally))
    }
}

impl Read for Source {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let most = out.len().min(CHUNK);
        let outcome = self.reader.read(&mut out[..most]);
        let mut tally = self.tally.borrow_mut();
        if let Ok(len) = outcome {
            tally.len += len as u64;
            tally.crc.update(&out[..len]);
        }
        let Meter { before, total, .. } = self.meter;
        let done = (before + tally.len).min(total.unwrap_or(u64::MAX));
        let progress = Progress::new(Stage::Reading, done, total.unwrap_or(0));
        self.meter
            .options
            .report(progress)
            .map_err(io::Error::other)?;
        outcome
    }
}

#[derive(Clone, Copy)]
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
    pub fn unpack<'a>(self, packed: Window<'a>) -> Result<impl Read + 'a> {
        let reader: Box<dyn Read + 'a> = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(packed)?),
        };
        Ok(Unpacked(self, reader))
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
