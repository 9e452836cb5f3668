//! Every call that differs between systems or processors. Nothing here knows of indexes.

mod cpu;
mod map;
mod room;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

pub(crate) use cpu::prefetch;
pub(crate) use map::{Advice, Map, arena};
pub(crate) use room::{Room, out_of_memory, reserve};
#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;
