//! One key or value, on its way between Python and its stored bytes.

use std::borrow::Cow;
use std::fmt;

use fks_index::Type;
use fks_index::internal::DAYS;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, ffi};

use crate::composite::{self, Composite};
use crate::error::CorruptError;

/// A key or a value that has no stored type yet.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    None,
    Int(i128),
    Float(f64, Precision),
    Str(&'a [u8]),
    Bytes(&'a [u8]),
    /// A row, encoded by the schema of the build.
    Row(&'a [u8]),
    /// A tuple or a UUID, as it is stored.
    Stored(Type, &'a [u8]),
    /// The days since 1970.
    Date(i32),
    /// Something that no index can hold, as an error message calls it.
    Other(&'a str),
    /// A row of an Arrow array that points outside its buffers.
    Malformed,
}

/// What a float was before it was widened.
#[derive(Clone, Copy)]
pub enum Precision {
    Half,
    Single,
    Double,
}

impl Precision {
    pub fn of_width(bytes: usize) -> Option<Self> {
        match bytes {
            2 => Some(Self::Half),
            4 => Some(Self::Single),
            8 => Some(Self::Double),
            _ => None,
        }
    }
}

/// What an object is converted for.
#[derive(Clone, Copy)]
pub enum Role {
    Record,
    /// A lookup, among keys of this type.
    Query(Type),
    /// A part of a tuple in a lookup.
    Part,
}

impl Role {
    pub fn of_parts(self) -> Self {
        match self {
            Self::Record => self,
            _ => Self::Part,
        }
    }
}

impl<'a> Item<'a> {
    /// Calls `then` with the item that `object` stands for.
    #[inline]
    pub fn with<T>(
        object: &Bound<'_, PyAny>,
        role: Role,
        then: impl FnOnce(Item<'_>) -> T,
    ) -> PyResult<T> {
        let plain;
        let item = match Item::of_exact(object) {
            Some(item) => item,
            None => {
                plain = Plain::of(object, role)?;
                plain.item()?
            }
        };
        Ok(then(item))
    }

    /// The item of an object of a built-in type.
    #[inline(always)]
    pub fn of_exact(object: &'a Bound<'_, PyAny>) -> Option<Self> {
        Some(if let Ok(text) = object.cast_exact::<PyString>() {
            Item::of_str(text)
        } else if let Ok(number) = object.cast_exact::<PyInt>() {
            Item::of_int(number)
        } else if let Ok(bytes) = object.cast_exact::<PyBytes>() {
            Item::Bytes(bytes.as_bytes())
        } else if let Ok(number) = object.cast_exact::<PyFloat>() {
            Item::Float(number.value(), Precision::Double)
        } else if object.is_none() {
            Item::None
        } else {
            return None;
        })
    }

    #[inline]
    fn of_str(text: &'a Bound<'_, PyString>) -> Self {
        let text = text.to_str().map(str::as_bytes);
        text.map_or(Self::Other("a str with a lone surrogate"), Self::Str)
    }

    #[inline]
    fn of_int(number: &Bound<'_, PyAny>) -> Self {
        let mut overflow = 0;
        // SAFETY: `number` is a live `int`, for which the call cannot fail.
        let small = unsafe { ffi::PyLong_AsLongLongAndOverflow(number.as_ptr(), &mut overflow) };
        if overflow == 0 {
            return Self::Int(small.into());
        }
        let large = number.extract::<u64>().map(i128::from);
        large.map_or(Self::Other("an int of more than 64 bits"), Self::Int)
    }

    /// The type that an index takes on if this is the first item in it.
    pub fn natural_type(self) -> Option<Type> {
        Some(match self {
            Self::None => Type::None,
            Self::Int(_) => Type::I64,
            Self::Float(..) => Type::F64,
            Self::Str(_) => Type::Str,
            Self::Bytes(_) => Type::Bytes,
            Self::Row(_) => Type::Row,
            Self::Stored(of, _) => of,
            Self::Date(_) => Type::Date,
            Self::Other(_) | Self::Malformed => return None,
        })
    }

    /// The stored bytes, if `stored_type` can hold this item. Numbers are written into `scratch`.
    #[inline(always)]
    pub fn encode(self, stored_type: Type, scratch: &'a mut [u8; 8]) -> Option<&'a [u8]> {
        *scratch = match (self, stored_type) {
            (Self::None, Type::None) => return Some(&[]),
            (Self::Str(bytes), Type::Str) | (Self::Bytes(bytes), Type::Bytes | Type::Hex) => {
                return Some(bytes);
            }
            (Self::Row(bytes), Type::Row) => return Some(bytes),
            (Self::Bytes(bytes), Type::Fixed(width)) => {
                return (bytes.len() == width as usize).then_some(bytes);
            }
            (Self::Int(number), Type::U32) => u64::from(u32::try_from(number).ok()?).to_le_bytes(),
            (Self::Int(number), Type::U64) => u64::try_from(number).ok()?.to_le_bytes(),
            (Self::Int(number), Type::I64) => i64::try_from(number).ok()?.to_le_bytes(),
            (Self::Int(number), Type::F64) if number as f64 as i128 == number => {
                (number as f64).to_le_bytes()
            }
            (Self::Float(number, _), Type::F64) => number.to_le_bytes(),
            _ => return self.encode_composite(stored_type, scratch),
        };
        Some(&scratch[..stored_type.width()?])
    }

    /// `_rich.py` has made text of JSON, and bytes of vectors. Arrow's UUIDs are their bytes.
    #[inline(never)]
    fn encode_composite(self, stored_type: Type, scratch: &'a mut [u8; 8]) -> Option<&'a [u8]> {
        match (self, stored_type) {
            (Self::Stored(of, bytes), _) if of == stored_type => Some(bytes),
            (Self::Str(text), Type::Json) => Some(text),
            (Self::Bytes(bytes), Type::Uuid | Type::Vector(..)) => {
                (stored_type.width() == Some(bytes.len())).then_some(bytes)
            }
            (Self::Date(days), Type::Date) if DAYS.contains(&days) => {
                scratch[..4].copy_from_slice(&days.to_le_bytes());
                Some(&scratch[..4])
            }
            _ => None,
        }
    }

    /// Like [`encode`](Self::encode), for a key to look up: as in a dict, `1.0` finds `1`. `None`
    /// means that no key of the type can equal it, and an error that there is no telling.
    #[inline(always)]
    pub fn encode_query(
        self,
        key_type: Type,
        scratch: &'a mut [u8; 8],
    ) -> PyResult<Option<&'a [u8]>> {
        let item = match self {
            Self::Float(number, precision) => whole(number, precision, key_type)?,
            Self::Malformed => return Err(PyValueError::new_err(format!("a key is {self}"))),
            Self::Date(_) if key_type != Type::Date => {
                return Err(PyTypeError::new_err(format!(
                    "cannot look up a column of dates among keys of type {key_type}; cast it"
                )));
            }
            item => item,
        };
        Ok(item.encode(key_type, scratch))
    }
}

/// The integer that a float stands for, unless several keys of `key_type` round to it.
fn whole(number: f64, precision: Precision, key_type: Type) -> PyResult<Item<'static>> {
    let (least, most) = match key_type {
        Type::U32 => (0.0, u32::MAX as f64 + 1.0),
        Type::U64 => (0.0, u64::MAX as f64),
        Type::I64 => (i64::MIN as f64, i64::MAX as f64),
        _ => return Ok(Item::None),
    };
    let (digits, name, rounded) = match precision {
        // Integers overflow only this one.
        Precision::Half => (11, "float16", number.clamp(-65504.0, 65504.0)),
        Precision::Single => (f32::MANTISSA_DIGITS, "float32", number),
        Precision::Double => (f64::MANTISSA_DIGITS, "float", number),
    };
    if rounded.abs() >= (1_u64 << digits) as f64 && (least..=most).contains(&rounded) {
        return Err(PyValueError::new_err(format!(
            "the key {number:?} is a {name} too large to be exact: from 2**{digits} on, \
             neighbouring integers round to it; keep the keys as integers (pandas makes floats \
             of a column with nulls, unless its dtype is \"Int64\" or \"UInt64\")"
        )));
    }
    Ok(match number.fract() == 0.0 {
        true => Item::Int(number as i128),
        false => Item::None,
    })
}

/// What `_scalars.py` makes of an object of any other type, such as a NumPy scalar.
struct Plain<'py> {
    object: Bound<'py, PyAny>,
    /// That of a narrow float, in bytes. With 0, `object` describes what no index can hold.
    width: Option<usize>,
    /// In place of both.
    composite: Option<Composite>,
}

impl<'py> Plain<'py> {
    #[cold]
    fn of(object: &Bound<'py, PyAny>, role: Role) -> PyResult<Self> {
        static INTEGRAL: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        static PLAIN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let made = |object, width, composite| Self {
            object,
            width,
            composite,
        };
        // Among the keys of most types, this finds at once that there is nothing to do.
        let is_likely = matches!(role, Role::Query(_)) || object.is_instance_of::<PyTuple>();
        if is_likely && let Some(composite) = Composite::of(object, role)? {
            return Ok(made(object.clone(), None, Some(composite)));
        }
        // The usual subclasses and NumPy's integers are spared the call.
        let is_text = object.is_instance_of::<PyString>();
        // SAFETY: `object` is live, and the calls give a new reference or an error.
        let shortcut = unsafe {
            let made = if is_text {
                Some(ffi::PyUnicode_FromObject(object.as_ptr()))
            } else if object.is_instance(INTEGRAL.import(object.py(), "numbers", "Integral")?)? {
                Some(ffi::PyNumber_Index(object.as_ptr()))
            } else {
                None
            };
            made.and_then(|made| Bound::from_owned_ptr_or_err(object.py(), made).ok())
        };
        if let Some(object) = shortcut {
            return Ok(made(object, None, None));
        } else if !is_likely && let Some(composite) = Composite::of(object, role)? {
            return Ok(made(object.clone(), None, Some(composite)));
        }
        let key_type = match role {
            Role::Record => None,
            Role::Query(key_type) => Some(key_type.to_string()),
            Role::Part => Some(Type::Tuple.to_string()),
        };
        let plain = PLAIN.import(object.py(), "fks_index._scalars", "plain")?;
        let plain = plain.call1((object, key_type))?;
        if plain.is_instance_of::<PyTuple>() {
            let (object, width) = plain.extract()?;
            return Ok(made(object, width, None));
        }
        let composite = match (role, Item::of_exact(&plain)) {
            // It may be a number that equals no integer, and must not find the `None` in a tuple.
            (Role::Part, Some(Item::None)) => Some(Composite::Other("no key".into())),
            (_, Some(_)) => None,
            (_, None) => Composite::of(&plain, role)?,
        };
        Ok(made(plain, None, composite))
    }

    fn item(&self) -> PyResult<Item<'_>> {
        if let Some(composite) = &self.composite {
            return Ok(composite.item());
        }
        Ok(match self.width.map(Precision::of_width) {
            None => Item::of_exact(&self.object).unwrap_or(Item::Malformed),
            Some(Some(precision)) => Item::Float(self.object.extract()?, precision),
            Some(None) => Item::Other(self.object.cast::<PyString>()?.to_str()?),
        })
    }
}

/// Completes "the key is …".
impl fmt::Display for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 40;
        let cut = |bytes: &[u8]| match bytes.len() {
            ..=SHOWN => (bytes.len(), Cow::from("")),
            len => (SHOWN, format!("… ({len} bytes)").into()),
        };
        match *self {
            Self::None => f.write_str("None"),
            Self::Int(number) => write!(f, "{number}"),
            Self::Float(number, _) => write!(f, "{number:?}"),
            Self::Str(bytes) => {
                let (len, more) = cut(bytes);
                write!(f, "{:?}{more}", String::from_utf8_lossy(&bytes[..len]))
            }
            Self::Bytes(bytes) => {
                let (len, more) = cut(bytes);
                write!(f, "b\"{}\"{more}", bytes[..len].escape_ascii())
            }
            Self::Row(_) => f.write_str("a row"),
            Self::Stored(of, bytes) => {
                let text = of.format(bytes);
                let (len, more) = cut(&text);
                write!(
                    f,
                    "the {of} {}{more}",
                    String::from_utf8_lossy(&text[..len])
                )
            }
            Self::Date(days) if DAYS.contains(&days) => {
                Item::Stored(Type::Date, &days.to_le_bytes()).fmt(f)
            }
            Self::Date(_) => f.write_str("a date beyond the years 1 to 9999"),
            Self::Other(what) => f.write_str(what),
            Self::Malformed => {
                f.write_str("malformed Arrow data, which points outside its buffers")
            }
        }
    }
}

/// The Python object that `stored` stands for.
#[inline]
pub fn decode<'py>(
    py: Python<'py>,
    stored_type: Type,
    stored: &[u8],
) -> PyResult<Bound<'py, PyAny>> {
    match stored_type {
        Type::None => Ok(py.None().into_bound(py)),
        Type::U32 => u32::from_le_bytes(array(stored)?).into_bound_py_any(py),
        Type::U64 => u64::from_le_bytes(array(stored)?).into_bound_py_any(py),
        Type::I64 => i64::from_le_bytes(array(stored)?).into_bound_py_any(py),
        Type::F64 => f64::from_le_bytes(array(stored)?).into_bound_py_any(py),
        Type::Sample => sample(py, stored),
        Type::Str => {
            PyString::new(py, str::from_utf8(stored).map_err(|_| mistyped())?).into_bound_py_any(py)
        }
        Type::Uuid => composite::uuid(py, stored),
        Type::Date => composite::date(py, stored),
        Type::Tuple => composite::tuple(py, stored),
        _ => Ok(PyBytes::new(py, stored).into_any()),
    }
}

/// A dict from extension to bytes.
#[inline(never)]
fn sample<'py>(py: Python<'py>, stored: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    let members = pyo3::types::PyDict::new(py);
    for (name, content) in fks_index::Members::new(stored).ok_or_else(mistyped)? {
        members.set_item(name, PyBytes::new(py, content))?;
    }
    Ok(members.into_any())
}

#[inline]
fn array<const N: usize>(stored: &[u8]) -> PyResult<[u8; N]> {
    stored.try_into().map_err(|_| mistyped())
}

/// Damage that only `verify="header"` lets through.
#[cold]
pub fn mistyped() -> PyErr {
    CorruptError::new_err(
        "a key or a value is not of the header's type; copy or build the index again",
    )
}
