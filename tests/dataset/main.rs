//! The `dataset` feature: reading files as people save them, and indexes that point into them.

mod bad_input;
mod bgzip;
mod building;
mod cdb;
mod compression;
mod dialects;
mod dice;
mod documents;
mod encodings;
mod folders;
#[allow(dead_code)]
#[path = "../damage/forge.rs"]
mod forge;
mod guesses;
mod indexing;
mod json;
mod places;
mod real_data;
mod rows;
mod sequences;
mod spaces;
mod stale;
mod support;
mod tables;
mod tar;
mod webdataset;
mod whole_files;
