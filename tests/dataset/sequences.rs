//! FASTA and FASTQ.

use crate::dice::Dice;
use crate::support::*;

#[test]
fn fasta_records_run_to_the_next_id() {
    for end in ["\n", "\r\n", "\r"] {
        let fasta = ">one a > b\nACGT\nAC\n\n>two\n>sp|P1|X\tprotein\nMK*".replace('\n', end);
        let (one, last) = (">one a > b\nACGT\nAC", ">sp|P1|X\tprotein\nMK*");
        for name in ["g.FA", "g"] {
            assert_eq!(
                read(name, &fasta, &defaults()),
                records([("one", one), ("two", ">two"), ("sp|P1|X", last)])
            );
        }
    }
    refused(
        "g.fa",
        "ACGT\n>a\nAC\n",
        &defaults(),
        Some(1),
        "starts with >",
    );
    refused(
        "g.fa",
        ">a\nAC\n\n>\nAC\n",
        &defaults(),
        Some(4),
        "the key is empty",
    );
}

#[test]
fn a_chromosome_is_indexed_whatever_the_limit_on_records() {
    let chromosome = format!(">chr1{}", "\r\nACGTACGTAC".repeat(200_000));
    let (fasta, input) = (
        format!("{chromosome}\r\n>chr2\r\nT\r\n"),
        defaults().max_record(100),
    );
    let folder = Folder::new();
    let found = all(&map(folder.index("g.fa", &fasta, &input)).unwrap());
    let chromosome = chromosome.replace('\r', "");
    assert!(found == records([("chr1", &chromosome), ("chr2", ">chr2\nT")]));

    let copied = build("g.fa", &fasta, &input.skip_bad(true));
    assert_eq!((copied.report.accepted, copied.report.skipped), (1, 1));
    refused(
        "g.fa",
        format!("{fasta}>chr1\r\n"),
        &defaults(),
        Some(200_004),
        "first on line 1",
    );
}

#[test]
fn fastq_qualities_may_look_like_ids_or_be_wrapped() {
    let reads = [
        ("r1", "@r1 lane 2\nACGT\n+\n@III"),
        ("r2", "@r2\nAC\nGT\n+r2\n+I\n@I"),
        ("r3", "@r3\n\n+"),
    ];
    let fastq = reads.map(|read| format!("{}\n\n", read.1)).concat();
    for (name, end) in [
        ("r.fastq", "\n"),
        ("r", "\n"),
        ("r", "\r\n"),
        ("r.fq", "\r"),
    ] {
        let fastq = fastq.replace('\n', end);
        assert_eq!(read(name, &fastq, &defaults()), records(reads));
    }
}

#[test]
fn a_broken_read_names_its_line_or_is_counted_once() {
    let good = |id: &str| format!("@{id}\nAC\n+\nII\n");
    for (bad, words) in [
        ("@x\nAC\n+\nIII\n", "differ in length"),
        ("@x\nAC\n", "no + line"),
        ("x\n", "starts with @"),
    ] {
        let fastq = format!("{}{bad}{}", good("a"), good("b"));
        refused("r.fq", &fastq, &defaults(), Some(5), words);
        let report = build("r.fq", &fastq, &defaults().skip_bad(true)).report;
        assert_eq!((report.accepted, report.skipped), (2, 1));
    }
    refused(
        "r.fq",
        "@a\nACGT\n+\nII",
        &defaults(),
        Some(1),
        "ends inside",
    );
}

#[test]
fn short_qualities_do_not_swallow_the_next_read() {
    // The missing qualities are as many as the next read has characters.
    let fastq = "@a\nACGTACGTAC\n+\nIII\n@b\nAC\n+\nII\n";
    refused("r.fq", fastq, &defaults(), Some(1), "differ in length");
}

#[test]
fn comments_and_odd_starts_do_not_hide_the_format() {
    for (content, ids) in [
        ("# comment\n>a\nAC\n", "a"),
        (
            ";one\r\n\r\n; two\r\n>a x,y\r\n;three\r\nAC\r\n>b\r\nT",
            "a b",
        ),
        (">a\n>b\nAC\n", "a b"),
        (">a\nACGTACGTAC GTACGTACGT\n", "a"),
        ("# run 1\n@a\nAC\n+\nII\n", "a"),
        ("@a\nAC\nGT\n+\nII\nII\n\u{feff}@b\nA\n+\nI\n", "a b"),
        (
            &format!("@a\n{}\n+\n{}\n", "A".repeat(99_000), "I".repeat(99_000)),
            "a",
        ),
        ("#tag\n>a\nis no sequence\n", "#tag >a is no sequence"),
        ("@ann\n@bob\n@cy\n", "@ann @bob @cy"),
    ] {
        let found: Vec<_> = build("s", content, &defaults())
            .records()
            .into_keys()
            .collect();
        assert_eq!(found.join(" "), ids);
    }
}

#[test]
fn wrapped_qualities_may_look_like_a_whole_read() {
    let (a, b) = ("@a\nACGTACGT\n+\nII\n@I\nII\n+I", "@b\nA\n+\nI");
    for input in [defaults(), defaults().skip_bad(true)] {
        assert_eq!(
            read("r.fq", format!("{a}\n{b}\n"), &input),
            records([("a", a), ("b", b)])
        );
    }
}

#[test]
fn each_bad_read_is_counted() {
    for bad in [
        "ACGT\n+\nI",
        "ACGT\n+\nII",
        "AC\n+",
        "AC\n+\n@II",
        "AC",
        "AC\nGT\n+\nII",
    ] {
        let fastq = format!("@x\n{bad}\n@y\n{bad}\n@z\n{bad}\n@b\nAC\n+\nII\n");
        let built = build("r.fq", fastq, &defaults().skip_bad(true));
        assert_eq!(
            built.records(),
            records([("b", "@b\nAC\n+\nII")]),
            "{bad:?}"
        );
        assert_eq!(built.report.skipped, 3, "{bad:?}");
    }
}

/// Each file is long enough to cross the edge of the read buffer.
#[test]
fn random_reads_are_found_however_they_are_wrapped_or_cut() {
    for seed in 0..12 {
        let (dice, cuts) = (&mut Dice::new(seed), seed % 2 == 1);
        let (mut fastq, mut expected, mut bad) = (String::new(), Records::new(), 0);
        for number in 0..6_000 {
            let len = 1 + dice.below(30);
            let is_bad = cuts && dice.below(4) == 0;
            let kept = if is_bad { dice.below(len) } else { len };
            let mut lines = |len: usize, letters: &[u8]| {
                let all: Vec<_> = (0..len).map(|_| dice.pick(letters)).collect();
                let width = if cuts {
                    80
                } else {
                    dice.pick(&[1, 2, 3, 7, 80])
                };
                text(&all.chunks(width).collect::<Vec<_>>().join(&b'\n'))
            };
            let (bases, qualities) = (lines(len, b"ACGT"), lines(kept, b"@+IA"));
            let read = format!("@r{number}\n{bases}\n+\n{qualities}");
            fastq += &format!("{read}\n");
            bad += u64::from(is_bad);
            expected.extend((!is_bad).then(|| (format!("r{number}"), read)));
        }
        let fastq = fastq.replace('\n', dice.pick(&["\n", "\r\n"]));
        let built = build("r.fq", &fastq, &defaults().skip_bad(cuts));
        let found = built.records();
        let odd = found
            .iter()
            .find(|(key, read)| expected.get(*key) != Some(read));
        assert_eq!(odd, None, "seed {seed}");
        assert_eq!(
            (found.len(), built.report.skipped),
            (expected.len(), bad),
            "seed {seed}"
        );
    }
}
