//! Sets up `object_store` for a bucket, from a cloud's variables and the storage options.
//!
//! Left without credentials, `object_store` asks the machine for its role. Unless the user wants
//! that, it is given empty ones here, and told not to sign.

use std::collections::HashMap;
use std::sync::Arc;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as S3, AwsCredential};
use object_store::azure::{AzureConfigKey as Azure, AzureCredential, MicrosoftAzureBuilder};
use object_store::gcp::{GcpCredential, GoogleCloudStorageBuilder, GoogleConfigKey as Google};
use object_store::{ObjectStore, RetryConfig, StaticCredentialProvider};

use super::azure::{check_account, is_connection_string, options_of};
use super::fault::{Fault, causes};
use super::names::Key;
use super::place::Place;
use super::settings::flag;
use super::transport::{Login, Target, Transport};
use crate::url::Service;

pub(super) type Store = Arc<dyn ObjectStore>;

struct Config<K>(HashMap<K, String>);

impl<K: Key> Config<K> {
    fn new(options: &[(String, String)]) -> Result<Self, Fault> {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            let name = name.to_str()?.to_ascii_lowercase();
            let is_ours = name.starts_with(K::PREFIX)
                || matches!(&*name, "storage_emulator_host" | "identity_endpoint");
            Some((name, value.into_string().ok()?)).filter(|_| is_ours)
        });
        // Of two that say the same thing, the later one counts, whatever the environment's order.
        let mut variables: Vec<_> = variables.collect();
        variables.sort_by_key(|(name, _)| (is_connection_string(name), name.clone()));
        let (mut all, chosen) = (Self::of(&variables), Self::of(options));
        for group in K::GROUPS.iter().filter(|group| chosen.has_any(group)) {
            all.0.retain(|key, _| !group.contains(key));
        }
        all.0.extend(chosen.0);
        // `object_store` panics on what it cannot put in a URL or a header.
        for (key, value) in &all.0 {
            let name = key.as_ref();
            let is_url = K::GROUPS[1].contains(key) && !name.contains("emulator")
                || name.ends_with("metadata_endpoint");
            let is_file = ["file", "service_account", "credentials"].map(|end| name.ends_with(end));
            let is_word = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
            let wanted = if is_url && !is_endpoint(value) {
                "an http:// or https:// URL without a login or a query"
            } else if name.ends_with("region") && !value.chars().all(is_word) {
                "the name of a region"
            } else if name.ends_with("service_account_key") {
                continue;
            } else if value.contains(char::is_control) {
                "one line of text"
            } else if !value.is_ascii() && !is_file.contains(&true) {
                "ASCII; look for a curly quote or an invisible character"
            } else {
                continue;
            };
            return Err(Fault::Unfit(format!("{name} must be {wanted}")));
        }
        Ok(all)
    }

    fn of(pairs: &[(String, String)]) -> Self {
        let mut config = HashMap::new();
        let mut set = |name: &str, value: &str| {
            let key = K::named(name).filter(|_| !value.trim().is_empty());
            config.extend(key.map(|key| (key, value.trim().to_owned())));
        };
        for (name, value) in pairs {
            if is_connection_string(name) {
                (options_of(value).iter()).for_each(|(name, value)| set(name, value));
            } else if name == "storage_emulator_host" && !value.contains("://") {
                set(name, &format!("http://{value}"));
            } else {
                set(name, value);
            }
        }
        Self(config)
    }

    fn get(&self, key: K) -> Option<&str> {
        self.0.get(&key).map(String::as_str)
    }

    fn has_any(&self, keys: &[K]) -> bool {
        keys.iter().any(|key| self.0.contains_key(key))
    }

    fn has_all(&self, keys: &[K]) -> bool {
        keys.iter().all(|key| self.0.contains_key(key))
    }

    fn is_on(&self, key: K) -> bool {
        self.get(key).and_then(flag) == Some(true)
    }

    fn apply<B>(&self, builder: B, set: impl Fn(B, K, String) -> B) -> B {
        let pairs = self.0.iter();
        pairs.fold(builder, |builder, (key, value)| {
            set(builder, *key, value.clone())
        })
    }

    /// The values that no message may show.
    fn secrets(&self) -> Vec<String> {
        let is_secret = |key: &K| {
            ["key", "secret", "token"]
                .iter()
                .any(|word| key.as_ref().contains(word))
        };
        // A long one may be a key file's content, in place of its name.
        let pairs = (self.0.iter()).filter(|(key, value)| is_secret(key) || value.len() > 255);
        pairs.map(|(_, value)| value.clone()).collect()
    }
}

fn is_endpoint(text: &str) -> bool {
    let is_web = text.starts_with("http://") || text.starts_with("https://");
    is_web
        && !text.contains(['?', '#', '@'])
        && text.parse::<http::Uri>().is_ok()
        && Target::parse(text).is_ok()
}

/// An open bucket.
#[derive(Clone)]
pub(super) struct Bucket {
    pub store: Store,
    /// Of S3, if it is not the default.
    pub region: Option<String>,
    secrets: Arc<[String]>,
}

