//! The bytes of a file or of standard input, counted and checksummed.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use crate::text::window::CHUNK;
use crate::{Progress, Result, Stage};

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
#[derive(Clone)]
pub struct Meter {
    pub report: Rc<dyn Fn(Progress) -> Result<()>>,
    pub before: u64,
    pub total: Option<u64>,
}

impl Default for Meter {
    fn default() -> Self {
        Self {
            report: Rc::new(|_| Ok(())),
            before: 0,
            total: None,
        }
    }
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
        (self.meter.report)(progress).map_err(io::Error::other)?;
        outcome
    }
}
