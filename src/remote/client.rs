//! Reads ranges of the objects on one server, and makes the calling thread wait for them.
//!
//! There is no thread in the background. Whoever waits drives the sockets, so an idle handle costs
//! nothing and a `fork` loses nothing.

use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use http::header::{AUTHORIZATION, HeaderValue, RANGE};
use object_store::GetOptions;
use percent_encoding::percent_decode_str;
use tokio::runtime::{self, Runtime};

use super::cloud::Bucket;
use super::fault::{Fault, Refusal};
use super::place::Place;
use super::process::PerProcess;
use super::settings::Settings;
use super::transport::{Request, Target, Transport};
use crate::Result;
use crate::progress::Interrupt;
use crate::url::{Service, StorageOptions};

/// How long a wait lasts before its caller is asked whether to go on.
const TICK: Duration = Duration::from_millis(50);

pub(crate) struct Client {
    pub(super) settings: Settings,
    /// Any place on the server.
    home: Place,
    interrupt: Interrupt,
    session: PerProcess<Session>,
}

struct Session {
    /// `None` only while it is dropped.
    runtime: Option<Runtime>,
    transport: Transport,
    bucket: Mutex<Option<Bucket>>,
}

/// One object on a client's server.
pub(super) struct Object {
    pub place: Place,
    pub shown: PathBuf,
    /// What it had when it was opened or indexed.
    pub len: u64,
    /// Where its last redirect led, which saves later reads the detour. Only ever tried, since a
    /// forked child may find it locked for good.
    target: Mutex<Option<Box<Target>>>,
}

impl Object {
    pub fn new(place: Place, len: u64) -> Self {
        Self {
            shown: place.shown(),
            place,
            len,
            target: None.into(),
        }
    }

    fn redirect(&self, target: Option<Target>) {
        if let Ok(mut known) = self.target.try_lock() {
            *known = target.map(Box::new);
        }
    }
}

impl Client {
    pub fn new(
        place: &Place,
        options: &StorageOptions,
        interrupt: &Interrupt,
    ) -> Result<Arc<Self>> {
        let settings = Settings::new(options).map_err(|error| error.in_file(&place.shown()))?;
        Ok(Self::with(place, settings, interrupt))
    }

    fn with(place: &Place, mut settings: Settings, interrupt: &Interrupt) -> Arc<Self> {
        if let Some((user, password)) = &place.login {
            let login = format!("{user}:{password}");
            let login: Vec<u8> = percent_decode_str(&login).collect();
            let login = base64::Engine::encode(&base64::engine::general_purpose::STANDARD, login);
            if let Ok(login) = HeaderValue::try_from(format!("Basic {login}")) {
                settings.headers.entry(AUTHORIZATION).or_insert(login);
            }
        }
        Arc::new(Self {
            settings,
            home: place.clone(),
            interrupt: interrupt.clone(),
            session: PerProcess::default(),
        })
    }

    /// The client for `place`. Headers and tokens stay with the server that they were given for.
    #[cfg(feature = "dataset")]
    pub(super) fn beside(self: &Arc<Self>, place: &Place) -> Arc<Self> {
        let settings = self.settings.clone();
        if place.root == self.home.root && (place.login.is_none() || place.login == self.home.login)
        {
            self.clone()
        } else if place.service == self.home.service && place.service != Service::Http {
            Self::with(place, settings, &self.interrupt)
        } else {
            Self::with(place, settings.without_tokens(), &self.interrupt)
        }
    }

    fn session(&self) -> Result<&Session, Fault> {
        self.session.get_or_try_init(|| {
            let mut runtime = runtime::Builder::new_current_thread();
            // A thread that has asked the name server would otherwise linger for 10 seconds.
            let runtime = runtime
                .thread_keep_alive(Duration::ZERO)
                .enable_all()
                .build();
            Ok(Session {
                runtime: Some(runtime.map_err(|error| Fault::Unfit(error.to_string()))?),
                transport: Transport::new(&self.settings),
                bucket: None.into(),
            })
        })
    }

    /// Waits for `work`, or until the user interrupts.
    pub(super) fn run<T: Send>(&self, work: impl Future<Output = T> + Send) -> Result<T, Fault> {
        self.run_while(work, || self.interrupt.ask())
    }

    /// Waits for `work`, as long as `go_on` says so.
    pub(super) fn run_while<T: Send>(
        &self,
        work: impl Future<Output = T> + Send,
        mut go_on: impl FnMut() -> ControlFlow<()>,
    ) -> Result<T, Fault> {
        let session = self.session()?;
        let outcome = {
            let mut work = pin!(async {
                // Lets the pool notice which of its connections were closed while nobody looked.
                settle().await;
                work.await
            });
            loop {
                if go_on().is_break() {
                    break Err(Fault::Cancelled);
                }
                let tick = async { tokio::time::timeout(TICK, work.as_mut()).await };
                if let Ok(done) = session.block_on(tick) {
                    break Ok(done);
                }
            }
        };
        // Closes the connections of requests that were given up.
        session.block_on(settle());
        outcome
    }

