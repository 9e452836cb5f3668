//! The short way from 64-bit keys to numbers: straight from one array into another, through an
//! index whose types the compiler knows.

use fks_index::{Index, Key, Raw, Result, Type, Value};

use crate::batch::{Answer, Output, PRESENT};
use crate::column::Words;
use crate::source::Source;

/// `None` if the index has other types.
pub fn fill(
    source: &Source,
    keys: Words<'_>,
    answer: Answer,
    output: &mut Output<'_>,
) -> Option<Result<()>> {
    let job = Job {
        index: source.reader.index()?,
        keys,
        answer,
        other_sign: keys.is_signed() != (source.key_type == Type::I64),
    };
    match source.key_type {
        Type::U64 => job.by_value(output, |word| word),
        Type::I64 => job.by_value(output, |word| word as i64),
        _ => None,
    }
}

struct Job<'a> {
    index: &'a Index<'static, Raw, Raw>,
    keys: Words<'a>,
    answer: Answer,
    /// Whether the keys' signedness is not the index's.
    other_sign: bool,
}

impl Job<'_> {
    fn by_value<K: Word>(
        &self,
        output: &mut Output<'_>,
        key: impl Fn(u64) -> K,
    ) -> Option<Result<()>> {
        Some(match (self.answer, self.index.value_type()) {
            (_, Type::None) => self.fill::<K, (), 1>(output, key, |()| [PRESENT]),
            (Answer::Presence, _) => self.fill::<K, Raw, 1>(output, key, |_| [PRESENT]),
            (_, Type::U32) => self.fill::<K, u32, 4>(output, key, u32::to_le_bytes),
            (_, Type::U64) => self.fill::<K, u64, 8>(output, key, u64::to_le_bytes),
            (_, Type::I64) => self.fill::<K, i64, 8>(output, key, i64::to_le_bytes),
            (_, Type::F64) => self.fill::<K, f64, 8>(output, key, f64::to_le_bytes),
            _ => return None,
        })
    }

    #[inline(never)]
    fn fill<K: Word, V: Value, const WIDTH: usize>(
        &self,
        output: &mut Output<'_>,
        key: impl Fn(u64) -> K,
        to_bytes: impl Fn(V::Output<'_>) -> [u8; WIDTH],
    ) -> Result<()> {
        /// The keys are copied so many at a time: enough to hide the start of the prefetching.
        const BLOCK: usize = 1 << 12;
        let index: Index<K, V> = self.index.cast()?;
        let mut block = vec![K::default(); BLOCK.min(output.absent.len())];
        let data = output.data.as_chunks_mut().0.chunks_mut(BLOCK);
        for (at, (data, absent)) in data.zip(output.absent.chunks_mut(BLOCK)).enumerate() {
            let keys = &mut block[..data.len()];
            let bits = self.keys.copy(at * BLOCK, keys, &key);
            // Both start as zeros, so a key takes one store. More work here slows the prefetching.
            let mut outcome = Ok(());
            (index.get_many(keys).enumerate()).for_each(|(row, value)| match value {
                Ok(Some(value)) => data[row] = to_bytes(value),
                Ok(None) => absent[row] = 1,
                Err(error) if outcome.is_ok() => outcome = Err(error),
                Err(_) => {}
            });
            outcome?;
            // With its top bit set, a word of the other signedness is no key of this index.
            if self.other_sign && bits.has_top_bit() {
                for row in (0..keys.len()).filter(|&row| keys[row].has_top_bit()) {
                    (data[row], absent[row]) = ([0; WIDTH], 1);
                }
            }
        }
        Ok(())
    }
}

trait Word: Key<Input = Self> + Copy + Default {
    fn has_top_bit(self) -> bool;
}

impl Word for u64 {
    fn has_top_bit(self) -> bool {
        (self as i64) < 0
    }
}

impl Word for i64 {
    fn has_top_bit(self) -> bool {
        self < 0
    }
}
