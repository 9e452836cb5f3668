//! C libraries that are loaded on first use. The benchmark then builds without them, and their
//! memory is charged to no other contestant.

use std::ffi::{CString, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::Result;

/// A pointer to one of a library's own objects.
pub type Handle = *mut c_void;

pub fn c_path(path: &Path) -> Result<CString> {
    Ok(CString::new(path.as_os_str().as_bytes())?)
}

/// Declares `Api`, a table of the functions `$prefix$name` of the library `$file`, and `api()`,
/// which loads it or says why it cannot.
macro_rules! library {
    ($file:literal, $prefix:literal, $(fn $name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        #[allow(non_snake_case, reason = "the names are the library's")]
        struct Api {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: libloading::Library,
        }

        fn api() -> anyhow::Result<&'static Api> {
            static API: std::sync::LazyLock<Result<Api, libloading::Error>> =
                std::sync::LazyLock::new(|| {
                    // SAFETY: the library is the system's, and the types are those of its header.
                    unsafe {
                        let library = libloading::Library::new($file)?;
                        Ok(Api {
                            $($name: *library.get(concat!($prefix, stringify!($name)).as_bytes())?,)*
                            _library: library,
                        })
                    }
                });
            API.as_ref().map_err(|error| anyhow::anyhow!("{error}"))
        }
    };
}
pub(super) use library;
