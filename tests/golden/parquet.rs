//! An index of Parquet files from pyarrow, in two partitions. The second lacks a column.

use std::fs;
use std::path::Path;

use fks_index::dataset::{self, InputOptions};
use fks_index::rows::Schema;
use fks_index::{BuildOptions, Reader, Scheme, Type};

use crate::cases::{Case, listing};

const DATA: &str = "data/parquet";
const FOLDERS: [&str; 2] = ["year=1927", "year=__HIVE_DEFAULT_PARTITION__"];
const ROWS: [(i64, &str); 6] = [
    (42, r#""title":"Metropolis","votes":[9,8],"year":1927"#),
    (-7, r#""title":null,"votes":[],"year":1927"#),
    (3, r#""title":"Sunrise","votes":null,"year":1927"#),
    (1 << 40, r#""title":"Wings","votes":[null,7,7],"year":1927"#),
    (0, r#""title":"Napoléon","votes":[10],"year":1927"#),
    (5, r#""title":"M","votes":null,"year":null"#),
];

pub fn all(golden: &Path) -> Vec<Case> {
    let source = golden.join(DATA);
    let write = move |path: &Path| {
        let copy = path.with_file_name(DATA);
        for folder in FOLDERS.iter().filter(|_| copy != source) {
            fs::create_dir_all(copy.join(folder)).unwrap();
            let file = Path::new(folder).join("part.parquet");
            fs::copy(source.join(&file), copy.join(&file)).unwrap();
        }
        dataset::index(&[copy], path, &InputOptions::new(), &BuildOptions::new()).unwrap();
    };
    let records = ROWS.iter().zip(0..);
    let records = records.map(|((id, _), number)| (id.to_le_bytes().into(), vec![number]));
    let types = (Type::I64, Type::Location);
    let mut listing = listing(Scheme::Packed, types, &records.collect());
    let schema = Schema::parse("id:i64, title:str, votes:list<i32>, year:i32").unwrap();
    listing["metadata"]["fks.schema"] = schema.to_avro().into();
    vec![Case {
        name: "dataset-parquet.fks",
        listing,
        write: Box::new(write),
    }]
}

/// The listing has only the number of each row.
pub fn check_rows(path: &Path) -> fks_index::Result<()> {
    // SAFETY: nothing writes to a golden file that exists.
    let reader = unsafe { Reader::open(path)? };
    for (id, rest) in ROWS {
        let found = reader.get(&id.to_le_bytes())?.unwrap();
        assert_eq!(
            *found.text()?,
            *format!(r#"{{"id":{id},{rest}}}"#).as_bytes()
        );
    }
    reader.verify()
}
