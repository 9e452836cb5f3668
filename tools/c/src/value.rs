//! The bytes that the library hands out, and their forms.

use std::borrow::Cow;
use std::ffi::{c_char, c_int};

use fks_index::{Found, Type};

use crate::arguments::{Out, array, cleared, named_type};
use crate::status::{Failure, OK, Result, guard};

/// `fks_bytes`.
#[derive(Default)]
#[repr(C)]
pub struct Bytes {
    pub data: *const u8,
    pub len: usize,
}

/// `fks_value`. It has no destructor, since it goes to the caller.
#[derive(Default)]
#[repr(C)]
pub struct Value {
    data: *const u8,
    len: usize,
    owner: *mut Vec<u8>,
}

impl Value {
    /// Fills an empty value.
    #[inline(always)]
    pub fn borrow(&mut self, bytes: &[u8]) {
        (self.data, self.len) = (bytes.as_ptr(), bytes.len());
    }

    #[inline(never)]
    fn owned(bytes: Vec<u8>) -> Self {
        let (data, len) = (bytes.as_ptr(), bytes.len());
        let owner = Box::into_raw(Box::new(bytes));
        Self { data, len, owner }
    }

    /// An owned value that C can also read as a string.
    pub fn terminated(text: Cow<[u8]>) -> Self {
        let len = text.len();
        let mut bytes = match text {
            Cow::Borrowed(text) => [text, &[0]].concat(),
            Cow::Owned(text) => text,
        };
        bytes.resize(len + 1, 0);
        Self {
            len,
            ..Self::owned(bytes)
        }
    }

    /// Fills an empty value with what a reader has found, in the form that the caller wants.
    #[inline(always)]
    pub fn set(&mut self, found: Found, form: Form) -> Result<()> {
        match form {
            Form::Stored => match found.into_bytes() {
                Cow::Borrowed(bytes) => self.borrow(bytes),
                Cow::Owned(bytes) => *self = Self::owned(bytes),
            },
            Form::Text => *self = Self::terminated(found.text()?),
            Form::Json => {
                let mut json = Vec::new();
                found.write_json(&mut json)?;
                *self = Self::terminated(json.into());
            }
        }
        Ok(())
    }

    pub fn release(&mut self) {
        if !self.owner.is_null() {
            // SAFETY: only `owned` sets an owner, from a box, and the caller releases it once.
            drop(unsafe { Box::from_raw(std::mem::take(self).owner) });
        }
    }
}

pub const STORED: c_int = 0;

#[derive(Clone, Copy)]
pub enum Form {
    Stored,
    Text,
    Json,
}

impl Form {
    #[inline(always)]
    pub fn new(code: c_int) -> Result<Self> {
        match code {
            STORED => Ok(Self::Stored),
            1 => Ok(Self::Text),
            2 => Ok(Self::Json),
            _ => Err(Failure::invalid(format!(
                "unknown form {code}; choose FKS_STORED, FKS_TEXT or FKS_JSON"
            ))),
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_release(value: Option<&mut Value>) {
    if let Some(value) = value {
        value.release();
    }
}

/// A type whose bytes mean something without their index.
///
/// # Safety
/// As for [`named_type`].
unsafe fn type_with_text(name: *const c_char) -> Result<Type> {
    // SAFETY: the same contract.
    match unsafe { named_type(name, "type")? } {
        of @ (Type::Row | Type::Location) => Err(Failure::invalid(format!(
            "a {of} has no text without its index; look it up as FKS_TEXT or FKS_JSON"
        ))),
        of => Ok(of),
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_parse(
    of: *const c_char,
    text: *const u8,
    len: usize,
    stored: Out<Value>,
) -> c_int {
    guard(|| {
        let stored = cleared(stored, "stored")?;
        // SAFETY: the header's contract.
        let (of, text) = unsafe { (type_with_text(of)?, array(text, len, "text")?) };
        *stored = Value::owned(of.parse(text, &mut Vec::new())?.to_vec());
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_format(
    of: *const c_char,
    stored: *const u8,
    len: usize,
    text: Out<Value>,
) -> c_int {
    guard(|| {
        let text = cleared(text, "text")?;
        // SAFETY: the header's contract.
        let (of, stored) = unsafe { (type_with_text(of)?, array(stored, len, "stored")?) };
        fks_index::internal::check(of, stored)?;
        *text = Value::terminated(of.format(stored));
        Ok(OK)
    })
}
