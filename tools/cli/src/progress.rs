//! The progress bar.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fks_index::{Progress, Stage};
use indicatif::{ProgressBar, ProgressStyle};

/// Work that ends sooner gets no bar.
const PATIENCE: Duration = Duration::from_millis(250);

const BAR: &str = "{prefix:>10.cyan.bold} {bar:40.cyan/dim} {percent:>3}%  {eta} left";
const BYTES: &str = "{prefix:>10.cyan.bold} {binary_bytes}  {binary_bytes_per_sec}";
const SPINNER: &str = "{prefix:>10.cyan.bold} {spinner} {elapsed}";

/// A bar on standard error, which is wiped when this is dropped.
pub struct Meter(Option<Arc<Mutex<State>>>);

struct State {
    start: Instant,
    /// The bar, with the name of the stage that it shows.
    shown: Option<(String, ProgressBar)>,
}

impl Meter {
    pub fn new(is_watched: bool) -> Self {
        let (start, shown) = (Instant::now(), None);
        Self(is_watched.then(|| Arc::new(Mutex::new(State { start, shown }))))
    }

    /// Shows `done` of `total`, for work that the command does itself.
    pub fn show(&self, stage: &str, done: u64, total: u64) {
        if let Some(Ok(mut state)) = self.0.as_deref().map(Mutex::lock) {
            state.show(stage, BAR, done, total);
        }
    }

    /// A callback for the library.
    pub fn callback(&self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync + use<> {
        let state = self.0.clone();
        move |progress| {
            if let Some(Ok(mut state)) = state.as_deref().map(Mutex::lock) {
                let template = match (progress.total, progress.stage) {
                    (0, Stage::Reading) => BYTES,
                    (0, _) => SPINNER,
                    _ => BAR,
                };
                let stage = progress.stage.to_string();
                state.show(&stage, template, progress.done, progress.total);
            }
            ControlFlow::Continue(())
        }
    }
}

impl State {
    fn show(&mut self, stage: &str, template: &str, done: u64, total: u64) {
        match &self.shown {
            Some((shown, bar)) if shown == stage && bar.length() == Some(total) => {
                bar.set_position(done);
            }
            None if self.start.elapsed() < PATIENCE => {}
            _ => {
                self.wipe();
                let style = ProgressStyle::with_template(template).expect("a valid template");
                let bar = ProgressBar::new(total)
                    .with_style(style.progress_chars("━╸─"))
                    .with_prefix(stage.to_owned())
                    .with_position(done);
                bar.reset_eta();
                bar.tick();
                self.shown = Some((stage.to_owned(), bar));
            }
        }
    }

    fn wipe(&mut self) {
        if let Some((_, bar)) = self.shown.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(Ok(mut state)) = self.0.as_deref().map(Mutex::lock) {
            state.wipe();
        }
    }
}
