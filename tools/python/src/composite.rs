//! Tuples, UUIDs and dates: between Python's objects and the stored bytes of `format-spec.md`.

use fks_index::Type;
use fks_index::internal::{DAYS, MAX_TUPLE_DEPTH as MAX_DEPTH, TuplePart as Part};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyDict, PyString, PyTuple};

use crate::item::{Item, Role, mistyped};

type Object<'py> = Bound<'py, PyAny>;

/// What `date.toordinal` gives for 1970-01-01.
const EPOCH: i32 = 719_163;

static UUID_CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
static DATE_CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
static DATETIME_CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

/// An object of one of these types, which owns what its [`Item`] borrows.
pub enum Composite {
    Stored(Type, Vec<u8>),
    Date(i32),
    /// What no index can hold, as an error message calls it.
    Other(String),
}

impl Composite {
    /// `None` for any other object, and in a lookup among keys that cannot be or hold this one.
    pub fn of(object: &Object<'_>, role: Role) -> PyResult<Option<Self>> {
        Self::within(object, role, 0)
    }

    fn within(object: &Object<'_>, role: Role, depth: usize) -> PyResult<Option<Self>> {
        let py = object.py();
        let is_wanted = |of| match role {
            Role::Record | Role::Part => true,
            Role::Query(key_type) => key_type == of,
        };
        if let Ok(tuple) = object.cast::<PyTuple>() {
            let composite = is_wanted(Type::Tuple).then(|| Self::of_tuple(tuple, role, depth + 1));
            return composite.transpose();
        }
        if is_wanted(Type::Uuid) && object.is_instance(UUID_CLASS.import(py, "uuid", "UUID")?)? {
            let number: u128 = object.getattr(intern!(py, "int"))?.extract()?;
            return Ok(Some(Self::Stored(Type::Uuid, number.to_be_bytes().into())));
        }
        let date = || DATE_CLASS.import(py, "datetime", "date");
        if !is_wanted(Type::Date) || !object.is_instance(date()?)? {
            return Ok(None);
        }
        if !object.is_instance(DATETIME_CLASS.import(py, "datetime", "datetime")?)? {
            let ordinal: i32 = object.call_method0(intern!(py, "toordinal"))?.extract()?;
            return Ok(Some(Self::Date(ordinal.saturating_sub(EPOCH))));
        }
        match role {
            // `NaT` is the one that differs from itself.
            _ if object.ne(object)? => Ok(Some(Self::Other("NaT".into()))),
            Role::Record => Ok(Some(Self::Other("a datetime, which is not a date".into()))),
            _ => Err(PyTypeError::new_err(
                "cannot look up a datetime, which is not a date; pass its .date()",
            )),
        }
    }

    fn of_tuple(tuple: &Bound<'_, PyTuple>, role: Role, depth: usize) -> PyResult<Self> {
        if depth > MAX_DEPTH {
            return Ok(Self::Other(format!("nested over {MAX_DEPTH} deep")));
        }
        let (mut stored, role) = (Vec::with_capacity(64), role.of_parts());
        for part in tuple.iter_borrowed() {
            let mut push = |item: Item<'_>| push_part(item, role, &mut stored);
            let misfit = if let Some(item) = Item::of_exact(&part) {
                push(item)?
            } else if let Some(inner) = Self::within(&part, role, depth)? {
                push(inner.item())?
            } else {
                Item::with(&part, role, push)??
            };
            match misfit {
                Some(misfit) if misfit.starts_with("a tuple") => return Ok(Self::Other(misfit)),
                Some(misfit) => return Ok(Self::misfit(&misfit)),
                None => {}
            }
        }
        Ok(Self::Stored(Type::Tuple, stored))
    }

    /// A tuple with a part that none can have.
    pub fn misfit(part: &str) -> Self {
        Self::Other(format!("a tuple with a part that is {part}"))
    }

    pub fn item(&self) -> Item<'_> {
        match self {
            Self::Stored(of, bytes) => Item::Stored(*of, bytes),
            Self::Date(days) => Item::Date(*days),
            Self::Other(what) => Item::Other(what),
        }
    }
}

/// Appends one part of a tuple, or else describes it. As for a key alone, a lookup takes a float
/// as the integer that it equals, and a record refuses it.
pub fn push_part(item: Item<'_>, role: Role, out: &mut Vec<u8>) -> PyResult<Option<String>> {
    let put = match (item, role) {
        (Item::None, _) => Part::Null.put(out),
        (Item::Int(number), _) => Part::Integer(number).put(out),
        (Item::Str(text), _) => Part::Text(text).put(out),
        (Item::Bytes(bytes), _) => Part::Bytes(bytes).put(out),
        (Item::Stored(Type::Uuid, bytes), _) => Part::Uuid(bytes).put(out),
        (Item::Stored(Type::Tuple, bytes), _) => Part::Tuple(bytes).put(out),
        (Item::Date(days), _) => Part::Date(&days.to_le_bytes()).put(out),
        (Item::Float(number, _), Role::Part) => {
            let of = if number < 0.0 { Type::I64 } else { Type::U64 };
            let is_whole = item.encode_query(of, &mut [0; 8])?.is_some();
            is_whole
                .then(|| Part::Integer(number as i128).put(out))
                .flatten()
        }
        (Item::Malformed, _) => item.encode_query(Type::Tuple, &mut [0; 8]).map(|_| None)?,
        _ => None,
    };
    Ok(put.is_none().then(|| item.to_string()))
}

pub fn uuid<'py>(py: Python<'py>, stored: &[u8]) -> PyResult<Object<'py>> {
    let number = u128::from_be_bytes(stored.try_into().map_err(|_| mistyped())?);
    let keywords = PyDict::new(py);
    keywords.set_item(intern!(py, "int"), number)?;
    let class = UUID_CLASS.import(py, "uuid", "UUID")?;
    class.call((), Some(&keywords))
}

pub fn date<'py>(py: Python<'py>, stored: &[u8]) -> PyResult<Object<'py>> {
    let days = stored.try_into().ok().map(i32::from_le_bytes);
    let days = days.filter(|days| DAYS.contains(days));
    let class = DATE_CLASS.import(py, "datetime", "date")?;
    let ordinal = days.ok_or_else(mistyped)? + EPOCH;
    class.call_method1(intern!(py, "fromordinal"), (ordinal,))
}

pub fn tuple<'py>(py: Python<'py>, stored: &[u8]) -> PyResult<Object<'py>> {
    tuple_within(py, stored, 1)
}

fn tuple_within<'py>(py: Python<'py>, mut rest: &[u8], depth: usize) -> PyResult<Object<'py>> {
    let mut parts = Vec::new();
    while !rest.is_empty() {
        parts.push(match Part::take(&mut rest).ok_or_else(mistyped)? {
            Part::Null => py.None().into_bound(py),
            Part::Integer(number) => match i64::try_from(number) {
                Ok(number) => number.into_pyobject(py)?.into_any(),
                Err(_) => (number as u64).into_pyobject(py)?.into_any(),
            },
            Part::Text(text) => PyString::from_bytes(py, text)?.into_any(),
            Part::Bytes(bytes) => PyBytes::new(py, bytes).into_any(),
            Part::Uuid(stored) => uuid(py, stored)?,
            Part::Date(stored) => date(py, stored)?,
            Part::Tuple(inner) if depth < MAX_DEPTH => tuple_within(py, inner, depth + 1)?,
            Part::Tuple(_) => return Err(mistyped()),
        });
    }
    Ok(PyTuple::new(py, parts)?.into_any())
}
