//! The entry point for the fuzzer of BGZF and of samples.

use std::borrow::Cow;

use super::files::{Below, Extent, Files, Reads, Store, WholeReads};
use super::section::{Entry, Section};
use super::{Format, RecordFormat, bgzf, detail, records};
use crate::{Members, Result, Type};

struct Memory(Vec<u8>);

impl Store for Memory {
    fn read_below<'s>(&'s self, _: &'s Files, wanted: Vec<Below>) -> WholeReads<'s> {
        Box::new(wanted.into_iter().map(|_| Ok(None)))
    }

    fn read<'s>(&'s self, _: &Files, (_, range): Extent) -> Result<Cow<'s, [u8]>> {
        Ok(self.0[range.start as usize..range.end as usize].into())
    }

    fn read_many<'s>(&'s self, files: &'s Files, extents: Vec<Extent>) -> Reads<'s> {
        Box::new(extents.into_iter().map(|extent| self.read(files, extent)))
    }
}

/// Follows two locations into a file. The first byte of `data` chooses the kind of file, and the
/// next two are the lengths of the locations, which come before the file.
pub fn follow(data: &[u8]) {
    let &[choice, first, second, ref rest @ ..] = data else {
        return;
    };
    let mut file = rest;
    let [Some(one), Some(other)] = [first, second].map(|len| file.split_off(..len.into())) else {
        return;
    };
    bgzf::Trailers::default().update(file);
    if Members::new(file).is_some() {
        let text = Type::Sample.format(file);
        Type::Sample
            .parse(&text, &mut Vec::new())
            .expect("it reads what it writes");
    }
    let formats = [
        Format::Fasta,
        Format::Jsonl,
        Format::Tar,
        Format::WebDataset,
    ];
    let format = formats[usize::from(choice & 3)];
    let entry = Entry {
        name: b"a".into(),
        len: file.len() as u64,
        sample: 0,
        crc: 0,
        format: 0,
        encoding: (choice & 4 != 0).then_some(encoding_rs::UTF_16BE),
        detail: match format {
            Format::WebDataset if choice & 8 != 0 => vec![detail::WEBDATASET],
            _ => vec![detail::BGZF, 0, 0, 0, 0],
        },
    };
    let section = Section {
        formats: vec![RecordFormat::plain(format)],
        files: vec![entry],
        ..Section::default()
    };
    let files = Files::new(
        "a.fks".into(),
        section,
        vec!["a".into()],
        Box::new(Memory(file.into())),
    );
    let locations = [one, other, one];
    for (location, batched) in locations.iter().zip(records::read_many(&files, &locations)) {
        // A longer read may get past damage that stops a shorter one, or the other way round.
        if let (Ok(alone), Ok(batched)) = (records::read(&files, location), batched) {
            assert_eq!(alone.bytes, batched.bytes);
            assert_eq!(alone.members().is_some(), format == Format::WebDataset);
        }
    }
}
