//! The format `files`: each file is a record, under its path below the folder that was named.
//!
//! There may be millions, so they are read as the walk meets them, and no list of all is made.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::folder::Search;
use super::include::{Include, slashed};
use super::load::{Converter, Loader};
use super::section::{Entry, Section, sample};
use super::survey::{Item, check_names};
use super::{Format, InputOptions, RecordFormat, Report, detail, loose, place};
use crate::format::varint::put;
use crate::text::input::check_columns;
use crate::text::input::source::is_stdin;
use crate::text::window::too_long;
use crate::write::ensure_not_input;
use crate::{BuildOptions, Error, ErrorKind, Progress, Result, Stage, Type, sys};

/// What is read between two calls of the progress callback, of a long file.
const STEP: u64 = 4 << 20;

/// Copies the files into an index at `output`.
pub fn copy(
    paths: &[&Path],
    output: &Path,
    options: &InputOptions,
    build: &BuildOptions,
) -> Result<Report> {
    let stored = options.value_type.unwrap_or(Type::Bytes);
    let refusal = match stored {
        Type::Location => Some("locations point into a dataset; make them with `fks index`"),
        Type::Row => Some("rows are made of the columns of a table, or the fields of JSON"),
        _ => None,
    };
    if let Some(reason) = refusal {
        return Err(Error::invalid(reason));
    }
    let mut packer = Packer::new(output, stored, options, build)?;
    packer.read(paths)?;
    packer.loader.finish(stored)
}

/// Writes at `output` an index of where the files are, and what they hold.
pub fn point(
    paths: &[&Path],
    output: &Path,
    options: &InputOptions,
    build: &BuildOptions,
    arguments: Vec<String>,
) -> Result<Report> {
    let mut packer = Packer::new(output, Type::Location, options, build)?;
    packer.read(paths)?;
    let Packer {
        mut loader, firsts, ..
    } = packer;
    if firsts.is_empty() {
        // Every file was bad, which this tells.
        return loader.finish(Type::Location);
    }
    let entries = firsts
        .iter()
        .map(|first| entry(output, first).map_err(|error| error.in_file(&first.path)));
    let files = entries.collect::<Result<Vec<_>>>()?;
    place::note_outside(&files, output, &mut loader.log);
    let section = Section {
        folder_depth: place::folder_depth(&files, &firsts),
        arguments,
        formats: vec![RecordFormat::plain(Format::Files)],
        files,
        ..Section::default()
    };
    loader
        .builder
        .set_dataset(section.encode(), section.flags());
    loader.finish(Type::Location)
}

/// The entry by which the folder of `first` is found.
fn entry(output: &Path, first: &Item) -> Result<Entry> {
    let (file, mut crc) = (File::open(&first.path)?, crc32fast::Hasher::new());
    let (mut len, mut buffer) = (0, vec![0; 64 << 10]);
    while let count @ 1.. = (&file).read(&mut buffer)? {
        crc.update(&buffer[..count]);
        len += count as u64;
    }
    let mut detail = vec![detail::FOLDER];
    let depth = first.below.as_ref().map_or(1, |below| below.iter().count());
    put(&mut detail, depth as u64);
    Ok(Entry {
        name: place::name_from(output, first)?,
        len,
        sample: sample(&file, len)?,
        crc: crc.finalize(),
        format: 0,
        encoding: None,
        detail,
    })
}

struct Packer<'a> {
    loader: Loader,
    values: Converter,
    stored: Type,
    output: &'a Path,
    options: &'a InputOptions,
    build: &'a BuildOptions,
    /// The first good file of each input.
    firsts: Vec<Item>,
    /// The files of the current input so far, and whether one of them was good.
    count: u64,
    has_first: bool,
    done: u64,
    content: Vec<u8>,
}

impl<'a> Packer<'a> {
    fn new(
        output: &'a Path,
        stored: Type,
        options: &'a InputOptions,
        build: &'a BuildOptions,
    ) -> Result<Self> {
        let chosen = if stored == Type::Location {
            Type::Bytes
        } else {
            stored
        };
        Ok(Self {
            loader: Loader::new(output, stored, options, build)?,
            values: Converter::new("value", Some(chosen)),
            stored,
            output,
            options,
            build,
            firsts: Vec::new(),
            count: 0,
            has_first: false,
            done: 0,
            content: Vec::new(),
        })
    }

