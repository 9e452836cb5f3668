//! A client of all of release 1's public API. It must compile, unchanged, against every release;
//! `tools/release/check` also compiles it against release 1 itself.
#![allow(dead_code, clippy::type_complexity)]

use std::collections::BTreeMap;
use std::convert::identity;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::ops::{ControlFlow, Deref};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use fks_index::{
    Access, BuildOptions, Builder, Duplicates, Error, ErrorKind, Explanation, GetAll, GetMany,
    Index, Iter, Key, Live, Merge, OpenOptions, Plain, Progress, Raw, Result, Scheme, Section,
    Stage, Stats, Stored, TextbookLevel1, Type, Value, Verify, shard,
};

/// Each type has each of the traits.
macro_rules! implements {
    ($($($type:ty),+ => {$($bounds:tt)+};)+) => {$({
        fn check<T: ?Sized + $($bounds)+>() {}
        $(check::<$type>();)+
    })+};
}

type Words = Index<'static, str, u64>;
type Batch = GetMany<'static, 'static, str, u64, &'static str>;

fn traits() {
    implements! {
        [u8], str, u32, u64, i64, [u8; 3], Raw => {Key + Value + Stored};
        f64, (), Plain<[u32; 2]> => {Value};
        u64 => {for<'a> Stored<Input = u64, Output<'a> = u64>};
        Raw, [u8] => {for<'a> Stored<Input = [u8], Output<'a> = &'a [u8]>};
        str => {for<'a> Stored<Input = str, Output<'a> = &'a str>};
        Plain<u8> => {Deref<Target = u8> + Debug + zerocopy::FromBytes + zerocopy::Unaligned};
        Words, Live<str, u64>, OpenOptions, Stats, Explanation, Progress, Batch,
            Iter<'static, str, u64> => {Send + Sync + Unpin + UnwindSafe + RefUnwindSafe};
        Error, ErrorKind => {std::error::Error + Send + Sync + 'static};
        Error => {From<std::io::Error>};
        Builder<str, u64>, Merge, BuildOptions, Live<str, u64>, Raw => {Send + Sync + Unpin + Debug};
        GetAll<'static, u64> => {Send + Sync + FusedIterator<Item = Result<u64>>};
        Words, OpenOptions, BuildOptions, Progress => {Clone + Debug};
        OpenOptions, BuildOptions, Scheme, Duplicates, Verify, Access => {Default};
        Scheme, Duplicates, Type => {Copy + Debug + Eq + Hash + Display + FromStr<Err = Error>};
        Verify, Access, Stage => {Copy + Debug + Eq};
        Stage => {Display};
        Progress => {Copy};
        Stats, Section, Explanation, TextbookLevel1 => {Clone + Debug + Eq};
        Batch => {ExactSizeIterator<Item = Result<Option<u64>>> + FusedIterator};
        Iter<'static, str, u64> => {FusedIterator<Item = Result<(&'static str, u64)>>};
        &'static Words => {IntoIterator<IntoIter = Iter<'static, str, u64>>};
    }
}

fn is_covariant<'a>(index: Words) -> Index<'a, str, u64> {
    index
}

