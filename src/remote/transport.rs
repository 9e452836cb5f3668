//! Every request goes out here, those that `object_store` makes and signs too. Its own client would
//! take custom headers along on a redirect, read a refusal of any length, and quote it in errors.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use futures_util::TryStreamExt;
use http::header::{self, HeaderMap, HeaderValue};
use http::{Method, StatusCode};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService,
};
use reqwest::Url;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::fault::Fault;
use super::reply::{self, Reply};
use super::settings::Settings;

const MAX_REDIRECTS: usize = 10;
const MAX_DELAY: Duration = Duration::from_secs(30);
/// A transfer gets one more timeout for each so many bytes, so that a trickle ends too.
const BYTES_PER_TIMEOUT: u64 = 256 << 10;

#[derive(Clone)]
pub(super) struct Request {
    pub method: Method,
    pub target: Target,
    pub headers: HeaderMap,
    pub body: Bytes,
}

/// Where a request goes.
#[derive(Clone)]
pub(super) struct Target {
    pub url: Url,
    /// Whether redirects have led away from the server that the headers are meant for.
    pub is_foreign: bool,
}

impl Target {
    pub fn parse(url: &str) -> Result<Self, Fault> {
        let url = Url::parse(url).map_err(|error| Fault::Unfit(format!("bad URL: {error}")))?;
        let is_foreign = false;
        Ok(Self { url, is_foreign })
    }

    fn follow(&mut self, location: &HeaderValue) -> Result<(), Fault> {
        let location = str::from_utf8(location.as_bytes()).ok();
        let next = location.and_then(|location| self.url.join(location).ok());
        let next = next.filter(|next| ["https", self.url.scheme()].contains(&next.scheme()));
        let reason = "the server redirects to a place that is not HTTP, or from https to http";
        let next = next.ok_or_else(|| Fault::Unfit(reason.into()))?;
        let is_upgrade =
            (next.host(), next.port(), self.url.port()) == (self.url.host(), None, None);
        self.is_foreign |= next.origin() != self.url.origin() && !is_upgrade;
        self.url = next;
        Ok(())
    }

    /// Whether a proxy could not reach it.
    fn is_near(&self) -> bool {
        let host = self.url.host_str().unwrap_or_default();
        match host.trim_matches(['[', ']']).parse() {
            Ok(IpAddr::V4(address)) => address.is_loopback() || address.is_link_local(),
            Ok(IpAddr::V6(address)) => address.is_loopback(),
            Err(_) => matches!(host, "localhost" | "metadata.google.internal"),
        }
    }
}

#[derive(Clone)]
pub(super) struct Transport(Arc<Shared>);

struct Shared {
    settings: Settings,
    in_flight: Semaphore,
    /// By whether they go past any proxy, and whether they speak TLS. Each is made on first use.
    clients: [[OnceLock<Result<reqwest::Client, Fault>>; 2]; 2],
}

impl Transport {
    pub fn new(settings: &Settings) -> Self {
        Self(Arc::new(Shared {
            in_flight: Semaphore::new(settings.max_requests),
            settings: settings.clone(),
            clients: Default::default(),
        }))
    }

    /// A good reply, and where it came from in the end.
    pub async fn send(&self, request: Request) -> Result<(Reply, Target), Fault> {
        let settings = &self.0.settings;
        let (mut delay, mut retries) = (settings.retry_delay, settings.max_retries);
        loop {
            // As a task it goes on, and gives back its permit, while the caller's thread is busy
            // elsewhere: perhaps in a signal handler that makes requests itself.
            let mut task = JoinSet::new();
            task.spawn(self.clone().attempt(request.clone()));
            let fault = match task.join_next().await {
                Some(Ok(Ok(reply))) => return Ok(reply),
                Some(Ok(Err(fault))) => fault,
                _ => Fault::Unfit("the HTTP client failed".into()),
            };
            if !fault.is_passing() || retries == 0 {
                return Err(fault);
            }
            // Requests that failed together should not come back together.
            let jitter = (RandomState::new().hash_one(()) % 512) as u32;
            let mut pause = delay - delay * jitter / 1024;
            if let Fault::Status(refusal) = &fault {
                pause = pause.max(refusal.retry_after.unwrap_or_default());
            }
            tokio::time::sleep(pause.min(MAX_DELAY)).await;
            (delay, retries) = (MAX_DELAY.min(delay * 2), retries - 1);
        }
    }

    async fn attempt(self, mut request: Request) -> Result<(Reply, Target), Fault> {
        let _permit = self.0.in_flight.acquire().await;
        let silence = self.0.settings.timeout;
        let patience = |bytes: u64| silence * (1 + bytes / BYTES_PER_TIMEOUT).min(1 << 16) as u32;
        let asked = reply::asked(&request.headers);
        for _ in 0..=MAX_REDIRECTS {
            let sent = self.client(&request.target)?.execute(outgoing(&request));
            let response = timeout(patience(request.body.len() as u64), sent).await;
            let response = response.map_err(|_| reply::timed_out())??;
            let location = response.headers().get(header::LOCATION).cloned();
            // A body may hold a secret or an index, so only reads follow.
            let location =
                location.filter(|_| response.status().is_redirection() && request.method.is_safe());
            // S3 may take minutes to join the parts of an upload, and sends blanks meanwhile.
            let len = match &asked {
                Some(range) => range.end - range.start,
                None => reply::MAX_DOCUMENT,
            };
            let read = reply::read(response, asked.clone(), silence);
            let reply = timeout(silence + patience(len), read).await;
            match location {
                Some(location) => request.target.follow(&location)?,
                None => return Ok((reply.map_err(|_| reply::timed_out())??, request.target)),
            }
        }
        Err(Fault::Unfit(format!(
            "the server redirects more than {MAX_REDIRECTS} times"
        )))
    }

