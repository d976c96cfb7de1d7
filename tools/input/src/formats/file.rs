//! One input file: finds its format, and opens it as often as a reader needs.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::compression::Compression;
use super::{foreign, index, text};
use crate::element::Element;
use crate::error::refuse;
use crate::{Error, Options, Result};

/// Enough of a file's start for every signature, and for the spaces before a JSON value.
const HEAD_BYTES: u64 = 512;
/// Enough of a file's start to tell text from other bytes.
const TEXT_SAMPLE_BYTES: u64 = 64 << 10;
const COPY_BYTES: usize = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Parquet,
    Ipc,
    /// An index file, or the folder of a collection.
    Index,
    Npy,
    Npz,
    Safetensors,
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
        let (stem, extension) = Compression::strip_extension(&name).unwrap_or(&name).rsplit_once('.')?;
        Some(match extension {
            "parquet" | "parq" | "pq" => Self::Parquet,
            "arrow" | "arrows" | "feather" | "ipc" => Self::Ipc,
            "khi" => Self::Index,
            "npy" => Self::Npy,
            "npz" => Self::Npz,
            "safetensors" => Self::Safetensors,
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
        matches!(self, Self::Npy | Self::Npz | Self::Safetensors | Self::Vecs(_) | Self::Bin(_))
    }

    /// Whether the format starts with bare numbers, which may by chance look like another's signature.
    fn lacks_signature(self) -> bool {
        matches!(self, Self::Vecs(_) | Self::Bin(_) | Self::Meta)
    }

    fn detect(named: Option<Self>, head: &[u8]) -> Result<Self> {
        if let Some(format) = named.filter(|format| format.lacks_signature()) {
            return Ok(format);
        }
        // The bytes of a byte-order mark, and the zeros of UTF-16, are passed over with the spaces.
        let first = head.iter().find(|byte| byte.is_ascii_graphic());
        Ok(match (head, named) {
            ([], Some(Self::Json)) => Self::Json,
            ([], _) => refuse!("the file is empty"),
            _ if head.starts_with(&index::SIGNATURE) => Self::Index,
            ([0x93, b'N', b'U', b'M', b'P', b'Y', ..], _) => Self::Npy,
            ([b'P', b'A', b'R', b'1' | b'E', ..], Some(Self::Parquet)) => Self::Parquet,
            ([b'P', b'A', b'R', b'1', 0..=0x1f, ..], _) => Self::Parquet,
            ([b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..], _) => Self::Ipc,
            // A stream from before Arrow 0.15 starts with a message's length, and its root's offset.
            ([_, _, _, 0, 8 | 12 | 16 | 20 | 24, 0, 0, 0, ..], None | Some(Self::Ipc)) => Self::Ipc,
            ([b'P', b'K', 3, 4, ..], _) => Self::Npz,
            // The length of the JSON header, in 64 bits.
            ([_, _, _, _, 0, 0, 0, 0, b'{', ..], _) => Self::Safetensors,
            (_, Some(Self::Npy)) => refuse!("the file does not start as a .npy file does"),
            (_, Some(Self::Npz)) => refuse!("the file does not start as a .npz file does"),
            (_, Some(Self::Safetensors)) => refuse!("the file does not start as a safetensors file does"),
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
    /// A nameless temporary file that stands in for a pipe or for a compressed binary file.
    copy: Option<Arc<File>>,
    compression: Option<Compression>,
}

impl DataFile {
    pub fn new(path: &Path, options: &Options) -> Result<Self> {
        if index::is_collection(path) {
            return Ok(Self { path: path.to_owned(), format: Format::Index, copy: None, compression: None });
        }
        let original = File::open(path).map_err(|cause| Error::io("open", cause))?;
        let is_pipe = !original.metadata()?.is_file();
        Self::inspect(path, is_pipe.then(|| copy(original, options)).transpose()?, options)
    }

    /// A file with the rest of `content`. `name` stands for it in messages.
    pub fn of_reader(name: &Path, content: impl Read, options: &Options) -> Result<Self> {
        Self::inspect(name, Some(copy(content, options)?), options)
    }

    fn inspect(path: &Path, copy: Option<Arc<File>>, options: &Options) -> Result<Self> {
        let mut file = Self { path: path.to_owned(), format: Format::Csv, copy, compression: None };
        let named = Format::of_name(path);
        let is_named_compressed =
            Compression::strip_extension(&path.to_string_lossy().to_ascii_lowercase()).is_some();
        if is_named_compressed || !named.is_some_and(Format::lacks_signature) {
            file.compression = Compression::detect(&file.head(HEAD_BYTES)?, options)?;
        }
        let head = file.head(HEAD_BYTES)?;
        file.format = Format::detect(named, &head).map_err(|error| file.or_foreign(error))?;
        if file.format == Format::Index && (file.copy.is_some() || file.compression.is_some()) {
            refuse!(
                "an index cannot be read from a pipe, or while it is compressed: save it as a plain file"
            );
        }
        if !matches!(file.format, Format::Csv | Format::Json) {
            return if file.compression.is_some() {
                file.with_content(file.stream()?, options)
            } else {
                Ok(file)
            };
        }
        let is_binary = text::is_binary(&file.head(TEXT_SAMPLE_BYTES)?, options)?;
        match foreign::describe(&head, is_binary) {
            Some(what) => refuse!("the file is {what}"),
            None if is_binary => refuse!(
                "the file is neither text nor a format that its first bytes or its name tell; if it is UTF-16, say {}",
                options.flag("encoding", "utf-16")
            ),
            None => Ok(file),
        }
    }

    /// Replaces the error of a file that failed to open, if its first bytes show a format that khi does not read.
    pub fn or_foreign(&self, error: Error) -> Error {
        let head = self.head(HEAD_BYTES).unwrap_or_default();
        let what = foreign::describe(&head, text::is_binary(&head, &Options::default()).unwrap_or(false));
        what.map_or(error, |what| Error::invalid(format!("the file is {what}")))
    }

    /// A stand-in for this file that holds `content`, which was unpacked from it.
    pub fn with_content(&self, content: impl Read, options: &Options) -> Result<Self> {
        Ok(Self { copy: Some(copy(content, options)?), compression: None, ..self.clone() })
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
        match self.compression {
            Some(compression) => compression.decoder(file),
            None => Ok(Box::new(file)),
        }
    }

    fn head(&self, bytes: u64) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.stream()?.take(bytes).read_to_end(&mut head)?;
        Ok(head)
    }
}

fn copy(mut content: impl Read, options: &Options) -> Result<Arc<File>> {
    let mut copy = options.scratch_file()?;
    let mut piece = Vec::with_capacity(COPY_BYTES);
    while content.by_ref().take(COPY_BYTES as u64).read_to_end(&mut piece)? > 0 {
        options.check_cancelled()?;
        copy.write_all(&piece).map_err(|cause| Error::io("make a temporary copy", cause))?;
        piece.clear();
    }
    Ok(Arc::new(copy))
}
