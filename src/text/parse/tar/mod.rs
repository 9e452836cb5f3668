//! tar archives, read as a stream. Only the names of hard links are kept in memory.

mod links;
mod member;
pub mod samples;

pub use self::links::Links;
pub use self::member::{BLOCK, is_header};
use self::member::{Kind, Member, found, scattered};
use super::Sink;
use crate::Result;
use crate::text::window::Window;
use crate::text::{Format, RecordFormat};

/// Reads the regular files, and collects the hard links.
pub fn read(window: &mut Window<'_>, sink: &mut dyn Sink, links: &mut Links) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Tar))?;
    let (mut member, mut unknown) = (Member::default(), 0u64);
    while member.advance(window)? {
        let kind = member.kind();
        let is_due = !links.postpones(&member) && kind == Kind::File;
        let offset = member.pass_content(window, is_due, sink)?;
        unknown += u64::from(member.has_unknown_type());
        match kind {
            _ if is_due => sink.record(found(&member.name, offset, member.position))?,
            Kind::Scattered => sink.log().bad(scattered(&member.name), member.position)?,
            Kind::Special => links.special += 1,
            Kind::File | Kind::HardLink | Kind::Other => {}
        }
    }
    let log = sink.log();
    if unknown > 0 {
        log.note(format_args!(
            "read members of an unknown type ({unknown}) as files"
        ));
    }
    member.tell_trailer(log);
    Ok(())
}
