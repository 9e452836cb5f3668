//! Indexes and datasets at URLs.
//!
//! From the wire up:
//!
//! 1. [`transport`] sends one request, retries it, and refuses a reply that is not what was asked for.
//! 2. [`client`] names objects at a [`place`], on a web server or in a [`cloud`], and makes the
//!    calling thread wait for them.
//! 3. [`ranges`] joins the reads of a round into few requests.
//! 4. [`blocks`] checks the blocks of an index file, a [`part`], and keeps some in a [`cache`].
//! 5. [`probe`] finds what a URL stands for, and [`index`] looks keys up in it, in [`rounds`].
//!
//! [`download`] fetches whole files, and [`publish`] has [`upload`] send them in the right order.
//!
//! No answer depends on an ETag. Each stored checksum is bound to the fingerprint in the header, so a
//! block of any other version of the file fails its check, even together with its own checksum.

mod azure;
mod blocks;
mod cache;
mod client;
mod cloud;
#[cfg(feature = "dataset")]
pub(crate) mod dataset;
mod download;
mod fault;
mod index;
mod names;
mod part;
mod place;
mod probe;
mod process;
mod publish;
mod ranges;
mod reply;
mod rounds;
mod settings;
mod transport;
mod upload;

pub(crate) use client::Client;
pub(crate) use index::{Plan, RemoteIndex};
pub(crate) use place::Place;
pub(crate) use publish::{Before, Destination};
