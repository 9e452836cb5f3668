//! The reads of one round, as few requests.

use std::ops::Range;

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use super::client::{Client, Object};
use super::fault::Fault;

/// Reads that lie at most so far apart are joined: in a round of a few, and of many.
const GAPS: [u64; 2] = [2 << 10, 16 << 10];
const FEW: usize = 16;
/// Joining stops here, so that a long run comes over several connections.
const MAX_JOINED: u64 = 1 << 20;

/// A range that lies within an object.
pub(super) type Read<'o> = (&'o Object, Range<u64>);

/// One request, and the reads that it serves, by their places in the round.
struct Joined<'o> {
    object: &'o Object,
    range: Range<u64>,
    reads: Vec<usize>,
}

fn join<'o>(reads: &[Read<'o>]) -> Vec<Joined<'o>> {
    let gap = GAPS[usize::from(reads.len() > FEW)];
    let mut order: Vec<_> = (0..reads.len()).collect();
    order.retain(|&at| !reads[at].1.is_empty());
    order.sort_unstable_by_key(|&at| (std::ptr::from_ref(reads[at].0), reads[at].1.start));
    let mut requests: Vec<Joined> = Vec::new();
    for at in order {
        let (object, range) = reads[at].clone();
        match requests.last_mut() {
            Some(last)
                if std::ptr::eq(last.object, object)
                    && range.start <= last.range.end.saturating_add(gap)
                    && range.end
                        <= last
                            .range
                            .end
                            .max(last.range.start.saturating_add(MAX_JOINED)) =>
            {
                last.range.end = last.range.end.max(range.end);
                last.reads.push(at);
            }
            _ => requests.push(Joined {
                object,
                range,
                reads: vec![at],
            }),
        }
    }
    requests
}

/// Runs `work` for each of `items`, with a bound on those under way, and tells `done` how each went.
///
/// A fault of the server as a whole ends it, or thousands of requests would each sit out their retries.
pub(super) fn each<I: Send, T: Send, F: Future<Output = Result<T, Fault>> + Send>(
    client: &Client,
    items: Vec<I>,
    work: impl Fn(&I) -> F + Send + Sync,
    mut done: impl FnMut(I, Result<T, Fault>) + Send,
) -> Result<(), Fault> {
    if items.is_empty() {
        return Ok(());
    }
    client.run(async move {
        let (mut items, mut under_way) = (items.into_iter(), FuturesUnordered::new());
        loop {
            let room = client.settings.max_requests - under_way.len();
            for item in items.by_ref().take(room) {
                let outcome = work(&item);
                under_way.push(async { (item, outcome.await) });
            }
            match under_way.next().await {
                Some((_, Err(fault))) if fault.is_general() => return Err(fault),
                Some((item, outcome)) => done(item, outcome),
                None => return Ok(()),
            }
        }
    })?
}

/// The bytes of each of `reads`, in order.
pub(super) fn fetch(client: &Client, reads: &[Read<'_>]) -> Vec<Result<Bytes, Fault>> {
    let empty = |(_, range): &Read| range.is_empty().then(|| Ok(Bytes::new()));
    let mut found: Vec<_> = reads.iter().map(empty).collect();
    let outcome = each(
        client,
        join(reads),
        |request| client.get_exactly(request.object, request.range.clone()),
        |request, reply| {
            for &at in &request.reads {
                let offset = |offset: u64| (offset - request.range.start) as usize;
                let part = offset(reads[at].1.start)..offset(reads[at].1.end);
                // A copy, or a block in the cache would keep the whole reply alive.
                found[at] = Some(reply.clone().map(|reply| match part.len() == reply.len() {
                    true => reply,
                    false => Bytes::copy_from_slice(&reply[part]),
                }));
            }
        },
    );
    let unserved = || Err(outcome.clone().expect_err("only a fault leaves reads over"));
    let found = found.into_iter();
    found.map(|found| found.unwrap_or_else(unserved)).collect()
}
