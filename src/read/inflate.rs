//! Turns the stored form of a compressed value back into the value.

use std::borrow::Cow;
use std::cell::Cell;

use zstd::zstd_safe::{self, DCtx, DDict, DParameter, FrameFormat, FrameHeaderStatus};

use crate::format::compressed::{AS_IT_IS, Compression, MAX_LEN, Section};
use crate::{Error, Result, Type, sys};

/// zstd copies in wide steps, and turns to a slower way this close to the end of its room.
const SLACK: usize = 64;

thread_local! {
    static CONTEXT: Cell<Option<DCtx<'static>>> = const { Cell::new(None) };
}

/// The dictionary of one file, ready for use.
pub(crate) struct Dictionary {
    pub sizes: Compression,
    digested: Option<DDict<'static>>,
}

impl Dictionary {
    pub fn new(section: &[u8]) -> Result<Self> {
        let corrupt =
            || Error::corrupt("dictionary", 0, "the section is missing or makes no sense");
        let Section { sizes, dictionary } = Section::decode(section).ok_or_else(corrupt)?;
        let digested = match dictionary {
            [] => None,
            _ => Some(DDict::try_create(dictionary).ok_or_else(corrupt)?),
        };
        Ok(Self { sizes, digested })
    }

    /// The value that `stored` stands for, which must be of the type `of`.
    pub fn inflate<'s>(&self, stored: Cow<'s, [u8]>, of: Type) -> Result<Cow<'s, [u8]>> {
        let value = match stored {
            Cow::Borrowed([AS_IT_IS, value @ ..]) => value.into(),
            Cow::Owned(mut stored) if stored.first() == Some(&AS_IT_IS) => {
                stored.remove(0);
                stored.into()
            }
            frame => Cow::from(self.decode(&frame)?),
        };
        match of.width().is_none_or(|width| width == value.len()) {
            true => Ok(value),
            false => Err(corrupt("a value has the wrong length")),
        }
    }

    fn decode(&self, frame: &[u8]) -> Result<Vec<u8>> {
        let len = match zstd_safe::get_frame_header_advanced(frame, FrameFormat::Magicless) {
            Ok(FrameHeaderStatus::Complete(header)) => header.frameContentSize,
            _ => return Err(corrupt("a compressed value has no sound header")),
        };
        // A frame that states no length has the largest number there.
        if len > MAX_LEN as u64 {
            return Err(corrupt("a compressed value claims more than 64 MiB"));
        }
        let mut value = Vec::new();
        sys::reserve(&mut value, len as usize + SLACK)?;
        // A thread that is ending may have lost its context, and then makes one for each value.
        let kept = CONTEXT.try_with(Cell::take).ok().flatten();
        let mut context = kept.or_else(context).ok_or_else(sys::out_of_memory)?;
        let decoded = match &self.digested {
            Some(dictionary) => context.decompress_using_ddict(&mut value, frame, dictionary),
            None => context.decompress(&mut value, frame),
        };
        let _ = CONTEXT.try_with(|kept| kept.set(Some(context)));
        match decoded {
            Ok(decoded) if decoded as u64 == len => Ok(value),
            _ => Err(corrupt("a compressed value cannot be decoded")),
        }
    }
}

fn context() -> Option<DCtx<'static>> {
    let mut context = DCtx::try_create()?;
    let format = DParameter::Format(FrameFormat::Magicless);
    context.set_parameter(format).ok()?;
    Some(context)
}

fn corrupt(reason: &'static str) -> Error {
    Error::corrupt("values", 0, reason)
}
