//! Links the optimised command at a fixed address on Linux.
//!
//! Parquet and the cloud clients bring some 36,000 pointers, and relocating them would make every
//! start of a local `fks get` half as slow again. The heap, the stack, the libraries and every
//! mapping still lie at random. `FKS_PIE=1` keeps the program's own address random too.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-env-changed=FKS_PIE");
    let is = |name, value| var(name).is_ok_and(|found| found == value);
    let is_shared = !var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|all| all.contains("crt-static"));
    let is_glibc = is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu");
    if is_glibc && is_shared && is("PROFILE", "release") && !is("FKS_PIE", "1") {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
