//! Finds what a URL stands for: an index, a folder of shards, or a dataset with its index beside it.

use std::pin::pin;
use std::task::Poll;

use bytes::Bytes;
use futures_util::future;

use super::client::{Client, Object};
use super::fault::Fault;
use super::part::within;
use super::place::Place;
use crate::Result;
use crate::format::{diagnose, magic, manifest};
use crate::url::Service;

const SUFFIX: &str = ".fks";
/// The first read of an index. A tiny one comes whole.
const START: u64 = 8 << 10;
/// The first read of a manifest, enough for 4,000 shards.
const MANIFEST_START: u64 = 192 << 10;
/// Far more than the rows of all shards, and any sensible metadata.
const MAX_MANIFEST: u64 = 64 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Index,
    Manifest,
    /// The index of the dataset that the URL names.
    Beside,
}

/// An object, and its first bytes.
pub(super) struct Probed {
    pub role: Role,
    pub object: Object,
    pub start: Bytes,
}

impl Role {
    fn place(self, given: &Place) -> Place {
        match self {
            Self::Index => given.clone(),
            Self::Manifest => given.child(manifest::FILE_NAME),
            Self::Beside => given.with_suffix(SUFFIX),
        }
    }
}

impl Probed {
    fn magic(&self) -> &'static [u8; 8] {
        match self.role {
            Role::Manifest => &magic::MANIFEST,
            _ => &magic::INDEX,
        }
    }

    /// All the bytes of a manifest.
    pub fn whole(&self, client: &Client) -> Result<Bytes> {
        let (object, len) = (&self.object, self.object.len);
        if len == self.start.len() as u64 {
            return Ok(self.start.clone());
        }
        let checked = within("a remote manifest's length", len, MAX_MANIFEST);
        checked.map_err(|error| error.in_file(&object.shown))?;
        // From its first byte, so that it is of one version.
        let whole = client.run(client.get_exactly(object, 0..len)).flatten();
        whole.map_err(|fault| fault.about(&object.shown))
    }
}

async fn probe(client: &Client, given: &Place, role: Role) -> Result<Probed, Fault> {
    let mut object = Object::new(role.place(given), 0);
    let len = match role {
        Role::Manifest => MANIFEST_START,
        _ => START,
    };
    let start;
    (start, object.len) = match client.get(&object, 0..len).await {
        Err(fault) if fault.status() == Some(416) => (Bytes::new(), 0),
        outcome => outcome?,
    };
    Ok(Probed {
        role,
        object,
        start,
    })
}

/// What a probe has shown.
#[derive(Clone, Copy, PartialEq)]
enum Seen {
    Ours,
    /// Another kind of file.
    Other,
    /// The server says that there is none. A bucket that may not be listed says 403.
    Nothing,
    Failure,
}

impl Seen {
    fn of(outcome: &Result<Probed, Fault>) -> Self {
        match outcome {
            Ok(probed) if probed.start.starts_with(probed.magic()) => Self::Ours,
            Ok(_) => Self::Other,
            Err(fault) if fault.is_general() => Self::Failure,
            Err(_) => Self::Nothing,
        }
    }
}

/// Which of the probes so far settles the matter, by its object or by its fault.
fn choose(service: Service, [file, manifest, beside]: [Option<Seen>; 3]) -> Option<Role> {
    use Seen::{Failure, Nothing, Other, Ours};
    Some(match (file, manifest, beside) {
        (Some(Ours), ..) => Role::Index,
        // On a web server a name is a file or a folder. In a bucket it can be both.
        (_, Some(Ours), _) if service == Service::Http => Role::Manifest,
        // Servers fail in many ways on a folder's bare name, and may be quicker at that.
        (Some(Failure), None, _) if service == Service::Http => return None,
        (Some(Failure), ..) => Role::Index,
        (Some(_), Some(Ours), _) => Role::Manifest,
        (Some(Other), _, Some(Ours)) if service == Service::Http => Role::Beside,
        (None, ..) | (_, None, _) | (.., None) => return None,
        (Some(Nothing), Some(Failure), _) => Role::Manifest,
        (.., Some(Ours | Failure)) => Role::Beside,
        _ => Role::Index,
    })
}

/// The index, and whether finding it took a second round.
pub(super) fn find(client: &Client, given: &Place) -> Result<(Probed, bool)> {
    let failed = |fault: Fault, role: Role| fault.about(&role.place(given).shown());
    let (found, was_slow) =
        (client.run(search(client, given))).map_err(|f| failed(f, Role::Index))?;
    let found = found.map_err(|(fault, role)| failed(fault, role))?;
    diagnose::expect_magic(&found.start, found.magic())
        .map_err(|e| e.in_file(&found.object.shown))?;
    Ok((found, was_slow))
}

/// What was found, or else the outcome that best explains why nothing was.
async fn search(client: &Client, given: &Place) -> (Result<Probed, (Fault, Role)>, bool) {
    let ask = async |role| match role {
        Role::Index if given.is_folder() => Err(Fault::WebPage),
        _ => probe(client, given, role).await,
    };
    let tell = |outcome: Result<_, _>, role| outcome.map_err(|fault| (fault, role));
    if given.path.is_empty() {
        return (tell(ask(Role::Manifest).await, Role::Manifest), false);
    }
    if given.path.ends_with(SUFFIX) {
        // All but surely a file, and worth no second request unless it is not.
        let file = ask(Role::Index).await;
        if matches!(Seen::of(&file), Seen::Other | Seen::Nothing)
            && let manifest = ask(Role::Manifest).await
            && matches!(
                (Seen::of(&file), Seen::of(&manifest)),
                (_, Seen::Ours) | (Seen::Nothing, Seen::Failure)
            )
        {
            return (tell(manifest, Role::Manifest), true);
        }
        return (tell(file, Role::Index), false);
    }
    let (mut file, mut manifest, mut beside) = (
        pin!(future::maybe_done(ask(Role::Index))),
        pin!(future::maybe_done(ask(Role::Manifest))),
        pin!(future::maybe_done(ask(Role::Beside))),
    );
    // All three are asked at once, and each is waited for only while it matters.
    let role = future::poll_fn(|context| {
        let seen = [&mut file, &mut manifest, &mut beside].map(|probe| {
            let _ = probe.as_mut().poll(context);
            probe.as_mut().output_mut().map(|outcome| Seen::of(outcome))
        });
        let role = choose(given.service, seen);
        role.map_or(Poll::Pending, Poll::Ready)
    });
    let role = match role.await {
        Role::Index if given.is_folder() => Role::Manifest,
        role => role,
    };
    let outcome = match role {
        Role::Index => file.take_output(),
        Role::Manifest => manifest.take_output(),
        Role::Beside => beside.take_output(),
    };
    (
        tell(outcome.expect("only an answer is chosen"), role),
        false,
    )
}

/// Asks again for what [`find`] has found, or else for whatever has taken its place.
pub(super) fn find_again(client: &Client, given: &Place, role: Role) -> Result<Probed> {
    let outcome = client.run(probe(client, given, role)).flatten();
    match Seen::of(&outcome) {
        Seen::Other | Seen::Nothing => Ok(find(client, given)?.0),
        _ => outcome.map_err(|fault| fault.about(&role.place(given).shown())),
    }
}
