//! A folder to work in, and ways to read back what was built in it.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use fks_index::dataset::{self, Dataset, InputOptions, RecordFormat, Report};
use fks_index::{BuildOptions, Error, Index, Raw, Result};

/// Keys and values, as text.
pub type Records = BTreeMap<String, String>;

pub fn records<const N: usize>(pairs: [(&str, &str); N]) -> Records {
    pairs.map(|(key, value)| (key.into(), value.into())).into()
}

pub fn defaults() -> InputOptions {
    InputOptions::new()
}

pub fn key(column: &str) -> InputOptions {
    InputOptions::new().key(column)
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes.as_ref()).unwrap();
    packer.finish().unwrap()
}

/// One block of BGZF. At level 0, its length depends only on that of `text`.
pub fn bgzf_block(text: &[u8], level: u32) -> Vec<u8> {
    let header = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
    let mut packer = header.write(Vec::new(), flate2::Compression::new(level));
    packer.write_all(text).unwrap();
    let mut block = packer.finish().unwrap();
    let last = u16::try_from(block.len() - 1).unwrap();
    block[16..18].copy_from_slice(&last.to_le_bytes());
    block
}

/// BGZF with `size` bytes of text to a block, and the empty block at its end.
pub fn bgzf(text: impl AsRef<[u8]>, size: usize, level: u32) -> Vec<u8> {
    let parts = text.as_ref().chunks(size).chain([&[][..]]);
    parts.flat_map(|part| bgzf_block(part, level)).collect()
}

/// A tar archive of regular files.
pub fn archive(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, *content).unwrap();
    }
    builder.into_inner().unwrap()
}

pub fn zstd(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    zstd::encode_all(bytes.as_ref(), 1).unwrap()
}

pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    pub fn build(&self, inputs: &[impl AsRef<Path>], input: &InputOptions) -> Result<Built> {
        self.build_with(inputs, input, &BuildOptions::new())
    }

    pub fn build_with(
        &self,
        inputs: &[impl AsRef<Path>],
        input: &InputOptions,
        options: &BuildOptions,
    ) -> Result<Built> {
        let report = dataset::build(inputs, self.path("built.fks"), input, options)?;
        let index = Index::load(self.path("built.fks"))?;
        Ok(Built { index, report })
    }

    /// Writes a file, indexes it under the usual name, and returns the file's path.
    pub fn index(&self, name: &str, content: impl AsRef<[u8]>, input: &InputOptions) -> PathBuf {
        let path = self.write(name, content);
        index_at(&dataset::index_path(&path), &[&path], input).unwrap();
        path
    }
}

pub fn index_at(output: &Path, files: &[impl AsRef<Path>], input: &InputOptions) -> Result<Report> {
    dataset::index(files, output, input, &BuildOptions::new())
}

pub fn map(path: impl AsRef<Path>) -> Result<Dataset> {
    // SAFETY: each test has its own files, and writes them only while they are not mapped.
    unsafe { Dataset::map(path) }
}

pub fn all(dataset: &Dataset) -> Records {
    let key_type = dataset.index().key_type();
    let pairs = dataset.iter().map(Result::unwrap);
    pairs
        .map(|(key, record)| (text(&key_type.format(key)), text(record.bytes())))
        .collect()
}

pub fn to_json(format: &RecordFormat, record: &[u8]) -> String {
    let mut json = Vec::new();
    assert!(format.write_json(record, &mut json));
    text(&json)
}

#[derive(Debug)]
pub struct Built {
    pub index: Index<'static, Raw, Raw>,
    pub report: Report,
}

impl Built {
    pub fn records(&self) -> Records {
        let (keys, values) = (self.index.key_type(), self.index.value_type());
        let pairs = self.index.iter().map(Result::unwrap);
        pairs
            .map(|(key, value)| (text(&keys.format(key)), text(&values.format(value))))
            .collect()
    }

    pub fn json(&self, key: &str) -> String {
        let format = RecordFormat::of(&self.index).unwrap().unwrap();
        to_json(&format, self.index.get(key.as_bytes()).unwrap().unwrap())
    }
}

/// Builds from one file.
#[track_caller]
pub fn build(name: &str, content: impl AsRef<[u8]>, input: &InputOptions) -> Built {
    let folder = Folder::new();
    folder.build(&[folder.write(name, content)], input).unwrap()
}

/// The records of one file, on which `build` and `index` must agree.
#[track_caller]
pub fn read(name: &str, content: impl AsRef<[u8]>, input: &InputOptions) -> Records {
    let built = build(name, &content, input).records();
    let folder = Folder::new();
    let dataset = map(folder.index(name, content, input)).unwrap();
    dataset.verify().unwrap();
    assert_eq!(all(&dataset), built);
    built
}

/// Why `build` refuses one file. It must leave nothing behind.
#[track_caller]
pub fn build_error(name: &str, content: impl AsRef<[u8]>, input: &InputOptions) -> Error {
    let folder = Folder::new();
    let error = folder
        .build(&[folder.write(name, content)], input)
        .unwrap_err();
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
    error
}

/// Why `index` refuses one file. It must leave nothing behind.
#[track_caller]
pub fn index_error(name: &str, content: impl AsRef<[u8]>, input: &InputOptions) -> Error {
    let folder = Folder::new();
    let error = index_at(
        &folder.path("out.fks"),
        &[folder.write(name, content)],
        input,
    )
    .unwrap_err();
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
    error
}

/// Checks that `build` and `index` both refuse a file, at `line` and with `words`.
#[track_caller]
pub fn refused(
    name: &str,
    content: impl AsRef<[u8]>,
    input: &InputOptions,
    line: Option<u64>,
    words: &str,
) {
    for error in [
        build_error(name, &content, input),
        index_error(name, &content, input),
    ] {
        says(&error, words);
        assert_eq!(error.line(), line, "{error}");
        assert!(error.path().unwrap().ends_with(name), "{error}");
    }
}

#[track_caller]
pub fn says(message: &impl ToString, words: &str) {
    let message = message.to_string();
    assert!(message.contains(words), "{words:?} is not in {message:?}");
}
