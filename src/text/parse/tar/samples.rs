//! WebDataset: the members of a tar that follow each other under one name are one sample. The
//! rules are those of the reader in the Python package `webdataset`.

use std::collections::HashSet;

use super::member::{Kind, Member, found, scattered};
use crate::text::parse::{Sink, quote};
use crate::text::window::Window;
use crate::text::{Format, RecordFormat};
use crate::{Error, Result};

/// A member of this name that is not empty marks its sample as one to leave out.
const BAD: &str = "__bad__";

/// The sample whose members are being read.
#[derive(Default)]
struct Sample {
    key: Vec<u8>,
    /// Empty before the first sample.
    extensions: HashSet<String>,
    /// Where its first member's headers start, and where the last of those is.
    offset: u64,
    position: u64,
    is_bad: bool,
}

/// What belongs to no sample.
#[derive(Default)]
struct Left {
    unnamed: u64,
    first_unnamed: String,
    links: u64,
    marked: u64,
}

pub fn read(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::WebDataset))?;
    let (mut member, mut sample, mut left) =
        (Member::default(), Sample::default(), Left::default());
    while member.advance(window)? {
        let is_wanted = match member.kind() {
            Kind::File if !member.has_unknown_type() => sample.add(&member, &mut left, sink)?,
            Kind::Scattered => {
                sink.log().bad(scattered(&member.name), member.position)?;
                false
            }
            Kind::File | Kind::HardLink | Kind::Special => {
                left.links += 1;
                false
            }
            Kind::Other => false,
        };
        member.stream(window, is_wanted, sink)?;
    }
    sample.end(&mut left, sink)?;

    let log = sink.log();
    if left.unnamed > 0 {
        let (count, first) = (left.unnamed, left.first_unnamed);
        log.note(format_args!(
            "left out metadata and members not named KEY.EXTENSION ({count}), such as {first}"
        ));
    }
    if left.marked > 0 {
        log.note(format_args!(
            "left out samples marked {BAD} ({})",
            left.marked
        ));
    }
    if left.links > 0 {
        log.warn(format_args!(
            "left out links and devices ({}), as WebDataset's own reader does; to have the \
             files behind links, make the archive with `tar --dereference --hard-dereference`",
            left.links
        ));
    }
    member.tell_trailer(log);
    Ok(())
}

impl Sample {
    /// Announces `member` as part of this sample or of the next, and tells whether it is one.
    fn add(&mut self, member: &Member, left: &mut Left, sink: &mut dyn Sink) -> Result<bool> {
        let Some((key, extension)) = split(&member.name) else {
            if left.unnamed == 0 {
                left.first_unnamed = quote(&member.name);
            }
            left.unnamed += 1;
            return Ok(false);
        };
        let mut refuse = |fault: &str| {
            let error = Error::invalid(format!("{} {fault}", quote(&member.name)));
            sink.log().bad(error, member.position).map(|()| false)
        };
        let Ok(extension) = str::from_utf8(extension).map(str::to_lowercase) else {
            return refuse("has an extension that is not UTF-8; rename it");
        };
        let headers = member.headers();
        if self.extensions.is_empty() || key != self.key {
            self.end(left, sink)?;
            key.clone_into(&mut self.key);
            (self.offset, self.position) = (headers.span.start, member.position);
            sink.start_pieces(&[], member.position);
        } else if self.extensions.contains(&extension) {
            return refuse(
                "repeats an extension in its sample, where capitals make no difference; \
                 rename it, or read the members apart with --format tar",
            );
        }
        self.is_bad |= extension == BAD && member.len() > 0;
        sink.start_member(&extension, &headers, member.len())?;
        self.extensions.insert(extension);
        Ok(true)
    }

    fn end(&mut self, left: &mut Left, sink: &mut dyn Sink) -> Result<()> {
        if std::mem::take(&mut self.is_bad) {
            left.marked += 1;
        } else if !self.extensions.is_empty() {
            sink.record(found(&self.key, self.offset, self.position))?;
        }
        self.extensions.clear();
        Ok(())
    }
}

/// The key and the extension in a member's name, which the first dot of its last part divides.
fn split(name: &[u8]) -> Option<(&[u8], &[u8])> {
    let is_slash = |byte: &u8| *byte == b'/';
    let top = name.split(is_slash).next()?;
    if top.len() >= 4 && top.starts_with(b"__") && top.ends_with(b"__") {
        return None;
    }
    let last = name.iter().rposition(is_slash).map_or(0, |at| at + 1);
    let dot = last + name[last..].iter().position(|&byte| byte == b'.')?;
    let key = &name[..dot];
    // After a folder with a dot in its name, the package wants something more before the dot, and
    // no line end above. So `a/.b` has the key `a/`, and `./.b` has none.
    let start = match key.iter().rposition(|&byte| byte == b'.') {
        Some(at) => at + key[at..].iter().position(is_slash)? + 1,
        None => 0,
    };
    (start < key.len() && !key[..start].contains(&b'\n')).then_some((key, &name[dot + 1..]))
}
