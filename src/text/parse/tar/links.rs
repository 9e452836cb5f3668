//! Hard links, which get what unpacking would give them: the content of the last member before
//! them that has their target's name.
//!
//! That member has gone by when a link is met. So a second reading finds out which it is, and a
//! third hands over its content.

use std::collections::{BTreeMap, HashMap, VecDeque};

use super::member::{Kind, Member, found, scattered};
use crate::text::parse::{Sink, quote};
use crate::text::report::Log;
use crate::text::window::Window;
use crate::{Error, Result};

/// Links of one name that point ever further back take a reading each.
const MOST_READINGS: u32 = 32;

#[derive(Default)]
pub struct Links {
    /// The members that were left out for having no content.
    pub(super) special: u64,
    can_read_again: bool,
    readings: u32,
    /// By the offset of their headers.
    waiting: BTreeMap<u64, Waiting>,
    /// The members of one name are handed over in the archive's order, for `--duplicates`.
    queues: HashMap<Vec<u8>, VecDeque<u64>>,
}

/// A hard link, or a file that must wait for a link of the same name.
struct Waiting {
    name: Vec<u8>,
    target: Vec<u8>,
    /// The position and kind of the member that it stands for, once that is known.
    source: Option<(u64, Kind)>,
}

/// A name as the file system takes it, so that `./a`, `/a` and `a` are one.
fn normal(name: &[u8]) -> Vec<u8> {
    let parts = name.split(|&byte| byte == b'/');
    let parts: Vec<_> = parts.filter(|part| !matches!(part, [] | [b'.'])).collect();
    parts.join(&b'/')
}

impl Links {
    pub fn new(can_read_again: bool) -> Self {
        Self {
            can_read_again,
            ..Self::default()
        }
    }

    /// Keeps `member` for a later reading, if it needs one.
    pub(super) fn postpones(&mut self, member: &Member) -> bool {
        let source = match member.kind() {
            Kind::HardLink => None,
            Kind::File if self.can_read_again && self.queues.contains_key(&member.name) => {
                Some((member.position, Kind::File))
            }
            _ => return false,
        };
        let (name, target) = (member.name.clone(), member.link.clone());
        self.queues.entry(name.clone()).or_default();
        self.waiting.insert(
            member.position,
            Waiting {
                name,
                target,
                source,
            },
        );
        true
    }

    pub fn wants_reading(&self) -> bool {
        self.can_read_again && !self.waiting.is_empty() && self.readings < MOST_READINGS
    }

    /// Takes the next reading of the archive, from its start.
    pub fn read_again(&mut self, window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
        self.readings += 1;
        match self.readings {
            1 => self.trace(window, sink),
            _ => self.hand_over(window, sink),
        }
    }

    /// Finds each link's source, and leaves waiting only those that stand for a file.
    fn trace(&mut self, window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
        let targets = self
            .waiting
            .values()
            .map(|link| (normal(&link.target), None));
        let mut latest: HashMap<_, Option<(u64, Kind)>> = targets.collect();
        let mut member = Member::default();
        while member.advance(window)? {
            member.pass_content(window, false, sink)?;
            let mut source = Some((member.position, member.kind()));
            if let Some(link) = self.waiting.get_mut(&member.position)
                && member.kind() == Kind::HardLink
            {
                source = latest.get(&normal(&link.target)).copied().flatten();
                link.source = source;
            }
            if let Some(known) = latest.get_mut(&normal(&member.name)) {
                *known = source;
            }
        }
        for (position, link) in std::mem::take(&mut self.waiting) {
            let (name, target) = (quote(&link.name), quote(&link.target));
            let error = match link.source {
                // GNU tar stores a file that it is given twice as a link to itself.
                Some((source, _)) if link.name == link.target && source != position => continue,
                Some((_, Kind::File)) => {
                    self.queues
                        .entry(link.name.clone())
                        .or_default()
                        .push_back(position);
                    self.waiting.insert(position, link);
                    continue;
                }
                Some((_, Kind::Special)) => {
                    self.special += 1;
                    continue;
                }
                Some((_, Kind::Scattered)) => scattered(&link.name),
                _ => Error::invalid(format!(
                    "{name} is a hard link to {target}, and no file of that name comes before \
                     it; make the archive again, with the target in it"
                )),
            };
            sink.log().bad(error, position)?;
        }
        Ok(())
    }

    fn hand_over(&mut self, window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
        let mut by_source = HashMap::<u64, Vec<u64>>::new();
        for (&position, link) in &self.waiting {
            let source = link.source.map_or(position, |source| source.0);
            by_source.entry(source).or_default().push(position);
        }
        let mut member = Member::default();
        while member.advance(window)? {
            let positions = by_source.remove(&member.position).unwrap_or_default();
            let offset = member.pass_content(window, !positions.is_empty(), sink)?;
            for position in positions {
                let name = &self.waiting[&position].name;
                let queue = self.queues.get_mut(name);
                if let Some(queue) = queue.filter(|queue| queue.front() == Some(&position)) {
                    queue.pop_front();
                    sink.record(found(name, offset, position))?;
                    self.waiting.remove(&position);
                }
            }
        }
        Ok(())
    }

    /// Counts what is still waiting as bad records, and tells what was left out.
    pub fn finish(self, log: &mut Log) -> Result<()> {
        for (position, link) in self.waiting {
            let (name, target) = (quote(&link.name), quote(&link.target));
            let error = Error::invalid(match self.can_read_again {
                true => format!(
                    "{name} comes too many times as a hard link; \
                     make the archive with `tar --hard-dereference`"
                ),
                false => format!(
                    "{name} is a hard link to {target}, which has gone by in a pipe; \
                     name the archive as a file, or make it with `tar --hard-dereference`"
                ),
            });
            log.bad(error, position)?;
        }
        if self.special > 0 {
            let count = self.special;
            log.note(format_args!(
                "left out symbolic links and devices ({count}): they have no content"
            ));
        }
        Ok(())
    }
}
