//! Some of the columns of rows that another kind gives whole.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::any::form::{Form, Found};
use crate::any::keys::RawIndex;
use crate::any::values::{Followed, Pair, Values, no_columns};
use crate::rows::Projection;
use crate::{Progress, Result};

struct Projected {
    whole: Arc<dyn Values>,
    projection: Projection,
}

/// [`Values::select`] for a kind that reads a row whole in any case.
pub(super) fn select(whole: Arc<dyn Values>, names: &[&str]) -> Result<Arc<dyn Values>> {
    let Form::Row(schema) = whole.form() else {
        return Err(no_columns());
    };
    let projection = Projection::new(schema, names)?;
    Ok(Arc::new(Projected { whole, projection }))
}

impl Projected {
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

impl Values for Projected {
    fn form(&self) -> Form<'_> {
        Form::Row(&self.projection.schema)
    }

    fn follow<'s>(&'s self, pair: Pair<'_, 's>) -> Result<Found<'s>> {
        self.cut(self.whole.follow(pair)?)
    }

    fn follow_many<'s>(&'s self, pairs: Vec<Pair<'_, 's>>) -> Followed<'s> {
        let found = self.whole.follow_many(pairs);
        Box::new(found.map(|found| self.cut(found?)))
    }

    #[cfg(feature = "compress")]
    fn compression(&self) -> Result<Option<crate::Compression>> {
        self.whole.compression()
    }

    fn window(&self) -> usize {
        self.whole.window()
    }

    fn select(self: Arc<Self>, names: &[&str]) -> Result<Arc<dyn Values>> {
        select(self, names)
    }

    fn verify(
        &self,
        index: &RawIndex,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        self.whole.verify(index, progress)
    }
}