    /// `region` moves the bucket there.
    pub(super) fn bucket(&self, region: Option<String>) -> Result<Bucket, Fault> {
        let session = self.session()?;
        let mut known = session
            .bucket
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        match &*known {
            Some(bucket) if region.is_none() || region == bucket.region => Ok(bucket.clone()),
            _ => {
                let options = (&*self.settings.cloud, self.settings.instance_role);
                let bucket = Bucket::open(&self.home, options, session.transport.clone(), region)?;
                Ok(known.insert(bucket).clone())
            }
        }
    }

    /// The bytes of `object` in `range`, or as many as it has, and its length.
    pub(super) async fn get(
        &self,
        object: &Object,
        range: Range<u64>,
    ) -> Result<(Bytes, u64), Fault> {
        if self.home.service == Service::Http {
            return self.get_from_web(object, range).await;
        }
        let bucket = self.bucket(None)?;
        match get_from_bucket(&bucket, &object.place, range.clone()).await {
            Err(Fault::Status(Refusal {
                status: 301 | 307 | 400,
                region: region @ Some(_),
                ..
            })) if region != bucket.region => {
                get_from_bucket(&self.bucket(region)?, &object.place, range).await
            }
            outcome => outcome,
        }
    }

    /// The bytes of `object` in `range`, if it is as long as it was.
    pub(super) async fn get_exactly(
        &self,
        object: &Object,
        range: Range<u64>,
    ) -> Result<Bytes, Fault> {
        match self.get(object, range).await {
            Ok((bytes, len)) if len == object.len => Ok(bytes),
            Ok((_, len)) => Err(Fault::Resized(Some(len))),
            Err(fault) if fault.status() == Some(416) => Err(Fault::Resized(None)),
            Err(fault) => Err(fault),
        }
    }

    async fn get_from_web(
        &self,
        object: &Object,
        range: Range<u64>,
    ) -> Result<(Bytes, u64), Fault> {
        let (transport, mut headers) = (&self.session()?.transport, self.settings.headers.clone());
        let range = HeaderValue::try_from(format!("bytes={}-{}", range.start, range.end - 1));
        headers.extend(range.ok().map(|range| (RANGE, range)));
        let send = |target| {
            transport.send(Request {
                method: http::Method::GET,
                target,
                headers: headers.clone(),
                body: Bytes::new(),
            })
        };
        let known = object
            .target
            .try_lock()
            .ok()
            .and_then(|known| known.clone());
        if let Some(target) = known {
            let outcome = send(*target).await;
            let outcome = outcome.inspect_err(|_| object.redirect(None));
            // Otherwise its signature may have run out, and the first server can give another.
            if outcome.as_ref().err().is_none_or(Fault::is_passing) {
                return outcome.map(|(reply, _)| (reply.body, reply.total));
            }
        }
        let first = Target::parse(&object.place.url())?;
        let (reply, last) = send(first.clone()).await?;
        if last.url != first.url {
            object.redirect(Some(last));
        }
        Ok((reply.body, reply.total))
    }
}

pub(super) fn name_in_bucket(place: &Place) -> Result<object_store::path::Path, Fault> {
    // No cloud takes more than 1,024 characters, and `object_store` panics on a URL of 64 KiB.
    if place.root.len() + place.path.len() > 8 << 10 {
        return Err(Fault::Unfit("the name is too long for a bucket".into()));
    }
    object_store::path::Path::parse(&place.path).map_err(|error| Fault::Unfit(error.to_string()))
}

async fn get_from_bucket(
    bucket: &Bucket,
    place: &Place,
    range: Range<u64>,
) -> Result<(Bytes, u64), Fault> {
    let (name, options) = (
        name_in_bucket(place)?,
        GetOptions::new().with_range(Some(range)),
    );
    let found = bucket.store.get_opts(&name, options).await;
    let found = found.map_err(|error| bucket.fault(error))?;
    let len = found.meta.size;
    let bytes = found.bytes().await.map_err(|error| bucket.fault(error))?;
    Ok((bytes, len))
}

/// One turn for the sockets, and one for the tasks that they wake.
async fn settle() {
    tokio::task::yield_now().await;
    tokio::task::yield_now().await;
}

impl Session {
    fn block_on<T: Send>(&self, work: impl Future<Output = T> + Send) -> T {
        let runtime = self.runtime.as_ref().expect("it is there until the drop");
        let drive = || crate::sys::without_sigpipe(|| runtime.block_on(work));
        if runtime::Handle::try_current().is_err() {
            return drive();
        }
        // The caller's thread belongs to another runtime, and may not drive ours.
        let done = std::thread::scope(|scope| scope.spawn(drive).join());
        done.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Dropping it would wait for the name server, and panic inside another runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
