//! The command against damaged files, signals, full disks and itself.
//!
//! The tests stand between the command and glibc, and read `/proc`.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

#[path = "../../../../tests/faults/child.rs"]
mod child;
mod damage;
mod disks;
#[allow(dead_code)]
#[path = "../../../../tests/faults/intercept.rs"]
mod intercept;
mod memory;
mod outputs;
mod scenes;
mod signals;
#[path = "../../../../tests/faults/tree.rs"]
mod tree;
