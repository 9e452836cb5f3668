//! FASTA and FASTQ.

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
