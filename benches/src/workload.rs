//! The records that contestants store. Record `id` is a pure function of `id`, so an answer can
//! be checked without keeping the input, and ids past the last record give absent keys.

use std::fmt::Debug;
use std::sync::LazyLock;

/// A kind of record, and a contiguous column of its keys or its values.
pub trait Workload: Default + Sync + 'static {
    const NAME: &str;
    /// A key or a value.
    type Item<'a>: Copy + Ord + Debug + Send;
    /// Orders most items without following a pointer.
    type Prefix: Ord + Send;

    fn push_key(&mut self, id: u64);
    fn push_value(&mut self, id: u64);
    fn at(&self, index: usize) -> Self::Item<'_>;
    fn iter(&self) -> impl ExactSizeIterator<Item = Self::Item<'_>>;
    /// Folds an item into a word, reading every cache line that the item lies on.
    fn digest(item: Self::Item<'_>) -> u64;
    fn prefix(item: Self::Item<'_>) -> Self::Prefix;
    fn to_bytes<'a>(item: &'a Self::Item<'_>) -> &'a [u8];
    fn from_bytes(bytes: &[u8]) -> Self::Item<'_>;
}

pub type Item<'a, W> = <W as Workload>::Item<'a>;

#[derive(Default)]
pub struct Records<W> {
    pub keys: W,
    pub values: W,
}

impl<W: Workload> Records<W> {
    pub fn new(ids: impl IntoIterator<Item = u64>) -> Self {
        let (mut keys, mut values) = (W::default(), W::default());
        for id in ids {
            keys.push_key(id);
            values.push_value(id);
        }
        Self { keys, values }
    }

    /// The records below `count`, a few at a time, for inputs that need not fit in memory.
    pub fn chunks(count: u64) -> impl Iterator<Item = Self> {
        const CHUNK: u64 = 1 << 14;
        (0..count.div_ceil(CHUNK)).map(move |i| Self::new(i * CHUNK..count.min((i + 1) * CHUNK)))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (W::Item<'_>, W::Item<'_>)> {
        self.keys.iter().zip(self.values.iter())
    }

    pub fn len(&self) -> usize {
        self.keys.iter().len()
    }

    /// The bytes of the keys and values themselves.
    pub fn bytes(&self) -> usize {
        self.iter()
            .map(|(key, value)| W::to_bytes(&key).len() + W::to_bytes(&value).len())
            .sum()
    }
}

/// Scattered `u64` keys with `u64` values.
#[derive(Default)]
pub struct Integers(Vec<u64>);

impl Integers {
    /// The id of the record that has this key.
    #[inline]
    pub fn id(key: u64) -> u64 {
        const INVERSE: u64 = 0xcfee_444d_8b59_a89b;
        const _: () = assert!(INVERSE.wrapping_mul(MULTIPLIER) == 1);
        fold(fold(key).wrapping_mul(INVERSE)).wrapping_mul(INVERSE)
    }
}

impl Workload for Integers {
    const NAME: &str = "u64";
    type Item<'a> = u64;
    type Prefix = ();

    fn push_key(&mut self, id: u64) {
        self.0.push(mix(id));
    }

    fn push_value(&mut self, id: u64) {
        self.0.push(mix(!id));
    }

    #[inline]
    fn at(&self, index: usize) -> u64 {
        self.0[index]
    }

    #[inline]
    fn iter(&self) -> impl ExactSizeIterator<Item = u64> {
        self.0.iter().copied()
    }

    #[inline]
    fn digest(item: Self::Item<'_>) -> u64 {
        item
    }

    fn prefix(_: Self::Item<'_>) {}

    #[inline]
    fn to_bytes<'a>(item: &'a Self::Item<'_>) -> &'a [u8] {
        zerocopy::IntoBytes::as_bytes(item)
    }

    #[inline]
    fn from_bytes(bytes: &[u8]) -> u64 {
        u64::from_ne_bytes(bytes.try_into().expect("a value of 8 bytes"))
    }
}

/// English words with a suffix, such as `marmalade:3fa9c`, and values of 8 to 40 letters.
pub struct Words {
    bytes: Vec<u8>,
    /// Item `i` is `bytes[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
}

/// Debian's `wamerican-insane`, shuffled, so that a small workload spans the alphabet too.
static DICTIONARY: LazyLock<Words> = LazyLock::new(|| {
    const PATH: &str = "/usr/share/dict/american-english-insane";
    let text = std::fs::read_to_string(PATH).unwrap_or_else(|error| panic!("{PATH}: {error}"));
    let mut lines: Vec<_> = (0..).map(mix).zip(text.lines()).collect();
    lines.sort_unstable();
    let mut words = Words::default();
    for (_, line) in lines {
        words.push(&[line.as_bytes()]);
    }
    words
});

impl Words {
    /// Appends one item, made of `parts`.
    pub fn push(&mut self, parts: &[&[u8]]) {
        parts.iter().for_each(|part| self.bytes.extend(*part));
        let end = self.bytes.len().try_into().expect("a column under 4 GiB");
        self.bounds.push(end);
    }
}

impl Default for Words {
    fn default() -> Self {
        Self {
            bytes: Vec::new(),
            bounds: vec![0],
        }
    }
}

impl Workload for Words {
    const NAME: &str = "bytes";
    type Item<'a> = &'a [u8];
    type Prefix = u128;

    fn push_key(&mut self, id: u64) {
        let words = DICTIONARY.iter().len() as u64;
        let (word, lap) = (id % words, id / words);
        // An odd stride gives one word a different suffix on each of 2²⁰ laps.
        let suffix = mix(word).wrapping_add(lap.wrapping_mul(MULTIPLIER));
        let digits = [16, 12, 8, 4, 0].map(|at| b"0123456789abcdef"[(suffix >> at) as usize & 15]);
        self.push(&[DICTIONARY.at(word as usize), b":", &digits]);
    }

    fn push_value(&mut self, id: u64) {
        let seed = mix(!id);
        let letters = [1, 2, 3, 4, 5].map(|i| {
            let nibbles = mix(seed ^ i) & u64::from_le_bytes([15; 8]);
            (nibbles + u64::from_le_bytes([b'a'; 8])).to_le_bytes()
        });
        self.push(&[&letters.as_flattened()[..8 + (seed % 33) as usize]]);
    }

    #[inline]
    fn at(&self, index: usize) -> &[u8] {
        &self.bytes[self.bounds[index] as usize..self.bounds[index + 1] as usize]
    }

    #[inline]
    fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        let pairs = self.bounds.windows(2);
        pairs.map(|pair| &self.bytes[pair[0] as usize..pair[1] as usize])
    }

    #[inline]
    fn digest(item: Self::Item<'_>) -> u64 {
        let word = |bytes: Option<&[u8; 8]>| bytes.map_or(0, |bytes| u64::from_le_bytes(*bytes));
        word(item.first_chunk()).wrapping_add(word(item.last_chunk()))
    }

    fn prefix(item: Self::Item<'_>) -> u128 {
        u128::from_be_bytes(std::array::from_fn(|i| item.get(i).copied().unwrap_or(0)))
    }

    #[inline]
    fn to_bytes<'a>(item: &'a Self::Item<'_>) -> &'a [u8] {
        item
    }

    #[inline]
    fn from_bytes(bytes: &[u8]) -> &[u8] {
        bytes
    }
}

/// A review of about 200 bytes, as a line of JSON without its end. Neither words nor values have
/// a character that JSON escapes.
pub fn review((key, value): (&[u8], &[u8])) -> String {
    let [id, word] = [key, value].map(String::from_utf8_lossy);
    let (stars, text) = (1 + word.len() % 5, [&*word; 4].join(" "));
    let user = format!(r#"{{"name": "{word}", "verified": true}}"#);
    format!(r#"{{"id": "{id}", "user": {user}, "stars": {stars}, "text": "{text}"}}"#)
}

/// Draws the ids of queries, from a stream that never repeats.
#[derive(Default)]
pub struct Dice(u64);

impl Dice {
    /// `count` random records: among the first `keys` if `present`, and past them if not.
    pub fn draw<W: Workload>(&mut self, keys: u64, count: usize, present: bool) -> Records<W> {
        let (first, choices) = if present { (0, keys) } else { (keys, 1 << 30) };
        Records::new((0..count).map(|_| first + self.below(choices)))
    }

    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 += 1;
        ((u128::from(mix(mix(self.0))) * u128::from(bound)) >> 64) as u64
    }
}

const MULTIPLIER: u64 = 0xd6e8_feb8_6659_fd93;

/// A bijection that scatters consecutive numbers.
fn mix(x: u64) -> u64 {
    fold(fold(x.wrapping_mul(MULTIPLIER)).wrapping_mul(MULTIPLIER))
}

/// Its own inverse.
#[inline]
fn fold(x: u64) -> u64 {
    x ^ (x >> 32)
}
