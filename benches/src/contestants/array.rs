//! Plain mapped arrays, for the contestants that have no file format of their own.

use std::io::Write;
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::path::Path;
use std::slice;

use anyhow::{Result, anyhow};
use memmap2::Mmap;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::pages;

/// A key and its value.
pub type Pair = [u64; 2];

/// Part of a mapped file. It is cut out once, so that a lookup pays for one bounds check only.
pub struct Array<T> {
    start: *const T,
    len: usize,
    _owner: (Mmap, PhantomData<T>),
}

impl<T: FromBytes + Immutable + KnownLayout> Array<T> {
    pub fn whole(path: &Path) -> Result<Self> {
        let file = pages::map(path)?;
        Self::new(0..file.len(), file)
    }

    pub fn new(bytes: Range<usize>, file: Mmap) -> Result<Self> {
        let items = <[T]>::ref_from_bytes(&file[bytes]).map_err(|error| anyhow!("{error}"))?;
        Ok(Self {
            start: items.as_ptr(),
            len: items.len(),
            _owner: (file, PhantomData),
        })
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: these are the parts of a slice of the mapping, which stays where it is.
        unsafe { slice::from_raw_parts(self.start, self.len) }
    }
}

pub fn write_pairs(records: impl Iterator<Item = (u64, u64)>, file: &mut impl Write) -> Result<()> {
    for record in records {
        file.write_all(Pair::from(record).as_bytes())?;
    }
    Ok(())
}
