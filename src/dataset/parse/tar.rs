//! tar archives: ustar, GNU long names and pax headers, read in one pass and bounded memory.

use std::collections::BTreeMap;
use std::io::Write;
use std::mem;

use super::{Found, Sink, quote};
use crate::dataset::input::window::Window;
use crate::dataset::report::Log;
use crate::dataset::{Format, RecordFormat};
use crate::{Error, Result};

pub const BLOCK: usize = 512;
/// The longest long name or pax header.
const LONGEST_EXTENSION: u64 = 16 << 20;

type Block = [u8; BLOCK];

/// A field, up to its terminating zero.
fn text(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// A numeric field: octal digits or, with the top bit set, a big-endian number.
fn number(field: &[u8]) -> Option<u64> {
    let (base, zero, digits) = match field {
        [0x80, digits @ ..] => (256, 0, digits),
        _ => (8, b'0', text(field).trim_ascii()),
    };
    digits.iter().try_fold(0u64, |number, digit| {
        let digit = u64::from(digit.checked_sub(zero)?);
        number
            .checked_mul(base)?
            .checked_add(digit)
            .filter(|_| digit < base)
    })
}

/// Whether `bytes` start with a header whose checksum is right.
pub fn is_header(bytes: &[u8]) -> bool {
    let Some(block) = bytes.first_chunk::<BLOCK>() else {
        return false;
    };
    // The field counts as spaces. Some old writers added the bytes up as signed.
    let sum = |value: fn(u8) -> i32| {
        let part = |bytes: &[u8]| bytes.iter().map(|&byte| value(byte)).sum::<i32>();
        part(&block[..148]) + 8 * 32 + part(&block[156..])
    };
    number(&block[148..156]).is_some_and(|stored| {
        stored == sum(i32::from) as u64 || stored == sum(|byte| i32::from(byte as i8)) as u64
    })
}

#[cold]
fn damaged(offset: u64, what: &str) -> Error {
    Error::invalid(format!("at offset {offset}: {what}"))
}

#[cold]
fn cut_short(window: &Window<'_>) -> Error {
    damaged(
        window.offset(),
        "the archive is cut short; copy or download it again",
    )
}

#[derive(Default)]
struct Member {
    header: Vec<u8>,
    name: Vec<u8>,
    link: Vec<u8>,
    size: Option<u64>,
    kind: u8,
    sparse: bool,
    /// The offset of its header.
    position: u64,
}

impl Member {
    /// Reads headers up to the next member's content. Returns false at the end of the archive.
    fn advance(&mut self, window: &mut Window<'_>) -> Result<bool> {
        self.name.clear();
        self.link.clear();
        (self.size, self.sparse) = (None, false);
        // Zero blocks close an archive, and `cat` may have put another one after it.
        let mut closed = false;
        loop {
            self.position = window.offset();
            let block = window.peek(BLOCK)?;
            let (len, is_zero) = (block.len(), block.iter().all(|&byte| byte == 0));
            match Block::try_from(block) {
                Err(_) if is_zero && closed => {
                    return window.skip(len as u64).map(|_| false);
                }
                Err(_) if self.position > 0 || is_zero => return Err(cut_short(window)),
                Ok(_) if is_zero => window.advance(BLOCK, 0),
                Ok(block) if is_header(&block) => {
                    window.advance(BLOCK, 0);
                    if self.take_header(&block, window)? {
                        return Ok(true);
                    }
                }
                _ => {
                    let what = "expected a tar header; the file is damaged or is no tar archive";
                    return Err(damaged(self.position, what));
                }
            }
            closed = is_zero;
        }
    }

    /// Returns false if the header only describes the one after it.
    fn take_header(&mut self, block: &Block, window: &mut Window<'_>) -> Result<bool> {
        let position = self.position;
        let size = number(&block[124..136]).ok_or_else(|| damaged(position, "a bad size"))?;
        self.kind = block[156];
        if matches!(self.kind, b'L' | b'K' | b'x' | b'X' | b'g') {
            if size > LONGEST_EXTENSION {
                return Err(damaged(position, "a name or a pax header of over 16 MiB"));
            }
            let mut body = Vec::new();
            content(window, size, |piece| Ok(body.write_all(piece)?))?;
            match self.kind {
                b'L' => self.name = text(&body).to_vec(),
                b'K' => self.link = text(&body).to_vec(),
                b'g' => {}
                _ => self
                    .take_pax(&body)
                    .ok_or_else(|| damaged(position, "a bad pax header"))?,
            }
            return Ok(false);
        }

        block[..].clone_into(&mut self.header);
        if self.name.is_empty() {
            if &block[257..263] == b"ustar\0" && block[345] != 0 {
                self.name.extend_from_slice(text(&block[345..500]));
                self.name.push(b'/');
            }
            self.name.extend_from_slice(text(&block[..100]));
        }
        if self.link.is_empty() {
            self.link.extend_from_slice(text(&block[157..257]));
        }
        // Links, devices and folders have no content, whatever their size field says.
        let has_content = !matches!(self.kind, b'1'..=b'6');
        self.size = Some(self.size.unwrap_or(size)).filter(|_| has_content);
        self.sparse |= self.kind == b'S';
        // The map of a GNU sparse file goes on in further blocks, each flagging the next.
        let mut extended = self.kind == b'S' && block[482] != 0;
        while extended {
            extended = window.peek(BLOCK)?.get(504).is_some_and(|&flag| flag != 0);
            content(window, BLOCK as u64, |_| Ok(()))?;
        }
        Ok(true)
    }

    /// Applies records of the form `LENGTH name=value\n`.
    fn take_pax(&mut self, mut body: &[u8]) -> Option<()> {
        let decimal = |digits: &[u8]| str::from_utf8(digits).ok()?.parse::<u64>().ok();
        while body.first().is_some_and(|&byte| byte != 0) {
            let space = body.iter().position(|&byte| byte == b' ')?;
            let len = usize::try_from(decimal(&body[..space])?).ok()?;
            let record = body.get(space + 1..len)?.strip_suffix(b"\n")?;
            let equals = record.iter().position(|&byte| byte == b'=')?;
            let (name, value) = (&record[..equals], &record[equals + 1..]);
            self.sparse |= name.starts_with(b"GNU.sparse.");
            match name {
                b"path" | b"GNU.sparse.name" => self.name = value.to_vec(),
                b"linkpath" => self.link = value.to_vec(),
                b"size" => self.size = Some(decimal(value)?),
                _ => {}
            }
            body = &body[len..];
        }
        Some(())
    }

    fn is_file(&self) -> bool {
        matches!(self.kind, 0 | b'0' | b'7') && !self.sparse && !self.name.ends_with(b"/")
    }

    /// Gives the content to `sink` if it is `wanted`, and returns its offset.
    fn pass_content(
        &self,
        window: &mut Window<'_>,
        wanted: bool,
        sink: &mut dyn Sink,
    ) -> Result<u64> {
        let offset = window.offset();
        sink.start_pieces(&self.header, self.position);
        content(window, self.size.unwrap_or(0), |piece| {
            if wanted { sink.piece(piece) } else { Ok(()) }
        })?;
        Ok(offset)
    }
}

/// Streams `size` bytes, and passes the padding that fills their last block.
fn content(
    window: &mut Window<'_>,
    size: u64,
    piece: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let padding = size.wrapping_neg() % BLOCK as u64;
    match window.stream(size, piece)? && window.skip(padding)? {
        true => Ok(()),
        false => Err(cut_short(window)),
    }
}

/// The hard links of an archive, by the name of their target.
#[derive(Default)]
pub struct Links(BTreeMap<Vec<u8>, Vec<Link>>);

struct Link {
    name: Vec<u8>,
    position: u64,
    resolved: bool,
}

impl Links {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Counts the links that [`read_links`] has not resolved as bad records.
    pub fn refuse_rest(&self, log: &mut Log) -> Result<()> {
        for (target, links) in &self.0 {
            for link in links.iter().filter(|link| !link.resolved) {
                let error = Error::invalid(format!(
                    "{} is a hard link to {}, which is missing or has gone by in a pipe; \
                     name the archive as a file, or make it with `tar --hard-dereference`",
                    quote(&link.name),
                    quote(target)
                ));
                log.bad(error, link.position)?;
            }
        }
        Ok(())
    }
}

/// Reads the regular files, and collects the hard links.
pub fn read(window: &mut Window<'_>, sink: &mut dyn Sink, links: &mut Links) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Tar))?;
    let (mut member, mut special) = (Member::default(), 0u64);
    while member.advance(window)? {
        let offset = member.pass_content(window, member.is_file(), sink)?;
        let position = member.position;
        match member.kind {
            _ if member.is_file() => sink.record(Found {
                key: &member.name,
                whole: None,
                value: None,
                offset,
                position,
            })?,
            _ if member.sparse || member.kind == b'M' => {
                let error = Error::invalid(format!(
                    "{} is not stored in one piece; make the archive in one volume, \
                     without --sparse",
                    quote(&member.name)
                ));
                sink.log().bad(error, position)?;
            }
            b'1' => links
                .0
                .entry(mem::take(&mut member.link))
                .or_default()
                .push(Link {
                    name: mem::take(&mut member.name),
                    position,
                    resolved: false,
                }),
            0 | b'0' | b'5' | b'7' | b'D' | b'V' => {}
            _ => special += 1,
        }
    }
    if special > 0 {
        let note = format!("left out symbolic links and devices ({special}): they have no content");
        sink.log().note(note);
    }
    Ok(())
}

/// Reads the archive again, and gives each hard link the content of its target.
pub fn read_links(window: &mut Window<'_>, sink: &mut dyn Sink, links: &mut Links) -> Result<()> {
    let mut member = Member::default();
    while member.advance(window)? {
        let links = links.0.get_mut(&member.name).filter(|_| member.is_file());
        let offset = member.pass_content(window, links.is_some(), sink)?;
        let later = |link: &&mut Link| link.position > member.position;
        for link in links.into_iter().flatten().filter(later) {
            if mem::replace(&mut link.resolved, true) {
                let what = "a hard link to a name that comes twice; \
                            make the archive with `tar --hard-dereference`";
                return Err(damaged(link.position, what));
            }
            sink.record(Found {
                key: &link.name,
                whole: None,
                value: None,
                offset,
                position: link.position,
            })?;
        }
    }
    Ok(())
}
