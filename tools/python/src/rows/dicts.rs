//! A row as a dict, with the values that pyarrow's `to_pylist` gives.

use fks_index::rows::{Datum, Field, Kind, Schema, Unit};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyString};
use pyo3::{IntoPyObjectExt, intern};

use crate::error::OrRaise;

type Object<'py> = Bound<'py, PyAny>;

/// What makes the dicts of a row, or of a struct.
pub struct Dicts {
    /// A dict of the names. Its copy need not grow as it is filled.
    blank: Py<PyDict>,
    fields: Vec<(Py<PyString>, Maker)>,
}

/// What the values of one field need, beyond themselves. `_values.py` gives the callables.
enum Maker {
    Plain,
    Call(Py<PyAny>),
    /// A time that is a `timedelta`, added to a start if it has one, and then moved to a zone.
    Delta {
        delta: Py<PyAny>,
        start: Option<Py<PyAny>>,
        zone: Option<Py<PyAny>>,
    },
    List(Box<Maker>),
    Struct(Dicts),
    Map(Box<(Maker, Maker)>),
}

impl Dicts {
    pub fn new(py: Python<'_>, fields: &[Field]) -> PyResult<Self> {
        let blank = PyDict::new(py);
        let fields = fields.iter().map(|field| {
            let name = PyString::intern(py, &field.name);
            blank.set_item(&name, py.None())?;
            Ok((name.unbind(), Maker::new(py, &field.kind)?))
        });
        Ok(Self {
            fields: fields.collect::<PyResult<_>>()?,
            blank: blank.unbind(),
        })
    }

    #[inline]
    pub fn row<'py>(&self, py: Python<'py>, schema: &Schema, row: &[u8]) -> PyResult<Object<'py>> {
        let dict = self.blank.bind(py).copy()?;
        for ((name, maker), field) in self.fields.iter().zip(schema.row(row).fields()) {
            dict.set_item(name, maker.make(py, &field.or_raise()?.1)?)?;
        }
        Ok(dict.into_any())
    }
}

impl Maker {
    fn new(py: Python<'_>, kind: &Kind) -> PyResult<Self> {
        let values = || py.import("fks_index._values");
        let call = |name| PyResult::Ok(Self::Call(values()?.getattr(name)?.unbind()));
        let delta = |start, zone| {
            let delta = values()?.getattr("timedelta")?.unbind();
            PyResult::Ok(Self::Delta { delta, start, zone })
        };
        Ok(match kind {
            Kind::Uuid => call("uuid")?,
            Kind::Date => call("from_ordinal")?,
            Kind::Time(_) => call("time_of_day")?,
            Kind::Interval => call("MonthDayNano")?,
            Kind::Decimal(..) => call("Decimal")?,
            Kind::Duration(Unit::Nanosecond) => {
                Self::Call(values()?.call_method0("fine_durations")?.unbind())
            }
            Kind::Timestamp(Unit::Nanosecond, zone) => {
                Self::Call(values()?.call_method1("fine_timestamps", (zone,))?.unbind())
            }
            Kind::Duration(_) => delta(None, None)?,
            Kind::Timestamp(_, zone) => {
                let (start, zone) = values()?.call_method1("epoch", (zone,))?.extract()?;
                delta(start, zone)?
            }
            Kind::List(item) | Kind::FixedList(item, _) => {
                Self::List(Self::new(py, &item.kind)?.into())
            }
            Kind::Struct(fields) => Self::Struct(Dicts::new(py, fields)?),
            Kind::Map(key, value) => {
                Self::Map((Self::new(py, &key.kind)?, Self::new(py, &value.kind)?).into())
            }
            _ => Self::Plain,
        })
    }

    #[inline(always)]
    fn make<'py>(&self, py: Python<'py>, datum: &Datum<'_>) -> PyResult<Object<'py>> {
        match *datum {
            Datum::Null => Ok(py.None().into_bound(py)),
            Datum::Bool(is) => is.into_bound_py_any(py),
            Datum::Int(number) => number.into_bound_py_any(py),
            Datum::UInt(number) => number.into_bound_py_any(py),
            Datum::F32(number) => number.into_bound_py_any(py),
            Datum::F64(number) => number.into_bound_py_any(py),
            Datum::Str(text) | Datum::Json(text) => Ok(PyString::new(py, text).into_any()),
            Datum::Bytes(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
            _ => self.compose(py, datum),
        }
    }

    fn compose<'py>(&self, py: Python<'py>, datum: &Datum<'_>) -> PyResult<Object<'py>> {
        /// Python's ordinal of 1970-01-01.
        const EPOCH: i64 = 719_163;
        match (self, datum) {
            (Self::Call(make), _) => {
                let make = make.bind(py);
                match *datum {
                    Datum::Uuid(bytes) => make.call1((PyBytes::new(py, &bytes),)),
                    Datum::Date(days) => make.call1((i64::from(days) + EPOCH,)),
                    Datum::Time(count, unit) => make.call1((count, unit.per_second())),
                    Datum::Timestamp(count, ..) | Datum::Duration(count, _) => make.call1((count,)),
                    Datum::Interval(months, days, rest) => make.call1((months, days, rest)),
                    _ => make.call1((datum.to_string(),)),
                }
            }
            (
                Self::Delta { delta, start, zone },
                &(Datum::Timestamp(count, unit, _) | Datum::Duration(count, unit)),
            ) => {
                let (seconds, part) = (count / unit.per_second(), count % unit.per_second());
                let micros = part * (1_000_000 / unit.per_second());
                let mut time =
                    (delta.bind(py)).call1((seconds / 86_400, seconds % 86_400, micros))?;
                if let Some(start) = start {
                    time = start.bind(py).add(time)?;
                }
                match zone {
                    Some(zone) => time.call_method1(intern!(py, "astimezone"), (zone,)),
                    None => Ok(time),
                }
            }
            (Self::List(maker), Datum::List(items)) => list(py, items, |item| maker.make(py, item)),
            (Self::Map(makers), Datum::Map(entries)) => list(py, entries, |(key, value)| {
                (makers.0.make(py, key)?, makers.1.make(py, value)?).into_bound_py_any(py)
            }),
            (Self::Struct(dicts), Datum::Struct(fields)) => {
                let dict = dicts.blank.bind(py).copy()?;
                for ((name, maker), (_, value)) in dicts.fields.iter().zip(fields) {
                    dict.set_item(name, maker.make(py, value)?)?;
                }
                Ok(dict.into_any())
            }
            _ => unreachable!("a maker and its values follow one schema"),
        }
    }
}

fn list<'py, T>(
    py: Python<'py>,
    items: &[T],
    make: impl Fn(&T) -> PyResult<Object<'py>>,
) -> PyResult<Object<'py>> {
    let objects = items.iter().map(make).collect::<PyResult<Vec<_>>>()?;
    PyList::new(py, objects).map(Bound::into_any)
}
