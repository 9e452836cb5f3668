//! Keys, values and records as JSON.

use fks_index::Type;
use fks_index::dataset::RecordFormat;
use serde::Serialize;

use crate::failure::Result;
use crate::open::{Opened, Value};
use crate::output::Output;

/// Writes lines of the form `{"key":…,"value":…}`.
pub struct Lines {
    value_type: Type,
    /// Present if the index itself holds whole rows or JSON records.
    format: Option<RecordFormat>,
    line: Vec<u8>,
}

impl Lines {
    pub fn new(opened: &Opened) -> Result<Self> {
        Ok(Self {
            value_type: opened.value_type(),
            format: RecordFormat::of(&opened.index)?,
            line: Vec::new(),
        })
    }

    /// The value is null if there is none, an array if `is_list`, and otherwise the only one.
    pub fn write(
        &mut self,
        out: &mut Output,
        (key_type, key): (Type, &[u8]),
        values: &[Value],
        is_list: bool,
    ) -> Result<()> {
        self.line.clear();
        self.line.extend(b"{\"key\":");
        scalar(key_type, key, &mut self.line);
        self.line.extend(b",\"value\":");
        match values {
            [] => self.line.extend(b"null"),
            [only] if !is_list => self.value(only),
            _ => {
                for (at, value) in values.iter().enumerate() {
                    self.line.push(if at == 0 { b'[' } else { b',' });
                    self.value(value);
                }
                self.line.push(b']');
            }
        }
        self.line.extend(b"}\n");
        out.write(&self.line)
    }

    fn value(&mut self, value: &Value) {
        let format = value.format.or(self.format.as_ref());
        if !format.is_some_and(|format| format.write_json(&value.bytes, &mut self.line)) {
            scalar(self.value_type, &value.bytes, &mut self.line);
        }
    }
}

/// Appends a key or a value. Nothing is rounded or replaced.
pub fn scalar(of: Type, stored: &[u8], out: &mut Vec<u8>) {
    let text = of.format(stored);
    let is_number = match of {
        Type::U32 | Type::U64 | Type::I64 => true,
        Type::F64 => stored
            .try_into()
            .is_ok_and(|bytes| f64::from_le_bytes(bytes).is_finite()),
        Type::None => return out.extend(b"true"),
        _ => false,
    };
    match str::from_utf8(&text) {
        Ok(_) if is_number => out.extend_from_slice(&text),
        Ok(text) => append(text, out),
        Err(_) => {
            out.extend(b"{\"hex\":\"");
            out.extend_from_slice(&Type::Hex.format(stored));
            out.extend(b"\"}");
        }
    }
}

/// Prints `object` on one line.
pub fn print(object: &impl Serialize) -> Result<()> {
    let (mut line, mut out) = (Vec::new(), Output::new());
    append(object, &mut line);
    line.push(b'\n');
    out.write(&line)?;
    out.flush()
}

fn append(value: &(impl Serialize + ?Sized), out: &mut Vec<u8>) {
    serde_json::to_writer(out, value)
        .expect("every map has string keys, and a Vec takes any bytes");
}
