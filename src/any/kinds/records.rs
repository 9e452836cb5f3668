//! Records of text or tar, beside the index.

use std::ops::ControlFlow;
use std::path::PathBuf;

use crate::any::form::{Form, Found};
use crate::any::keys::RawIndex;
use crate::any::values::{Followed, Pair, Values};
use crate::dataset::files::Files;
use crate::dataset::records;
use crate::text::Record;
use crate::{Progress, Result};

pub(super) struct Records(pub Files);

impl Records {
    fn found<'s>(&self, Record { bytes, format }: Record<'s>) -> Found<'s> {
        let form = Form::Record(self.0.section.value_type(), format);
        Found { bytes, form }
    }
}

impl Values for Records {
    fn form(&self) -> Form<'_> {
        Form::Typed(self.0.section.value_type())
    }

    fn follow<'s>(&'s self, (_, location): Pair<'_, 's>) -> Result<Found<'s>> {
        Ok(self.found(records::read(&self.0, &location)?))
    }

    fn follow_many<'s>(&'s self, pairs: Vec<Pair<'_, 's>>) -> Followed<'s> {
        let locations: Vec<_> = pairs.into_iter().map(|(_, location)| location).collect();
        Box::new(records::read_many(&self.0, &locations).map(|record| Ok(self.found(record?))))
    }

    fn window(&self) -> usize {
        records::window(&self.0)
    }

    fn verify(
        &self,
        index: &RawIndex,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        records::verify(&self.0, index, progress)
    }

    fn paths(&self) -> &[PathBuf] {
        self.0.places()
    }
}
