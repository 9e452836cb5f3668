//! Which of the files in a folder it stands for, and what the user is told of the rest.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::include::{Include, Wish};
use super::walk::{Dead, Visitor, walk};
use crate::read::names::{is_index, is_sharded};
use crate::text::input::detect;
use crate::text::report::Log;
use crate::{Error, Result};

/// Files that hold no records, and that nobody needs to be told of.
const MARKERS: [&str; 4] = ["_SUCCESS", "_metadata", "_common_metadata", ".DS_Store"];
/// The names, up to their first dot, of what is shipped with data and says something about it.
const PAPERS: [&str; 16] = [
    "readme",
    "license",
    "licence",
    "copying",
    "notice",
    "changelog",
    "citation",
    "md5sum",
    "md5sums",
    "md5checksums",
    "sha256sums",
    "checksums",
    "dataset_info",
    "dataset_infos",
    "dataset_dict",
    "datapackage",
];
/// The extensions of indexes, checksums and prose.
const SIDECARS: [&str; 14] = [
    "fks", "fai", "gzi", "tbi", "csi", "idx", "dict", "md5", "sha1", "sha256", "md", "rst", "pdf",
    "html",
];
/// The extensions of compression that is not read.
const PACKED: [&str; 9] = [
    "xz", "bz2", "lz4", "zip", "7z", "br", "snappy", "deflate", "lzo",
];
/// Folders that show a table whose log says which of its files still count.
const TABLE_LOGS: [&str; 2] = ["_delta_log", ".hoodie"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Why {
    Hidden,
    NoData,
    Twice,
    Packed,
    Dead(Dead),
}

impl Why {
    fn words(self) -> (&'static str, &'static str) {
        const NAME_IT: &str = "; to read one, name it with --include";
        match self {
            Self::Hidden => ("hidden files and folders", NAME_IT),
            Self::NoData => ("what does not seem to be data", NAME_IT),
            Self::Twice => ("links to files that are read already", ""),
            Self::Packed => (
                "data whose compression is not gzip or zstd",
                "; decompress it, or leave it out with --include",
            ),
            Self::Dead(Dead::Loops) => ("links that loop", ""),
            Self::Dead(Dead::Leaves) => (
                "links that leave the folder",
                "; to follow one, name it as an input",
            ),
            Self::Dead(Dead::Broken) => ("links that lead nowhere", ""),
            Self::Dead(Dead::Special) => ("pipes, sockets and devices", ""),
        }
    }
}

/// What was passed over in one folder: for each reason, how many and the first few.
#[derive(Default)]
pub struct Passed {
    root: PathBuf,
    groups: BTreeMap<Why, (u64, Vec<String>)>,
    /// The reasons for which something was passed over that has the name of a data file.
    losses: BTreeSet<Why>,
    warnings: Vec<String>,
}

impl Passed {
    fn add(&mut self, why: Why, below: &Path) {
        const SHOWN: usize = 3;
        let (count, names) = self.groups.entry(why).or_default();
        *count += 1;
        if names.len() < SHOWN {
            names.push(format!("{:?}", below.to_string_lossy()));
        }
    }

    fn notes(&self) -> impl Iterator<Item = String> {
        self.groups.iter().map(|(why, (count, names))| {
            let ((what, way_out), shown) = (why.words(), names.join(", "));
            match count - names.len() as u64 {
                0 => format!("passed over {what}: {shown}{way_out}"),
                rest => format!("passed over {what}: {shown} and {rest} more{way_out}"),
            }
        })
    }

    pub fn tell(&self, log: &mut Log) {
        let input = std::mem::replace(&mut log.origin.path, self.root.clone());
        for (why, note) in self.groups.keys().zip(self.notes()) {
            match self.losses.contains(why) {
                true => log.note_and_warn(note),
                false => log.note(note),
            }
        }
        self.warnings.iter().for_each(|warning| log.warn(warning));
        log.origin.path = input;
    }

    /// The error for a folder that gave nothing.
    pub fn nothing(&self, what: &str, include: &[String]) -> Error {
        let mut reason = match include {
            [] => format!("this is a folder with no {what}"),
            _ => format!("this is a folder with no {what} that --include matches"),
        };
        self.notes().for_each(|note| reason += &format!("; {note}"));
        Error::invalid(reason).in_file(&self.root)
    }
}

/// What is done with a file: its path below the folder, the same without links if that differs,
/// and how plainly it was asked for.
type Take<'a> = dyn FnMut(&Path, Option<&Path>, Wish, &mut Passed) -> Result<()> + 'a;

/// The rules that hold whatever is looked for.
pub struct Search<'a> {
    pub include: &'a Include,
    pub output: &'a Path,
    /// Called now and then, so that a long search can be stopped.
    pub go_on: &'a dyn Fn() -> Result<()>,
}

