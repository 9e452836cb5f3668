use std::fs::{self, File};
use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::builder::{Int32Builder, ListBuilder};
use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use fks_index::dataset::{self, InputOptions, Report};
use fks_index::{BuildOptions, Reader, Result};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use serde_json::{Value, json};
use tempfile::TempDir;

pub struct Scene(TempDir);

impl Scene {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, batch: &RecordBatch) -> PathBuf {
        self.write_with(name, batch, small_pages())
    }

    pub fn write_with(
        &self,
        name: &str,
        batch: &RecordBatch,
        properties: WriterPropertiesBuilder,
    ) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let (file, properties) = (File::create(&path).unwrap(), properties.build());
        let mut writer = ArrowWriter::try_new(file, batch.schema(), Some(properties)).unwrap();
        writer.write(batch).unwrap();
        writer.close().unwrap();
        path
    }

    pub fn index_with(&self, name: &str, input: &InputOptions) -> Result<Report> {
        dataset::index(
            &[self.path(name)],
            self.path("out.fks"),
            input,
            &BuildOptions::new(),
        )
    }

    pub fn index(&self, name: &str, key: &str) -> Result<Reader> {
        self.index_with(name, &InputOptions::new().key(key))?;
        self.open()
    }

    pub fn build(&self, name: &str, input: &InputOptions) -> Result<Reader> {
        dataset::build(
            &[self.path(name)],
            self.path("out.fks"),
            input,
            &BuildOptions::new(),
        )?;
        self.open()
    }

    pub fn open(&self) -> Result<Reader> {
        // SAFETY: no test writes to a file while it has a reader of it.
        unsafe { Reader::open(self.path("out.fks")) }
    }
}

pub fn small_pages() -> WriterPropertiesBuilder {
    WriterProperties::builder()
        .set_max_row_group_row_count(Some(250))
        .set_write_batch_size(8)
        .set_data_page_row_count_limit(24)
        .set_dictionary_page_size_limit(400)
}

pub fn batch<const N: usize>(columns: [(&str, ArrayRef); N]) -> RecordBatch {
    RecordBatch::try_from_iter(columns).unwrap()
}

pub fn ints(values: impl IntoIterator<Item = i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values))
}

pub fn texts<const N: usize>(values: [Option<&str>; N]) -> ArrayRef {
    Arc::new(StringArray::from_iter(values))
}

fn title(id: i64) -> Option<String> {
    (id % 7 != 3).then(|| format!("film {id}"))
}

fn votes(id: i64) -> Option<Vec<Option<i32>>> {
    let vote = |n: i64| (n != 2).then_some((id + n) as i32);
    (id % 11 != 5).then(|| (0..id % 5).map(vote).collect())
}

pub fn films(ids: impl Iterator<Item = i64> + Clone) -> RecordBatch {
    let mut lists = ListBuilder::new(Int32Builder::new());
    lists.extend(ids.clone().map(votes));
    batch([
        ("id", ints(ids.clone())),
        ("title", Arc::new(StringArray::from_iter(ids.map(title)))),
        ("votes", Arc::new(lists.finish())),
    ])
}

pub fn film(id: i64) -> Value {
    json!({"id": id, "title": title(id), "votes": votes(id)})
}

/// The value of the key that `text` spells, as `fks get` prints it.
pub fn text(reader: &Reader, key: impl ToString) -> Result<Option<String>> {
    let (key, mut scratch) = (key.to_string(), Vec::new());
    let found = reader.get(reader.key_type().parse(key.as_bytes(), &mut scratch)?)?;
    let text = found.map(|found| Ok(String::from_utf8(found.text()?.into()).unwrap()));
    text.transpose()
}

pub fn row(reader: &Reader, key: impl ToString) -> Result<Value> {
    Ok(text(reader, key)?.map_or(Value::Null, |text| text.parse().unwrap()))
}

/// The rows of `ids`, from one batch.
pub fn rows(reader: &Reader, ids: &[i64]) -> Vec<Result<Value>> {
    let keys: Vec<_> = ids.iter().map(|id| id.to_le_bytes()).collect();
    let rows = reader.get_many(&keys).map(|found| match found? {
        Some(found) => Ok(serde_json::from_slice(&found.text()?).unwrap()),
        None => Ok(Value::Null),
    });
    rows.collect()
}

#[track_caller]
pub fn refused<T>(outcome: Result<T>, words: &[&str]) {
    let message = outcome.err().expect("an error").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}
