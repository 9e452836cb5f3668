//! Builds an index from other indexes.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use crate::format::metadata::SCHEMA;
use crate::{
    BuildOptions, Builder, Error, ErrorKind, Index, Progress, Raw, Reader, ReaderOptions, Result,
    Stage, Type, Verify, write,
};

/// So many bytes of an input are read between two reports, and then dropped from memory.
const STEP: usize = 1 << 20;

/// Merges indexes into a new one: the way to update what cannot change.
///
/// The inputs must have the same types. A key that is in several is settled by the
/// [policy for duplicates](BuildOptions::duplicates), in the order of the inputs. Their metadata
/// carries over, the later in place of the earlier, and that of the options last. But the options
/// may not change how typed rows, or rows in a dialect of CSV, are read. The result is compressed
/// if some input is, unless the options say otherwise.
///
/// ```
/// use fks_index::{BuildOptions, Builder, Duplicates, Index, Merge};
/// # let dir = tempfile::tempdir()?;
/// # let [base, delta, new] = ["base", "delta", "new"].map(|name| dir.path().join(name));
/// # for (path, prices) in [(&base, [("tea", 3), ("milk", 1)]), (&delta, [("tea", 4), ("jam", 2)])] {
/// #     let mut builder = Builder::<str, u64>::new(path)?;
/// #     prices.iter().try_for_each(|(name, price)| builder.insert(name, price))?;
/// #     builder.finish()?;
/// # }
///
/// let mut merge = Merge::new(&new, &BuildOptions::new().duplicates(Duplicates::Last));
/// // SAFETY: nothing writes to the inputs in place.
/// unsafe {
///     merge.add(&base)?; // tea 3, milk 1
///     merge.add(&delta)?; // tea 4, jam 2
/// }
/// merge.remove(b"milk")?;
/// merge.finish()?;
///
/// let prices = Index::<str, u64>::load(&new)?;
/// assert_eq!((prices.get("tea")?, prices.get("milk")?), (Some(4), None));
/// # Ok::<(), fks_index::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a merge publishes nothing until `finish`"]
pub struct Merge {
    path: PathBuf,
    options: BuildOptions,
    inputs: Vec<PathBuf>,
    metadata: BTreeMap<String, String>,
    /// The types of the first input, and a builder for them.
    started: Option<([Type; 2], Builder<Raw, Raw>)>,
    /// Part of an input is in the builder.
    spoiled: bool,
}