impl Bucket {
    /// `region` takes the place of the configured one.
    pub fn open(
        place: &Place,
        (options, instance_role): (&[(String, String)], bool),
        transport: Transport,
        mut region: Option<String>,
    ) -> Result<Self, Fault> {
        // The transport retries. This is for S3's way of failing an upload under status 200.
        let retry = RetryConfig {
            max_retries: 3,
            ..RetryConfig::default()
        };
        // The first store only lends its credentials, so that their requests can be told apart.
        macro_rules! build {
            ($builder:expr) => {{
                let builder = $builder.with_retry(retry);
                let first = builder
                    .clone()
                    .with_http_connector(Login(transport.clone()));
                first.build().and_then(|first| {
                    let builder = builder.with_credentials(first.credentials().clone());
                    builder.with_http_connector(transport).build().map(shared)
                })
            }};
        }
        let (store, secrets) = match place.service {
            Service::S3 => {
                let mut config = Config::<S3>::new(options)?;
                let default = config.0.remove(&S3::DefaultRegion);
                region = region.or(config.0.remove(&S3::Region)).or(default);
                config
                    .0
                    .extend(region.clone().map(|name| (S3::Region, name)));
                let builder = s3(&config, instance_role).with_bucket_name(place.bucket());
                (build!(builder), config.secrets())
            }
            Service::Google => {
                let config = Config::new(options)?;
                let builder = google(&config, instance_role).with_bucket_name(place.bucket());
                (build!(builder), config.secrets())
            }
            _ => {
                let config = Config::new(options)?;
                let (account, endpoint) = (Azure::AccountName, Azure::Endpoint);
                check_account(place.bucket(), config.get(account), config.get(endpoint))?;
                let builder = azure(&config, instance_role);
                let builder = builder.with_url(format!("az://{}", place.bucket()));
                (build!(builder), config.secrets())
            }
        };
        Ok(Self {
            store: store.map_err(|error| fault(&error, &secrets))?,
            secrets: secrets.into(),
            region,
        })
    }

    pub fn fault(&self, error: object_store::Error) -> Fault {
        fault(&error, &self.secrets)
    }
}

fn shared(store: impl ObjectStore) -> Store {
    Arc::new(store)
}

/// Ours, if the error began in the transport.
fn fault(error: &object_store::Error, secrets: &[String]) -> Fault {
    if let Some(fault) = causes(error).find_map(|cause| cause.downcast_ref::<Fault>()) {
        return fault.clone();
    }
    let text = error.to_string();
    // A parser's message may quote any piece of a key file, and a URL may carry a signature.
    let text = text.split(['"', '?', '\n']).next().unwrap_or_default();
    let hide = |text: String, secret: &String| text.replace(secret, "…");
    let text = secrets.iter().fold(text.to_owned(), hide);
    Fault::Unfit(text.trim_end_matches([' ', ':']).to_owned())
}

fn s3(config: &Config<S3>, instance_role: bool) -> AmazonS3Builder {
    // Some servers that speak S3 lack the deletion of many objects at once.
    let builder = AmazonS3Builder::new().with_config(S3::DisableBulkDelete, "true");
    let builder = config.apply(builder, AmazonS3Builder::with_config);
    let is_signed = instance_role
        || config.has_any(&[S3::AccessKeyId, S3::SecretAccessKey])
        || config.has_all(&[S3::WebIdentityTokenFile, S3::RoleArn]);
    if is_signed && !config.is_on(S3::SkipSignature) {
        return builder;
    }
    let nobody = StaticCredentialProvider::new(AwsCredential {
        key_id: String::new(),
        secret_key: String::new(),
        token: None,
    });
    let builder = builder.with_credentials(Arc::new(nobody));
    builder.with_skip_signature(true)
}

fn google(config: &Config<Google>, instance_role: bool) -> GoogleCloudStorageBuilder {
    let builder = GoogleCloudStorageBuilder::new();
    let builder = config.apply(builder, GoogleCloudStorageBuilder::with_config);
    if (instance_role || config.has_any(Google::GROUPS[0])) && !config.is_on(Google::SkipSignature)
    {
        return builder;
    }
    // Its uploads fetch credentials even when told not to sign.
    let bearer = String::new();
    let nobody = StaticCredentialProvider::new(GcpCredential { bearer });
    let builder = builder.with_credentials(Arc::new(nobody));
    builder.with_skip_signature(true)
}

fn azure(config: &Config<Azure>, instance_role: bool) -> MicrosoftAzureBuilder {
    let builder = config.apply(
        MicrosoftAzureBuilder::new(),
        MicrosoftAzureBuilder::with_config,
    );
    let is_signed = instance_role
        || config.has_any(&[Azure::AccessKey, Azure::SasKey, Azure::Token])
        || config.has_all(&[Azure::ClientId, Azure::AuthorityId])
            && config.has_any(&[Azure::ClientSecret, Azure::FederatedTokenFile])
        || config.is_on(Azure::UseAzureCli)
        || config.is_on(Azure::UseEmulator)
        || (config.get(Azure::CredentialType)).is_some_and(|kind| kind != "auto");
    if is_signed && !config.is_on(Azure::SkipSignature) {
        return builder;
    }
    let nobody = StaticCredentialProvider::new(AzureCredential::BearerToken(String::new()));
    let builder = builder.with_credentials(Arc::new(nobody));
    builder.with_skip_signature(true)
}
