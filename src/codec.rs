//! The Rust types that can be keys and values, and their stored bytes.

use std::convert::identity;
use std::fmt;
use std::ops::Deref;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unalign, Unaligned};

use crate::format::scheme::Shape;
use crate::{Error, ErrorKind, Result, Type};

/// A type that an index can store: the common part of [`Key`] and [`Value`]. Sealed.
pub trait Stored: sealed::Sealed + 'static {
    /// What methods take a reference to: the type itself, but `[u8]` for [`Raw`] and `T` for
    /// [`Plain<T>`].
    type Input: ?Sized;
    /// What methods return: a number by value, anything else borrowed from the index.
    type Output<'a>;

    /// `None` for `Raw`, which takes its type from the file.
    #[doc(hidden)]
    const TYPE: Option<Type>;
    #[doc(hidden)]
    fn encode(input: &Self::Input) -> impl AsRef<[u8]>;
    #[doc(hidden)]
    fn decode(stored: &[u8]) -> Option<Self::Output<'_>>;
}

/// A type of keys: `[u8]`, `str`, `u32`, `u64`, `i64`, `[u8; N]` or [`Raw`].
pub trait Key: Stored {}

/// A type of values: any type of [`Key`], `f64`, [`Plain<T>`], or `()` for a set.
pub trait Value: Stored {}

mod sealed {
    pub trait Sealed {}
}

/// Keys or values as their stored bytes, whatever their [`Type`]: for programs that learn the
/// type at run time.
#[derive(Debug)]
pub enum Raw {}

/// A plain struct as a value, read in place.
///
/// `T` derives `FromBytes`, `IntoBytes` and `Immutable` of `zerocopy` 0.8. The file records only
/// its size, and holds its bytes as they are: give it little-endian fields if the file may reach
/// a big-endian machine.
///
/// ```
/// use fks_index::{Builder, Index, Plain};
/// use zerocopy::{FromBytes, Immutable, IntoBytes};
///
/// #[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
/// #[repr(C)]
/// struct Point { lat: f32, lon: f32 }
///
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("places.fks");
/// let mut builder = Builder::<u32, Plain<Point>>::new(&path)?;
/// builder.insert(&7, &Point { lat: 42.5, lon: 1.5 })?;
/// builder.finish()?;
///
/// let places = Index::<u32, Plain<Point>>::load(&path)?;
/// assert_eq!(places.get(&7)?.map(|point| point.get().lat), Some(42.5));
/// # Ok::<(), fks_index::Error>(())
/// ```
#[derive(FromBytes, Immutable, KnownLayout, Unaligned)]
#[repr(transparent)]
pub struct Plain<T>(Unalign<T>);

impl<T: Copy> Plain<T> {
    /// Copies the struct out of the file, where it may not be aligned. A struct that needs no
    /// alignment can also be borrowed, through `Deref`.
    pub fn get(&self) -> T {
        self.0.get()
    }
}

impl<T: Unaligned> Deref for Plain<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Copy + fmt::Debug> fmt::Debug for Plain<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// The body of a `Stored` impl.
macro_rules! stored {
    ($type:expr, $Input:ty => $encode:expr, $Output:ty => $decode:expr) => {
        type Input = $Input;
        type Output<'a> = $Output;
        const TYPE: Option<Type> = $type;

        #[inline(always)]
        fn encode(input: &$Input) -> impl AsRef<[u8]> {
            $encode(input)
        }

        #[inline(always)]
        fn decode(stored: &[u8]) -> Option<Self::Output<'_>> {
            $decode(stored)
        }
    };
}

macro_rules! number {
    ($($number:ty: $type:ident),*) => {$(
        impl Stored for $number {
            stored!(
                Some(Type::$type),
                Self => |number: &Self| number.to_le_bytes(),
                Self => |stored: &[u8]| stored.try_into().ok().map(Self::from_le_bytes)
            );
        }
    )*};
}

macro_rules! mark {
    ($($trait:path: $($type:ty),*;)*) => { $($(impl $trait for $type {})*)* };
}

number!(u32: U32, u64: U64, i64: I64, f64: F64);
mark! {
    sealed::Sealed: [u8], str, u32, u64, i64, Raw, f64, ();
    Key: [u8], str, u32, u64, i64, Raw;
    Value: [u8], str, u32, u64, i64, Raw, f64, ();
}

impl Stored for Raw {
    stored!(None, [u8] => identity, &'a [u8] => Some);
}

impl Stored for [u8] {
    stored!(Some(Type::Bytes), Self => identity, &'a [u8] => Some);
}

impl Stored for str {
    stored!(Some(Type::Str), Self => identity, &'a str => |stored| str::from_utf8(stored).ok());
}

impl Stored for () {
    stored!(Some(Type::None), Self => |_| [], Self => |_| Some(()));
}

impl<const N: usize> Stored for [u8; N] {
    stored!(
        Some(Type::Fixed(N as u32)),
        Self => identity,
        &'a Self => |stored| Self::ref_from_bytes(stored).ok()
    );
}
impl<const N: usize> sealed::Sealed for [u8; N] {}
impl<const N: usize> Key for [u8; N] {}
impl<const N: usize> Value for [u8; N] {}

impl<T: FromBytes + IntoBytes + Immutable + 'static> Stored for Plain<T> {
    stored!(
        Some(Type::Fixed(size_of::<T>() as u32)),
        T => T::as_bytes,
        &'a Self => |stored| Self::ref_from_bytes(stored).ok()
    );
}
impl<T> sealed::Sealed for Plain<T> {}
impl<T: FromBytes + IntoBytes + Immutable + 'static> Value for Plain<T> {}

/// The shape of a file of `K` and `V` without lists, if the types settle it.
pub(crate) const fn shape<K: Key + ?Sized, V: Value + ?Sized>() -> Option<Shape> {
    match (K::TYPE, V::TYPE) {
        (Some(key), Some(value)) => Some(Shape::new(key, value, false)),
        _ => None,
    }
}

/// Checks that `found` can be read as `expected`. Text and hex can be read as plain bytes.
pub(crate) fn expect_type(part: &'static str, expected: Option<Type>, found: Type) -> Result<()> {
    match (expected, found) {
        (None, _) | (Some(Type::Bytes), Type::Str | Type::Hex) => Ok(()),
        (Some(expected), _) if expected == found => Ok(()),
        (Some(expected), _) => Err(Error::new(ErrorKind::WrongType {
            part,
            expected,
            found,
        })),
    }
}
