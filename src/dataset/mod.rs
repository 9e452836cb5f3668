//! Indexes of the files that people have: CSV, TSV, JSON Lines, key lists, cdbmake text, tar,
//! WebDataset, FASTA, FASTQ and folders. Needs the `dataset` feature.
//!
//! [`build`] copies the records into a self-contained index. [`index`] leaves them where they
//! are and stores their places, which a [`Dataset`] follows.
//!
//! ```
//! use fks_index::BuildOptions;
//! use fks_index::dataset::{self, Dataset, InputOptions};
//!
//! # let folder = tempfile::tempdir()?;
//! let path = folder.path().join("people.csv");
//! std::fs::write(&path, "born,name\n1815,Ada\n1912,Alan\n")?;
//!
//! let input = InputOptions::new().key("name");
//! dataset::index(&[&path], dataset::index_path(&path), &input, &BuildOptions::new())?;
//!
//! // SAFETY: nothing writes to either file while they are mapped.
//! let people = unsafe { Dataset::map(&path)? };
//! let ada = people.get(b"Ada")?.unwrap();
//! assert_eq!(ada.bytes(), b"1815,Ada");
//!
//! let mut json = Vec::new();
//! ada.format().write_json(ada.bytes(), &mut json);
//! assert_eq!(json, br#"{"born":"1815","name":"Ada"}"#);
//! # Ok::<(), fks_index::Error>(())
//! ```

// A record goes survey -> text -> build or index -> load. A lookup goes place -> files -> records
// -> spot -> check. Whole files go in through `pack`, and come out through `loose`.
mod added;
mod bgzf;
mod build;
mod check;
pub(crate) mod detail;
pub(crate) mod files;
mod folder;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz_records;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz_spots;
mod include;
mod index;
mod load;
mod locator;
mod loose;
mod mapped;
mod pack;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
mod place;
mod reader;
pub(crate) mod records;
pub(crate) mod section;
mod spool;
mod spot;
mod survey;
mod typed;
mod walk;

pub use build::build;
pub use index::index;
pub(crate) use mapped::open;
#[cfg(feature = "remote")]
pub(crate) use mapped::open_section;
#[cfg(feature = "parquet")]
pub use parquet::quiet_parquet_panics;
pub use reader::Dataset;

pub use crate::read::names::{find_index, index_path};
pub use crate::text::{Format, InputOptions, Record, RecordFormat, Report};
