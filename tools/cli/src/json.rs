//! Keys, values and records as JSON.

use fks_index::{Found, Type};
use serde::Serialize;

use crate::failure::Result;
use crate::output::Output;

/// Writes lines of the form `{"key":…,"value":…}`.
#[derive(Default)]
pub struct Lines {
    line: Vec<u8>,
}

impl Lines {
    /// The value is null if there is none, an array if `is_list`, and otherwise the only one.
    pub fn write(
        &mut self,
        out: &mut Output,
        (key_type, key): (Type, &[u8]),
        values: &[Found],
        is_list: bool,
    ) -> Result<()> {
        self.line.clear();
        self.line.extend(b"{\"key\":");
        key_type.write_json(key, &mut self.line);
        self.line.extend(b",\"value\":");
        match values {
            [] => self.line.extend(b"null"),
            [only] if !is_list => only.write_json(&mut self.line)?,
            _ => {
                for (at, value) in values.iter().enumerate() {
                    self.line.push(if at == 0 { b'[' } else { b',' });
                    value.write_json(&mut self.line)?;
                }
                self.line.push(b']');
            }
        }
        self.line.extend(b"}\n");
        out.write(&self.line)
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
