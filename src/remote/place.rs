//! A URL taken apart, and the URLs that may be made from it.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use reqwest::Url;

use crate::url::{self, Service};
use crate::{Error, Result};

/// All but what RFC 3986 leaves unreserved, and the `=` of partitioned folders.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~')
    .remove(b'=');

/// An object, or a folder of objects. It has no `Debug`, since it may hold secrets.
#[derive(Clone)]
pub(crate) struct Place {
    pub(super) service: Service,
    /// The scheme with the host and port, or with the bucket.
    pub(super) root: String,
    /// Below the root. Escaped on a web server, and as it is in a bucket.
    pub(super) path: String,
    /// Empty, or with its `?`. It is passed on to neighbours, since a signature may cover a folder.
    query: String,
    /// The user and the password, still escaped.
    pub(super) login: Option<(String, String)>,
}

impl Place {
    pub fn parse(given: &Path) -> Result<Self> {
        let refuse = |reason: &str| Error::invalid(reason).in_file(given);
        let (Some(service), Some(text)) = (url::service(given), given.to_str()) else {
            return Err(refuse("this is not a URL in UTF-8"));
        };
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        // A parser would look further for the host, and no message could tell where a login ends.
        if rest.starts_with(|c: char| "/\\".contains(c) || c.is_control()) {
            let reason = "bad URL: the host or the bucket must come right after the two slashes";
            return Err(Error::invalid(reason).in_file(format!("{scheme}://…").as_ref()));
        } else if service == Service::Http {
            let url = Url::parse(text).map_err(|error| refuse(&format!("bad URL: {error}")))?;
            let has_login = !url.username().is_empty() || url.password().is_some();
            let login = (url.username().into(), url.password().unwrap_or("").into());
            return Ok(Self {
                service,
                root: url.origin().ascii_serialization(),
                path: url.path()[1..].to_owned(),
                query: url.query().map(|q| format!("?{q}")).unwrap_or_default(),
                login: has_login.then_some(login),
            });
        }
        let (bucket, path) = rest.split_once('/').unwrap_or((rest, ""));
        let is_allowed = |c: char| {
            c.is_ascii_alphanumeric()
                || "-._".contains(c)
                || service == Service::Azure && "@$".contains(c)
        };
        if !bucket.starts_with(|c| c != '.') || !bucket.chars().all(is_allowed) {
            return Err(refuse(
                "this names no bucket; give credentials as storage options, not in the URL",
            ));
        } else if path.contains('?') {
            return Err(refuse(
                "a bucket's URL takes no query; give a signed URL in its https:// form",
            ));
        } else if !path.is_empty() && !goes_down(path.strip_suffix('/').unwrap_or(path).as_bytes())
        {
            return Err(refuse(
                "an object's name may have no control character, and no part that is empty, . or ..",
            ));
        }
        Ok(Self {
            service,
            root: format!("{}://{bucket}", scheme.to_ascii_lowercase()),
            path: path.to_owned(),
            query: String::new(),
            login: None,
        })
    }

    /// What messages call it.
    pub fn shown(&self) -> PathBuf {
        format!("{}/{}", self.root, self.path).into()
    }

    /// The whole URL of an object on a web server, without the login.
    pub(super) fn url(&self) -> String {
        format!("{}/{}{}", self.root, self.path, self.query)
    }

    pub(super) fn bucket(&self) -> &str {
        self.root.split_once("://").unwrap_or_default().1
    }

    pub(super) fn is_folder(&self) -> bool {
        self.path.is_empty() || self.path.ends_with('/')
    }

    fn at(&self, path: String) -> Self {
        let mut place = self.clone();
        place.path = path;
        place
    }

    pub(super) fn with_suffix(&self, suffix: &str) -> Self {
        self.at(format!("{}{suffix}", self.path.trim_end_matches('/')))
    }

    /// The folder that holds this object or folder.
    #[cfg(feature = "dataset")]
    pub(super) fn folder(&self) -> Self {
        let end = self
            .path
            .trim_end_matches('/')
            .rfind('/')
            .map_or(0, |slash| slash + 1);
        self.at(self.path[..end].to_owned())
    }

    /// The object `name` in this folder, unless that name could lead out of it.
    #[cfg_attr(not(feature = "dataset"), allow(dead_code))]
    pub(super) fn below(&self, name: &[u8]) -> Option<Self> {
        let name = Some(name).filter(|name| goes_down(name))?;
        let name = match self.service {
            Service::Http => {
                let parts = name.split(|&byte| byte == b'/');
                let parts = parts.map(|part| percent_encode(part, ESCAPED).to_string());
                parts.collect::<Vec<_>>().join("/")
            }
            _ => str::from_utf8(name).ok()?.to_owned(),
        };
        Some(self.child(&name))
    }

    /// Like [`below`](Self::below), for a name of our own making.
    pub(super) fn child(&self, name: &str) -> Self {
        let slash = if self.is_folder() { "" } else { "/" };
        self.at(format!("{}{slash}{name}", self.path))
    }
}

/// Some servers take a backslash for a slash.
fn goes_down(name: &[u8]) -> bool {
    let mut parts = name.split(|byte| b"/\\".contains(byte));
    !name.iter().any(u8::is_ascii_control) && parts.all(|part| !matches!(part, b"" | b"." | b".."))
}

#[test]
fn no_name_leads_out_of_the_folder() {
    use rand::{Rng, SeedableRng};

    let pieces = [
        "/", "\\", ".", "..", "%2e", "%2F", "a", "?", "#", "@", ":", "\t", " ", "http:", "é",
    ];
    let folder = Place::parse("https://host/pub/?sig=1".as_ref()).unwrap();
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut followed = 0;
    for len in (1..=6).cycle().take(20_000) {
        let piece = |_| pieces[random.next_u32() as usize % pieces.len()];
        let name: String = (0..len).map(piece).collect();
        let Some(place) = folder.below(name.as_bytes()) else {
            continue;
        };
        let url = Url::parse(&place.url()).unwrap();
        let path = percent_encoding::percent_decode_str(url.path()).decode_utf8();
        assert_eq!(path.unwrap(), format!("/pub/{name}"));
        assert_eq!((url.host_str(), url.query()), (Some("host"), Some("sig=1")));
        followed += 1;
    }
    assert!(followed > 5000);
}