    fn client(&self, target: &Target) -> Result<&reqwest::Client, Fault> {
        let (is_near, is_secure) = (target.is_near(), target.url.scheme() == "https");
        if !is_secure && !is_near && !self.0.settings.allow_http {
            return Err(Fault::Unfit(
                "allow_http is false, and this is not https".into(),
            ));
        }
        let cell = &self.0.clients[usize::from(is_near)][usize::from(is_secure)];
        let client = cell.get_or_init(|| new_client(is_near, is_secure));
        client.as_ref().map_err(Clone::clone)
    }
}

fn outgoing(request: &Request) -> reqwest::Request {
    let mut out = reqwest::Request::new(request.method.clone(), request.target.url.clone());
    let headers = out.headers_mut();
    match request.target.is_foreign {
        false => headers.clone_from(&request.headers),
        true => {
            let range = request.headers.get(header::RANGE).cloned();
            headers.extend(range.map(|range| (header::RANGE, range)));
        }
    }
    let identity = HeaderValue::from_static("identity");
    headers.insert(header::ACCEPT_ENCODING, identity);
    if !request.method.is_safe() {
        *out.body_mut() = Some(request.body.clone().into());
    }
    out
}

fn new_client(is_near: bool, is_secure: bool) -> Result<reqwest::Client, Fault> {
    let mut roots = rustls::RootCertStore::empty();
    // Reading them takes milliseconds. A proxy may need them even for plain HTTP.
    if is_secure || !is_near {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    }
    if is_secure && roots.is_empty() {
        let reason = "this machine has no trusted certificates; install the package \
            ca-certificates, or name a file of them in SSL_CERT_FILE";
        return Err(Fault::Unfit(reason.into()));
    }
    #[allow(
        deprecated,
        reason = "aws-lc adds post-quantum key exchange, and is far harder to build"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let tls = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| Fault::Unfit(error.to_string()))?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let builder = reqwest::Client::builder()
        .tls_backend_preconfigured(tls)
        .user_agent(concat!("fks-index/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .http1_only();
    let builder = if is_near { builder.no_proxy() } else { builder };
    Ok(builder.build()?)
}

impl fmt::Debug for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Transport")
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        self.serve(request, |fault| fault).await
    }
}

/// The transport for the services that give out credentials. Their 404 says nothing of an object.
#[derive(Clone, Debug)]
pub(super) struct Login(pub Transport);

impl HttpConnector for Login {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Login {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let host = request.uri().host().unwrap_or_default().to_owned();
        let explain = |fault| Fault::Unfit(format!("cannot get credentials from {host}: {fault}"));
        self.0.serve(request, explain).await
    }
}

impl Transport {
    /// Sends a request of `object_store`.
    async fn serve(
        &self,
        request: HttpRequest,
        explain: impl Fn(Fault) -> Fault,
    ) -> Result<HttpResponse, HttpError> {
        // The retries have been made, and this kind tells `object_store` to make no more.
        let failed = |fault| HttpError::new(HttpErrorKind::Unknown, explain(fault));
        let (mut parts, body) = request.into_parts();
        let pieces = HttpResponseBody::new(body).bytes_stream();
        let mut pieces: Vec<Bytes> = pieces.try_collect().await?;
        // What the stand-in for Google's credentials leaves on an unsigned request.
        let login = parts.headers.get(header::AUTHORIZATION);
        if login.is_some_and(|login| login == "Bearer ") {
            parts.headers.remove(header::AUTHORIZATION);
        }
        let asked = reply::asked(&parts.headers);
        let request = Request {
            method: parts.method,
            target: Target::parse(&parts.uri.to_string()).map_err(failed)?,
            headers: parts.headers,
            body: match pieces.len() {
                1 => pieces.remove(0),
                _ => pieces.concat().into(),
            },
        };
        let (reply, _) = self.send(request).await.map_err(failed)?;
        let len = reply.body.len() as u64;
        let mut response = HttpResponse::new(reply.body.into());
        let Some(asked) = asked else {
            *response.headers_mut() = reply.headers;
            return Ok(response);
        };
        // `object_store` insists on a tag and a date, which some servers lack and we never use.
        let last = (asked.start + len).saturating_sub(1);
        let range = format!("bytes {}-{last}/{}", asked.start, reply.total);
        for (name, value) in [
            (header::CONTENT_RANGE, &*range),
            (header::CONTENT_LENGTH, &len.to_string()),
            (header::ETAG, "\"\""),
            (header::LAST_MODIFIED, "Thu, 01 Jan 1970 00:00:00 GMT"),
        ] {
            let value = HeaderValue::try_from(value).expect("it is ASCII");
            response.headers_mut().insert(name, value);
        }
        *response.status_mut() = StatusCode::PARTIAL_CONTENT;
        Ok(response)
    }
}
