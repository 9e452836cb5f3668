//! Entry points for the fuzzers that know which records must come out. Each panics if others do.

use std::path::Path;

use serde_json::Value;

use super::{Format, InputOptions, RecordFormat};
use crate::Result;
use crate::text::input::Stream;
use crate::text::parse::json::scan;
use crate::text::parse::{Found, Sink, tar};
use crate::text::report::Log;

/// Reads a JSON document as `serde_json` does. The first byte of `data` chooses the path.
pub fn document(data: &[u8]) {
    let [choice, file @ ..] = data else {
        return;
    };
    let paths = [(".", ""), ("a", "/a"), ("a.b", "/a/b"), ("2", "/1")];
    let (path, pointer) = paths[usize::from(*choice) % paths.len()];
    let options = InputOptions::new().records(path).encoding("bytes");
    let outcome = read(file, &options.skip_bad(true));
    let Ok(parsed) = serde_json::from_slice::<Value>(file) else {
        return;
    };
    let (records, skipped) = match outcome {
        Ok(outcome) => outcome,
        Err(error) => {
            let words = ["comes twice", "has no records at"];
            return assert!(words.iter().any(|words| error.to_string().contains(words)));
        }
    };
    if path == "2" && !parsed.is_array() || parsed.get("a.b").is_some() {
        return;
    }
    let value = |span: &[u8]| serde_json::from_slice::<Value>(&scan::on_one_line(span)).unwrap();
    // `serde_json` keeps only the last of two members with one name, which may hide the path.
    let written = |name: &[u8]| {
        file.windows(name.len())
            .filter(|text| *text == name)
            .count()
    };
    let is_plain =
        path == "." || (written(b"\"a") <= 1 && written(b"\"b") <= 1 && written(b"\\u") == 0);
    match parsed.pointer(pointer).filter(|_| is_plain) {
        Some(Value::Array(elements)) => {
            assert_eq!(records.len() + skipped, elements.len());
            let mut elements = elements.iter();
            for found in records.iter().map(|(_, span)| value(span)) {
                assert!(elements.any(|element| *element == found));
            }
        }
        Some(Value::Object(members)) => {
            let name = |key: &[u8]| String::from_utf8_lossy(key).into_owned();
            let found = records.iter().map(|(key, span)| (name(key), value(span)));
            assert_eq!(&found.collect::<serde_json::Map<_, _>>(), members);
        }
        _ => assert!(!is_plain),
    }
}

/// Makes valid FASTQ of `data`, and reads it back. Each piece between line ends gives one read its
/// two widths and its qualities.
pub fn wrapped_fastq(data: &[u8]) {
    let (mut file, mut expected) = (Vec::new(), Vec::new());
    for (number, piece) in data.split(|&byte| byte == b'\n').enumerate() {
        let [widths, qualities @ ..] = piece else {
            continue;
        };
        let qualities: Vec<_> = qualities.iter().map(|byte| b'!' + byte % 94).collect();
        let mut lines = vec![format!("@{number}").into_bytes()];
        let wrap = |text: &[u8], width: u8| -> Vec<_> {
            text.chunks(usize::from(width) + 1)
                .map(<[u8]>::to_vec)
                .collect()
        };
        lines.extend(wrap(&vec![b'A'; qualities.len()], widths >> 4));
        lines.push(b"+".to_vec());
        lines.extend(wrap(&qualities, widths & 15));
        let read = lines.join(&b'\n');
        file.extend([&read[..], b"\n"].concat());
        expected.push((number.to_string().into_bytes(), read));
    }
    let outcome = read(&file, &InputOptions::new().format(Format::Fastq));
    assert_eq!(outcome.expect("it is valid"), (expected, 0));
}

/// Keys, and the bytes that an index would point to.
type Records = Vec<(Vec<u8>, Vec<u8>)>;

/// The good records of `file`, and the number of bad ones.
fn read(file: &[u8], options: &InputOptions) -> Result<(Records, usize)> {
    let mut stream = Stream::new(file, Path::new(""), options)?;
    let mut keeper = Keeper {
        file: stream.compression.is_none().then_some(file),
        records: Vec::new(),
        log: Log::new(options.skip_bad),
    };
    stream.read(options, &mut keeper, &mut tar::Links::default())?;
    Ok((keeper.records, keeper.log.report.skipped as usize))
}

struct Keeper<'a> {
    /// Given if the records' offsets are in it.
    file: Option<&'a [u8]>,
    records: Records,
    log: Log,
}

impl Sink for Keeper<'_> {
    fn begin(&mut self, _format: RecordFormat) -> Result<()> {
        Ok(())
    }

    fn start_pieces(&mut self, _header: &[u8], _position: u64) {}

    fn piece(&mut self, _bytes: &[u8]) -> Result<()> {
        unreachable!("these formats give whole records")
    }

    fn record(&mut self, found: Found<'_>) -> Result<()> {
        let whole = found.whole.expect("these formats give whole records");
        assert!(
            self.file
                .is_none_or(|file| file[found.offset as usize..].starts_with(whole))
        );
        self.records.push((found.key.to_vec(), whole.to_vec()));
        Ok(())
    }

    fn log(&mut self) -> &mut Log {
        &mut self.log
    }
}
