//! Where a remote index is: the URL to ask for each of its files, and the name that messages may show.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use url::Url;

use super::s3::Object;
use crate::{Error, Result};

pub(super) struct Address {
    /// Without the user, the password and the query.
    shown: PathBuf,
    place: Place,
}

enum Place {
    Web(Url),
    S3(Box<Object>),
}

impl Address {
    pub fn parse(text: &str, s3: &BTreeMap<String, String>) -> Result<Self> {
        if let Some((_, rest)) =
            text.split_once("://").filter(|(scheme, _)| scheme.eq_ignore_ascii_case("s3"))
        {
            return Ok(Self { place: Place::S3(Object::new(rest, s3)?.into()), shown: text.into() });
        }
        let url =
            Url::parse(text).map_err(|cause| Error::invalid(format!("the URL is not valid: {cause}")))?;
        let shown = format!("{}{}", url.origin().ascii_serialization(), url.path()).into();
        Ok(Self { shown, place: Place::Web(url) })
    }

    pub fn shown(&self) -> &Path {
        &self.shown
    }

    pub fn is_s3(&self) -> bool {
        matches!(self.place, Place::S3(_))
    }

    /// The URL for a request now. `path` is [`shown`](Self::shown), or a file in that folder.
    pub fn url(&self, path: &Path) -> Url {
        let name = path.file_name().filter(|_| path != self.shown).and_then(|name| name.to_str());
        match &self.place {
            Place::S3(object) => object.url(name),
            Place::Web(url) => {
                let mut url = url.clone();
                if let (Some(name), Ok(mut segments)) = (name, url.path_segments_mut()) {
                    segments.pop_if_empty().push(name);
                }
                url
            }
        }
    }
}

/// Where a redirect leads. What may be secret in `first` does not go to another host, even if the server echoes it.
pub(super) fn redirected(first: &Url, last: &Url, location: &str) -> Result<Url, &'static str> {
    let mut next = last.join(location).map_err(|_| "the server redirects to a URL that is not valid")?;
    if next.scheme() != "https" && next.scheme() != last.scheme() {
        return Err("the server redirects to a URL that is not https");
    }
    if next.origin() != first.origin() {
        let _ = (next.set_username(""), next.set_password(None));
        let (own, theirs): (Vec<_>, Vec<_>) = (first.query_pairs().collect(), next.query_pairs().collect());
        // A new signature shares some pairs with the old, and needs them.
        if !own.is_empty() && own.iter().all(|pair| theirs.contains(pair)) {
            let others = theirs.into_iter().filter(|pair| !own.contains(pair));
            let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(others).finish();
            next.set_query(Some(&*query).filter(|query| !query.is_empty()));
        }
    }
    Ok(next)
}
