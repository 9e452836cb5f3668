//! Options by name, so that a new one changes no function and no struct.

use std::ffi::{CStr, c_char};
use std::str::FromStr;

use fks_index::{Access, BuildOptions, ReaderOptions, Verify};

use crate::arguments::{array, path, string, text};
use crate::status::{Failure, Result};

/// `fks_option`.
#[repr(C)]
pub struct Pair {
    name: *const c_char,
    value: *const c_char,
}

pub struct Setting<'a> {
    name: &'a str,
    value: &'a CStr,
}

/// # Safety
/// `pairs` is null, or points to `count` pairs of null or of strings that last for `'a`.
pub unsafe fn settings<'a>(pairs: *const Pair, count: usize) -> Result<Vec<Setting<'a>>> {
    // SAFETY: the same contract.
    unsafe {
        let setting = |pair: &Pair| {
            Ok(Setting {
                name: text(string(pair.name, "options[].name")?)?,
                value: string(pair.value, "options[].value")?,
            })
        };
        let pairs = array(pairs, count, "options")?;
        pairs.iter().map(setting).collect()
    }
}

pub fn for_reading(settings: &[Setting]) -> Result<ReaderOptions> {
    const NAMES: &str =
        "verify, access, dataset, keys-only, column, preload, cache or storage.NAME";
    let (mut options, mut columns) = (ReaderOptions::new(), Vec::new());
    for setting in settings {
        options = match setting.name {
            "verify" => options.verify(setting.choice(&[
                ("full", Verify::Full),
                ("lazy", Verify::Lazy),
                ("header", Verify::Header),
            ])?),
            "access" => {
                options.access(setting.choice(&[("warm", Access::Warm), ("cold", Access::Cold)])?)
            }
            "dataset" => options.dataset(path(setting.value)?),
            "keys-only" => options.keys_only(setting.switch()?),
            "column" => {
                columns.push(text(setting.value)?);
                options.columns(&columns)
            }
            "preload" => options.preload(setting.switch()?),
            "cache" => options.cache(setting.number()?),
            other => match other.split_once('.') {
                Some(("storage", name)) => options.storage_option(name, setting.secret()?),
                _ => return Err(setting.unknown(NAMES)),
            },
        };
    }
    Ok(options)
}

pub fn for_building(settings: &[Setting]) -> Result<BuildOptions> {
    const NAMES: &str = "duplicates, compress, scheme, seed, shards, threads, memory, temp-dir, \
                         metadata.NAME or storage.NAME";
    let mut options = BuildOptions::new();
    for setting in settings {
        options = match setting.name {
            "duplicates" => options.duplicates(text(setting.value)?.parse()?),
            #[cfg(feature = "compress")]
            "compress" => options.compress(setting.switch()?),
            #[cfg(not(feature = "compress"))]
            "compress" if setting.switch()? => {
                return Err(Failure::invalid(
                    "compressing takes the feature `compress` of libfks",
                ));
            }
            #[cfg(not(feature = "compress"))]
            "compress" => options,
            "scheme" => options.scheme(text(setting.value)?.parse()?),
            "seed" => options.seed(setting.number()?),
            "shards" => options.shards(setting.number()?),
            "threads" => options.threads(setting.number()?),
            "memory" => options.memory(setting.number()?),
            "temp-dir" => options.temp_dir(path(setting.value)?),
            other => match other.split_once('.').filter(|parts| !parts.1.is_empty()) {
                Some(("metadata", name)) => options.metadata(name, text(setting.value)?),
                Some(("storage", name)) => options.storage_option(name, setting.secret()?),
                _ => return Err(setting.unknown(NAMES)),
            },
        };
    }
    Ok(options)
}

impl Setting<'_> {
    fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let value = self.value.to_bytes();
        let chosen = choices.iter().find(|choice| choice.0.as_bytes() == value);
        chosen.map(|choice| choice.1).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            self.refuse(&names.join(" or "))
        })
    }

    fn switch(&self) -> Result<bool> {
        self.choice(&[("true", true), ("false", false)])
    }

    fn number<N: FromStr>(&self) -> Result<N> {
        let number = text(self.value)?.parse();
        number.map_err(|_| self.refuse(&format!("a whole number below 2^{}", 8 * size_of::<N>())))
    }

    /// Text that no message may show.
    fn secret(&self) -> Result<&str> {
        let refuse = |_| Failure::invalid(format!("the option {:?} takes UTF-8", self.name));
        self.value.to_str().map_err(refuse)
    }

    fn refuse(&self, wanted: &str) -> Failure {
        let Self { name, value } = self;
        Failure::invalid(format!("the option {name:?} takes {wanted}, not {value:?}"))
    }

    fn unknown(&self, names: &str) -> Failure {
        Failure::invalid(format!("unknown option {:?}; choose {names}", self.name))
    }
}
