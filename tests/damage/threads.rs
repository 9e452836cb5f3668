//! One lazily verified handle, shared by threads from its first lookup until it is warm.

use std::sync::Barrier;

use fks_index::{Access, BuildOptions, Index, OpenOptions, Verify};

use crate::accidents::open;
use crate::answers::{Answers, Case};
use crate::forge::BLOCK;
use crate::samples::Sample;
use crate::support::*;

const THREADS: usize = 4;

/// How many lookups fail in each thread's second round over all keys.
fn failures(answers: &Answers, file: &[u8], access: Access) -> [usize; THREADS] {
    let options = OpenOptions::new().verify(Verify::Lazy).access(access);
    let index = &Index::from_bytes_with(file, &options).unwrap();
    let start = &Barrier::new(THREADS);
    std::thread::scope(|scope| {
        let threads: [_; THREADS] = std::array::from_fn(|thread| {
            scope.spawn(move || {
                let mut keys = answers.all_keys();
                Random::new(thread as u64).shuffle(&mut keys);
                start.wait();
                let cold = answers.check_keys(index, &keys);
                let warm = answers.check_keys(&index.clone(), &keys);
                assert_eq!(cold, warm);
                warm
            })
        });
        threads.map(|thread| thread.join().unwrap())
    })
}

#[test]
fn a_damaged_block_fails_its_own_keys_in_every_thread_and_no_others() {
    // Enough blocks that a warm handle checks the last ones unasked, and a heap after them.
    let mut random = Random::new(1);
    let mut record = |n| {
        (
            random.bytes(12),
            random.bytes(if n < 8 { 2500 } else { 120 }),
        )
    };
    let records = (0..600).map(&mut record).collect();
    let sample = Sample::new("mixed", BYTES, records, &BuildOptions::new());
    let sound = open(&sample.file, Verify::Full).unwrap();
    let answers = Answers::new(&sound, &sample.records, &sample.keys);

    for (block, access) in (1..sample.file.len() / BLOCK - 1)
        .zip([Access::Warm, Access::Warm, Access::Cold].iter().cycle())
    {
        let _case = Case(block);
        assert_eq!(failures(&answers, &sample.file, *access), [0; THREADS]);
        let mut file = sample.file.clone();
        file[block * BLOCK + 2000] ^= 4;
        let failed = failures(&answers, &file, *access);
        assert_eq!(failed, [failed[0]; THREADS]);
        // The last block of the tables holds the partitions, which every lookup reads.
        let partitions = sound
            .stats()
            .sections
            .into_iter()
            .find(|s| s.name == "partitions");
        let is_shared = partitions.unwrap().offset as usize / BLOCK == block;
        assert!(
            failed[0] > 0 && (is_shared || failed[0] < 100),
            "{failed:?}"
        );
    }
}