fn reading(path: &Path, bytes: &[u8]) -> Result<()> {
    let options = OpenOptions::new().verify(Verify::Lazy).access(Access::Cold);
    let _ = (Verify::Full, Verify::Header, Access::Warm);
    let _: [unsafe fn(PathBuf) -> Result<Words>; 2] = [Index::map, Index::load];
    let _: [unsafe fn(String, &OpenOptions) -> Result<Words>; 2] =
        [Index::map_with, Index::load_with];
    let _: Index<'_, Raw, Raw> = Index::from_bytes(bytes)?;
    let _: Index<'_, Raw, Raw> = Index::from_bytes_with(bytes, &options)?;
    let index: Words = Index::load_with(path, &options)?;
    let _: Index<'static, Raw, Raw> = index.cast::<Raw, Raw>()?;
    let _: (Option<u64>, bool) = (index.get("a")?, index.contains("a")?);
    let _: GetMany<'_, '_, str, u64, String> = index.get_many(&[]);
    let _: (GetAll<'_, u64>, Iter<'_, str, u64>) = (index.get_all("a"), index.iter());
    let _: (u64, bool) = (index.len(), index.is_empty());
    let _: [Type; 2] = [index.key_type(), index.value_type()];
    let _: (BTreeMap<&str, &str>, Vec<u64>) = (index.metadata()?, index.histogram()?);
    let _: fn(&Plain<u32>) -> u32 = Plain::get;
    index.verify()?;
    index.verify_with(
        |Progress {
             stage, done, total, ..
         }| {
            let _: (Stage, u64, u64) = (stage, done, total);
            let _ = [
                Stage::Reading,
                Stage::Counting,
                Stage::Writing,
                Stage::Verifying,
            ];
            ControlFlow::Break(())
        },
    )?;

    let s: Stats = index.stats();
    let _: (u32, Scheme, Type, Type) = (s.format_version, s.scheme, s.key_type, s.value_type);
    let _: (Option<usize>, bool, Option<u64>, Option<u32>) =
        (s.record_width, s.lists, s.seed, s.shards);
    let _: [u64; 6] = [
        s.keys,
        s.records,
        s.buckets,
        s.slots,
        s.file_bytes,
        s.fingerprint,
    ];
    let sections: Vec<Section> = s.sections;
    let _: (&'static str, u64, u64) = (sections[0].name, sections[0].offset, sections[0].bytes);
    let e: Explanation = index.explain("a")?;
    let _: (Option<u32>, [Option<u64>; 2], [bool; 2]) =
        (e.shard, [e.hash, e.slot], [e.filtered, e.found]);
    let _: [u64; 5] = [e.bucket, e.a, e.b, e.offset, e.size];
    let _: Option<(u128, [u64; 3])> = e.textbook.map(|t: TextbookLevel1| (t.p, [t.m, t.a1, t.b1]));

    let _: unsafe fn(PathBuf) -> Result<Live<str, u64>> = Live::map;
    let _: unsafe fn(PathBuf, &OpenOptions) -> Result<Live<str, u64>> = Live::map_with;
    let _: fn(&Live<str, u64>) -> Words = Live::current;
    let _: fn(&Live<str, u64>) -> Result<bool> = Live::refresh;
    Ok(())
}

fn writing(path: &Path) -> Result<()> {
    let options = BuildOptions::new()
        .scheme(Scheme::Packed)
        .duplicates(Duplicates::Error)
        .seed(1u64)
        .threads(1usize)
        .memory(1u64)
        .shards(1u32)
        .temp_dir("folder")
        .metadata("name", String::new())
        .progress(|_: Progress| ControlFlow::Continue(()));
    let _: fn(PathBuf) -> Result<Builder<str, u64>> = Builder::new;
    let _: Builder<Raw, Raw> = Builder::with_types(path, Type::Str, Type::None, &options)?;
    let mut builder: Builder<str, u64> = Builder::with_options(path, &options)?;
    builder.insert("a", &1)?;
    builder.finish()?;

    let _: unsafe fn(&mut Merge, PathBuf) -> Result<()> = Merge::add;
    let mut merge = Merge::new(path, &options);
    let _: Option<Type> = merge.key_type();
    merge.remove(b"a")?;
    let _: fn(&[u8], u32) -> u32 = shard::route;
    let _: unsafe fn(PathBuf, &[String]) -> Result<()> = shard::publish;
    merge.finish()
}

fn errors(error: Error) {
    let _: (Option<&Path>, Option<u64>) = (error.path(), error.line());
    let _: Result<(), u8> = Err(0);
    match error.kind() {
        ErrorKind::Io(io) => _ = std::io::Error::kind(io),
        &ErrorKind::Foreign { found, .. } => _ = identity::<&'static str>(found),
        &ErrorKind::Truncated {
            expected, found, ..
        } => _ = identity::<[u64; 2]>([expected, found]),
        &ErrorKind::Corrupt {
            section,
            offset,
            reason,
            ..
        } => {
            identity::<([&'static str; 2], u64)>(([section, reason], offset));
        }
        &ErrorKind::TooNew { feature, found, .. } => {
            _ = identity::<(&'static str, u64)>((feature, found))
        }
        ErrorKind::Stale { reason, .. } | ErrorKind::Invalid { reason, .. } => {
            _ = identity::<&String>(reason)
        }
        &ErrorKind::WrongType {
            part,
            expected,
            found,
            ..
        } => {
            identity::<(&'static str, [Type; 2])>((part, [expected, found]));
        }
        ErrorKind::Duplicate {
            key,
            key_type,
            first,
            ..
        } => {
            identity::<(&Vec<u8>, &Type, &Option<String>)>((key, key_type, first));
        }
        &ErrorKind::TooLarge {
            what, found, limit, ..
        } => {
            identity::<(&'static str, [u64; 2])>((what, [found, limit]));
        }
        ErrorKind::Cancelled => {}
        _ => {}
    }
}

#[test]
fn names_and_numbers_keep_their_meaning() {
    use {Duplicates::*, Scheme::*, Type::*};
    const WIDTH: Option<usize> = Fixed(3u32).width();
    assert_eq!(WIDTH, Some(3));
    let types = [
        None,
        Bytes,
        Str,
        Hex,
        U32,
        U64,
        I64,
        F64,
        Fixed(3),
        Location,
    ];
    let names = "none bytes str hex u32 u64 i64 f64 fixed:3 location";
    assert_eq!(types.map(|of| of.to_string()).join(" "), names);
    assert_eq!(
        U32.format(U32.parse(b"7", &mut Vec::new()).unwrap()),
        &b"7"[..]
    );
    let schemes = [Packed, Classic, Square, Fks84].map(|of| format!("{}{of}", of as u8));
    assert_eq!(schemes.join(" "), "0packed 1classic 2square 3fks84");
    let policies = [Error, First, Last, All].map(|of| format!("{}{of}", of as u8));
    assert_eq!(policies.join(" "), "0error 1first 2last 3all");
}

#[cfg(feature = "dataset")]
mod datasets {
    use std::borrow::Cow;

    use fks_index::dataset::{self, Dataset, Format, InputOptions, Record, RecordFormat, Report};

    use super::*;

    fn traits() {
        implements! {
            Dataset, Record<'static>, RecordFormat, InputOptions
                => {Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe};
            InputOptions, Report => {Default + Debug + Send + Sync};
            RecordFormat => {Eq};
            Format => {Copy + Debug + Eq + Hash + Display + FromStr<Err = Error>};
        }
    }

    fn writing(path: &Path, options: &BuildOptions) -> Result<()> {
        let input = InputOptions::new()
            .format(Format::Csv)
            .key("a")
            .value(String::new())
            .header(true)
            .key_type(Type::Str)
            .value_type(Type::Str)
            .delimiter(",")
            .encoding("bytes")
            .quotes(true)
            .trim(true)
            .skip_lines(1u64)
            .skip_bad(true)
            .max_record(1u64);
        let _: Report = dataset::build(&["a"], path, &input, options)?;
        let report: Report = dataset::index(&[path], "a", &input, options)?;
        let _: [u64; 2] = [report.accepted, report.skipped];
        let _: (Vec<Error>, Vec<String>) = (report.reasons, report.notes);
        let _: [PathBuf; 2] = [dataset::index_path(path), dataset::find_index("a")];
        let _: fn(&mut Builder<Raw, Raw>, Type, Type) = Builder::relabel;
        Ok(())
    }

    fn reading(dataset: &Dataset) -> Result<()> {
        type Any = Index<'static, Raw, Raw>;
        let _: unsafe fn(PathBuf) -> Result<Dataset> = Dataset::map;
        let _: unsafe fn(PathBuf, Option<&Path>, &OpenOptions) -> Result<Dataset> =
            Dataset::map_with;
        let _: unsafe fn(Any, PathBuf, Option<&Path>, &OpenOptions) -> Result<Dataset> =
            Dataset::attach;
        let _: Option<Record> = dataset.get(b"a")?;
        let _: Vec<Result<Record>> = sendable(dataset.get_all(b"a")).collect();
        let _: Vec<Result<Option<Record>>> = sendable(dataset.get_many(&[vec![1]])).collect();
        let _: Vec<Result<(&[u8], Record)>> = sendable(dataset.iter()).collect();
        let _: (&Any, Type, Vec<&Path>) = (
            dataset.index(),
            dataset.value_type(),
            dataset.paths().collect(),
        );
        dataset.verify()?;
        dataset.verify_with(|_: Progress| ControlFlow::Continue(()))?;

        let record: Record = dataset.record(b"")?;
        let format: &RecordFormat = record.format();
        let _: bool = format.write_json(record.bytes(), &mut Vec::new());
        let _: Cow<[u8]> = record.into_bytes();
        let _: Option<RecordFormat> = RecordFormat::of(dataset.index())?;
        Ok(())
    }

    fn sendable<T: Send + Sync>(value: T) -> T {
        value
    }

    #[test]
    fn formats_keep_their_names() {
        use Format::*;
        let formats = [Csv, Tsv, Jsonl, Lines, Cdb, Tar, Fasta, Fastq];
        let names = formats.map(|of| format!("{}{of}", of as u8)).join(" ");
        assert_eq!(names, "0csv 1tsv 2jsonl 3lines 4cdb 5tar 6fasta 7fastq");
    }
}
