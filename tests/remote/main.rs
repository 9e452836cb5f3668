//! Indexes at URLs, through a web server on loopback that can be told to misbehave. The tests of the
//! Python package do the same with nginx and an S3 server, and cover writing.

mod answers;
mod costs;
mod faults;
mod safety;
mod server;
mod shipped;

use std::path::Path;

use fks_index::{BuildOptions, Builder, Reader, ReaderOptions, Result};

/// Retries without a wait worth speaking of.
fn options() -> ReaderOptions {
    let options = ReaderOptions::new().storage_option("retry_delay", "1ms");
    options.storage_option("max_retries", "3")
}

fn open(place: impl AsRef<Path>, options: &ReaderOptions) -> Result<Reader> {
    // SAFETY: no test writes to a file that is mapped.
    unsafe { Reader::open_with(place, options) }
}

fn key(number: u32) -> Vec<u8> {
    format!("key-{number}").into_bytes()
}

/// All editions are equally long, and so are their files.
fn value(number: u32, edition: char) -> Vec<u8> {
    format!("{edition}{number:>40}").into_bytes()
}

fn build(path: &Path, keys: u32, edition: char, options: &BuildOptions) {
    let mut builder = Builder::<[u8], [u8]>::with_options(path, options).unwrap();
    for number in 0..keys {
        builder
            .insert(&key(number), &value(number, edition))
            .unwrap();
    }
    builder.finish().unwrap();
}

fn get(reader: &Reader, key: &[u8]) -> Result<Option<Vec<u8>>> {
    Ok(reader
        .get(key)?
        .map(|found| found.into_bytes().into_owned()))
}

fn get_many(reader: &Reader, keys: &[Vec<u8>]) -> Vec<Result<Option<Vec<u8>>>> {
    let found = reader.get_many(keys);
    found
        .map(|found| Ok(found?.map(|found| found.into_bytes().into_owned())))
        .collect()
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(outcome: Result<T>, words: &[&str]) -> fks_index::Error {
    let error = outcome.unwrap_err();
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
    error
}
