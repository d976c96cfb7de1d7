//! What a server's answer has to be like, and why one is not.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use ureq::Body;
use ureq::http::header::{self, AsHeaderName};
use ureq::http::{Response, StatusCode};
use url::Url;

use crate::read::Traffic;

/// The deletion set of the largest segment is smaller.
const LARGEST_WHOLE_FILE: u64 = 256 << 20;

pub(super) struct Answer {
    pub bytes: Vec<u8>,
    /// Of the whole file.
    pub size: u64,
    /// Changes when the file does. It is empty if the server does not tell.
    pub version: String,
    /// Where redirects have led.
    pub target: Option<Url>,
}

impl Answer {
    pub fn read(response: &mut Response<Body>, asked: Option<&Range<u64>>) -> io::Result<Self> {
        let version = text(response, header::ETAG).or_else(|| text(response, header::LAST_MODIFIED));
        let version = version.unwrap_or_default().to_owned();
        match response.status() {
            StatusCode::OK | StatusCode::PARTIAL_CONTENT => {}
            // The file ends before the range starts.
            StatusCode::RANGE_NOT_SATISFIABLE => {
                return Ok(Self { bytes: vec![], size: 0, version, target: None });
            }
            _ => return Err(refusal(response)),
        }
        if text(response, header::CONTENT_ENCODING).is_some_and(|name| !name.eq_ignore_ascii_case("identity"))
        {
            return Err(unusable("the server compresses it, and ranges need the bytes as they are"));
        }
        let extent = asked.map(|asked| extent(response, asked)).transpose()?;
        let (mut bytes, most) = (Vec::new(), extent.map_or(LARGEST_WHOLE_FILE, |(length, _)| length));
        let outcome = response.body_mut().as_reader().take(most + 1).read_to_end(&mut bytes);
        let length = bytes.len() as u64;
        Traffic { requests: 0, bytes: length }.record();
        match outcome.map_err(|cause| without_url(cause.into())) {
            Err(cause) if cause.kind() == ErrorKind::TimedOut => Err(cause),
            Ok(_) if length > most => Err(unusable("the answer is too long")),
            Ok(_) if length == most || extent.is_none() => {
                Ok(Self { bytes, size: extent.map_or(length, |(_, size)| size), version, target: None })
            }
            _ => Err(io::Error::new(ErrorKind::UnexpectedEof, "the server has cut its answer short")),
        }
    }
}

/// The lengths of the body and of the file, if the body is what was asked for.
fn extent(response: &Response<Body>, asked: &Range<u64>) -> io::Result<(u64, u64)> {
    // Some servers send a range with the status 200, so the header decides.
    let Some(stated) = text(response, header::CONTENT_RANGE) else {
        let is_all =
            |&size: &u64| response.status() == StatusCode::OK && asked.start == 0 && size <= asked.end;
        let size = response.body().content_length().filter(is_all);
        return size
            .map(|size| (size, size))
            .ok_or_else(|| unusable("the server ignores requests for a range"));
    };
    let numbers =
        stated.trim_start_matches("bytes ").split(['-', '/']).map(|number| number.parse::<u64>().ok());
    match numbers.collect::<Option<Vec<_>>>().as_deref() {
        Some(&[first, last, size]) if first == asked.start && first <= last && last < asked.end.min(size) => {
            let is_whole = last + 1 == asked.end.min(size);
            is_whole
                .then_some((last + 1 - first, size))
                .ok_or_else(|| unusable("the server cuts ranges short"))
        }
        _ => Err(unusable("the server answers with another range, or without the size of the file")),
    }
}

/// Of the body it shows only S3's code for the error, since the rest may echo a key.
fn refusal(response: &mut Response<Body>) -> io::Error {
    let (status, mut body) = (response.status(), Vec::new());
    let _ = response.body_mut().as_reader().take(4 << 10).read_to_end(&mut body);
    let (body, mut message) = (String::from_utf8_lossy(&body), format!("the server answers {status}"));
    let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>"));
    if let Some((code, _)) = code.filter(|(code, _)| code.bytes().all(|byte| byte.is_ascii_alphabetic())) {
        message += &format!(" ({code})");
    }
    let region = text(response, "x-amz-bucket-region").filter(|_| matches!(status.as_u16(), 300..=400));
    message.extend(region.map(|region| format!("; set AWS_REGION to {region:?}")));
    let kind = match status.as_u16() {
        401 | 403 => ErrorKind::PermissionDenied,
        404 | 410 => ErrorKind::NotFound,
        408 | 429 | 500 | 502..=504 => ErrorKind::ResourceBusy,
        _ => ErrorKind::Unsupported,
    };
    io::Error::new(kind, message)
}

pub(super) fn text(response: &Response<Body>, name: impl AsHeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

/// Whether another try may go better. A certificate that is refused comes as invalid data.
pub(super) fn is_passing(cause: &io::Error) -> bool {
    use ErrorKind::{InvalidData, NotFound, PermissionDenied, Unsupported};
    !matches!(cause.kind(), InvalidData | NotFound | PermissionDenied | Unsupported)
}

pub(super) fn unusable(why: &str) -> io::Error {
    io::Error::new(ErrorKind::Unsupported, why)
}

pub(super) fn without_url(error: ureq::Error) -> io::Error {
    match error {
        ureq::Error::Io(cause) => cause,
        ureq::Error::Timeout(_) => io::Error::new(ErrorKind::TimedOut, "the server has timed out"),
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => unusable("the URL is not valid"),
        ureq::Error::Rustls(cause) => io::Error::new(ErrorKind::InvalidData, cause),
        other => io::Error::other(other),
    }
}
