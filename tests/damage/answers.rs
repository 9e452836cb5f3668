//! What an undamaged index answers, to hold a damaged one against.

use std::collections::BTreeMap;
use std::fmt::Debug;

use fks_index::{Explanation, Index, Raw, Result};

use crate::forge::is_damage;
use crate::support::Records;

pub struct Answers<'s> {
    keys: &'s [Vec<u8>],
    /// For each key, from the records that went in.
    values: Vec<Vec<&'s [u8]>>,
    explanations: Vec<Explanation>,
    in_order: Vec<(&'s [u8], &'s [u8])>,
    metadata: BTreeMap<&'s str, &'s str>,
    histogram: Vec<u64>,
}

impl<'s> Answers<'s> {
    pub fn new(sound: &'s Index<Raw, Raw>, records: &'s Records, keys: &'s [Vec<u8>]) -> Self {
        let values_of = |key: &Vec<u8>| {
            let own = records.iter().filter(|record| record.0 == *key);
            own.map(|record| &record.1[..]).collect()
        };
        let answers = Self {
            keys,
            values: keys.iter().map(values_of).collect(),
            explanations: keys.iter().map(|key| sound.explain(key).unwrap()).collect(),
            in_order: sound.iter().map(Result::unwrap).collect(),
            metadata: sound.metadata().unwrap(),
            histogram: sound.histogram().unwrap(),
        };
        assert_eq!(answers.in_order.len(), records.len());
        assert_eq!(answers.check_keys(sound, &answers.all_keys()), 0);
        answers
    }

    pub fn all_keys(&self) -> Vec<usize> {
        (0..self.keys.len()).collect()
    }

    /// The keys for which `index`, which checks nothing, does not give the right values.
    pub fn victims(&self, index: &Index<Raw, Raw>) -> Vec<usize> {
        let batch = index.get_many(self.keys).zip(&self.values).enumerate();
        let wrong = batch.filter(|(i, (first, values))| match values.len() {
            0 | 1 => first.as_ref().ok() != Some(&values.first().copied()),
            _ => {
                let all = index.get_all(&self.keys[*i]).map(Result::ok);
                !all.eq(values.iter().copied().map(Some))
            }
        });
        wrong.map(|(i, _)| i).collect()
    }

    /// Every way to ask for these keys must be right or blame the file. Counts the failed `get`s.
    pub fn check_keys(&self, index: &Index<Raw, Raw>, chosen: &[usize]) -> usize {
        let keys: Vec<&[u8]> = chosen.iter().map(|&i| &self.keys[i][..]).collect();
        let mut failed = 0;
        for (&i, batched) in chosen.iter().zip(index.get_many(&keys)) {
            let (key, values) = (&self.keys[i], &self.values[i]);
            let first = values.first().copied();
            right_or_damage(batched, &first);
            failed += usize::from(!right_or_damage(index.get(key), &first));
            right_or_damage(index.contains(key), &first.is_some());
            right_or_damage(index.explain(key), &self.explanations[i]);
            right_until_damage(index.get_all(key), values);
        }
        failed
    }

    /// Likewise for the calls that take no key.
    pub fn check_scans(&self, index: &Index<Raw, Raw>) {
        right_until_damage(index.iter(), &self.in_order);
        right_or_damage(index.metadata(), &self.metadata);
        right_or_damage(index.histogram(), &self.histogram);
    }

    /// Makes the same calls, whose answers may be anything.
    pub fn call_all(&self, index: &Index<Raw, Raw>, chosen: &[usize]) {
        for key in chosen.iter().map(|&i| &self.keys[i]) {
            let _ = (index.get(key), index.contains(key), index.explain(key));
            index.get_all(key).for_each(drop);
        }
    }
}

/// True if there was an answer.
#[track_caller]
fn right_or_damage<T: PartialEq + Debug>(found: Result<T>, expected: &T) -> bool {
    match &found {
        Ok(found) => assert_eq!(found, expected),
        Err(error) => assert!(is_damage(error), "{error}"),
    }
    found.is_ok()
}

#[track_caller]
fn right_until_damage<T: PartialEq + Debug>(
    mut found: impl Iterator<Item = Result<T>>,
    expected: &[T],
) {
    let is_right = |item| right_or_damage(found.next().expect("it ends early"), item);
    if expected.iter().all(is_right) {
        // Damage may also hide that nothing more comes.
        right_or_damage(found.next().transpose(), &None);
    }
    assert!(found.next().is_none());
}

/// Says which case was in hand, if the test fails.
pub struct Case<T: Debug>(pub T);

impl<T: Debug> Drop for Case<T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in the case {:?}", self.0);
        }
    }
}
