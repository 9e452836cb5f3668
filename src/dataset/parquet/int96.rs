//! The unit of `INT96`, the timestamps of Hive and Spark.
//!
//! The custom is to read them as 64 bits of nanoseconds. That silently turns a time outside the
//! years 1677 to 2262, such as a warehouse's 9999-12-31, into another.

use std::collections::HashMap;
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMicrosecondType;
use arrow_array::{Array, make_array};

use super::layout::Place;
use super::pick::Pick;
use super::scan::Scan;
use super::source::Source;
use crate::rows::Schema;
use crate::rows::arrow::field_of;
use crate::text::input::source::Meter;
use crate::{Progress, Result, Stage};

pub struct Units<'p> {
    paths: Vec<&'p Path>,
    meter: &'p Meter,
    is_coarse: HashMap<String, bool>,
    /// What the user is told, and of which file.
    pub notes: Vec<(&'p Path, String)>,
}

impl<'p> Units<'p> {
    pub fn new(paths: Vec<&'p Path>, meter: &'p Meter) -> Self {
        Self {
            paths,
            meter,
            is_coarse: HashMap::new(),
            notes: Vec::new(),
        }
    }

    /// Whether the `INT96` of the column `name` is to be read in microseconds, in every file.
    pub fn is_coarse(&mut self, name: &str) -> Result<bool> {
        if let Some(&known) = self.is_coarse.get(name) {
            return Ok(known);
        }
        let mut is_coarse = false;
        for path in self.paths.clone() {
            let outcome = self.asks_for_micros(path, name);
            is_coarse = outcome.map_err(|error| error.in_file(path))?;
            if is_coarse {
                break;
            }
        }
        self.is_coarse.insert(name.to_owned(), is_coarse);
        Ok(is_coarse)
    }

    fn asks_for_micros(&mut self, path: &'p Path, name: &str) -> Result<bool> {
        let mut source = Source::open(path)?;
        // Spark has no finer unit, so its files need not be read.
        let is_from_spark = source.is_from_spark();
        let mut tops = source.shape.columns.iter_mut();
        let Some(top) = tops.find(|top| top.arrow.name() == name && top.coarse.is_some()) else {
            return Ok(false);
        };
        if is_from_spark {
            return Ok(true);
        }
        top.coarsen();
        let pick = Pick::whole(&Schema::new(vec![field_of(&top.arrow)?])?, 0);
        let places = [Place::Leaves(top.leaves.clone())];
        let scan = Scan {
            source: &source,
            places: &places,
            picks: &[&pick],
        };
        let waiting = Progress::new(Stage::Reading, 0, self.meter.total.unwrap_or(0));
        let mut is_far = false;
        for (group, rows) in source.groups()? {
            scan.group(group, rows.end - rows.start, |arrays, _| {
                is_far |= has_far_time(&arrays[0]);
                (self.meter.report)(waiting)
            })?;
            if is_far {
                let note = format!(
                    "the column {name:?} has times outside the years 1677 to 2262, \
                     so it is read in microseconds"
                );
                self.notes.push((path, note));
                break;
            }
        }
        Ok(is_far)
    }
}

/// Whether any microsecond in `array`, at any depth, may be beyond 64 bits of nanoseconds.
fn has_far_time(array: &dyn Array) -> bool {
    const LIMIT: u64 = i64::MAX as u64 / 1000;
    match array.as_primitive_opt::<TimestampMicrosecondType>() {
        Some(times) => (times.iter().flatten()).any(|time| time.unsigned_abs() >= LIMIT),
        None => (array.to_data().child_data().iter())
            .any(|child| has_far_time(&make_array(child.clone()))),
    }
}
