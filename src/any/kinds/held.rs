//! Values that the index holds as they are, and values that nobody asked for.

use std::borrow::Cow;
use std::ops::ControlFlow;
#[cfg(feature = "dataset")]
use std::sync::Arc;

use crate::any::form::{Description, Form, Found};
use crate::any::keys::RawIndex;
use crate::any::values::{Followed, Pair, Values};
use crate::{Progress, Result, Type};

#[derive(Clone)]
pub(in crate::any) struct Held(pub Description);

impl Held {
    #[inline(always)]
    pub fn found<'s>(&'s self, bytes: Cow<'s, [u8]>) -> Found<'s> {
        let form = self.0.form();
        Found { bytes, form }
    }
}

impl Values for Held {
    fn form(&self) -> Form<'_> {
        self.0.form()
    }

    fn follow<'s>(&'s self, (_, stored): Pair<'_, 's>) -> Result<Found<'s>> {
        Ok(self.found(match self.form().value_type() {
            Type::None => Cow::default(),
            _ => stored,
        }))
    }

    fn follow_many<'s>(&'s self, pairs: Vec<Pair<'_, 's>>) -> Followed<'s> {
        let found: Vec<_> = pairs.into_iter().map(|pair| self.follow(pair)).collect();
        Box::new(found.into_iter())
    }

    #[cfg(feature = "dataset")]
    fn select(self: Arc<Self>, names: &[&str]) -> Result<Arc<dyn Values>> {
        super::projected::select(self, names)
    }

    fn verify(
        &self,
        index: &RawIndex,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        #[cfg(feature = "dataset")]
        if let Form::Row(schema) = self.form() {
            let total = index.stats().records;
            for (record, done) in index.iter().zip(0..) {
                schema.row(record?.1).check()?;
                if done % (1 << 16) == 0 {
                    let now = Progress::new(crate::Stage::Verifying, done, total);
                    crate::progress::go_on(progress(now))?;
                }
            }
        }
        let _ = (index, progress);
        Ok(())
    }
}
