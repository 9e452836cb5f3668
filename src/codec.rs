//! The Rust types that can be keys and values, and their stored bytes.

use std::borrow::Cow;
use std::convert::identity;
use std::fmt;
use std::ops::Deref;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unalign, Unaligned};

use crate::format::scheme::Shape;
use crate::{Element, Error, ErrorKind, Result, Type};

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

/// A type of values: any type of [`Key`], `f64`, [`Plain<T>`], `()` for a set, or a vector.
///
/// A vector is a slice of `f32`, `f64`, or any integer of up to 64 bits but `u8`. All those of an
/// index have the length of the first. They are read in place, which takes a little-endian machine
/// and, for bytes in memory, their alignment; opening says so if either is lacking. [`Raw`] reads
/// vectors anywhere, and those of `u8`, `f16` and `bf16` too.
///
/// ```
/// use fks_index::{Builder, Index};
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("words.fks");
///
/// let mut builder = Builder::<str, [f32]>::new(&path)?;
/// builder.insert("cat", &[0.5, -1.0, 2.0])?;
/// builder.finish()?;
///
/// # if cfg!(target_endian = "little") {
/// let words = Index::<str, [f32]>::load(&path)?;
/// assert_eq!(words.get("cat")?, Some([0.5, -1.0, 2.0].as_slice()));
/// # }
/// # Ok::<(), fks_index::Error>(())
/// ```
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

macro_rules! vector {
    ($($number:ty: $element:ident),*) => {$(
        impl Stored for [$number] {
            stored!(
                Some(Type::Vector(Element::$element, 0)),
                Self => little_endian,
                &'a Self => |stored| Self::ref_from_bytes(stored).ok()
            );
        }
        impl sealed::Sealed for [$number] {}
        impl Value for [$number] {}
    )*};
}

macro_rules! mark {
    ($($trait:path: $($type:ty),*;)*) => { $($(impl $trait for $type {})*)* };
}

number!(u32: U32, u64: U64, i64: I64, f64: F64);
vector!(f32: F32, f64: F64, i8: I8, i16: I16, u16: U16, i32: I32, u32: U32, i64: I64, u64: U64);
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

fn little_endian<N: IntoBytes + Immutable>(numbers: &[N]) -> Cow<'_, [u8]> {
    match cfg!(target_endian = "little") {
        true => numbers.as_bytes().into(),
        false => (numbers
            .iter()
            .flat_map(|n| n.as_bytes().iter().rev().copied()))
        .collect(),
    }
}

/// Checks that the vectors of a file at the address `start` can be lent as slices.
pub(crate) fn expect_in_place(element: Element, start: usize) -> Result<()> {
    let size = element.size();
    Err(Error::invalid(if cfg!(target_endian = "big") && size > 1 {
        format!(
            "this machine is big-endian, so it cannot read vectors of {element} in place; open \
             the values as `Raw`, and convert them with `from_le_bytes`"
        )
    } else if !start.is_multiple_of(size) {
        format!(
            "these bytes do not start at a multiple of {size} in memory, so their vectors of \
             {element} cannot be read in place; align them, or open the values as `Raw`"
        )
    } else {
        return Ok(());
    }))
}

/// The shape of a file of `K` and `V` without lists, if the types settle it.
pub(crate) const fn shape<K: Key + ?Sized, V: Value + ?Sized>() -> Option<Shape> {
    match (K::TYPE, V::TYPE) {
        (_, Some(Type::Vector(..))) => None,
        (Some(key), Some(value)) => Some(Shape::new(key, value, false)),
        _ => None,
    }
}

/// Checks that `found` can be read as `expected`. Text and hex can be read as plain bytes, JSON as
/// text, and a UUID as an array.
pub(crate) fn expect_type(part: &'static str, expected: Option<Type>, found: Type) -> Result<()> {
    match (expected, found) {
        (None, _) | (Some(Type::Bytes), Type::Str | Type::Hex) => Ok(()),
        (Some(Type::Bytes | Type::Str), Type::Json) | (Some(Type::Fixed(16)), Type::Uuid) => Ok(()),
        (Some(Type::Vector(expected, _)), Type::Vector(found, _)) if expected == found => Ok(()),
        (Some(expected), _) if expected == found => Ok(()),
        (Some(expected), _) => Err(Error::new(ErrorKind::WrongType {
            part,
            expected,
            found,
        })),
    }
}
