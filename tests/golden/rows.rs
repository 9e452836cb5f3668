//! Typed rows. Their bytes are written out here, by the spec.

use fks_index::rows::Schema;
use fks_index::{BuildOptions, Type};

use crate::cases::{Case, built};

/// Each column, and a value of it in hex.
const COLUMNS: [(&str, &str); 25] = [
    ("id:i64 not null", "d804"),
    ("nothing:null", "00"),
    ("yes:bool", "0201"),
    ("small:i8", "02ff01"),
    ("count:u32", "02feffffff1f"),
    ("large:u64", "021200ffffffffffffffff"),
    ("half:f16", "02003c"),
    ("single:f32", "020000c03f"),
    ("double:f64", "0200000000000004c0"),
    ("\"full name\":str", "02085a6fc3ab"),
    ("raw:bytes", "0202ff"),
    ("code:fixed(2)", "024e4c"),
    ("uuid:uuid", "02000102030405060708090a0b0c0d0e0f"),
    ("extra:json", "02047b7d"),
    ("day:date", "0201"),
    ("clock:time(ms)", "02d00f"),
    ("local:timestamp(s)", "0278"),
    ("seen:timestamp(us, Europe/Paris)", "0202"),
    ("wait:duration(ns)", "0203"),
    ("gap:interval", "02020406"),
    ("price:decimal(10, 2)", "0204fb2e"),
    ("tags:list<str>", "02040202610000"),
    ("pair:list<i32 not null, 2>", "0204020400"),
    ("point:struct<x:i16 not null, y:i16>", "020200"),
    ("stock:map<str, i64>", "0202026b020e00"),
];

pub fn all() -> Vec<Case> {
    let schema = Schema::parse(&COLUMNS.map(|column| column.0).join(", ")).unwrap();
    let hex = COLUMNS.map(|column| column.1).concat();
    let full = Type::Hex
        .parse(hex.as_bytes(), &mut Vec::new())
        .unwrap()
        .to_vec();
    let records = vec![
        (b"full".into(), full),
        (b"nulls".into(), vec![0; COLUMNS.len()]),
    ];
    let options = BuildOptions::new().schema(&schema);
    let mut case = built("rows.fks", (Type::Str, Type::Row), records, options);
    case.listing["metadata"]["fks.schema"] = schema.to_avro().into();
    vec![case]
}
