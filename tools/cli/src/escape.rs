//! Any bytes as text that cannot harm a terminal.

/// Spells out bytes that are not UTF-8, and control characters other than tab and newline.
/// Those that JSON may hold unescaped get JSON's spelling, so that it stays valid.
pub fn escape(data: &[u8]) -> String {
    let mut text = String::with_capacity(data.len());
    for chunk in data.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\t' | '\n' => text.push(c),
                ..' ' => text += &format!("\\x{:02x}", c as u32),
                // The last two ranges reverse the direction of what follows.
                '\x7f'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                    text += &format!("\\u{:04x}", c as u32);
                }
                _ => text.push(c),
            }
        }
        text += &chunk.invalid().escape_ascii().to_string();
    }
    text
}
