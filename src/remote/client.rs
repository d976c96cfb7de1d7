//! Requests, with their connections, redirects and retries.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use ureq::http::{HeaderMap, HeaderName, HeaderValue, Response, header};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};
use url::Url;

use super::address::{Address, redirected};
use super::answer::{Answer, is_passing, text, unusable, without_url};
use crate::os::Maker;
use crate::read::{MOST_AT_ONCE, Traffic};
use crate::{Error, Result};

/// The pauses before the retries. The first failure is often just a connection that the server has closed meanwhile.
const PAUSES_MS: [u64; 4] = [0, 100, 400, 1_600];
const MOST_REDIRECTS: usize = 5;

pub(super) struct Client {
    pub address: Address,
    headers: HeaderMap,
    timeout: Duration,
    pool: Mutex<Arc<Pool>>,
}

/// The connections of one process. A forked child must not speak on its parent's.
struct Pool {
    agent: Agent,
    maker: Maker,
    in_use: Mutex<usize>,
    one_is_free: Condvar,
}

impl Client {
    pub fn new(address: Address, headers: &[(String, String)], timeout: Duration) -> Result<Self> {
        if timeout.is_zero() {
            return Err(Error::invalid("the timeout must be above 0"));
        }
        let parse = |(name, value): &(String, String)| {
            let name = HeaderName::try_from(name)
                .map_err(|_| Error::invalid("the name of a header is not valid"))?;
            let refusal = |_| Error::invalid(format!("the value of the header {name} is not valid"));
            HeaderValue::try_from(value).map_err(refusal).map(|value| (name, value))
        };
        let headers = headers.iter().map(parse).collect::<Result<_>>()?;
        // No clock can add much more.
        let timeout = timeout.min(Duration::from_secs(u32::MAX.into()));
        Ok(Self { address, headers, timeout, pool: Mutex::new(Pool::new(timeout).into()) })
    }

    /// As much of a range as the file has, or all of it. It first tries the `target` of an earlier answer.
    pub fn get(&self, path: &Path, range: Option<&Range<u64>>, mut target: Option<&Url>) -> Result<Answer> {
        let (start, mut pauses) = (Instant::now(), PAUSES_MS.into_iter().map(Duration::from_millis));
        loop {
            let mut wished_pause = Duration::ZERO;
            let outcome = self.pool().with_connection(|agent| {
                let (mut response, target) = self.follow(agent, &self.address.url(path), target, range)?;
                let seconds = text(&response, header::RETRY_AFTER).and_then(|seconds| seconds.parse().ok());
                wished_pause = Duration::from_secs(seconds.unwrap_or(0));
                Ok(Answer { target, ..Answer::read(&mut response, range)? })
            });
            let cause = match outcome {
                Ok(answer) => return Ok(answer),
                Err(cause) => cause,
            };
            // A target may have expired.
            let may_pass = target.take().is_some() || is_passing(&cause);
            let is_in_time = |pause: &Duration| start.elapsed().saturating_add(*pause) < 2 * self.timeout;
            match pauses.next().map(|pause| pause.max(wished_pause)).filter(is_in_time) {
                Some(pause) if may_pass => std::thread::sleep(pause),
                _ => return Err(Error::io("fetch", path, cause)),
            }
        }
    }

    /// The response at the end of any redirects, and where they have led.
    fn follow(
        &self,
        agent: &Agent,
        first: &Url,
        target: Option<&Url>,
        range: Option<&Range<u64>>,
    ) -> io::Result<(Response<Body>, Option<Url>)> {
        let mut target = target.cloned();
        for _ in 0..=MOST_REDIRECTS {
            let url = target.as_ref().unwrap_or(first);
            let mut request = agent.get(url.as_str());
            for (name, value) in self.headers.iter().filter(|_| url.origin() == first.origin()) {
                request = request.header(name, value);
            }
            request = match range {
                Some(range) => {
                    request.header(header::RANGE, format!("bytes={}-{}", range.start, range.end - 1))
                }
                None => request.header(header::CACHE_CONTROL, "no-cache"),
            };
            Traffic { requests: 1, bytes: 0 }.record();
            let response = request.call().map_err(without_url)?;
            // A signature holds for one host only.
            let redirects = response.status().is_redirection() && !self.address.is_s3();
            match text(&response, header::LOCATION).filter(|_| redirects) {
                Some(location) => target = Some(redirected(first, url, location).map_err(unusable)?),
                None => return Ok((response, target)),
            }
        }
        Err(unusable("the server redirects too often"))
    }

    fn pool(&self) -> Arc<Pool> {
        let mut pool = self.pool.lock().unwrap_or_else(PoisonError::into_inner);
        if !pool.maker.is_this_process() {
            *pool = Pool::new(self.timeout).into();
        }
        Arc::clone(&pool)
    }
}

impl Pool {
    fn new(timeout: Duration) -> Self {
        #[allow(
            deprecated,
            reason = "it lacks only post-quantum key exchange, and the other takes minutes to compile"
        )]
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(rustls::crypto::ring::default_provider().into());
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("khi/", env!("CARGO_PKG_VERSION")))
            .accept_encoding("identity")
            .max_idle_connections(MOST_AT_ONCE)
            .max_idle_connections_per_host(MOST_AT_ONCE)
            .input_buffer_size(64 << 10)
            .output_buffer_size(16 << 10)
            .timeout_resolve(Some(timeout))
            .timeout_connect(Some(timeout))
            .timeout_recv_response(Some(timeout))
            .timeout_per_read(Some(timeout))
            .timeout_per_write(Some(timeout));
        let (in_use, one_is_free) = Default::default();
        Self { agent: config.build().into(), maker: Maker::this_process(), in_use, one_is_free }
    }

    /// Waits while too many are in use, so that many threads and segments cannot use up the file descriptors.
    fn with_connection<T>(&self, work: impl FnOnce(&Agent) -> T) -> T {
        let lock = || self.in_use.lock().unwrap_or_else(PoisonError::into_inner);
        let is_full = |in_use: &mut usize| *in_use >= MOST_AT_ONCE;
        *self.one_is_free.wait_while(lock(), is_full).unwrap_or_else(PoisonError::into_inner) += 1;
        let outcome = work(&self.agent);
        *lock() -= 1;
        self.one_is_free.notify_one();
        outcome
    }
}
