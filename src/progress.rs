//! Reports on long work.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::{Error, ErrorKind, Result};

/// How far a build or a verification has come.
///
/// A callback that receives it may answer [`ControlFlow::Break`], which stops the work with
/// [`ErrorKind::Cancelled`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done. A stage may come more than once.
    pub stage: Stage,
    /// How much of it is done, in the unit of `total`.
    pub done: u64,
    /// How much there is to do, or 0 if that is not known.
    pub total: u64,
}

/// The stages that [`Progress`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Reading the input.
    Reading,
    /// Counting the distinct keys, which a policy for duplicates needs.
    Counting,
    /// Searching hash functions and writing the file.
    Writing,
    /// Checking a file.
    Verifying,
    /// Compressing the values.
    Compressing,
    /// Sending the index to a bucket, in bytes.
    Uploading,
}

impl Progress {
    pub(crate) fn new(stage: Stage, done: u64, total: u64) -> Self {
        Self { stage, done, total }
    }
}

/// Turns a callback's answer into an error.
pub(crate) fn go_on(answer: ControlFlow<()>) -> Result<()> {
    match answer {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Error::new(ErrorKind::Cancelled)),
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reading => "reading",
            Self::Counting => "counting",
            Self::Writing => "writing",
            Self::Verifying => "verifying",
            Self::Compressing => "compressing",
            Self::Uploading => "uploading",
        })
    }
}

/// Is asked now and then, during a wait for a server, whether to go on.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "remote"), allow(dead_code))]
pub(crate) struct Interrupt(pub Option<Arc<dyn Fn() -> ControlFlow<()> + Send + Sync>>);

impl Interrupt {
    #[cfg(feature = "remote")]
    pub fn ask(&self) -> ControlFlow<()> {
        (self.0.as_ref()).map_or(ControlFlow::Continue(()), |ask| ask())
    }
}
