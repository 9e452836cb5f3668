//! Some of the columns of rows that another kind gives whole.

use std::ops::ControlFlow;

use crate::any::form::{Form, Found};
use crate::any::keys::RawIndex;
use crate::any::values::{Followed, Pair, Values};
use crate::rows::Projection;
use crate::{Progress, Result};

pub(in crate::any) struct Projected<O> {
    /// What keeps the other kind alive, and the way to it.
    pub owner: O,
    pub whole: fn(&O) -> &dyn Values,
    pub projection: Projection,
}

impl<O: Send + Sync> Projected<O> {
    fn cut(&self, found: Found<'_>) -> Result<Found<'_>> {
        let Form::Row(whole) = found.form else {
            unreachable!("only rows are projected");
        };
        Ok(Found {
            bytes: self.projection.apply(whole, &found.bytes)?.into(),
            form: self.form(),
        })
    }
}

impl<O: Send + Sync> Values for Projected<O> {
    fn form(&self) -> Form<'_> {
        Form::Row(&self.projection.schema)
    }

    fn follow<'s>(&'s self, pair: Pair<'_, 's>) -> Result<Found<'s>> {
        self.cut((self.whole)(&self.owner).follow(pair)?)
    }

    fn follow_many<'s>(&'s self, pairs: Vec<Pair<'_, 's>>) -> Followed<'s> {
        let found = (self.whole)(&self.owner).follow_many(pairs);
        Box::new(found.map(|found| self.cut(found?)))
    }

    #[cfg(feature = "compress")]
    fn compression(&self) -> Result<Option<crate::Compression>> {
        (self.whole)(&self.owner).compression()
    }

    fn window(&self) -> usize {
        (self.whole)(&self.owner).window()
    }

    fn verify(
        &self,
        index: &RawIndex,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        (self.whole)(&self.owner).verify(index, progress)
    }
}
