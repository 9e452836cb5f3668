//! The columns that `--key` and `--value` name.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, BooleanArray};
use arrow_schema::DataType;
use arrow_select::nullif::nullif;

use super::guard::guarded;
use super::shape::{Top, count_leaves};
use crate::rows::{Field, Kind, Schema};
use crate::{Error, Result};

/// A column of the table, or a field inside one.
pub struct Pick {
    pub column: usize,
    /// The number of a field in each struct on the way down.
    path: Vec<usize>,
    /// Named by the whole way to it, and null if anything on that way is.
    pub field: Field,
}

impl Pick {
    pub fn whole(schema: &Schema, column: usize) -> Self {
        Self {
            column,
            path: Vec::new(),
            field: schema.fields()[column].clone(),
        }
    }

    /// The columns of `a,b`, unless one has that very name.
    pub fn list(schema: &Schema, names: &str) -> Result<Vec<Self>> {
        let find = |name: &str| {
            let number = || {
                let number = name.parse::<usize>().ok()?.checked_sub(1)?;
                (number < schema.fields().len()).then(|| Self::whole(schema, number))
            };
            Self::named(schema.fields(), name, str::eq)
                .or_else(|| Self::named(schema.fields(), name, str::eq_ignore_ascii_case))
                .or_else(number)
        };
        if let Some(pick) = find(names) {
            return Ok(vec![pick]);
        }
        let pick = |name: &str| match find(name).or_else(|| find(name.trim())) {
            Some(pick) => Ok(pick),
            None => schema.position(name).map(|at| Self::whole(schema, at)),
        };
        names.split(',').map(pick).collect()
    }

    fn named(fields: &[Field], name: &str, is_same: fn(&str, &str) -> bool) -> Option<Self> {
        let only = |name: &str| {
            let mut found = (0..fields.len()).filter(|&at| is_same(&fields[at].name, name));
            found.next().filter(|_| found.next().is_none())
        };
        if let Some(column) = only(name) {
            let (path, field) = (Vec::new(), fields[column].clone());
            return Some(Self {
                column,
                path,
                field,
            });
        }
        name.match_indices('.').find_map(|(dot, _)| {
            let column = only(&name[..dot])?;
            let outer = &fields[column];
            let Kind::Struct(inner) = &outer.kind else {
                return None;
            };
            let mut pick = Self::named(inner, &name[dot + 1..], is_same)?;
            pick.path.insert(0, pick.column);
            pick.column = column;
            pick.field.name = format!("{}.{}", outer.name, pick.field.name);
            pick.field.nullable |= outer.nullable;
            Some(pick)
        })
    }

    /// Its leaves, counted within `top`. `None` if the file has only nulls on the way to it.
    pub fn leaves(&self, top: &Top) -> Option<Range<usize>> {
        let (mut first, mut of) = (0, top.arrow.data_type());
        for &number in &self.path {
            let DataType::Struct(fields) = of else {
                return None;
            };
            let before = fields.iter().take(number);
            first += before.map(|f| count_leaves(f.data_type())).sum::<usize>();
            of = fields.get(number)?.data_type();
        }
        Some(first..first + count_leaves(of))
    }

    /// Its values, from its column as that is decoded from only its [`leaves`](Self::leaves).
    pub fn unwrap(&self, mut array: ArrayRef) -> Result<ArrayRef> {
        for _ in &self.path {
            let outer = array.as_struct_opt();
            let outer = outer.ok_or_else(|| Error::invalid("a struct is missing"))?;
            array = match outer.nulls() {
                Some(nulls) if *outer.column(0).data_type() != DataType::Null => {
                    let is_null = BooleanArray::from(!nulls.inner());
                    guarded(|| nullif(outer.column(0), &is_null))?
                }
                _ => outer.column(0).clone(),
            };
        }
        Ok(array)
    }
}
