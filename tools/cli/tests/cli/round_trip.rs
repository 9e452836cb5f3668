//! A dump builds the same index again, byte for byte.

use crate::shell::{Shell, is_under_wine};

fn cdb_text<K: AsRef<[u8]>>(records: impl IntoIterator<Item = (K, K)>) -> Vec<u8> {
    let mut text = Vec::new();
    for (key, value) in records {
        let (key, value) = (key.as_ref(), value.as_ref());
        text.extend(format!("+{},{}:", key.len(), value.len()).bytes());
        text.extend([key, b"->", value, b"\n"].concat());
    }
    text.push(b'\n');
    text
}

/// Builds with `arguments`, dumps, and builds again with only the flags that the dump names.
#[track_caller]
fn through_cdb(shell: &Shell, arguments: &str) {
    shell.run(&format!("rm -rf one two && fks build {arguments} -o one"));
    let note = shell.run("fks dump one --format cdb 2>&1 > dump");
    let flags = note.split_once(", pass ").map_or("", |(_, flags)| flags);
    shell.run(&format!("fks build - -o two < dump {flags}"));
    shell.run("diff -r one two >&2");
}

#[test]
fn cdb_text_carries_any_bytes() {
    let shell = Shell::new();
    let mut records: Vec<_> = (0..=255)
        .map(|byte| (vec![byte], vec![byte; usize::from(byte)]))
        .collect();
    records.push((vec![], b"\n\n+1,1:a->b\r\n".to_vec()));
    records.push((b"->".to_vec(), vec![b'\n'; 200_000]));
    shell.write("in.cdb", cdb_text(records));
    shell.run("fks build in.cdb -o a.fks && fks dump a.fks --format cdb | fks build - -o b.fks");
    assert!(shell.read("a.fks") == shell.read("b.fks"));
}

#[test]
fn cdb_text_carries_every_type_and_option() {
    let shell = Shell::new();
    let rows = (0..500u64).map(|n| {
        let wide = n.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        format!(
            "{n},{wide},{},{wide:016X},{:e},\"it's {}\"\n",
            wide as i64,
            f64::from_bits(wide >> 2),
            n % 7
        )
    });
    shell.write(
        "in.csv",
        format!(
            "small,wide,signed,hex,float,text\n{}",
            rows.collect::<String>()
        ),
    );
    for flags in [
        "--value text",
        "--key wide",
        "--value-type none",
        "--key-type u32 --value wide --value-type u64",
        "--key wide --key-type u64 --value small --value-type u32 --scheme classic",
        "--key-type u32 --value-type none --scheme fks84 --seed 9",
        "--key signed --key-type i64 --value float --value-type f64",
        "--key hex --key-type hex --value hex --value-type fixed:8",
        "--key hex --key-type fixed:8 --value text --value-type bytes",
        "--key text --value small --duplicates all",
        "--key text --value small --duplicates last",
        "--value text --shards 3 --metadata \"source=Ada's notes\"",
    ] {
        through_cdb(&shell, &format!("in.csv {flags}"));
    }
    shell.write("empty", "");
    let empty = if is_under_wine() {
        "empty"
    } else {
        "/dev/null"
    };
    through_cdb(&shell, &format!("{empty} --format lines"));
}

#[test]
fn tables_and_json_carry_awkward_text() {
    let shell = Shell::new();
    let texts = [
        "plain",
        "a,b",
        "a\tb",
        "\"",
        "\"quoted\"",
        "x\"y",
        "two\nlines",
        "cr\r",
        "\r\n",
        " padded ",
        "#hash",
        "\u{feff}mark",
        "007",
        "=1+1",
        "é;|",
    ];
    let values = texts.iter().cycle().skip(3).copied();
    shell.write(
        "in.cdb",
        cdb_text(texts.into_iter().zip(values).chain([("empty", "")])),
    );
    shell.run("fks build in.cdb -o one");
    for format in ["csv", "tsv", "jsonl"] {
        shell.run(&format!("fks dump one --format {format} > dump.{format}"));
        shell.run(&format!(
            "fks build dump.{format} --key key --value value -o two"
        ));
        assert!(shell.read("one") == shell.read("two"), "{format}");
    }
}
