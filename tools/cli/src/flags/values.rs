//! Parsers for the values of flags.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PathBufValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use fks_index::{Access, Type, Verify};

/// A name that the library parses. The list is for help and completions.
#[derive(Clone)]
struct Named<T>(&'static [&'static str], fn(&str) -> fks_index::Result<T>);

impl<T: Clone + Send + Sync + 'static> TypedValueParser for Named<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<T, clap::Error> {
        self.1.parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.0.iter().map(PossibleValue::new)))
    }
}

pub fn named<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = fks_index::Error> + Clone + Send + Sync + 'static,
{
    Named(names, T::from_str)
}

pub fn key_type() -> impl TypedValueParser<Value = Type> {
    named(&[
        "bytes", "str", "hex", "u32", "u64", "i64", "fixed:N", "uuid", "date", "tuple",
    ])
}

pub fn value_type() -> impl TypedValueParser<Value = Type> {
    named(&[
        "bytes", "str", "hex", "u32", "u64", "i64", "f64", "fixed:N", "none", "row", "json",
        "uuid", "date", "tuple", "vec:f32", "vec:f16", "vec:bf16", "vec:f64", "vec:i8", "vec:u8",
        "vec:i16", "vec:u16", "vec:i32", "vec:u32", "vec:i64", "vec:u64",
    ])
}

pub fn verify() -> impl TypedValueParser<Value = Verify> {
    PossibleValuesParser::new(["full", "lazy", "header"]).map(|name| match &*name {
        "full" => Verify::Full,
        "lazy" => Verify::Lazy,
        _ => Verify::Header,
    })
}

pub fn access() -> impl TypedValueParser<Value = Access> {
    PossibleValuesParser::new(["cold", "warm"]).map(|name| match &*name {
        "cold" => Access::Cold,
        _ => Access::Warm,
    })
}

/// The path of an index to write.
pub fn output() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match path.as_os_str() == "-" {
        true => Err("an index cannot be written to standard output; name a file"),
        false => Ok(path),
    })
}

/// Bytes, as in `4096`, `128M`, `1.5GiB` or `2 gb`. Every unit is a power of 1,024.
pub fn size(text: &str) -> Result<u64, &'static str> {
    const HINT: &str = "give bytes, or a size such as 512K, 128M or 1.5G";
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit: u64 = match &text[number.len()..] {
        "" | "b" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        "t" | "tb" | "tib" => 1 << 40,
        _ => return Err(HINT),
    };
    let bytes = number.trim_end().parse::<f64>().map_err(|_| HINT)? * unit as f64;
    match (0.0..=u64::MAX as f64).contains(&bytes) {
        true => Ok(bytes as u64),
        false => Err(HINT),
    }
}

pub fn pair(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err("give a name and a value, as in source=census"),
    }
}
