//! The writer: a pipeline, with a file for each stage.
//!
//! 1. [`collect`] takes each record from the [`builder`], and puts it in a [`store`], binned by hash.
//! 2. [`file`] draws level 1, and runs the rest, again if the draw fails.
//! 3. [`pass`] cuts the store into units that fit in memory, and hands them to threads.
//! 4. [`group`] sorts a unit into buckets, and [`fold`] settles their duplicates.
//! 5. [`search`] finds each bucket's level-2 function, many at a time in [`lanes`], and
//!    [`layout`] writes out its table.
//! 6. [`output`] joins the units into a file, with [`pace`] if it is paced, and [`publish`] gives
//!    it its name.
//!
//! If asked, `compress` rewrites the store between stages 1 and 2.
//!
//! [`shards`] runs stages 2 to 6 once for each shard. A merge that removes most of its keys goes
//! through [`sieve`] first. The bytes depend on the records and the options alone: units, threads
//! and spills leave no trace.

mod builder;
mod collect;
#[cfg(feature = "compress")]
mod compress;
mod file;
mod fold;
mod group;
mod job;
mod lanes;
mod layout;
mod level1;
mod options;
mod output;
mod pace;
mod pass;
mod publish;
mod record;
mod scratch;
mod search;
mod shards;
mod sieve;
#[cfg(feature = "remote")]
mod staged;
mod store;
mod stream;
#[cfg(test)]
mod tests;

pub use builder::Builder;
#[cfg(feature = "remote")]
pub(crate) use options::check_shards;
pub use options::{BuildOptions, Duplicates};
pub(crate) use publish::ensure_not_input;
pub(crate) use shards::Folder;

use std::io;

use crate::Error;

/// Why a pass over the records ended early.
enum Stop {
    /// Level 1 is a bad draw for these keys.
    Redraw,
    /// A key came twice, from these origins, and the policy forbids it.
    Duplicate(Vec<u8>, [u64; 2]),
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Failed(error.into())
    }
}
