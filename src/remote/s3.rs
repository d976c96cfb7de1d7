//! Signed URLs for the objects of a bucket. Settings come from the options and the `AWS_` variables, and from nowhere
//! else: no file, and no metadata service.

use std::collections::BTreeMap;
use std::time::Duration;

use rusty_s3::{Bucket, Credentials, S3Action, UrlStyle};
use url::Url;

use crate::{Error, Result};

const KEYS: [&str; 3] = ["access_key_id", "secret_access_key", "session_token"];
const OTHER_SETTINGS: [&str; 2] = ["region", "endpoint_url"];
/// Each request is signed anew, so this only has to allow for a clock that is behind.
const VALIDITY: Duration = Duration::from_secs(15 * 60);

/// An object, or the prefix of a collection's objects.
pub(super) struct Object {
    bucket: Bucket,
    key: String,
    /// A public bucket needs none.
    credentials: Option<Credentials>,
}

impl Object {
    /// `place` is what follows `s3://`.
    pub fn new(place: &str, given: &BTreeMap<String, String>) -> Result<Self> {
        let (name, key) = place.split_once('/').unwrap_or((place, ""));
        if !is_name(name) {
            return Err(Error::invalid("an S3 URL is s3://bucket/key; keys go into the AWS_ variables"));
        }
        let region = setting(given, "region").or_else(|| variable("default_region"));
        let region = region.unwrap_or_else(|| "us-east-1".into());
        if !is_name(&region) {
            return Err(Error::invalid(format!("{region:?} is no region of S3")));
        }
        let endpoint = given.get("endpoint_url").cloned().or_else(|| variable("endpoint_url_s3"));
        let endpoint = endpoint.or_else(|| variable("endpoint_url"));
        // Amazon's certificates do not cover a name with dots, and other servers seldom have a host for each bucket.
        let style =
            if endpoint.is_some() || name.contains('.') { UrlStyle::Path } else { UrlStyle::VirtualHost };
        let endpoint = endpoint.unwrap_or_else(|| format!("https://s3.{region}.amazonaws.com"));
        let bucket =
            endpoint.parse().ok().and_then(|url| Bucket::new(url, style, name.to_owned(), region).ok());
        let bucket =
            bucket.ok_or_else(|| Error::invalid("the endpoint of S3 is no http:// or https:// URL"))?;
        Ok(Self { bucket, key: key.into(), credentials: credentials(given)? })
    }

    /// Of the object, or of the one with this name under the prefix.
    pub fn url(&self, name: Option<&str>) -> Url {
        let slash = if name.is_none() || self.key.is_empty() || self.key.ends_with('/') { "" } else { "/" };
        let key = [&self.key, slash, name.unwrap_or_default()].concat();
        self.bucket.get_object(self.credentials.as_ref(), &key).sign(VALIDITY)
    }
}

pub(super) fn check_settings(given: &BTreeMap<String, String>) -> Result<()> {
    let known = [&KEYS[..], &OTHER_SETTINGS].concat();
    let unknown = given.keys().find(|name| !known.contains(&name.as_str()));
    unknown.map_or(Ok(()), |name| {
        Err(Error::invalid(format!("{name:?} is no setting; S3 has {}", known.join(", "))))
    })
}

/// The parts belong together, so they come all from the options or all from the variables.
fn credentials(given: &BTreeMap<String, String>) -> Result<Option<Credentials>> {
    let are_given = KEYS.iter().any(|&name| given.contains_key(name));
    let part = |name: &str| if are_given { given.get(name).cloned() } else { variable(name) };
    match KEYS.map(|name| part(name).filter(|value| !value.is_empty())) {
        [None, None, _] => Ok(None),
        [Some(id), Some(secret), None] => Ok(Some(Credentials::new(id, secret))),
        [Some(id), Some(secret), Some(token)] => Ok(Some(Credentials::new_with_token(id, secret, token))),
        _ => Err(Error::invalid("S3 needs both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")),
    }
}

fn setting(given: &BTreeMap<String, String>, name: &str) -> Option<String> {
    given.get(name).cloned().or_else(|| variable(name))
}

fn variable(name: &str) -> Option<String> {
    std::env::var(format!("AWS_{}", name.to_uppercase())).ok().filter(|value| !value.is_empty())
}

/// Whether it can be a part of a host's name without making that another host.
fn is_name(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte))
}
