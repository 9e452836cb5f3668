//! Keys and values as JSON.

use super::types::Type;
use super::vector;

impl Type {
    /// Appends stored bytes to `out` as JSON. Nothing is rounded or replaced: bytes that are not
    /// UTF-8 become `{"hex":"…"}`. Needs the `dataset` feature.
    pub fn write_json(self, stored: &[u8], out: &mut Vec<u8>) {
        match self {
            Self::Vector(element, _) if self.check(stored).is_ok() => {
                return vector::write(element, stored, true, out);
            }
            Self::Json | Self::Tuple | Self::Sample if self.check(stored).is_ok() => {
                // In JSON, a line can end only between two tokens.
                let text = self.format(stored);
                return out.extend(text.trim_ascii().iter().filter(|b| !b"\r\n".contains(b)));
            }
            _ => {}
        }
        let text = self.format(stored);
        let is_number = match self {
            Self::U32 | Self::U64 | Self::I64 => true,
            Self::F64 => stored
                .try_into()
                .is_ok_and(|bytes| f64::from_le_bytes(bytes).is_finite()),
            Self::None => return out.extend(b"true"),
            _ => false,
        };
        match str::from_utf8(&text) {
            Ok(_) if is_number => out.extend_from_slice(&text),
            Ok(text) => serde_json::to_writer(out, text).expect("a Vec takes any bytes"),
            Err(_) => {
                out.extend(b"{\"hex\":\"");
                out.extend_from_slice(&Self::Hex.format(stored));
                out.extend(b"\"}");
            }
        }
    }
}
