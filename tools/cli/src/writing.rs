//! What `build`, `index` and `merge` share: a progress bar, signals, and the report.

use std::ops::ControlFlow;
use std::path::Path;

use fks_index::dataset::Report;
use fks_index::{Access, BuildOptions, ReaderOptions, Scheme, Stage, Stats, Verify};

use crate::failure::{Result, Status};
use crate::flags::BuildFlags;
use crate::open::open;
use crate::progress::Meter;
use crate::sys;
use crate::voice::{Voice, count, summary};

/// Whether the array of a packed file is too large for a processor's cache, as a paced one's is not.
fn gains_from_pace(stats: &Stats) -> bool {
    const KEYS: u64 = 1_000_000;
    stats.scheme == Scheme::Packed && stats.record_width.is_some() && stats.keys >= KEYS
}

/// Runs `work`, which writes the index at `output`, and tells how it went.
pub fn write(
    output: &Path,
    flags: BuildFlags,
    voice: Voice,
    work: impl FnOnce(&BuildOptions) -> Result<Report>,
) -> Result<Status> {
    let meter = Meter::new(voice.is_watched());
    let sums_up = voice.is_watched() || flags.summary;
    let show = meter.callback();
    let reading = flags.storage.reading(ReaderOptions::new());
    let outcome = work(&flags.options().progress(move |progress| {
        show(progress)?;
        match progress.stage {
            Stage::Reading => ControlFlow::Continue(()),
            _ => sys::catch_signals(),
        }
    }));
    drop(meter);
    sys::release_signals();

    let report = outcome?;
    let notes = report.notes.iter();
    notes
        .filter(|note| !report.warnings.contains(note))
        .for_each(|note| voice.note(note));
    report.warnings.iter().for_each(|text| voice.warning(text));
    report
        .reasons
        .iter()
        .for_each(|reason| voice.warning(reason));
    if report.skipped > 0 {
        voice.warning(format_args!(
            "skipped {}",
            count(report.skipped, "bad record")
        ));
    }
    // The work has succeeded, even if its file has been moved since.
    if sums_up
        && let Ok(opened) = open(
            output,
            &reading
                .verify(Verify::Header)
                .access(Access::Cold)
                .keys_only(true),
        )
    {
        voice.ok(format_args!(
            "wrote {}: {}",
            output.display(),
            summary(opened.stats())
        ));
        if gains_from_pace(opened.stats()) {
            voice.note(
                "if most lookups will be hits, --scheme paced answers them faster at this size",
            );
        }
    }
    // A header that may have been a record is shown to a log file too.
    if sums_up || report.assumed_header {
        report.readings.iter().for_each(|text| voice.read(text));
    }
    Ok(Status::Success)
}
