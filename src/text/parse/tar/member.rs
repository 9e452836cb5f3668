//! The headers of a tar archive: ustar, GNU long names and pax.

use std::io::Write;

use crc32fast::Hasher;
use memchr::memmem;

use crate::text::parse::{Found, Headers, Sink, quote};
use crate::text::report::Log;
use crate::text::window::Window;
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

/// What becomes of a member.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    File,
    HardLink,
    /// A symbolic link, a device or a pipe.
    Special,
    /// A sparse file, or part of one that spans volumes.
    Scattered,
    /// A folder, or something that only describes the archive.
    Other,
}

/// Bytes after the end of the last archive.
pub struct Trailer {
    pub offset: u64,
    pub len: u64,
    /// Whether there seem to be more members in them.
    pub has_members: bool,
}

#[derive(Default)]
pub struct Member {
    header: Vec<u8>,
    pub name: Vec<u8>,
    pub link: Vec<u8>,
    size: Option<u64>,
    kind: u8,
    sparse: bool,
    /// The offset of its header.
    pub position: u64,
    /// The length of the long names and pax headers before that, and their checksum.
    lead: u64,
    lead_crc: Hasher,
    pub trailer: Option<Trailer>,
}

impl Member {
    /// Reads headers up to the next member's content. Returns false at the end of the archive.
    pub fn advance(&mut self, window: &mut Window<'_>) -> Result<bool> {
        self.name.clear();
        self.link.clear();
        (self.size, self.sparse, self.lead) = (None, false, 0);
        self.lead_crc.reset();
        // Zero blocks close an archive, and `cat` may have put another one after it.
        let mut zero_blocks = 0;
        loop {
            self.position = window.offset();
            let block = window.peek(BLOCK)?;
            let (len, is_zero) = (block.len(), block.iter().all(|&byte| byte == 0));
            let is_closed = zero_blocks >= 2 && !self.header.is_empty();
            if is_closed && !is_zero && !is_header(block) && !has_magic(block) {
                self.trailer = Some(trailer(window)?);
                return Ok(false);
            }
            match Block::try_from(block) {
                Err(_) if is_zero && zero_blocks > 0 => {
                    return window.skip(len as u64).map(|_| false);
                }
                Err(_) if self.position > 0 || is_zero => return Err(cut_short(window)),
                Ok(block) if is_zero => {
                    window.advance(BLOCK, 0);
                    if self.lead > 0 {
                        self.add_lead(&block);
                    }
                }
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
            zero_blocks = if is_zero { zero_blocks + 1u64 } else { 0 };
        }
    }

    /// Returns false if the header only describes the one after it.
    fn take_header(&mut self, block: &Block, window: &mut Window<'_>) -> Result<bool> {
        let position = self.position;
        let size = number(&block[124..136]).ok_or_else(|| damaged(position, "a bad size"))?;
        self.kind = block[156];
        // Solaris puts a file's access list, which starts with an octal count, before the file.
        let is_access_list =
            self.kind == b'A' && matches!(window.peek(9)?, [b'0', b'1' | b'3', b'0', .., 0]);
        if is_access_list || matches!(self.kind, b'L' | b'K' | b'x' | b'X' | b'g') {
            if size > LONGEST_EXTENSION {
                return Err(damaged(position, "a name or a pax header of over 16 MiB"));
            }
            let mut body = Vec::new();
            let padded = size.next_multiple_of(BLOCK as u64);
            content(window, padded, |piece| Ok(body.write_all(piece)?))?;
            self.add_lead(block);
            self.add_lead(&body);
            body.truncate(size as usize);
            match self.kind {
                b'L' => self.name = text(&body).to_vec(),
                b'K' => self.link = text(&body).to_vec(),
                b'g' | b'A' => {}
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

    fn add_lead(&mut self, bytes: &[u8]) {
        self.lead += bytes.len() as u64;
        self.lead_crc.update(bytes);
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

    pub fn kind(&self) -> Kind {
        match self.kind {
            b'1' => Kind::HardLink,
            b'2'..=b'4' | b'6' => Kind::Special,
            b'5' | b'D' | b'V' => Kind::Other,
            _ if self.sparse || self.kind == b'M' => Kind::Scattered,
            _ if self.name.ends_with(b"/") => Kind::Other,
            // POSIX asks that a member of an unknown type be read as a regular file.
            _ => Kind::File,
        }
    }

    pub fn has_unknown_type(&self) -> bool {
        self.kind() == Kind::File && !matches!(self.kind, 0 | b'0' | b'7')
    }

    /// Gives the content to `sink` if it is `wanted`, and returns its offset.
    pub fn pass_content(
        &self,
        window: &mut Window<'_>,
        wanted: bool,
        sink: &mut dyn Sink,
    ) -> Result<u64> {
        let offset = window.offset();
        sink.start_pieces(&self.header, self.position);
        self.stream(window, wanted, sink)?;
        Ok(offset)
    }

    /// The same, as further pieces of a value that has been started.
    pub fn stream(&self, window: &mut Window<'_>, wanted: bool, sink: &mut dyn Sink) -> Result<()> {
        content(window, self.len(), |piece| {
            if wanted { sink.piece(piece) } else { Ok(()) }
        })
    }

    /// Tells of what followed the archive, once it has ended.
    pub fn tell_trailer(&self, log: &mut Log) {
        if let Some(Trailer {
            offset,
            len,
            has_members,
        }) = self.trailer
        {
            let left =
                format!("left out {len} bytes after the archive's end, from offset {offset}");
            match has_members {
                true => log.warn(format_args!(
                    "{left}, though they seem to hold more members; the file may be damaged, \
                 and archives that were joined can be named one by one"
                )),
                false => log.note(left),
            }
        }
    }

    pub fn headers(&self) -> Headers {
        let mut crc = self.lead_crc.clone();
        crc.update(&self.header);
        Headers {
            span: self.position - self.lead..self.position + BLOCK as u64,
            crc,
        }
    }

    pub fn len(&self) -> u64 {
        self.size.unwrap_or(0)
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

/// The record of content that has just been passed.
pub fn found(name: &[u8], offset: u64, position: u64) -> Found<'_> {
    Found {
        key: name,
        whole: None,
        value: None,
        offset,
        position,
    }
}

#[cold]
pub fn scattered(name: &[u8]) -> Error {
    Error::invalid(format!(
        "{} is not stored in one piece; make the archive in one volume: with GNU tar, without \
         --sparse; with bsdtar (the tar of macOS), with --no-read-sparse or --format gnutar",
        quote(name)
    ))
}

fn has_magic(block: &[u8]) -> bool {
    block.get(257..262) == Some(b"ustar")
}

/// Reads to the end, and looks for archives that are damaged, out of step or compressed.
fn trailer(window: &mut Window<'_>) -> Result<Trailer> {
    let offset = window.offset();
    let mut has_members = matches!(
        window.peek(4)?,
        [0x1f, 0x8b, 8, _] | [0x28, 0xb5, 0x2f, 0xfd]
    );
    while window.peek(BLOCK)?.len() == BLOCK {
        let text = window.text();
        has_members = has_members || memmem::find(text, b"ustar").is_some();
        // What stays in view may be the start of the word.
        window.advance(text.len() - 4, 0);
    }
    has_members |= memmem::find(window.text(), b"ustar").is_some();
    window.skip(u64::MAX)?;
    Ok(Trailer {
        offset,
        len: window.offset() - offset,
        has_members,
    })
}
