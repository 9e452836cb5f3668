//! Records that wait in a temporary file until all the input has been seen.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use byteorder::{LE, ReadBytesExt, WriteBytesExt};

use crate::sys::HeldSignals;
use crate::{Error, Result};

const BUFFER: usize = 256 << 10;

pub struct Spool {
    folder: PathBuf,
    file: BufWriter<File>,
    pub records: u64,
}

impl Spool {
    pub fn new(folder: &Path) -> Result<Self> {
        // Where there are no anonymous files, it has a name for a moment.
        let _held = HeldSignals::new();
        let file = tempfile::tempfile_in(folder).map_err(|error| failed(error, folder))?;
        Ok(Self {
            folder: folder.to_owned(),
            file: BufWriter::with_capacity(BUFFER, file),
            records: 0,
        })
    }

    pub fn push(&mut self, key: &[u8], value: &[u8], origin: u64) -> Result<()> {
        let mut write = || {
            self.file.write_u64::<LE>(origin)?;
            [key, value].into_iter().try_for_each(|bytes| {
                let len = bytes.len().try_into().map_err(io::Error::other)?;
                self.file.write_u32::<LE>(len)?;
                self.file.write_all(bytes)
            })
        };
        write().map_err(|error| failed(error, &self.folder))?;
        self.records += 1;
        Ok(())
    }

    /// Gives `each` the key, the value and the origin of every record, in order.
    pub fn replay(self, mut each: impl FnMut(&[u8], &[u8], u64) -> Result<()>) -> Result<()> {
        let failed = |error| failed(error, &self.folder);
        let mut file = (self.file.into_inner()).map_err(|error| failed(error.into_error()))?;
        file.rewind().map_err(failed)?;
        let (mut file, mut parts) = (BufReader::with_capacity(BUFFER, file), [vec![], vec![]]);
        for _ in 0..self.records {
            let origin = file.read_u64::<LE>().map_err(failed)?;
            for part in &mut parts {
                part.resize(file.read_u32::<LE>().map_err(failed)? as usize, 0);
                file.read_exact(part).map_err(failed)?;
            }
            each(&parts[0], &parts[1], origin)?;
        }
        Ok(())
    }
}

fn failed(error: io::Error, folder: &Path) -> Error {
    Error::from(error).in_file(folder)
}
