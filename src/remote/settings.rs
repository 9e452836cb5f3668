//! The storage options that are our own, and the check of all their names.

use std::time::Duration;

use http::header::{AUTHORIZATION, HeaderMap, HeaderName, HeaderValue};

use super::names;
use crate::url::StorageOptions;
use crate::{Error, Result};

/// The headers that say which bytes we get, and from whom.
const RESERVED: [&str; 4] = ["range", "accept-encoding", "host", "content-length"];

#[derive(Clone)]
pub(super) struct Settings {
    /// The longest silence of a server.
    pub timeout: Duration,
    pub max_retries: u32,
    /// Before the first retry. It doubles for each further one.
    pub retry_delay: Duration,
    pub max_requests: usize,
    pub part_size: u64,
    /// Whether the machine's own role may be asked for.
    pub instance_role: bool,
    pub allow_http: bool,
    /// For the web server that the user named, and no other.
    pub headers: HeaderMap,
    /// The options of the clouds, with their names in lower case.
    pub cloud: Vec<(String, String)>,
}

impl Settings {
    pub fn new(options: &StorageOptions) -> Result<Self> {
        let mut settings = Self {
            timeout: Duration::from_secs(20),
            max_retries: 5,
            retry_delay: Duration::from_millis(200),
            max_requests: 64,
            part_size: 16 << 20,
            instance_role: false,
            allow_http: true,
            headers: HeaderMap::new(),
            cloud: Vec::new(),
        };
        for (name, value) in &options.0 {
            // No message shows a value, nor a name that could be a piece of one.
            let is_word = |c: char| c.is_ascii_alphabetic() || "_-.3".contains(c);
            let shown = match name.len() < 40 && name.chars().all(is_word) {
                true => format!("the storage option {name:?}"),
                false => "a storage option".to_owned(),
            };
            let set = settings.set(&name.to_ascii_lowercase(), value);
            set.map_err(|fault| Error::invalid(format!("{shown} {fault}")))?;
        }
        Ok(settings)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let number = |least: u64, most: u64| {
            let number = value.parse().ok().filter(|n| (least..=most).contains(n));
            number.ok_or_else(|| format!("takes a whole number from {least} to {most}"))
        };
        let time = || duration(value).ok_or("takes a time of up to a day, such as 30s or 50ms");
        let flag = || flag(value).ok_or("takes true or false");
        match name {
            "timeout" if time()?.is_zero() => return Err("must be more than 0".into()),
            "timeout" => self.timeout = time()?,
            "retry_delay" => self.retry_delay = time()?,
            "max_retries" => self.max_retries = number(0, 100)? as u32,
            "max_requests" => self.max_requests = number(1, 1024)? as usize,
            "part_size" => self.part_size = number(5 << 20, 1 << 30)?,
            "instance_role" => self.instance_role = flag()?,
            "allow_http" | "aws_allow_http" | "azure_allow_http" => self.allow_http = flag()?,
            _ if name.starts_with("header.") => self.header(&name["header.".len()..], value)?,
            _ if names::knows(name) => {
                if name == "bearer_token" {
                    self.header(AUTHORIZATION.as_str(), &format!("Bearer {}", value.trim()))?;
                } else if name == "anon" || name.ends_with("skip_signature") {
                    flag()?;
                }
                self.cloud.push((name.to_owned(), value.to_owned()));
            }
            _ => {
                return Err(
                    "is unknown; the usual ones are endpoint, region, access_key_id, \
                    secret_access_key, bearer_token, header.NAME, instance_role, timeout, \
                    max_retries and max_requests"
                        .into(),
                );
            }
        }
        Ok(())
    }

    fn header(&mut self, name: &str, value: &str) -> Result<(), &'static str> {
        let name = HeaderName::try_from(name).ok();
        let name = name.filter(|name| !RESERVED.contains(&name.as_str()));
        let mut value = HeaderValue::try_from(value.trim())
            .map_err(|_| "has a line break or another character that no header may have")?;
        value.set_sensitive(true);
        let name = name.ok_or("names no header that may be set")?;
        self.headers.insert(name, value);
        Ok(())
    }

    /// These settings for another server than the one that their tokens are meant for.
    #[cfg(feature = "dataset")]
    pub fn without_tokens(mut self) -> Self {
        self.headers.clear();
        (self.cloud).retain(|(name, _)| !matches!(&**name, "bearer_token" | "token"));
        self
    }
}

pub(super) fn flag(text: &str) -> Option<bool> {
    match &*text.to_ascii_lowercase() {
        "true" | "1" | "yes" | "y" | "on" => Some(true),
        "false" | "0" | "no" | "n" | "off" => Some(false),
        _ => None,
    }
}

/// Seconds, unless it says otherwise.
fn duration(text: &str) -> Option<Duration> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match &text[number.len()..] {
        "ms" => 0.001,
        "" | "s" => 1.0,
        "m" | "min" => 60.0,
        _ => return None,
    };
    let seconds = number.trim().parse::<f64>().ok()? * unit;
    (0.0..=86_400.0)
        .contains(&seconds)
        .then(|| Duration::from_secs_f64(seconds))
}
