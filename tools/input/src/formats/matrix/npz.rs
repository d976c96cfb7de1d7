//! NumPy's `.npz` files: zip archives of `.npy` files.

use std::io::{self, Read};

use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, FileReader, ZipArchive, ZipArchiveEntryWayfinder};

use super::npy::Header;
use super::{Array, archive};
use crate::error::{quote, refuse};
use crate::formats::file::DataFile;
use crate::{Error, Options, Result};

/// How much is read between two looks at whether the user has cancelled.
const CHECK_BYTES: u64 = 8 << 20;
/// About what is held for each member of the archive, besides its name.
const MEMBER_BYTES: usize = 256;

struct Member {
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
}

impl Member {
    /// The unpacked bytes. Reading them to their end checks their number and their checksum.
    fn open<'a>(&self, zip: &'a ZipArchive<FileReader>) -> Result<Box<dyn Read + 'a>> {
        let entry = zip.get_entry(self.place)?;
        Ok(match self.method {
            CompressionMethod::STORE => Box::new(entry.verifying_reader(entry.reader())),
            CompressionMethod::DEFLATE => {
                Box::new(entry.verifying_reader(DeflateDecoder::new(entry.reader())))
            }
            _ => refuse!("the archive's compression is not supported: save it with numpy.savez_compressed"),
        })
    }
}

pub(super) fn open(file: &DataFile, options: &Options) -> Result<Array> {
    let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
    let zip = ZipArchive::from_file(file.open()?, &mut buffer)?;
    let (mut members, mut arrays, mut held) = (Vec::new(), Vec::new(), 0);
    let mut entries = zip.entries(&mut buffer);
    while let Some(entry) = entries.next_entry()? {
        let path = entry.file_path();
        let Some(name) = path.as_ref().strip_suffix(b".npy") else { continue };
        held += (MEMBER_BYTES + name.len()) as u64;
        options.afford(held, "the archive's list of arrays")?;
        let member = Member { place: entry.wayfinder(), method: entry.compression_method() };
        // An array that khi cannot read is no matrix, and is an error only if it is chosen.
        let axes = Header::read(&mut member.open(&zip)?).map_or(0, |header| header.shape.len());
        arrays.push((String::from_utf8_lossy(name).into_owned(), axes));
        members.push(member);
    }
    if arrays.is_empty() {
        return Err(file.or_foreign(Error::invalid("the zip archive holds no array")));
    }
    let (chosen, notice) = archive::choose(&arrays, options)?;
    let (name, member) = (arrays.swap_remove(chosen).0, &members[chosen]);

    let (mut content, size) = (member.open(&zip)?, member.place.uncompressed_size_hint());
    let layout = Header::read(&mut content).and_then(|header| header.layout(size));
    let mut layout = layout.map_err(|error| error.within(format_args!("array {}", quote(&name))))?;
    let file = if member.method == CompressionMethod::STORE {
        // The numbers will be read in place, after this pass for their checksum.
        while io::copy(&mut content.by_ref().take(CHECK_BYTES), &mut io::sink())? > 0 {
            options.check_cancelled()?;
        }
        layout.start += zip.get_entry(member.place)?.compressed_data_range().0;
        file.clone()
    } else {
        layout.start = 0;
        file.with_content(content, options)?
    };
    Ok(Array { file, layout, name: Some(name), notice })
}

impl From<rawzip::Error> for Error {
    fn from(cause: rawzip::Error) -> Self {
        Self::invalid(format!("the zip archive is damaged or cut short: {cause}"))
    }
}
