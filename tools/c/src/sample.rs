//! The members of a WebDataset's sample.

use std::ffi::{c_char, c_int};

use fks_index::Members;

use crate::arguments::{Out, array, cleared, string, text};
use crate::status::{Failure, NONE, OK, Result, guard};
use crate::value::Bytes;

/// # Safety
/// As for [`array`].
unsafe fn members<'a>(sample: *const u8, len: usize) -> Result<Members<'a>> {
    // SAFETY: the same contract.
    Members::new(unsafe { array(sample, len, "sample")? })
        .ok_or_else(|| Failure::invalid("these bytes are not a stored value of the type sample"))
}

fn point(out: &mut Bytes, bytes: &[u8]) {
    (out.data, out.len) = (bytes.as_ptr(), bytes.len());
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_member(
    sample: *const u8,
    len: usize,
    name: *const c_char,
    content: Out<Bytes>,
) -> c_int {
    guard(|| {
        let content = cleared(content, "content")?;
        // SAFETY: the header's contract.
        let (members, name) = unsafe { (members(sample, len)?, string(name, "name")?) };
        let found = members.get(text(name)?).map(|found| point(content, found));
        Ok(found.map_or(NONE, |()| OK))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_member_at(
    sample: *const u8,
    len: usize,
    at: usize,
    name: Out<Bytes>,
    content: Out<Bytes>,
) -> c_int {
    guard(|| {
        let (name, content) = (cleared(name, "name"), cleared(content, "content"));
        let (name, content) = (name?, content?);
        // SAFETY: the header's contract.
        let Some(found) = unsafe { members(sample, len)? }.nth(at) else {
            return Ok(NONE);
        };
        point(name, found.0.as_bytes());
        point(content, found.1);
        Ok(OK)
    })
}
