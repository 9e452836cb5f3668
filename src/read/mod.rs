//! The reader.
//!
//! An [`Index`] is typed, and stands on one [`view::View`] of a file or on several shards. The
//! lookup itself is in [`lookup`].

mod batch;
mod blocks;
pub(crate) mod chill;
mod cold;
#[cfg(feature = "remote")]
pub(crate) mod copy;
mod explain;
mod fast;
pub(crate) mod guide;
mod index;
#[cfg(feature = "compress")]
pub(crate) mod inflate;
mod iter;
mod live;
mod lookup;
pub(crate) mod names;
mod options;
pub(crate) mod publication;
pub(crate) mod rounds;
pub(crate) mod route;
mod shards;
mod source;
mod stats;
pub(crate) mod storage;
mod tables;
mod verify;
mod view;

pub use batch::GetMany;
pub use explain::{Explanation, TextbookLevel1};
pub use index::Index;
pub use iter::{GetAll, Iter};
pub use live::Live;
pub use options::{Access, OpenOptions, Verify};
pub use stats::{Section, Stats};
