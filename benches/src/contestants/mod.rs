//! A file for each store, with the settings that it races under. `roster` says who races where.

mod array;
pub mod fks;
mod floor;
mod fst;
mod hashbrown;
mod library;
mod lmdb;
mod mtbl;
mod odht;
mod ptr_hash;
mod rocksdb;
pub mod roster;
#[cfg(feature = "sparkey")]
mod sparkey;
pub mod tinycdb;
