//! Builds that fail, die or race, and readers that outlive their file.
//!
//! The tests stand between the library and glibc, and read `/proc`.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod child;
mod crashes;
mod failures;
mod intercept;
mod limits;
mod live;
mod publication;
mod races;
mod readers;
mod scenes;
#[allow(dead_code)]
#[path = "../core/support.rs"]
mod support;
mod tree;
