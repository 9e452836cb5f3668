//! The answers to many keys, a window at a time.

use std::borrow::Cow;

use super::form::Found;
use super::values::{Followed, Pair, Values};
use crate::Result;

/// One of two iterators. Unlike a `Box`, it lets the compiler see into both.
pub(super) enum Either<L, R> {
    Left(L),
    Right(R),
}

impl<L: Iterator, R: Iterator<Item = L::Item>> Iterator for Either<L, R> {
    type Item = L::Item;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Self::Left(left) => left.next(),
            Self::Right(right) => right.next(),
        }
    }

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, start: B, step: F) -> B {
        match self {
            Self::Left(left) => left.fold(start, step),
            Self::Right(right) => right.fold(start, step),
        }
    }
}

/// Follows together the values that are `stored` for `keys`, and keeps the absent keys and the
/// errors in their places.
pub(super) fn follow<'s>(
    values: &'s dyn Values,
    keys: &[&[u8]],
    stored: Vec<Result<Option<Cow<'s, [u8]>>>>,
) -> impl Iterator<Item = Result<Option<Found<'s>>>> + Send + Sync + use<'s> {
    let mut pairs = Vec::with_capacity(keys.len());
    let outcomes: Vec<_> = (keys.iter().zip(stored))
        .map(|(&key, stored)| Ok(stored?.map(|stored| pairs.push((key, stored)))))
        .collect();
    let mut found = values.follow_many(pairs);
    (outcomes.into_iter())
        .map(move |outcome: Result<_>| outcome?.map(|()| next(&mut found)).transpose())
}

/// Follows each of `records`, a window at a time.
pub(super) fn follow_all<'s>(
    values: &'s dyn Values,
    mut records: impl Iterator<Item = Result<(&'s [u8], &'s [u8])>>,
) -> impl Iterator<Item = Result<(&'s [u8], Found<'s>)>> {
    // The windows grow, so that a look at the first few records is quick.
    let mut size = 16;
    let windows = std::iter::from_fn(move || {
        size = values.window().min(size * 4);
        let window: Vec<_> = records.by_ref().take(size).collect();
        (!window.is_empty()).then_some(window)
    });
    windows.flat_map(|window| {
        let pairs = window.iter().flatten();
        let pairs: Vec<Pair> = pairs.map(|&(key, stored)| (key, stored.into())).collect();
        let mut found = values.follow_many(pairs);
        (window.into_iter()).map(move |record| Ok((record?.0, next(&mut found)?)))
    })
}

fn next<'s>(found: &mut Followed<'s>) -> Result<Found<'s>> {
    found.next().expect("a value for each pair")
}
