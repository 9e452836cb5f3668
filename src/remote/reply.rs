//! Reads a server's reply, and never much more of it than was asked for.

use std::io;
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use http::header::{CONTENT_ENCODING, CONTENT_RANGE, CONTENT_TYPE, HeaderMap, RANGE, RETRY_AFTER};
use reqwest::Response;

use super::fault::{Fault, Refusal};

/// Enough of a refusal or a page to say what it is.
const GLANCE: u64 = 4096;
/// The longest reply that is not a range: a listing, or a token.
pub(super) const MAX_DOCUMENT: u64 = 16 << 20;

pub(super) struct Reply {
    pub headers: HeaderMap,
    pub body: Bytes,
    /// The length of the whole object, if a range of it was asked for.
    pub total: u64,
}

fn text(headers: &HeaderMap, name: impl http::header::AsHeaderName) -> Option<&str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

/// `first-last`, as a range.
fn span(text: &str) -> Option<Range<u64>> {
    let (first, last) = text.split_once('-')?;
    Some(first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?)
}

/// The range that a request with these headers asks for.
pub(super) fn asked(headers: &HeaderMap) -> Option<Range<u64>> {
    span(text(headers, RANGE)?.strip_prefix("bytes=")?)
}

/// The range that a reply holds, and the length of the object.
fn given(headers: &HeaderMap) -> Option<(Range<u64>, u64)> {
    let (range, total) = text(headers, CONTENT_RANGE)?.split_once('/')?;
    Some((span(range.strip_prefix("bytes ")?)?, total.parse().ok()?))
}

pub(super) fn timed_out() -> Fault {
    Fault::Broken(io::ErrorKind::TimedOut, "the request timed out".into())
}

/// `silence` is the longest wait for more bytes.
pub(super) async fn read(
    mut response: Response,
    asked: Option<Range<u64>>,
    silence: Duration,
) -> Result<Reply, Fault> {
    let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
    let stated = response.content_length();
    let mut body = async |limit| take(&mut response, limit, silence).await;
    let unfit = |reason: &str| Err(Fault::Unfit(reason.into()));
    if !status.is_success() {
        let body = body(GLANCE).await.unwrap_or_default();
        return Err(Fault::Status(refusal(status.as_u16(), &headers, &body)));
    }
    let Some(asked) = asked else {
        let body = body(MAX_DOCUMENT).await?;
        return match body.len() as u64 {
            total @ ..=MAX_DOCUMENT => Ok(Reply {
                headers,
                body,
                total,
            }),
            _ => unfit("the server's reply is far too long"),
        };
    };
    let is_html = text(&headers, CONTENT_TYPE).is_some_and(|kind| kind.starts_with("text/html"));
    // S3 keeps the name of an upload's framing as if it were the object's encoding.
    let is_plain = |name| matches!(name, "" | "identity" | "aws-chunked");
    if !text(&headers, CONTENT_ENCODING).is_none_or(is_plain) {
        return match is_html {
            true => Err(Fault::WebPage),
            false => unfit(
                "the server compresses its reply (Content-Encoding), so a Range of the file cannot \
                 be read; turn that off for this file, or download it",
            ),
        };
    }
    if status != 206 {
        // A server may answer so for a range that covers the whole object.
        let may_fit = asked.start == 0 && stated.is_none_or(|len| len <= asked.end);
        let body = body(if may_fit { asked.end } else { GLANCE }).await?;
        let total = body.len() as u64;
        // A file of a dataset may be a page itself, and is then just as long as was asked.
        let is_exact = status == 200 && may_fit && total == asked.end;
        return if !is_exact && is_page(&body, is_html) {
            Err(Fault::WebPage)
        } else if status == 200 && may_fit && total <= asked.end {
            Ok(Reply {
                headers,
                body,
                total,
            })
        } else {
            unfit(
                "the server ignores Range requests, and would send the whole file; \
                 serve it from one that supports them, or download it",
            )
        };
    }
    let Some((given, total)) = given(&headers) else {
        return unfit("the server's reply has no Content-Range with the length of the file");
    };
    let broken = |what: &str| Err(Fault::Broken(io::ErrorKind::UnexpectedEof, what.into()));
    if given.is_empty() || given != (asked.start..asked.end.min(total)) {
        return broken("the server sent another Range than was asked for");
    }
    let body = body(given.end - given.start).await?;
    match body.len() as u64 == given.end - given.start {
        true => Ok(Reply {
            headers,
            body,
            total,
        }),
        false => broken("the reply is not as long as the Range that it claims to be"),
    }
}

/// The whole body, or else a little more than `limit` bytes of it.
async fn take(response: &mut Response, limit: u64, silence: Duration) -> Result<Bytes, Fault> {
    let mut body = Vec::new();
    let expected = response.content_length().unwrap_or(0).min(limit);
    let no_room = |_| Fault::Unfit("out of memory".into());
    (body.try_reserve_exact(expected.min(MAX_DOCUMENT) as usize)).map_err(no_room)?;
    while body.len() as u64 <= limit {
        let next = tokio::time::timeout(silence, response.chunk()).await;
        let Some(chunk) = next.map_err(|_| timed_out())?? else {
            break;
        };
        body.try_reserve(chunk.len()).map_err(no_room)?;
        body.extend_from_slice(&chunk);
    }
    Ok(body.into())
}

fn is_page(body: &[u8], is_html: bool) -> bool {
    let start = body.trim_ascii_start();
    let opens = |tag: &[u8]| (start.get(..tag.len())).is_some_and(|s| s.eq_ignore_ascii_case(tag));
    // Some servers call every unknown file HTML.
    is_html && !body.starts_with(b"\x89FK") || opens(b"<!doctype html") || opens(b"<html")
}

/// Takes only single words from the server, whose messages may repeat our credentials.
fn refusal(status: u16, headers: &HeaderMap, body: &[u8]) -> Refusal {
    let body = String::from_utf8_lossy(body);
    let element = |name| {
        let (_, rest) = body.split_once(&format!("<{name}>"))?;
        Some(rest.split_once('<')?.0)
    };
    let word = |word: Option<&str>, is_allowed: fn(char) -> bool| {
        word.filter(|word| (1..40).contains(&word.len()) && word.chars().all(is_allowed))
            .map(str::to_owned)
    };
    let region = text(headers, "x-amz-bucket-region").or_else(|| element("Region"));
    let seconds = text(headers, RETRY_AFTER).and_then(|text| text.parse().ok());
    Refusal {
        status,
        code: word(element("Code"), |c| c.is_ascii_alphabetic()),
        region: word(region, |c| c.is_ascii_alphanumeric() || c == '-'),
        retry_after: seconds.map(Duration::from_secs),
    }
}
