//! The names of each cloud's settings, and which of them are credentials.

use std::hash::Hash;
use std::str::FromStr;

use object_store::aws::AmazonS3ConfigKey as S3;
use object_store::azure::AzureConfigKey as Azure;
use object_store::gcp::GoogleConfigKey as Google;

use super::azure;

/// The name of a setting of one cloud.
pub(super) trait Key: Copy + Eq + Hash + FromStr + AsRef<str> + 'static {
    /// How the names of its variables start.
    const PREFIX: &str;
    /// The names that other tools use, in lower case.
    const ALIASES: &[(&str, Self)];
    /// Of each group, the variables count only if no option is given: halves of two logins make none.
    const GROUPS: [&[Self]; 2];

    /// Whether it is for the HTTP client of `object_store`, which is not used.
    fn is_unused(self) -> bool;

    fn named(name: &str) -> Option<Self> {
        let alias = Self::ALIASES.iter().find(|alias| alias.0 == name);
        let key = alias.map(|alias| alias.1).or_else(|| name.parse().ok());
        key.filter(|key| !key.is_unused())
    }
}

impl Key for S3 {
    const PREFIX: &str = "aws_";
    const ALIASES: &[(&str, Self)] = &[
        ("key", S3::AccessKeyId),
        ("secret", S3::SecretAccessKey),
        ("region_name", S3::Region),
        ("anon", S3::SkipSignature),
    ];
    const GROUPS: [&[Self]; 2] = [
        &[
            S3::AccessKeyId,
            S3::SecretAccessKey,
            S3::Token,
            S3::WebIdentityTokenFile,
        ],
        &[S3::Endpoint, S3::S3Endpoint],
    ];

    fn is_unused(self) -> bool {
        matches!(self, S3::Client(_) | S3::Bucket | S3::ImdsV1Fallback)
    }
}

impl Key for Google {
    const PREFIX: &str = "google_";
    const ALIASES: &[(&str, Self)] = &[
        ("endpoint", Google::BaseUrl),
        ("endpoint_url", Google::BaseUrl),
        ("storage_emulator_host", Google::BaseUrl),
        ("token", Google::BearerToken),
        ("anon", Google::SkipSignature),
    ];
    const GROUPS: [&[Self]; 2] = [
        &[
            Google::ServiceAccount,
            Google::ServiceAccountKey,
            Google::ApplicationCredentials,
            Google::BearerToken,
        ],
        &[Google::BaseUrl],
    ];

    fn is_unused(self) -> bool {
        matches!(self, Google::Client(_) | Google::Bucket)
    }
}

impl Key for Azure {
    const PREFIX: &str = "azure_";
    const ALIASES: &[(&str, Self)] = &[
        ("azure_storage_account", Azure::AccountName),
        ("azure_storage_key", Azure::AccessKey),
        ("endpoint_url", Azure::Endpoint),
        ("anon", Azure::SkipSignature),
    ];
    const GROUPS: [&[Self]; 2] = [
        &[
            Azure::AccessKey,
            Azure::SasKey,
            Azure::Token,
            Azure::ClientSecret,
            Azure::FederatedTokenFile,
            Azure::UseAzureCli,
        ],
        &[Azure::Endpoint, Azure::UseEmulator],
    ];

    fn is_unused(self) -> bool {
        matches!(self, Azure::Client(_) | Azure::ContainerName)
    }
}

/// Whether any cloud takes this option. An index and its dataset may be in different ones.
pub(super) fn knows(name: &str) -> bool {
    S3::named(name).is_some()
        || Google::named(name).is_some()
        || Azure::named(name).is_some()
        || azure::is_connection_string(name)
}
