//! What each file of `v1.1` is made of: the additions to the format since its first release.

use std::path::Path;

use crate::cases::Case;

/// Datasets are read from `golden`.
pub fn all(golden: &Path) -> Vec<Case> {
    #[allow(unused_mut)]
    let mut cases = Vec::new();
    #[cfg(feature = "dataset")]
    cases.extend(crate::dialects::all(golden));
    #[cfg(feature = "compress")]
    cases.extend(crate::compressed::all());
    #[cfg(feature = "dataset")]
    cases.extend(crate::rows::all());
    #[cfg(feature = "dataset")]
    cases.extend(crate::shipped::all(golden));
    cases.extend(crate::values::all());
    #[cfg(feature = "parquet")]
    cases.extend(crate::parquet::all(golden));
    #[cfg(feature = "parquet")]
    cases.push(crate::parquet_types::case(golden));
    let _ = golden;
    cases
}
