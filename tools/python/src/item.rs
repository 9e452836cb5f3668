//! One key or value, on its way between Python and its stored bytes.

use std::borrow::Cow;
use std::fmt;

use fks_index::Type;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyBytes, PyFloat, PyInt, PyMemoryView, PyString, PyType};
use pyo3::{IntoPyObjectExt, intern};

use crate::error::CorruptError;

/// A key or a value that has no stored type yet.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    None,
    Int(i128),
    Float(f64),
    Str(&'a [u8]),
    Bytes(&'a [u8]),
    /// Something that no index can hold, as an error message calls it.
    Other(&'a str),
}

impl<'a> Item<'a> {
    /// Calls `then` with the item that `object` stands for.
    #[inline]
    pub fn with<T>(object: &Bound<'_, PyAny>, then: impl FnOnce(Item<'_>) -> T) -> PyResult<T> {
        let unusual;
        let item = if let Ok(text) = object.cast_exact::<PyString>() {
            Item::of_str(text)
        } else if let Ok(number) = object.cast_exact::<PyInt>() {
            Item::of_int(number)
        } else if let Ok(bytes) = object.cast::<PyBytes>() {
            Item::Bytes(bytes.as_bytes())
        } else if object.is_none() {
            Item::None
        } else if let Ok(text) = object.cast::<PyString>() {
            Item::of_str(text)
        } else if let Ok(number) = object.cast::<PyFloat>() {
            Item::Float(number.value())
        } else {
            unusual = Unusual::of(object)?;
            unusual.item()
        };
        Ok(then(item))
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
        let small =
            unsafe { pyo3::ffi::PyLong_AsLongLongAndOverflow(number.as_ptr(), &mut overflow) };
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
            Self::Float(_) => Type::F64,
            Self::Str(_) => Type::Str,
            Self::Bytes(_) => Type::Bytes,
            Self::Other(_) => return None,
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
            (Self::Bytes(bytes), Type::Fixed(width)) => {
                return (bytes.len() == width as usize).then_some(bytes);
            }
            (Self::Int(number), Type::U32) => u64::from(u32::try_from(number).ok()?).to_le_bytes(),
            (Self::Int(number), Type::U64) => u64::try_from(number).ok()?.to_le_bytes(),
            (Self::Int(number), Type::I64) => i64::try_from(number).ok()?.to_le_bytes(),
            (Self::Int(number), Type::F64) if number as f64 as i128 == number => {
                (number as f64).to_le_bytes()
            }
            (Self::Float(number), Type::F64) => number.to_le_bytes(),
            _ => return None,
        };
        Some(&scratch[..stored_type.width()?])
    }

    /// Like [`encode`](Self::encode), for a key to look up: as in a dict, `1.0` finds `1`.
    #[inline(always)]
    pub fn encode_query(self, key_type: Type, scratch: &'a mut [u8; 8]) -> Option<&'a [u8]> {
        match self {
            Self::Float(number) if number.fract() == 0.0 => Self::Int(number as i128),
            item => item,
        }
        .encode(key_type, scratch)
    }
}

/// The item of an object that must be converted first, such as a NumPy scalar.
enum Unusual {
    Number(Item<'static>),
    Bytes(Vec<u8>),
    Other(String),
}

impl Unusual {
    #[cold]
    fn of(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        static INTEGRAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        static REAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let py = object.py();
        Ok(
            if object.is_instance_of::<PyByteArray>() || object.is_instance_of::<PyMemoryView>() {
                let bytes = py.get_type::<PyBytes>().call1((object,))?;
                Self::Bytes(bytes.cast::<PyBytes>()?.as_bytes().to_vec())
            } else if object.is_instance(INTEGRAL.import(py, "numbers", "Integral")?)? {
                let number = object.call_method0(intern!(py, "__index__"))?;
                Self::Number(Item::of_int(number.cast::<PyInt>()?))
            } else if object.is_instance(REAL.import(py, "numbers", "Real")?)? {
                Self::Number(Item::Float(object.extract()?))
            } else {
                Self::Other(format!("of type {}", object.get_type().name()?))
            },
        )
    }

    fn item(&self) -> Item<'_> {
        match self {
            Self::Number(item) => *item,
            Self::Bytes(bytes) => Item::Bytes(bytes),
            Self::Other(what) => Item::Other(what),
        }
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
            Self::Float(number) => write!(f, "{number:?}"),
            Self::Str(bytes) => {
                let (len, more) = cut(bytes);
                write!(f, "{:?}{more}", String::from_utf8_lossy(&bytes[..len]))
            }
            Self::Bytes(bytes) => {
                let (len, more) = cut(bytes);
                write!(f, "b\"{}\"{more}", bytes[..len].escape_ascii())
            }
            Self::Other(what) => f.write_str(what),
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
        Type::Str => {
            PyString::new(py, str::from_utf8(stored).map_err(|_| mistyped())?).into_bound_py_any(py)
        }
        _ => Ok(PyBytes::new(py, stored).into_any()),
    }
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
