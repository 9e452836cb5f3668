//! Schemas as an index stores them: Avro's JSON, with an attribute for what Avro cannot say.

use std::collections::BTreeMap;

use serde_json::Value;

use super::schema::{Field, Kind, Schema, Unit};
use crate::{BuildOptions, Error, ErrorKind, Result};

/// The kinds that are Avro's primitive types.
const PRIMITIVE: [(Kind, &str); 7] = [
    (Kind::Bool, "boolean"),
    (Kind::I32, "int"),
    (Kind::I64, "long"),
    (Kind::F32, "float"),
    (Kind::F64, "double"),
    (Kind::Str, "string"),
    (Kind::Bytes, "bytes"),
];

/// Avro wants a name for each record and each `fixed`, so they are counted.
struct Writer(usize);

fn is_avro_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic())
        && (name.bytes()).all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl Writer {
    fn named(&mut self, of: &str) -> String {
        self.0 += 1;
        format!(r#""type":"{of}","name":"t{}""#, self.0 - 1)
    }

    fn fixed(&mut self, size: u32) -> String {
        format!(r#"{},"size":{size}"#, self.named("fixed"))
    }

    fn record<'a>(&mut self, fields: impl IntoIterator<Item = (&'a str, &'a Field)>) -> String {
        let start = self.named("record");
        let fields = fields.into_iter().enumerate().map(|(at, (name, field))| {
            let (of, quoted) = (self.field(field), Value::from(name));
            match is_avro_name(name) {
                true => format!(r#"{{"name":{quoted},"type":{of}}}"#),
                false => format!(r#"{{"name":"_{at}","type":{of},"fks":{quoted}}}"#),
            }
        });
        let fields = fields.collect::<Vec<_>>().join(",");
        format!(r#"{start},"fields":[{fields}]"#)
    }

    fn field(&mut self, field: &Field) -> String {
        match field.nullable {
            _ if field.kind == Kind::Null => r#"["null"]"#.into(),
            true => format!(r#"["null",{}]"#, self.kind(&field.kind)),
            false => self.kind(&field.kind),
        }
    }

    fn fields(&mut self, fields: &[Field]) -> String {
        let named = fields.iter().map(|field| (&*field.name, field));
        format!("{{{}}}", self.record(named))
    }

    fn kind(&mut self, kind: &Kind) -> String {
        if let Some((_, name)) = PRIMITIVE.iter().find(|row| row.0 == *kind) {
            return format!(r#""{name}""#);
        }
        let plain = |of: &str| format!(r#""type":"{of}""#);
        let logical = |of: &str, name: &str| format!(r#""type":"{of}","logicalType":"{name}""#);
        let decimal = |precision: u8, scale: i8| {
            let start = logical("bytes", "decimal");
            format!(r#"{start},"precision":{precision},"scale":{scale}"#)
        };
        let mut array = |item: &Field| format!(r#""type":"array","items":{}"#, self.field(item));
        let avro = match kind {
            Kind::List(item) => return format!("{{{}}}", array(item)),
            Kind::FixedList(item, len) => return format!(r#"{{{},"fks":{len}}}"#, array(item)),
            Kind::Struct(fields) => return self.fields(fields),
            Kind::Map(key, value) => {
                let entry = self.record([("key", &**key), ("value", &**value)]);
                return format!(r#"{{"type":"array","items":{{{entry}}},"fks":"map"}}"#);
            }
            Kind::I8 | Kind::I16 | Kind::U8 | Kind::U16 | Kind::Time(Unit::Second) => plain("int"),
            Kind::U64 => decimal(20, 0),
            Kind::F16 => self.fixed(2),
            Kind::Fixed(width) => self.fixed(*width),
            Kind::Uuid => format!(r#"{},"logicalType":"uuid""#, self.fixed(16)),
            Kind::Json => plain("string"),
            Kind::Date => logical("int", "date"),
            Kind::Time(Unit::Millisecond) => logical("int", "time-millis"),
            Kind::Time(Unit::Microsecond) => logical("long", "time-micros"),
            Kind::Timestamp(unit, zone) if *unit != Unit::Second => {
                let local = if zone.is_some() { "" } else { "local-" };
                let unit = ["millis", "micros", "nanos"][*unit as usize - 1];
                logical("long", &format!("{local}timestamp-{unit}"))
            }
            Kind::Interval => {
                let [int, long] = [Kind::I32, Kind::I64].map(|of| Field::new("", of, false));
                self.record([("months", &int), ("days", &int), ("nanoseconds", &long)])
            }
            Kind::Decimal(precision, scale) => match u8::try_from(*scale) {
                Ok(digits) if digits <= *precision => decimal(*precision, *scale),
                _ => plain("bytes"),
            },
            _ => plain("long"),
        };
        format!(r#"{{{avro},"fks":{}}}"#, Value::from(kind.to_string()))
    }
}

fn read_fields(record: &Value) -> Option<Vec<Field>> {
    let fields = record.get("fields")?.as_array()?.iter().map(|field| {
        let name = field.get("fks").or(field.get("name"))?.as_str()?;
        read_field(name, field.get("type")?)
    });
    fields.collect()
}

fn read_field(name: &str, of: &Value) -> Option<Field> {
    Some(match of.as_array().map(Vec::as_slice) {
        Some([_]) => Field::new(name, Kind::Null, true),
        Some([_, of]) => Field::new(name, read_kind(of)?, true),
        _ => Field::new(name, read_kind(of)?, false),
    })
}

fn read_kind(of: &Value) -> Option<Kind> {
    if of.is_string() {
        return Some(PRIMITIVE.iter().find(|row| of == row.1)?.0.clone());
    }
    let item = || read_field("", of.get("items")?).map(Box::new);
    Some(match (of.get("type")?.as_str()?, of.get("fks")) {
        ("record", None) => Kind::Struct(read_fields(of)?),
        ("array", None) => Kind::List(item()?),
        ("array", Some(Value::Number(len))) => {
            Kind::FixedList(item()?, len.as_u64()?.try_into().ok()?)
        }
        ("array", Some(_)) => {
            let [key, value] = read_fields(of.get("items")?)?.try_into().ok()?;
            Kind::Map(key.into(), value.into())
        }
        (_, name) => name?.as_str()?.parse().ok()?,
    })
}

impl Schema {
    /// The name of the metadata that holds the schema.
    pub(crate) const METADATA: &str = crate::format::metadata::SCHEMA;

    /// The schema in Avro's JSON, with which any Avro library reads a stored row.
    pub fn to_avro(&self) -> String {
        Writer(0).fields(self.fields())
    }

    /// The inverse of [`to_avro`](Self::to_avro).
    pub(crate) fn from_avro(text: &str) -> Result<Self> {
        let json = |text: &str| serde_json::from_str::<Value>(text).ok();
        let reason = "the schema of the rows is not JSON";
        let stored = json(text).ok_or_else(|| Error::corrupt("metadata", 0, reason))?;
        let schema = read_fields(&stored).and_then(|fields| Self::new(fields).ok());
        // Whatever was passed over in reading could change what the rows mean.
        let understood = schema.filter(|schema| json(&schema.to_avro()).as_ref() == Some(&stored));
        understood.ok_or_else(|| {
            Error::new(ErrorKind::TooNew {
                feature: "a row schema after version",
                found: 1,
            })
        })
    }

    /// The schema of an index of rows.
    pub(crate) fn from_metadata(metadata: &BTreeMap<&str, &str>) -> Result<Self> {
        let missing = || Error::corrupt("metadata", 0, "the rows have no schema");
        Self::from_avro(metadata.get(Self::METADATA).ok_or_else(missing)?)
    }
}

impl BuildOptions {
    /// Sets the columns of an index whose values are of [`Type::Row`](crate::Type::Row).
    pub fn schema(mut self, schema: &Schema) -> Self {
        self.row_schema = Some(schema.to_avro());
        self
    }
}
