//! Files that are compressed as a whole, with gzip or zstd.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use crate::{Options, Result};

/// The bounds that zstd sets on the logarithm of its window, which is what a decoder holds.
const WINDOW_LOGS: std::ops::RangeInclusive<u32> = 10..=31;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    /// With the logarithm of the largest window that the memory budget allows.
    Zstd(u32),
}

impl Compression {
    /// A lower-case name without its `.gz` or `.zst`, if it has one.
    pub fn strip_extension(name: &str) -> Option<&str> {
        [".gz", ".zst", ".zstd"].iter().find_map(|extension| name.strip_suffix(extension))
    }

    pub fn detect(head: &[u8], options: &Options) -> Result<Option<Self>> {
        match head {
            [0x1f, 0x8b, 0x08, ..] => Ok(Some(Self::Gzip)),
            // The second is a frame to be skipped, with which pzstd starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                // The window gets half of the readers' memory. A decoder refuses a larger one at its first read.
                let allowed =
                    (options.allowance() / 2).max(1).ilog2().clamp(*WINDOW_LOGS.start(), *WINDOW_LOGS.end());
                let needed = (allowed..=*WINDOW_LOGS.end()).find(|&log| accepts_window(head, log));
                if let Some(log) = needed.filter(|&log| log > allowed) {
                    options.afford(2 << log, "the window of the file's zstd compression")?;
                }
                Ok(Some(Self::Zstd(allowed)))
            }
            _ => Ok(None),
        }
    }

    pub fn decoder(self, packed: impl Read + Send + 'static) -> Result<Box<dyn Read + Send>> {
        let Self::Zstd(window_log) = self else {
            return Ok(Box::new(GzipMembers(Some(GzDecoder::new(BufReader::with_capacity(
                32 << 10,
                packed,
            ))))));
        };
        let mut decoder = zstd::Decoder::new(packed)?;
        decoder.window_log_max(window_log)?;
        Ok(Box::new(decoder))
    }
}

fn accepts_window(head: &[u8], log: u32) -> bool {
    let read = zstd::Decoder::with_buffer(head).and_then(|mut decoder| {
        decoder.window_log_max(log)?;
        decoder.read(&mut [0])
    });
    // The head may well end before the first block does.
    !read.is_err_and(|error| error.kind() != io::ErrorKind::UnexpectedEof)
}

/// The members of a gzip file, one after the other. flate2's own reader of them refuses zeros after the last.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(out)?;
            if read > 0 || out.is_empty() {
                return Ok(read);
            }
            match member.get_mut().fill_buf()?.first() {
                None => self.0 = None,
                Some(0) => member.get_mut().consume(1),
                Some(_) => self.0 = self.0.take().map(|member| GzDecoder::new(member.into_inner())),
            }
        }
        Ok(0)
    }
}
