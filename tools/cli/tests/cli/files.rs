//! Damaged and foreign files: every reading command ends with status 3.

use crate::shell::Shell;

#[test]
fn a_bad_file_is_status_3_and_prints_no_data() {
    let shell = Shell::new();
    shell.numbered("good.fks", 100);
    let good = shell.read("good.fks");
    let with = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    let cases = [
        (vec![], "the file is empty"),
        (b"id,name\n1,Ada\n".to_vec(), "this is text"),
        (good[..good.len() - 1].to_vec(), "truncated"),
        (with(8, 2), "newer format"),
        (with(40, !good[40]), "corrupt header"),
    ];
    for (content, cause) in cases {
        shell.write("bad.fks", content);
        for command in [
            "get bad.fks key1",
            "dump bad.fks",
            "info bad.fks",
            "explain bad.fks key1",
            "verify bad.fks",
            "merge good.fks bad.fks -o new.fks",
        ] {
            let message = shell.expect(3, &format!("fks {command} 2>&1 > data"));
            assert!(
                message.starts_with("error: bad.fks: ") && message.contains(cause),
                "{command}: {message}"
            );
            assert_eq!(shell.read("data"), b"");
        }
    }
}

#[test]
fn the_mode_of_verification_decides_what_get_notices() {
    let shell = Shell::new();
    shell.numbered("a.fks", 50_000);
    let mut file = shell.read("a.fks");
    let at = file
        .windows(10)
        .position(|bytes| bytes == b"value31415")
        .unwrap();
    file[at] = b'V';
    shell.write("a.fks", file);

    assert_eq!(shell.run("fks get a.fks key1"), "value1\n");
    assert_eq!(
        shell.expect(3, "fks get a.fks key1 key31415 key2"),
        "value1\n"
    );
    assert_eq!(
        shell.expect(3, "fks get a.fks key31415 --verify lazy --json"),
        ""
    );
    assert_eq!(shell.expect(3, "fks get a.fks key1 --verify full"), "");
    assert_eq!(
        shell.run("fks get a.fks key31415 --verify header"),
        "Value31415\n"
    );
    assert!(
        shell
            .expect(3, "fks verify a.fks 2>&1")
            .contains("corrupt tables at offset")
    );

    // Without its closing empty line, no build takes a broken dump for a whole one.
    let dump = shell.expect(3, "fks dump a.fks --format cdb");
    assert!(!dump.contains("Value") && !dump.ends_with("\n\n"));
}
