//! Copies whole objects to this machine, for work that reads every byte.

use std::io::{self, Write};

use futures_util::StreamExt;
use futures_util::stream::FuturesOrdered;

use super::client::{Client, Object};
use super::fault::Fault;
use crate::Access;
use crate::read::storage::Storage;

const PIECE: u64 = 4 << 20;
const MAX_PIECES: usize = 8;

/// Maps a copy of `object` in a temporary file, which has no name, and so outlives no process.
pub(super) fn download(client: &Client, object: &Object) -> Result<Storage, Fault> {
    let no_room = |error: io::Error| {
        let folder = std::env::temp_dir();
        let folder = folder.display();
        Fault::Unfit(format!(
            "cannot keep a copy in {folder}: {error}; name another folder in TMPDIR"
        ))
    };
    let mut file = tempfile::tempfile().map_err(no_room)?;
    client.run(async {
        let mut starts = (0..object.len).step_by(PIECE as usize);
        let mut pieces = FuturesOrdered::new();
        loop {
            for start in starts.by_ref().take(MAX_PIECES - pieces.len()) {
                pieces.push_back(client.get_exactly(object, start..object.len.min(start + PIECE)));
            }
            match pieces.next().await {
                Some(piece) => file.write_all(&piece?).map_err(no_room)?,
                None => return Ok::<_, Fault>(()),
            }
        }
    })??;
    // SAFETY: nobody else has the file, and it is not written again.
    unsafe { Storage::map(&file, Access::Warm) }.map_err(no_room)
}
