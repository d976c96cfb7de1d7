//! What the small files of a collection share: a frame with a version and a checksum.

use std::io::{self, Read};

use byteorder::{LE, ReadBytesExt};

use crate::{Error, ErrorKind, Result};

/// One kind of small file: its magic, the version, a body, and the checksum of all that.
pub(crate) struct Frame {
    pub name: &'static str,
    pub magic: [u8; 8],
    /// The highest version that this release reads.
    pub newest: u32,
}

impl Frame {
    pub fn wrap(&self, version: u32, body: &[u8]) -> Vec<u8> {
        let mut file = [&self.magic[..], &version.to_le_bytes(), body].concat();
        file.extend(crc32fast::hash(&file).to_le_bytes());
        file
    }

    /// Checks the frame, and has `parse` read the whole body, given its version.
    pub fn parse<T>(&self, file: &[u8], parse: impl FnOnce(u32, &mut &[u8]) -> io::Result<T>) -> Result<T> {
        let damaged = |problem: &str| Error::corrupt(format!("the {} is damaged: {problem}", self.name));
        let rest = file.strip_prefix(&self.magic).ok_or_else(|| damaged("it does not start as one does"))?;
        let (version, mut body, checksum) = rest
            .split_first_chunk()
            .and_then(|(version, rest)| rest.split_last_chunk().map(|(body, last)| (version, body, last)))
            .ok_or_else(|| damaged("it is cut short"))?;
        // Every version keeps the frame, so damage is not taken for a newer version.
        if crc32fast::hash(&file[..file.len() - checksum.len()]) != u32::from_le_bytes(*checksum) {
            return Err(damaged("its checksum does not match"));
        }
        let (version, newest) = (u32::from_le_bytes(*version), self.newest);
        if version == 0 {
            return Err(damaged("its version is 0"));
        }
        if version > newest {
            let message = format!("it has version {version}, and this khi reads up to version {newest}");
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        match parse(version, &mut body) {
            Ok(parsed) if body.is_empty() => Ok(parsed),
            Ok(_) => Err(damaged("bytes are left over")),
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Err(damaged("it is cut short")),
            Err(cause) => Err(damaged(&cause.to_string())),
        }
    }
}

pub(crate) fn require(rule_holds: bool, problem: &'static str) -> io::Result<()> {
    if rule_holds { Ok(()) } else { Err(io::Error::other(problem)) }
}

/// Appends `bytes` behind their length.
pub(crate) fn put_bytes(bytes: &[u8], output: &mut Vec<u8>) {
    output.extend((bytes.len() as u32).to_le_bytes());
    output.extend(bytes);
}

pub(crate) fn take_bytes<'a>(input: &mut &'a [u8]) -> io::Result<&'a [u8]> {
    let length = input.read_u32::<LE>()? as usize;
    input.split_off(..length).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
}

pub(crate) fn take_flag(input: &mut impl Read) -> io::Result<bool> {
    let byte = input.read_u8()?;
    require(byte <= 1, "a flag is neither 0 nor 1").map(|()| byte == 1)
}
