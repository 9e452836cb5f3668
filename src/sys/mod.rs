//! Every call that differs between systems or processors. Nothing here knows of indexes.

mod cpu;
mod map;
mod room;
mod unix;

pub(crate) use cpu::prefetch;
pub(crate) use map::{Advice, Map, arena};
pub(crate) use room::{Room, out_of_memory, reserve};
pub(crate) use unix::*;
