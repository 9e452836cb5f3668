//! How a command ends: exit statuses, and the failures behind them.

use std::io;
use std::path::Path;

use fks_index::{Error, ErrorKind};

use crate::voice::Voice;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// The exit status. When several apply, the highest wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    /// Some key is absent.
    Absent = 1,
    /// Bad usage, bad input or an I/O failure.
    Failed = 2,
    /// A corrupt, foreign, too new or stale file.
    BadFile = 3,
}

pub enum Failure {
    Library(Error),
    /// Bad usage or bad input, and the way out.
    Refused(String),
    /// Standard output could not be written.
    Output(io::Error),
}

impl Failure {
    pub fn refused(reason: impl Into<String>) -> Self {
        Self::Refused(reason.into())
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self, voice: Voice) -> Status {
        let (status, message) = match self {
            Self::Library(error) => {
                let way_out = way_out(&error);
                (status(error.kind()), format!("{error}{way_out}"))
            }
            Self::Refused(reason) => (Status::Failed, reason),
            // The reader, such as `head`, has all that it wants.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return Status::Success;
            }
            Self::Output(error) => (Status::Failed, format!("standard output: {error}")),
        };
        voice.error(message);
        status
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

fn status(kind: &ErrorKind) -> Status {
    match kind {
        ErrorKind::Foreign { .. }
        | ErrorKind::Truncated { .. }
        | ErrorKind::Corrupt { .. }
        | ErrorKind::TooNew { .. }
        | ErrorKind::Stale { .. } => Status::BadFile,
        _ => Status::Failed,
    }
}

/// What the library cannot say, since it does not know the flags.
fn way_out(error: &Error) -> &'static str {
    let is_dataset = |path: &Path| path.extension().is_none_or(|ending| ending != "fks");
    match error.kind() {
        ErrorKind::Foreign { .. } if error.path().is_some_and(is_dataset) => {
            "; if this is a dataset, `fks index` makes its index"
        }
        ErrorKind::Duplicate { .. } => "; choose with --duplicates first, last or all",
        _ => "",
    }
}
