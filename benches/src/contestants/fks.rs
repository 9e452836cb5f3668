//! This project's index: the defaults, lazy verification, the other schemes, and compression.

use std::borrow::Borrow;
use std::marker::PhantomData;
use std::path::Path;

use anyhow::Result;
use fks_index::{
    Access, BuildOptions, Builder, Index, Key, OpenOptions, Reader, Scheme, Value, Verify,
};

use crate::row::Row;
use crate::store::Store;
use crate::workload::{Integers, Item, Records, Words};

/// The options that tell our contestants apart.
pub trait Variant: 'static {
    const NAME: &str;
    const SKIPS: &[Row] = &[];
    const SCHEME: Scheme = Scheme::Packed;
    const VERIFY: Verify = Verify::Full;
}

pub struct Defaults;
pub struct Lazy;
pub struct Paced;
pub struct Classic;

impl Variant for Defaults {
    const NAME: &str = "fks";
    // In this row it would only repeat `Lazy`.
    const SKIPS: &[Row] = &[Row::Cold];
}

impl Variant for Lazy {
    const NAME: &str = "fks-lazy";
    const SKIPS: &[Row] = &[Row::Build, Row::Size];
    const VERIFY: Verify = Verify::Lazy;
}

impl Variant for Paced {
    const NAME: &str = "fks-paced";
    const SCHEME: Scheme = Scheme::Paced;
}

impl Variant for Classic {
    const NAME: &str = "fks-classic";
    const SKIPS: &[Row] = Defaults::SKIPS;
    const SCHEME: Scheme = Scheme::Classic;
}

pub struct Fks<T: Key + Value + ?Sized, V = Defaults>(Index<'static, T, T>, PhantomData<V>);

/// Implements [`Store`] for a workload whose keys and values both have the type `$stored`.
macro_rules! store {
    ($workload:ty, $stored:ty) => {
        impl<V: Variant> Store<$workload> for Fks<$stored, V> {
            const NAME: &str = V::NAME;
            const SKIPS: &[Row] = V::SKIPS;

            fn build(records: &Records<$workload>, path: &Path) -> Result<()> {
                Self::build_from([records], path)
            }

            fn open(path: &Path) -> Result<Self> {
                Self::map(path, V::VERIFY, Access::Warm)
            }

            fn open_cold(path: &Path) -> Result<Self> {
                // Full verification would read the whole file.
                Self::map(path, Verify::Lazy, Access::Cold)
            }

            #[inline(always)]
            fn get<T>(
                &self,
                key: Item<'_, $workload>,
                read: impl FnOnce(Item<'_, $workload>) -> T,
            ) -> Option<T> {
                self.0.get(&key).expect("an undamaged file").map(read)
            }

            #[inline(always)]
            fn get_many(
                &self,
                keys: &[Item<'_, $workload>],
                mut answer: impl FnMut(Option<Item<'_, $workload>>),
            ) {
                let answers = self.0.get_many(keys);
                answers.for_each(|found| answer(found.expect("an undamaged file")));
            }
        }

        impl<V: Variant> Fks<$stored, V> {
            pub fn build_from(
                chunks: impl IntoIterator<Item: Borrow<Records<$workload>>>,
                path: &Path,
            ) -> Result<()> {
                let options = BuildOptions::new().scheme(V::SCHEME);
                let mut builder = Builder::<$stored, $stored>::with_options(path, &options)?;
                for records in chunks {
                    for (key, value) in records.borrow().iter() {
                        builder.insert(&key, &value)?;
                    }
                }
                Ok(builder.finish()?)
            }

            fn map(path: &Path, verify: Verify, access: Access) -> Result<Self> {
                let options = OpenOptions::new().verify(verify).access(access);
                // SAFETY: the benchmark never writes to a file once it is built.
                let index = unsafe { Index::map_with(path, &options) }?;
                Ok(Self(index, PhantomData))
            }
        }
    };
}

store!(Integers, u64);
store!(Words, [u8]);

/// Compressed values, through the reader that opens every kind of index.
pub struct Compressed(pub Reader);

impl Store<Words> for Compressed {
    const NAME: &str = "fks";
    const SKIPS: &[Row] = &[];

    fn build(records: &Records<Words>, path: &Path) -> Result<()> {
        let options = BuildOptions::new().compress(true);
        let mut builder = Builder::<[u8], [u8]>::with_options(path, &options)?;
        for (key, value) in records.iter() {
            builder.insert(key, value)?;
        }
        Ok(builder.finish()?)
    }

    fn open(path: &Path) -> Result<Self> {
        // SAFETY: the benchmark never writes to a file once it is built.
        Ok(Self(unsafe { Reader::open(path) }?))
    }

    #[inline(always)]
    fn get<T>(&self, key: &[u8], read: impl FnOnce(Item<'_, Words>) -> T) -> Option<T> {
        let found = self.0.get(key).expect("an undamaged file");
        found.map(|found| read(found.bytes()))
    }

    #[inline(always)]
    fn get_many(&self, keys: &[Item<'_, Words>], mut answer: impl FnMut(Option<Item<'_, Words>>)) {
        self.0.get_many(keys).for_each(|found| {
            let found = found.expect("an undamaged file");
            answer(found.as_ref().map(|found| found.bytes()));
        });
    }
}