    fn read(&mut self, paths: &[&Path]) -> Result<()> {
        check_names(paths, self.options)?;
        if self.options.records.is_some() {
            return Err(Error::invalid(
                "--records looks inside a JSON document, and --format files takes each file \
                 whole; leave out one of them",
            ));
        }
        let (build, done) = (self.build, std::cell::Cell::new(0));
        let search = Search {
            include: &Include::new(&self.options.include)?,
            output: self.output,
            go_on: &|| build.report(Progress::new(Stage::Reading, done.get(), 0)),
        };
        for &path in paths {
            if is_stdin(path) {
                return Err(Error::invalid(
                    "standard input has no name to be its key; name a folder",
                ));
            }
            let about = path
                .metadata()
                .map_err(|error| Error::from(error).in_file(path))?;
            ensure_not_input(self.output, path)?;
            self.loader.start_files(path, self.options);
            check_columns(Format::Files, self.options, &mut self.loader.log)?;
            (self.count, self.has_first) = (0, false);
            if !about.is_dir() {
                self.add(path, None)?;
                done.set(self.done);
                continue;
            }
            let passed = search.all(path, &mut |below| {
                self.add(&path.join(below), Some(below))?;
                done.set(self.done);
                Ok(())
            })?;
            if self.count == 0 {
                return Err(passed.nothing("files", &self.options.include));
            }
            passed.tell(&mut self.loader.log);
        }
        Ok(())
    }

    /// Adds the file at `path`. One that was named by itself has the path as its key.
    fn add(&mut self, path: &Path, below: Option<&Path>) -> Result<()> {
        self.count += 1;
        let key = slashed(below.unwrap_or(path));
        let read = self.read_file(path).map_err(|error| match error.kind() {
            ErrorKind::Io(_) => error.in_file(path),
            _ => error,
        });
        let mut location = Vec::new();
        let value = match read {
            Ok((len, crc)) if self.stored == Type::Location => {
                let name = below.map_or_else(
                    || slashed(path.file_name().unwrap_or_default().as_ref()),
                    |_| key.clone(),
                );
                let number = self.firsts.len() - usize::from(self.has_first);
                loose::put_location(&mut location, number, len, crc, &name);
                place::stays_inside(&name)
                    .then_some(&location[..])
                    .ok_or_else(|| {
                        Error::invalid(
                            "on Windows this name would lead out of its folder; rename it",
                        )
                    })
            }
            Ok(_) => self.values.convert(&self.content),
            Err(error) => Err(error),
        };
        let accepted = self.loader.log.report.accepted;
        // A message about this record names the file.
        let input = std::mem::replace(&mut self.loader.log.origin.path, path.to_owned());
        let inserted = self.loader.insert(&key, value, self.count);
        self.loader.log.origin.path = input;
        inserted?;
        if !self.has_first && self.loader.log.report.accepted > accepted {
            self.has_first = true;
            self.firsts.push(Item {
                path: path.to_owned(),
                below: below.map(Path::to_owned),
            });
        }
        Ok(())
    }

    /// Reads a file, into `content` if it is to be copied. Gives its length and its checksum.
    fn read_file(&mut self, path: &Path) -> Result<(u64, u32)> {
        self.content.clear();
        self.build
            .report(Progress::new(Stage::Reading, self.done, 0))?;
        if self.stored == Type::None {
            return Ok((0, 0));
        }
        let bad = |error: std::io::Error| match error.kind() {
            std::io::ErrorKind::PermissionDenied => Error::invalid(error.to_string()),
            _ => error.into(),
        };
        let (file, len) = (sys::open_regular(path).map_err(bad)?)
            .ok_or_else(|| Error::invalid("this is no regular file, or is gone"))?;
        let is_copied = self.stored != Type::Location;
        if is_copied && len > self.options.max_record {
            return Err(too_long(self.options.max_record));
        }
        let (mut crc, mut at) = (crc32fast::Hasher::new(), 0);
        loop {
            let start = if is_copied { at as usize } else { 0 };
            let step = STEP.min(len - at) as usize;
            // One byte more shows in the same call that the file ends where it says.
            self.content.truncate(start);
            sys::reserve(&mut self.content, step + 1)?;
            self.content
                .resize(start + step + usize::from(at + step as u64 == len), 0);
            let count = read_at_least(&file, &mut self.content[start..], step)?;
            if count != step {
                return Err(Error::invalid(
                    "the file changed while it was being read, or does not know its length",
                ));
            }
            self.content.truncate(start + step);
            if !is_copied {
                crc.update(&self.content);
            }
            (at, self.done) = (at + step as u64, self.done + step as u64);
            if at == len {
                return Ok((len, crc.finalize()));
            }
            self.build
                .report(Progress::new(Stage::Reading, self.done, 0))?;
        }
    }
}

/// Reads once, and again while there are fewer than `least` bytes and the file has more.
fn read_at_least(mut file: &File, buffer: &mut [u8], least: usize) -> Result<usize> {
    let mut len = 0;
    loop {
        match file.read(&mut buffer[len..]) {
            Ok(count) if count == 0 || len + count >= least => return Ok(len + count),
            Ok(count) => len += count,
            Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}
