//! What was measured, and its forms: JSON lines, tables, a chart, and the docs.

mod chart;
pub mod docs;
pub mod format;
pub mod kept;
pub mod results;
pub mod tables;
