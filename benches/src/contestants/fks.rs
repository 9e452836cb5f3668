//! This project's index: the defaults, lazy verification, and the textbook scheme.

use std::borrow::Borrow;
use std::marker::PhantomData;
use std::path::Path;

use anyhow::Result;
use fks_index::{Access, BuildOptions, Builder, Index, Key, OpenOptions, Scheme, Value, Verify};

use super::Store;
use crate::row::Row;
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
pub struct Classic;

impl Variant for Defaults {
    const NAME: &str = "fks";
    // Full verification reads the whole file, so that no lookup after it is cold.
    const SKIPS: &[Row] = &[Row::Cold];
}

impl Variant for Lazy {
    const NAME: &str = "fks-lazy";
    const SKIPS: &[Row] = &[Row::Build, Row::Size];
    const VERIFY: Verify = Verify::Lazy;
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
                Self::map(path, Access::Warm)
            }

            fn open_cold(path: &Path) -> Result<Self> {
                Self::map(path, Access::Cold)
            }

            #[inline(always)]
            fn get(&self, key: Item<'_, $workload>) -> Option<Item<'_, $workload>> {
                self.0.get(&key).expect("an undamaged file")
            }

            #[inline(always)]
            fn get_many<'a>(
                &'a self,
                keys: &[Item<'_, $workload>],
                mut answer: impl FnMut(Option<Item<'a, $workload>>),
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

            fn map(path: &Path, access: Access) -> Result<Self> {
                let options = OpenOptions::new().verify(V::VERIFY).access(access);
                // SAFETY: the benchmark never writes to a file once it is built.
                let index = unsafe { Index::map_with(path, &options) }?;
                Ok(Self(index, PhantomData))
            }
        }
    };
}

store!(Integers, u64);
store!(Words, [u8]);
