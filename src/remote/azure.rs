//! What `object_store` does not know of Azure: connection strings, and whose an endpoint is.

use std::collections::HashMap;

use super::fault::Fault;

pub(super) fn is_connection_string(name: &str) -> bool {
    matches!(
        name,
        "connection_string" | "azure_storage_connection_string"
    )
}

/// The options that a connection string stands for, by names that only Azure takes.
pub(super) fn options_of(text: &str) -> Vec<(&'static str, String)> {
    let fields = text.split(';').filter_map(|field| field.split_once('='));
    let fields = fields.map(|(name, value)| (name.trim().to_ascii_lowercase(), value.trim()));
    let fields: HashMap<_, _> = fields.collect();
    let field = |name: &str| fields.get(name).map(|&value| value.to_owned());
    let endpoint = field("blobendpoint").or_else(|| {
        // The same account's name in the global cloud would be a stranger's.
        let suffix = field("endpointsuffix").filter(|suffix| suffix != "core.windows.net")?;
        Some(format!("https://{}.blob.{suffix}", field("accountname")?))
    });
    // One with a signature names no account, and needs none. `object_store` insists on one.
    let account = field("accountname").or_else(|| {
        let owner = owner(endpoint.as_deref()?);
        Some(owner.unwrap_or("unnamed").to_owned())
    });
    let options = [
        ("azure_storage_account_name", account),
        ("azure_storage_endpoint", endpoint),
        ("azure_storage_account_key", field("accountkey")),
        ("azure_storage_sas_token", field("sharedaccesssignature")),
        ("azure_storage_use_emulator", field("usedevelopmentstorage")),
    ];
    let given = options.into_iter();
    given
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
}

/// The account whose endpoint this is, if its host tells.
fn owner(endpoint: &str) -> Option<&str> {
    let host = endpoint.split('/').nth(2)?;
    let (before, _) = host.split_once(".blob.core.")?;
    before.split(['.', '-']).next()
}

/// Refuses an endpoint of another account than the one that is meant, which may well have a container
/// of the same name. `bucket` may be `container@account.host`.
pub(super) fn check_account(
    bucket: &str,
    account: Option<&str>,
    endpoint: Option<&str>,
) -> Result<(), Fault> {
    let in_url = (bucket.split_once('@')).and_then(|(_, host)| host.split('.').next());
    match (in_url.or(account), endpoint.and_then(owner)) {
        (Some(account), Some(owner)) if !account.eq_ignore_ascii_case(owner) => {
            Err(Fault::Unfit(format!(
                "the endpoint or the connection string is of another account, {owner}; \
                give the right one as a storage option"
            )))
        }
        _ => Ok(()),
    }
}

#[test]
fn a_connection_string_leads_to_its_own_account() {
    let values = |text| -> Vec<_> { options_of(text).into_iter().map(|pair| pair.1).collect() };
    assert_eq!(
        values("AccountName=me;AccountKey=YQ==;EndpointSuffix=core.windows.net"),
        ["me", "YQ=="]
    );
    assert_eq!(
        values("AccountName=me;AccountKey=YQ==;EndpointSuffix=core.example"),
        ["me", "https://me.blob.core.example", "YQ=="]
    );
    assert_eq!(
        values("BlobEndpoint=https://me.blob.core.example/; SharedAccessSignature=sv=1&sig=2"),
        ["me", "https://me.blob.core.example/", "sv=1&sig=2"]
    );
}

#[test]
fn the_endpoint_of_another_account_is_refused() {
    let mine = Some("https://me-secondary.blob.core.example");
    for (bucket, account, endpoint, fits) in [
        ("box", Some("me"), mine, true),
        ("box@me.example", Some("you"), mine, true),
        ("box@you.example", Some("me"), mine, false),
        ("box", Some("you"), mine, false),
        ("box@you.example", None, Some("http://localhost/you"), true),
        ("box@you.example", Some("me"), None, true),
    ] {
        assert_eq!(check_account(bucket, account, endpoint).is_ok(), fits);
    }
}
