//! Entry points for the fuzzers in `fuzz/`. Each panics if a promise is broken.

use std::path::Path;

use encoding_rs::Encoding;

use super::check::stands_apart;
use super::section::{Location, Section};
use super::{Format, InputOptions, RecordFormat};
use crate::format::header::DatasetFlags;
use crate::text::input::Stream;
use crate::text::input::encoding::Tracker;
use crate::text::parse::table::key;
use crate::text::parse::table::rewrite::Rewriter;
use crate::text::parse::{Found, Sink, tar};
use crate::text::report::Log;
use crate::text::window::Window;
use crate::{Members, Result};

/// Any bytes as the detail of a Parquet file, as its footer, and as repetition levels.
#[cfg(feature = "parquet")]
pub fn parquet(data: &[u8]) {
    use super::parquet::{layout, levels, thrift};
    assert!(thrift::without_extras(data).is_none_or(|cut| cut.len() <= data.len()));
    layout::check(data);
    if let [width, low, high, runs @ ..] = data {
        let (width, count) = (u32::from(width % 15 + 1), u16::from_le_bytes([*low, *high]));
        for count_starts in [levels::in_runs, levels::in_bits] {
            if let Some(starts) = count_starts(runs, width, count.into()) {
                assert!(starts.count <= count.into());
                assert!(!starts.at_first || starts.count > 0);
            }
        }
    }
}

/// Reads `data` as a dataset section, and as a location.
pub fn section(data: &[u8]) {
    Location::split(data);
    for section in (0..4)
        .map(|bits| DatasetFlags {
            dialects: bits & 1 != 0,
            details: bits & 2 != 0,
        })
        .filter_map(|flags| Section::decode(data, flags))
    {
        let again =
            Section::decode(&section.encode(), section.flags()).expect("it reads what it writes");
        assert_eq!(again.formats, section.formats);
        for format in &section.formats {
            format.write_json(data, &mut Vec::new());
        }
    }
}

/// Reads a file. The first byte of `data` chooses the options, the second one of `formats` and,
/// if they are all tables, a dialect. The rest is the file.
pub fn input(data: &[u8], formats: &[Option<Format>]) {
    let [choice, format, file @ ..] = data else {
        return;
    };
    let chosen = |bit: u8| choice >> bit & 1 == 1;
    let are_tables = formats
        .iter()
        .all(|format| format.is_some_and(Format::is_table));
    let extra = |bit: u8| are_tables && format >> bit & 1 == 1;
    let options = InputOptions {
        ragged: extra(1),
        max_cells: extra(2).then_some(2),
        quote: extra(3).then(|| "'".into()),
        escape: extra(4).then(|| "backslash".into()),
        delimiter: extra(5).then(|| if extra(6) { "space" } else { "whitespace" }.into()),
        format: formats[usize::from(*format) % formats.len()],
        key: extra(7)
            .then(|| "2,1".into())
            .or(chosen(0).then(|| "id".into())),
        value: chosen(1).then(|| if chosen(0) { "a.b" } else { "2" }.into()),
        header: !chosen(2),
        skip_bad: chosen(3),
        max_record: if chosen(4) { 48 } else { 1 << 20 },
        encoding: chosen(5).then(|| if chosen(6) { "shift_jis" } else { "bytes" }.into()),
        quotes: chosen(7).then_some(chosen(6)),
        ..InputOptions::new()
    };
    let Ok(mut stream) = Stream::new(file, Path::new(""), &options) else {
        return;
    };
    if stream.compression.is_some() {
        return;
    }
    let decoding = stream.decoding;
    let mut checker = Checker {
        file,
        options: &options,
        tracker: decoding.encoding.map(|encoding| {
            let mut raw = Window::new(file, 0);
            raw.skip(decoding.mark as u64).expect("memory can be read");
            (Tracker::new(raw, encoding), encoding)
        }),
        format: RecordFormat::plain(Format::Lines),
        header: Vec::new(),
        pieces: Vec::new(),
        log: Log::new(options.skip_bad),
    };
    let mut links = tar::Links::new(true);
    let mut outcome = stream.read(&options, &mut checker, &mut links);
    while outcome.is_ok() && links.wants_reading() {
        outcome = links.read_again(&mut Window::new(file, 0), &mut checker);
    }
}

