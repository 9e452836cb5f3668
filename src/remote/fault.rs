//! Why a request failed, in words that hold no secret.

use std::path::Path;
use std::time::Duration;
use std::{fmt, io};

use crate::{Error, ErrorKind};

/// Unlike an [`Error`], it can be given to each of the keys that waited for the request.
#[derive(Clone, Debug)]
pub(super) enum Fault {
    /// The server said no.
    Status(Refusal),
    /// The network failed, or the reply was cut short.
    Broken(io::ErrorKind, String),
    /// The reply is a page for people, in place of the object.
    WebPage,
    /// The server or the settings cannot serve us, and asking again would not help.
    Unfit(String),
    /// The object has another length than it had: this one, if the server said.
    #[cfg_attr(not(feature = "dataset"), allow(dead_code))]
    Resized(Option<u64>),
    Cancelled,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Refusal {
    pub status: u16,
    /// A cloud's name for the cause, such as `NoSuchBucket`.
    pub code: Option<String>,
    /// Where S3 says that the bucket is.
    pub region: Option<String>,
    pub retry_after: Option<Duration>,
}

impl Fault {
    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Status(refusal) => Some(refusal.status),
            _ => None,
        }
    }

    pub fn is_missing(&self) -> bool {
        matches!(self.status(), Some(404 | 410))
    }

    /// Whether the same request may yet succeed.
    pub fn is_passing(&self) -> bool {
        match self {
            Self::Status(Refusal { status, code, .. }) => {
                matches!(status, 408 | 429 | 500 | 502..)
                    || code.as_deref() == Some("RequestTimeout")
            }
            fault => matches!(fault, Self::Broken(..)),
        }
    }

    /// Whether the server may still be at work on the request. A gateway does not speak for it.
    pub fn leaves_doubt(&self) -> bool {
        matches!(self, Self::Broken(..)) || matches!(self.status(), Some(502 | 504..))
    }

    /// Whether requests for other objects would fare no better.
    pub fn is_general(&self) -> bool {
        self.is_passing() || matches!(self, Self::Unfit(_) | Self::Cancelled)
    }

    pub fn about(&self, object: &Path) -> Error {
        let kind = match self {
            Self::Cancelled => return Error::new(ErrorKind::Cancelled),
            Self::Resized(_) => return Error::stale(self.to_string()).in_file(object),
            Self::Broken(kind, _) => *kind,
            fault if fault.is_missing() => io::ErrorKind::NotFound,
            fault if matches!(fault.status(), Some(401 | 403)) => io::ErrorKind::PermissionDenied,
            _ => io::ErrorKind::Other,
        };
        Error::from(io::Error::new(kind, self.to_string())).in_file(object)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const RETRIES: &str = "; gave up after the retries that max_retries allows";
        match self {
            Self::Status(Refusal { status, code, .. }) => {
                let known = http::StatusCode::from_u16(*status).ok();
                write!(f, "the server answered {status}")?;
                if let Some(reason) = known.and_then(|status| status.canonical_reason()) {
                    write!(f, " {reason}")?;
                }
                code.iter().try_for_each(|code| write!(f, " ({code})"))?;
                f.write_str(match status {
                    401 | 403 => {
                        "; check the name, and the credentials or the signature. \
                         Without any, requests are unsigned"
                    }
                    _ if self.is_passing() => RETRIES,
                    _ => "",
                })
            }
            Self::Broken(_, what) => write!(f, "{what}{RETRIES}"),
            Self::WebPage => f.write_str(
                "the server sent an HTML page, perhaps a login page, in place of the file; \
                 give the URL of the raw file, and a token if it needs one",
            ),
            Self::Unfit(what) => f.write_str(what),
            Self::Resized(_) => f.write_str(
                "the index is stale: it has been replaced since it was opened; open it again",
            ),
            Self::Cancelled => f.write_str("cancelled"),
        }
    }
}

impl std::error::Error for Fault {}

/// Each cause of `error`, from itself down.
pub(super) fn causes<'e>(
    error: &'e (dyn std::error::Error + 'static),
) -> impl Iterator<Item = &'e (dyn std::error::Error + 'static)> {
    std::iter::successors(Some(error), |error| error.source())
}

impl From<reqwest::Error> for Fault {
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let io = causes(&error).find_map(|cause| cause.downcast_ref::<io::Error>());
        let cause = causes(&error).last().map(ToString::to_string);
        let cause = cause.unwrap_or_default();
        let kind = match io.map(io::Error::kind) {
            // These two would read as statements about the object.
            None | Some(io::ErrorKind::NotFound | io::ErrorKind::Interrupted) => {
                io::ErrorKind::ConnectionAborted
            }
            Some(kind) => kind,
        };
        if cause.contains("certificate") {
            Self::Unfit(format!(
                "{cause}; name a file of trusted certificates in SSL_CERT_FILE"
            ))
        } else if error.is_connect() {
            Self::Broken(kind, format!("cannot connect: {cause}"))
        } else {
            Self::Broken(kind, format!("the reply broke off: {cause}"))
        }
    }
}