struct Sieve<'a> {
    search: &'a Search<'a>,
    /// Whether the files are to hold records, rather than to be records.
    wants_data: bool,
    /// The output's path below the folder, if it is there.
    output: Option<PathBuf>,
    passed: Passed,
    take: &'a mut Take<'a>,
}

impl Sieve<'_> {
    /// Hadoop and its heirs hide a name with `_` too, unless it is a partition's.
    fn is_hidden(&self, name: &str) -> bool {
        name.starts_with('.') || (self.wants_data && name.starts_with('_') && !name.contains('='))
    }
}

fn name_of(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

impl Visitor for Sieve<'_> {
    fn enters(&mut self, below: &Path) -> Result<bool> {
        (self.search.go_on)()?;
        let name = name_of(below);
        if self.wants_data && TABLE_LOGS.contains(&&*name) {
            self.passed.warnings.push(format!(
                "{name} is not read, so rows that this table has since changed or deleted may be \
                 indexed; export the table, or name its current files"
            ));
        }
        let why = match () {
            () if self.output.as_deref() == Some(below) => return Ok(false),
            () if self.is_hidden(&name) && !self.search.include.names_folder(&name) => Why::Hidden,
            () if self.wants_data && is_sharded(&self.passed.root.join(below)) => Why::NoData,
            () => return Ok(true),
        };
        self.passed.add(why, below);
        Ok(false)
    }

    fn file(&mut self, below: &Path, real: Option<&Path>) -> Result<()> {
        let (name, wish) = (name_of(below), self.search.include.wish(below));
        let is_marker = MARKERS.contains(&&*name) || name.ends_with(".crc");
        match wish {
            _ if self.output.as_deref() == Some(real.unwrap_or(below)) => {}
            Wish::No => {}
            Wish::Covered | Wish::Kind if self.wants_data && is_marker => {}
            Wish::Covered | Wish::Kind if self.is_hidden(&name) => {
                self.passed.add(Why::Hidden, below)
            }
            _ => (self.take)(below, real, wish, &mut self.passed)?,
        }
        Ok(())
    }

    fn dead(&mut self, below: &Path, why: Dead) {
        if self.search.include.wish(below) != Wish::No || self.passed.root.join(below).is_dir() {
            self.passed.add(Why::Dead(why), below);
            if self.wants_data && !self.is_hidden(&name_of(below)) && is_data(below) {
                self.passed.losses.insert(Why::Dead(why));
            }
        }
    }
}

