//! `build` from Parquet.

use std::sync::Arc;

use arrow_array::types::Float32Type;
use arrow_array::{BooleanArray, FixedSizeListArray, ListArray};
use fks_index::dataset::InputOptions;
use fks_index::{Element, Type};
use serde_json::json;

use crate::support::*;

#[test]
fn one_column_is_a_plain_value_and_several_are_a_row() {
    let scene = Scene::new();
    let path = scene.write("f.parquet", &films(0..600));
    let build = |input: InputOptions| scene.build("f.parquet", &input.key("id"));
    let value = |names: &str| InputOptions::new().value(names);

    refused(
        build(value("title")),
        &["in row 4: the value is null", "--value-type row"],
    );
    let titles = build(value("title").skip_bad(true)).unwrap();
    assert_eq!((titles.value_type(), titles.len()), (Type::Str, 514));
    assert_eq!(text(&titles, 599).unwrap().unwrap(), "film 599");
    drop(titles);

    let cases = [
        (
            value("title").value_type(Type::Row),
            Type::Row,
            r#"{"title":null}"#,
        ),
        (
            value("votes,id"),
            Type::Row,
            r#"{"votes":[3,4,null],"id":3}"#,
        ),
        (value("votes"), Type::Row, r#"{"votes":[3,4,null]}"#),
        (
            value("id,title").value_type(Type::Json),
            Type::Json,
            r#"{"id":3,"title":null}"#,
        ),
        (value("1"), Type::I64, "3"),
        (value("id").value_type(Type::F64), Type::F64, "3.0"),
        (InputOptions::new().value_type(Type::None), Type::None, ""),
    ];
    for (input, value_type, third) in cases {
        let reader = build(input).unwrap();
        assert_eq!(reader.value_type(), value_type);
        assert_eq!(text(&reader, 3).unwrap().unwrap(), third);
    }
    refused(
        build(InputOptions::new().value_type(Type::U32)),
        &["needs --value"],
    );
    refused(build(value("id").value_type(Type::None)), &["no room"]);
    refused(
        build(InputOptions::new().max_record(12)),
        &["in row", "--max-record"],
    );

    let whole = build(InputOptions::new()).unwrap();
    std::fs::remove_file(path).unwrap();
    (0..600).for_each(|id| assert_eq!(row(&whole, id).unwrap(), film(id)));
}

#[test]
fn lists_of_numbers_make_vectors() {
    let lists = || [[0.5, 1.0], [-2.0, 0.25]].map(|list| Some(list.map(Some)));
    let fixed = FixedSizeListArray::from_iter_primitive::<Float32Type, _, _>(lists(), 2);
    let free = ListArray::from_iter_primitive::<Float32Type, _, _>(lists());
    let scene = Scene::new();
    let columns = batch([
        ("id", ints([1, 2])),
        ("fixed", Arc::new(fixed)),
        ("free", Arc::new(free)),
        ("flag", Arc::new(BooleanArray::from(vec![false, true]))),
    ]);
    scene.write("f.parquet", &columns);
    let value = |name: &str| InputOptions::new().value(name);
    let cases = [
        (value("fixed"), Element::F32),
        (
            value("free").value_type(Type::Vector(Element::F32, 0)),
            Element::F32,
        ),
        (
            value("free").value_type(Type::Vector(Element::F64, 2)),
            Element::F64,
        ),
    ];
    for (input, element) in cases {
        let reader = scene.build("f.parquet", &input).unwrap();
        assert_eq!(reader.value_type(), Type::Vector(element, 2));
        let mut scratch = Vec::new();
        let expected = reader.value_type().parse(b"-2 0.25", &mut scratch).unwrap();
        assert_eq!(
            reader.get(&2i64.to_le_bytes()).unwrap().unwrap().bytes(),
            expected
        );
    }
    let flags = scene.build("f.parquet", &value("flag")).unwrap();
    assert_eq!(row(&flags, 2).unwrap(), json!({"flag": true}));
}