/// Checks each record against the file, and against what a reader will make of it.
struct Checker<'a> {
    file: &'a [u8],
    options: &'a InputOptions,
    tracker: Option<(Tracker<'a>, &'static Encoding)>,
    format: RecordFormat,
    header: Vec<u8>,
    pieces: Vec<u8>,
    log: Log,
}

impl Checker<'_> {
    fn check_place(&mut self, found: &Found<'_>) {
        let whole = found.whole.unwrap_or(&self.pieces);
        if self.format.format == Format::WebDataset {
            let (_, first) = Members::new(whole)
                .and_then(|mut all| all.next())
                .expect("a member");
            return assert!(self.file[found.offset as usize + tar::BLOCK..].starts_with(first));
        }
        let [start, end] =
            [found.offset, found.offset + whole.len() as u64].map(|at| match &mut self.tracker {
                Some((tracker, _)) => {
                    tracker.seek(at, |_| {}).expect("it was decoded once") as usize
                }
                None => at as usize,
            });
        let (before, stored, after) = (
            &self.file[..start],
            &self.file[start..end],
            &self.file[end..],
        );
        let encoding = self.tracker.as_ref().map(|tracker| tracker.1);
        match encoding {
            Some(encoding) => assert_eq!(
                encoding.decode_without_bom_handling(stored).0.as_bytes(),
                whole
            ),
            None => assert_eq!(stored, whole),
        }
        assert!(before.ends_with(&self.header));
        let format = self.format.format;
        assert!(
            format.is_binary() || format == Format::Jsonl || stands_apart(before, after, encoding)
        );
        let text = encoding
            .unwrap_or(encoding_rs::UTF_8)
            .decode_without_bom_handling(before)
            .0;
        let line = match format {
            Format::Tar => return,
            Format::Cdb => text.split('\n').count(),
            _ => text.replace("\r\n", "\n").split(['\n', '\r']).count(),
        };
        assert_eq!(found.position, line as u64);
    }

    fn check_reading(&self, found: &Found<'_>) {
        let (whole, mut json) = (found.whole.unwrap_or(&self.pieces), Vec::new());
        let rendered = self.format.write_json(whole, &mut json);
        assert_eq!(
            rendered,
            self.format.format.has_fields() && str::from_utf8(whole).is_ok()
        );
        if rendered {
            serde_json::from_slice::<&serde_json::value::RawValue>(&json).expect("valid JSON");
        }
        if let Some(table) = &self.format.table {
            let cells = table
                .dialect
                .split_record(whole, table.columns.len())
                .expect("one row");
            let (wanted, ragged) = (self.options.key.as_ref(), self.options.ragged);
            let places = wanted.map_or(Ok(vec![0]), |key| key::find(&table.columns, key, ragged));
            let places = places.expect("it was found once").into_iter();
            let parts: Vec<_> = places.map(|at| key::cell(whole, &cells, at)).collect();
            assert_eq!(parts.join(&b'\t'), found.key);
            Rewriter::new(table, table)
                .expect("the same columns")
                .rewrite(whole)
                .ok();
        }
    }
}

impl Sink for Checker<'_> {
    fn begin(&mut self, format: RecordFormat) -> Result<()> {
        let stored = RecordFormat::from_fields(format.fields().each_ref().map(String::as_str));
        assert_eq!(stored.as_ref(), Some(&format));
        self.format = format;
        Ok(())
    }

    fn start_pieces(&mut self, header: &[u8], _position: u64) {
        header.clone_into(&mut self.header);
        self.pieces.clear();
    }

    fn piece(&mut self, bytes: &[u8]) -> Result<()> {
        self.pieces.extend_from_slice(bytes);
        Ok(())
    }

    fn record(&mut self, found: Found<'_>) -> Result<()> {
        self.check_place(&found);
        self.check_reading(&found);
        Ok(())
    }

    fn log(&mut self) -> &mut Log {
        &mut self.log
    }
}