impl Search<'_> {
    fn run(&self, root: &Path, wants_data: bool, take: &mut Take<'_>) -> Result<Passed> {
        let output = || {
            let output = std::path::absolute(self.output).ok()?;
            let real = fs::canonicalize(output.parent()?)
                .ok()?
                .join(output.file_name()?);
            Some(
                real.strip_prefix(fs::canonicalize(root).ok()?)
                    .ok()?
                    .to_owned(),
            )
        };
        let mut sieve = Sieve {
            search: self,
            wants_data,
            output: output(),
            passed: Passed {
                root: root.to_owned(),
                ..Passed::default()
            },
            take: &mut |below, real, wish, passed| take(below, real, wish, passed),
        };
        walk(root, &mut sieve)?;
        Ok(sieve.passed)
    }

    /// Gives `each` the path below `root` of every file that is to be a record.
    pub fn all(&self, root: &Path, each: &mut dyn FnMut(&Path) -> Result<()>) -> Result<Passed> {
        self.run(root, false, &mut |below, _, _, _| each(below))
    }

    /// The paths below `root` of the files that hold records, of `format` if one was named.
    pub fn data(&self, root: &Path, format: Option<&str>) -> Result<(Vec<PathBuf>, Passed)> {
        let mut found = Vec::new();
        let mut passed = self.run(root, true, &mut |below, real, wish, passed| {
            match rank(below, wish, format) {
                Some(Rank::Unknown) if is_index(&root.join(below)) => {
                    passed.add(Why::NoData, below)
                }
                Some(rank) => found.push((below.to_owned(), real.map(Path::to_owned), rank)),
                None => passed.add(Why::NoData, below),
            }
            Ok(())
        })?;
        let ranks = found.iter().map(|file| file.2);
        let best = ranks.filter(|&rank| rank != Rank::Asked).min();
        let is_taken = |rank| rank == Rank::Asked || Some(rank) == best;
        let direct = found
            .iter()
            .filter(|file| file.1.is_none() && is_taken(file.2));
        let mut read: HashSet<PathBuf> = direct.map(|file| file.0.clone()).collect();
        let (mut files, mut taken_len, mut left_len) = (Vec::new(), 0, 0);
        for (below, real, rank) in found {
            let len = fs::metadata(root.join(&below)).map_or(0, |about| about.len());
            if !is_taken(rank) {
                left_len += if rank < Rank::Other { len } else { 0 };
                if is_only_packed(root, &below) {
                    passed.add(Why::Packed, &below);
                    passed.losses.insert(Why::Packed);
                } else {
                    passed.add(Why::NoData, &below);
                }
            } else if real.is_some_and(|real| !read.insert(real)) {
                passed.add(Why::Twice, &below);
            } else {
                taken_len += len;
                files.push(below);
            }
        }
        if left_len > taken_len {
            passed.warnings.push(
                "most of this folder was passed over; choose its data with --include, or make each \
                 file a record with --format files"
                    .to_owned(),
            );
        }
        Ok((files, passed))
    }
}

fn is_data(below: &Path) -> bool {
    matches!(
        rank(below, Wish::Covered, None),
        Some(Rank::Known | Rank::Parquet)
    )
}

/// Whether this is like `a.csv.xz`, with no `a.csv` beside it.
fn is_only_packed(root: &Path, below: &Path) -> bool {
    let (extension, plain) = (
        below.extension().unwrap_or_default(),
        below.with_extension(""),
    );
    PACKED
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
        && is_data(&plain)
        && !root.join(plain).exists()
}

/// How likely a file is to be data. Beside those that were asked for, only the likeliest are read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Asked,
    /// It shares an index with no other format, and what lies beside it mostly describes it.
    Parquet,
    /// Its name tells its format.
    Known,
    Unknown,
    /// Its name tells another format than the one that was named.
    Other,
}

/// `None` for a file that only comes with the data.
fn rank(below: &Path, wish: Wish, format: Option<&str>) -> Option<Rank> {
    let name = name_of(below).to_ascii_lowercase();
    let stem = name.split('.').next().unwrap_or_default();
    let extension = name.rsplit_once('.').map_or("", |parts| parts.1);
    let named = detect::by_name(below).map(|format| format.to_string());
    let family = |format| match format {
        "tsv" => "csv",
        "webdataset" => "tar",
        _ => format,
    };
    // A table may well be called `license.csv`, and `dataset_info.json` is never the data.
    let is_paper = PAPERS.contains(&stem) && (named.is_none() || extension == "json");
    Some(match (named.as_deref(), format) {
        _ if wish == Wish::Name => Rank::Asked,
        _ if is_paper => return None,
        _ if wish == Wish::Kind => Rank::Asked,
        _ if SIDECARS.contains(&extension) || name.ends_with('~') => return None,
        (None, _) => Rank::Unknown,
        (Some(named), Some(format)) if family(named) != family(format) => Rank::Other,
        (Some("parquet"), _) => Rank::Parquet,
        (Some(_), _) => Rank::Known,
    })
}
