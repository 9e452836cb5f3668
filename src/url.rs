//! What every part of the crate knows of URLs, with or without the feature `remote`: how to tell
//! one from a path, and how to keep its secrets out of sight.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::{Error, ErrorKind};

/// A kind of server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Service {
    Http,
    S3,
    Google,
    Azure,
}

const SCHEMES: [(&str, Service); 10] = [
    ("http", Service::Http),
    ("https", Service::Http),
    ("s3", Service::S3),
    ("s3a", Service::S3),
    ("gs", Service::Google),
    ("gcs", Service::Google),
    ("az", Service::Azure),
    ("azure", Service::Azure),
    ("abfs", Service::Azure),
    ("abfss", Service::Azure),
];

/// `None` for a path on this machine.
pub(crate) fn service(path: &Path) -> Option<Service> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let (scheme, rest) = bytes.split_at(bytes.iter().position(|&byte| byte == b':')?);
    let is_it = |known: &&(&str, Service)| scheme.eq_ignore_ascii_case(known.0.as_bytes());
    let known = SCHEMES.iter().find(is_it)?;
    rest.starts_with(b"://").then_some(known.1)
}

/// Whether `path` is a URL.
pub fn is_url(path: &Path) -> bool {
    service(path).is_some()
}

/// `path` as it may be shown: a URL loses its login, its query and its fragment.
pub fn without_secrets(path: &Path) -> Cow<'_, Path> {
    let Some(service) = service(path) else {
        return path.into();
    };
    let text = path.to_string_lossy();
    let (scheme, rest) = text.split_once("://").unwrap_or_default();
    let end = match service {
        Service::Http => rest.find(['?', '#']),
        _ => rest.find('?'),
    };
    let mut shown = &rest[..end.unwrap_or(rest.len())];
    let authority = shown.split('/').next().unwrap_or_default();
    let after_port = authority.rsplit_once(':').map(|(_, port)| port);
    if let Some((login, _)) = authority.rsplit_once('@') {
        // Azure writes the container there.
        if service != Service::Azure || login.contains(':') {
            shown = &shown[login.len() + 1..];
        }
    } else if after_port.is_some_and(|port| !port.ends_with(']') && port.parse::<u16>().is_err()) {
        // A password with a bare `/` or `?` in it leaves no telling where it ends.
        shown = "…";
    }
    PathBuf::from(format!("{scheme}://{shown}")).into()
}

/// `error`, which came of opening `path` as a file; but if that is a URL of some other kind, an
/// error that says so, and shows none of its secrets.
pub(crate) fn explain(path: &Path, error: Error) -> Error {
    let text = path.to_string_lossy();
    let is_scheme = |name: &str| name.len() > 1 && name.chars().all(|c| c.is_ascii_alphanumeric());
    match (text.split_once("://"), error.kind()) {
        (Some((scheme, _)), ErrorKind::Io(cause)) if is_scheme(scheme) && !path.exists() => {
            let reason = "no such file, and no URL that can be read; \
                          those start with https://, http://, s3://, gs:// or az://";
            Error::from(io::Error::new(cause.kind(), reason))
                .in_file(format!("{scheme}://…").as_ref())
        }
        _ => error,
    }
}

/// Storage options as the user gave them.
#[derive(Clone, Default)]
pub(crate) struct StorageOptions(pub Vec<(String, String)>);

/// Any value may be a secret.
impl fmt::Debug for StorageOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{} hidden>", self.0.len())
    }
}

#[cfg(not(feature = "remote"))]
pub(crate) fn unsupported(url: &Path) -> Error {
    let reason = "this is a URL, and this program was built without the feature `remote`";
    Error::invalid(reason).in_file(url)
}

#[test]
fn only_the_object_is_shown() {
    for (given, shown) in [
        ("https://ada:pw@host:8/a@b?sig=1#x", "https://host:8/a@b"),
        ("HTTP://token@host", "HTTP://host"),
        ("http://[::1]/a", "http://[::1]/a"),
        ("s3://id:se/cret@bucket/a", "s3://…"),
        ("s3://bucket/a#b", "s3://bucket/a#b"),
        ("abfs://box@me.example/a?sig=1", "abfs://box@me.example/a"),
        ("notes://a:b@c?d", "notes://a:b@c?d"),
        ("s3:/a?b", "s3:/a?b"),
    ] {
        assert_eq!(without_secrets(given.as_ref()).to_str(), Some(shown));
    }
}
