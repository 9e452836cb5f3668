//! Puts one file in a bucket, whole or not at all.

use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use object_store::{MultipartUpload, ObjectStoreExt};

use super::client::{Client, Object, name_in_bucket};
use super::cloud::Bucket;
use super::fault::Fault;
use super::place::Place;
use crate::progress::Interrupt;
use crate::url::{Service, StorageOptions};
use crate::{Error, Progress, Result, Stage};

/// S3 takes 10,000.
const MAX_PARTS: u64 = 9000;
const PARTS_AT_ONCE: usize = 4;
/// How long a step that must not be left half done may go on after the user has asked to stop.
const GRACE: Duration = Duration::from_secs(5);
/// How long clearing up after a failure may take.
const CLEARING: Duration = Duration::from_secs(20);

/// Is told how far the work has come, and may stop it.
pub(crate) type Report<'r> = &'r dyn Fn(Progress) -> Result<()>;

/// Shows the progress of uploads, and remembers a request to stop.
pub(super) struct Meter<'r> {
    report: Report<'r>,
    stage: Stage,
    total: u64,
    pub done: Arc<AtomicU64>,
    stopped: Option<Instant>,
}

impl<'r> Meter<'r> {
    pub fn new(report: Report<'r>, stage: Stage, total: u64) -> Self {
        Self {
            report,
            stage,
            total,
            done: Arc::default(),
            stopped: None,
        }
    }

    /// Whether to go on, if a request to stop may wait for `grace`.
    pub fn ask(&mut self, grace: Duration) -> ControlFlow<()> {
        let progress = Progress::new(self.stage, self.done.load(Relaxed), self.total);
        if self.stopped.is_none() && (self.report)(progress).is_err() {
            self.stopped = Some(Instant::now());
        }
        match self.stopped {
            Some(since) if since.elapsed() >= grace => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }
}

/// A place in a bucket that is to be written.
pub(super) struct Uploader {
    pub client: Arc<Client>,
    pub place: Place,
}

impl Uploader {
    pub fn new(url: &Path, options: &StorageOptions) -> Result<Self> {
        let place = Place::parse(url)?;
        if place.service == Service::Http {
            let reason = "an index cannot be written to a web server; write to s3://, gs:// or \
                az://, or build it here and upload it";
            return Err(Error::invalid(reason).in_file(url));
        }
        let client = Client::new(&place, options, &Interrupt::default())?;
        Ok(Self { client, place })
    }

    /// Waits for `work`, which may be given up at any point.
    pub fn wait<T: Send>(
        &self,
        meter: &mut Meter,
        work: impl Future<Output = Result<T, Fault>> + Send,
    ) -> Result<T, Fault> {
        self.client.run_while(work, || meter.ask(Duration::ZERO))?
    }

    /// Waits for `work`, whose outcome must be known to clear up after it.
    pub fn see_through<T: Send>(
        &self,
        meter: &mut Meter,
        work: impl Future<Output = Result<T, Fault>> + Send,
    ) -> Result<T, Fault> {
        if meter.ask(Duration::ZERO).is_break() {
            return Err(Fault::Cancelled);
        }
        self.client.run_while(work, || meter.ask(GRACE))?
    }

    /// Waits for `work` whatever the user says, but not for long.
    pub fn clear_up<T: Send>(
        &self,
        work: impl Future<Output = Result<T, Fault>> + Send,
    ) -> Result<T, Fault> {
        let start = Instant::now();
        self.client
            .run_while(work, || match start.elapsed() < CLEARING {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            })?
    }

    /// Whether an object is known to be at `place`. This finds a bad bucket or key before any work
    /// is done, and the bucket's region too. The right to write does not imply that to read.
    pub fn exists(&self, meter: &mut Meter, place: &Place) -> Result<bool> {
        const HOPELESS: [&str; 6] = [
            "NoSuchBucket",
            "ContainerNotFound",
            "InvalidAccessKeyId",
            "SignatureDoesNotMatch",
            "ExpiredToken",
            "AuthenticationFailed",
        ];
        let object = Object::new(place.clone(), 0);
        match self.wait(meter, self.client.get(&object, 0..1)) {
            Ok(_) => Ok(true),
            Err(fault) if fault.is_general() => Err(fault.about(&object.shown)),
            Err(Fault::Status(refusal))
                if HOPELESS.contains(&refusal.code.as_deref().unwrap_or("")) =>
            {
                Err(Fault::Status(refusal).about(&object.shown))
            }
            Err(_) => Ok(false),
        }
    }

    pub async fn put(&self, place: &Place, bytes: Bytes) -> Result<(), Fault> {
        let (bucket, name) = (self.client.bucket(None)?, name_in_bucket(place)?);
        let outcome = bucket.store.put(&name, bytes.into()).await;
        outcome.map(drop).map_err(|error| bucket.fault(error))
    }

    /// Uploads the file at `path` to `place`. After a failure, none of it is there.
    pub fn upload(&self, meter: &mut Meter, path: &Path, place: &Place) -> Result<()> {
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let (len, mut file) = opened.map_err(|error| Error::from(error).in_file(path))?;
        let failed = |fault: Fault| fault.about(&place.shown());
        let part_size = self.client.settings.part_size.max(len.div_ceil(MAX_PARTS));
        if len <= part_size {
            let bytes = read(&mut file, len).map_err(failed)?;
            self.see_through(meter, self.put(place, bytes))
                .map_err(failed)?;
            meter.done.fetch_add(len, Relaxed);
            return Ok(());
        }
        let bucket = self.client.bucket(None).map_err(failed)?;
        let (name, fault) = (name_in_bucket(place).map_err(failed)?, |error| {
            bucket.fault(error)
        });
        let start = async { bucket.store.put_multipart(&name).await.map_err(fault) };
        let mut upload = self.see_through(meter, start).map_err(failed)?;
        let done = meter.done.clone();
        let parts = send_parts(&bucket, &mut *upload, (&mut file, len), part_size, &done);
        let outcome = self.wait(meter, parts).and_then(|()| {
            self.see_through(meter, async { upload.complete().await.map_err(fault) })
        });
        let Err(cause) = outcome else { return Ok(()) };
        match self.clear_up(async { upload.abort().await.map_err(fault) }) {
            Err(left) if !left.is_missing() && !matches!(cause, Fault::Cancelled) => {
                Err(failed(Fault::Unfit(format!(
                    "{cause}; the parts that were sent could not be removed, so abort the upload by hand"
                ))))
            }
            _ => Err(failed(cause)),
        }
    }
}

pub(super) fn read(file: &mut File, len: u64) -> Result<Bytes, Fault> {
    let mut bytes = vec![0; len as usize];
    let read = file.read_exact(&mut bytes);
    read.map_err(|error| Fault::Unfit(format!("cannot read the file to upload: {error}")))?;
    Ok(bytes.into())
}

async fn send_parts(
    bucket: &Bucket,
    upload: &mut dyn MultipartUpload,
    (file, mut left): (&mut File, u64),
    part_size: u64,
    done: &AtomicU64,
) -> Result<(), Fault> {
    let mut under_way = FuturesUnordered::new();
    loop {
        while left > 0 && under_way.len() < PARTS_AT_ONCE {
            let len = part_size.min(left);
            let part = upload.put_part(read(file, len)?.into());
            under_way.push(async move { part.await.map(|()| len) });
            left -= len;
        }
        match under_way.next().await {
            Some(sent) => done.fetch_add(sent.map_err(|error| bucket.fault(error))?, Relaxed),
            None => return Ok(()),
        };
    }
}
