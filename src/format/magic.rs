//! The first bytes of each kind of file.

/// As in PNG, the bytes around the name show a transfer that changed line ends or high bits.
pub(crate) const INDEX: [u8; 8] = *b"\x89FKS\r\n\x1a\n";
pub(crate) const MANIFEST: [u8; 8] = *b"\x89FKM\r\n\x1a\n";
