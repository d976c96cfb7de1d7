//! One input file: finds its format, and opens it as often as a reader needs.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::read::MultiGzDecoder;

use super::element::Element;
use crate::error::refuse;
use crate::{Error, Options, Result};

/// Enough of a file's start for every signature, and for the spaces before a JSON value.
const HEAD_BYTES: u64 = 256;
const COPY_BYTES: usize = 256 << 10;
const GZIP: &[u8] = b"\x1f\x8b\x08";

/// Formats that people try and that we do not read, each with what to do about it.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "a zip archive, such as .npz or .xlsx: save an array as .npy, and a sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook: save the sheet as CSV"),
    (b"\x89HDF", "an HDF5 file: save the array as .npy"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it first"),
    (b"\xfd7zXZ", "compressed with xz: unpack it first"),
    (b"BZh91AY", "compressed with bzip2: unpack it first"),
    (b"FEA1", "a Feather file of version 1: save it as version 2"),
    (b"SQLite format 3", "an SQLite database: export the table as CSV"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Parquet,
    Ipc,
    Npy,
    /// Each vector follows its own length: `.fvecs`.
    Vecs(Element),
    /// The vectors follow their number and length: `.fbin`.
    Bin(Element),
    /// The attributes of the paper's data sets.
    Meta,
    Csv,
    Json,
}

impl Format {
    /// The format that a file's name promises.
    pub fn of_name(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        let (stem, extension) = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?;
        Some(match extension {
            "parquet" | "parq" | "pq" => Self::Parquet,
            "arrow" | "arrows" | "feather" | "ipc" => Self::Ipc,
            "npy" => Self::Npy,
            "fvecs" => Self::Vecs(Element::F32),
            "bvecs" => Self::Vecs(Element::U8),
            "ivecs" => Self::Vecs(Element::I32),
            "fbin" => Self::Bin(Element::F32),
            "u8bin" => Self::Bin(Element::U8),
            "i8bin" => Self::Bin(Element::I8),
            "bin" if stem.ends_with("meta") => Self::Meta,
            "bin" => Self::Bin(Element::F32),
            "csv" | "tsv" | "tab" => Self::Csv,
            "jsonl" | "ndjson" | "json" => Self::Json,
            _ => return None,
        })
    }

    pub fn is_matrix(self) -> bool {
        matches!(self, Self::Npy | Self::Vecs(_) | Self::Bin(_))
    }

    /// Whether the format starts with bare numbers, which may by chance look like another's signature.
    fn lacks_signature(self) -> bool {
        matches!(self, Self::Vecs(_) | Self::Bin(_) | Self::Meta)
    }

    fn detect(named: Option<Self>, head: &[u8]) -> Result<Self> {
        if let Some(format) = named.filter(|format| format.lacks_signature()) {
            return Ok(format);
        }
        if let Some((_, what)) = FOREIGN.iter().find(|(signature, _)| head.starts_with(signature)) {
            refuse!("the file is {what}");
        }
        // The bytes of a byte-order mark, and the zeros of UTF-16, are passed over with the spaces.
        let first = head.iter().find(|byte| byte.is_ascii_graphic());
        Ok(match (head, named) {
            ([], Some(Self::Json)) => Self::Json,
            ([], _) => refuse!("the file is empty"),
            ([0x93, b'N', b'U', b'M', b'P', b'Y', ..], _) => Self::Npy,
            ([b'P', b'A', b'R', b'1' | b'E', ..], Some(Self::Parquet)) => Self::Parquet,
            ([b'P', b'A', b'R', b'1', 0..=0x1f, ..], _) => Self::Parquet,
            ([b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..], _) => Self::Ipc,
            _ if head.starts_with(b"version https://git-lfs") => {
                refuse!("the file is a Git LFS pointer: fetch its content with git lfs pull")
            }
            (_, Some(Self::Npy)) => refuse!("the file does not start as a .npy file does"),
            (_, Some(Self::Parquet)) => refuse!("the file does not start as a Parquet file does"),
            (_, Some(Self::Ipc)) => refuse!("the file does not start as an Arrow IPC file does"),
            (_, Some(format)) => format,
            _ if matches!(first, Some(b'{' | b'[')) => Self::Json,
            _ => Self::Csv,
        })
    }
}

#[derive(Clone)]
pub(crate) struct DataFile {
    pub path: PathBuf,
    pub format: Format,
    /// A nameless temporary file that stands in for a pipe or for a gzipped binary file.
    copy: Option<Arc<File>>,
    gzipped: bool,
}

impl DataFile {
    pub fn new(path: &Path, options: &Options) -> Result<Self> {
        Self::inspect(path, options).map_err(|error| error.in_file(path))
    }

    fn inspect(path: &Path, options: &Options) -> Result<Self> {
        let mut file = Self { path: path.to_owned(), format: Format::Csv, copy: None, gzipped: false };
        let original = file.open()?;
        if !original.metadata()?.is_file() {
            file.copy = Some(copy(original, options)?);
        }
        let named = Format::of_name(path);
        let named_gz = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        file.gzipped =
            (named_gz || !named.is_some_and(Format::lacks_signature)) && file.head()?.starts_with(GZIP);
        file.format = Format::detect(named, &file.head()?)?;
        if file.gzipped && !matches!(file.format, Format::Csv | Format::Json) {
            file.copy = Some(copy(file.stream()?, options)?);
            file.gzipped = false;
        }
        Ok(file)
    }

    /// The file, at its start. Handles may share their position, so each reader seeks for itself.
    pub fn open(&self) -> Result<File> {
        let Some(copy) = &self.copy else {
            return File::open(&self.path).map_err(|cause| Error::io("open", cause));
        };
        let mut file = copy.try_clone()?;
        file.rewind()?;
        Ok(file)
    }

    /// The content from its start, unpacked.
    pub fn stream(&self) -> Result<Box<dyn Read + Send>> {
        let file = self.open()?;
        Ok(if self.gzipped { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) })
    }

    fn head(&self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.stream()?.take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(head)
    }
}

fn copy(mut content: impl Read, options: &Options) -> Result<Arc<File>> {
    let folder = options.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
    let failed = |cause| Error::io(&format!("make a temporary copy in {}", folder.display()), cause);
    let mut copy = tempfile::tempfile_in(&folder).map_err(failed)?;
    let mut piece = Vec::with_capacity(COPY_BYTES);
    while content.by_ref().take(COPY_BYTES as u64).read_to_end(&mut piece)? > 0 {
        options.check_cancelled()?;
        copy.write_all(&piece).map_err(failed)?;
        piece.clear();
    }
    Ok(Arc::new(copy))
}