impl Merge {
    /// Starts an index that is to be published at `path`, which may not be one of the inputs.
    pub fn new(path: impl AsRef<Path>, options: &BuildOptions) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            options: options.clone(),
            inputs: Vec::new(),
            metadata: BTreeMap::new(),
            started: None,
            spoiled: false,
        }
    }

    /// Reads all records of the index at `input`, and verifies them. If that fails midway, the
    /// merge can no longer finish.
    ///
    /// # Safety
    /// As for [`Index::map`], until this call returns.
    pub unsafe fn add(&mut self, input: impl AsRef<Path>) -> Result<()> {
        let input = input.as_ref();
        write::ensure_not_input(&self.path, input)?;
        let mut options = ReaderOptions::new().verify(Verify::Lazy).keys_only(true);
        options.storage = self.options.storage.clone();
        let build = self.options.clone();
        let options = options.while_waiting(move || {
            match build.report(Progress::new(Stage::Reading, 0, 0)) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        });
        // SAFETY: the same contract.
        let keys = unsafe { Reader::open_with(input, &options)? };
        if keys.stats().value_type == Type::Location {
            let reason =
                "an index beside a dataset cannot be merged; index all the datasets in one command";
            return Err(Error::invalid(reason).in_file(input));
        }
        write::ensure_not_input(&self.path, keys.path())?;
        let reader = keys.with_values()?;
        self.copy(&reader, input)
            .map_err(|error| error.in_file(input))
    }

    fn copy(&mut self, index: &Reader, input: &Path) -> Result<()> {
        let (types, metadata) = ([index.key_type(), index.value_type()], index.metadata()?);
        self.check(types, &metadata)?;
        self.check_options(types[1], &metadata)?;
        let (_, builder) = match &mut self.started {
            Some(started) => started,
            none => none.insert((
                types,
                Builder::with_origins(&self.path, types[0], types[1], &self.options)?,
            )),
        };
        if index.stats().compressed.is_some() {
            builder.compress_by_default()?;
        }
        let was_spoiled = std::mem::replace(&mut self.spoiled, true);
        let (total, mut read) = (index.stats().records, 0);
        for (record, done) in index.iter()?.zip(0..) {
            let (key, value) = record?;
            let value = value.bytes();
            builder.insert_from(key, value, self.inputs.len() as u64)?;
            read += key.len() + value.len() + 8;
            if read >= STEP {
                read = 0;
                index.index().into_iter().for_each(Index::release);
                self.options
                    .report(Progress::new(Stage::Reading, done, total))?;
            }
        }
        self.spoiled = was_spoiled;
        self.inputs.push(crate::url::without_secrets(input).into());
        self.metadata.extend(
            metadata
                .into_iter()
                .map(|(name, value)| (name.into(), value.into())),
        );
        Ok(())
    }

    fn check(&self, types: [Type; 2], metadata: &BTreeMap<&str, &str>) -> Result<()> {
        let (Some((expected, _)), Some(first)) = (&self.started, self.inputs.first()) else {
            return Ok(());
        };
        let is_format = |(name, _): &(&str, &str)| name.starts_with("fks.");
        let ours = self
            .metadata
            .iter()
            .map(|(name, value)| (&**name, &**value));
        let theirs = metadata.iter().map(|(name, value)| (*name, *value));
        let first = first.display();
        // An index without vectors has no length. The builder holds the others to one.
        let is_same = match (types[1], expected[1]) {
            (Type::Vector(ours, 0), Type::Vector(theirs, _))
            | (Type::Vector(ours, _), Type::Vector(theirs, 0)) => ours == theirs,
            (ours, theirs) => ours == theirs,
        };
        Err(Error::invalid(if types[0] != expected[0] || !is_same {
            format!(
                "the types differ: {} → {} here, and {} → {} in {first}; build both with the same types",
                types[0], types[1], expected[0], expected[1]
            )
        } else if !ours.filter(is_format).eq(theirs.filter(is_format)) {
            format!(
                "the values have other columns or another format than those of {first}; build both alike"
            )
        } else {
            return Ok(());
        }))
    }

    /// The values are copied as they are, so what says how to read them must stay too.
    fn check_options(&self, value_type: Type, metadata: &BTreeMap<&str, &str>) -> Result<()> {
        let is_rows = value_type == Type::Row;
        let has_dialect = (metadata.get("fks.format")).is_some_and(|of| of.ends_with("+dialect"));
        let is_needed = |name: &str| match is_rows {
            true => name == SCHEMA,
            false => has_dialect && name.starts_with("fks."),
        };
        let pairs = self.options.metadata.iter();
        let schema = self.options.row_schema.iter().filter(|_| is_rows);
        let changed = (pairs.map(|(name, value)| (&**name, value)))
            .chain(schema.map(|value| (SCHEMA, value)))
            .find(|&(name, value)| is_needed(name) && metadata.get(name) != Some(&&**value));
        changed.map_or(Ok(()), |(name, _)| {
            Err(Error::invalid(format!(
                "the metadata {name:?} says how to read these rows, so a merge cannot change it; \
                 leave it out"
            )))
        })
    }

    /// The type of the keys, once there is an input.
    pub fn key_type(&self) -> Option<Type> {
        self.started.as_ref().map(|(types, _)| types[0])
    }

    /// Leaves a key out of the result, whichever inputs have it. It is given as stored bytes, such
    /// as [`Type::parse`] makes, and after the first input.
    pub fn remove(&mut self, key: &[u8]) -> Result<()> {
        self.started.as_mut().ok_or_else(no_input)?.1.remove(key)
    }

    /// Builds the index, syncs it to disk and publishes it.
    pub fn finish(self) -> Result<()> {
        if self.spoiled {
            return Err(Error::invalid("an input was read only in part").in_file(&self.path));
        }
        let (_, mut builder) = self.started.ok_or_else(no_input)?;
        for (name, value) in self.metadata.iter().chain(&self.options.metadata) {
            builder.set_metadata(name, value);
        }
        builder.finish_with_origins(|error, first, second| {
            let ErrorKind::Duplicate { key, key_type, .. } = error.kind() else {
                return error;
            };
            let first = Some(format!("in {}", self.inputs[first as usize].display()));
            let (key, key_type) = (key.clone(), *key_type);
            Error::new(ErrorKind::Duplicate {
                key,
                key_type,
                first,
            })
            .in_file(&self.inputs[second as usize])
        })
    }
}

fn no_input() -> Error {
    Error::invalid("a merge needs an input first")
}
