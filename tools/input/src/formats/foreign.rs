//! Names the formats that people try and that khi does not read, each with what to do about it.

const HDF5: &str = "an HDF5 file, which Python converts in two lines: import h5py, numpy; \
    numpy.save(\"vectors.npy\", h5py.File(\"FILE\")[\"DATASET\"])";
const PICKLE: &str = "a Python pickle: load it, and save an array as .npy or a table as Parquet";
const FAISS: &str = "a FAISS index: save its vectors with numpy.save(\"vectors.npy\", index.reconstruct_n())";

/// What the file is, to complete "the file is ...". A signature that text could start with needs `is_binary`.
pub(super) fn describe(head: &[u8], is_binary: bool) -> Option<&'static str> {
    let at =
        |offset: usize, signature: &[u8]| head.get(offset..).is_some_and(|rest| rest.starts_with(signature));
    let starts = |signature| at(0, signature);
    Some(match head {
        _ if starts(b"version https://git-lfs") => "a Git LFS pointer: fetch its content with git lfs pull",
        _ if starts(b"\x89HDF") => HDF5,
        _ if starts(b"\xd0\xcf\x11\xe0") => "an Excel workbook: save the sheet as CSV",
        _ if starts(b"\xfd7zXZ") => "compressed with xz: unpack it first",
        _ if starts(b"BZh") && at(4, b"1AY") => "compressed with bzip2: unpack it first",
        _ if starts(b"FEA1") => "a Feather file of version 1: save it as version 2",
        _ if starts(b"SQLite format 3") => "an SQLite database: export the table as CSV",
        [0x80, 2..=5, ..] => PICKLE,
        _ if !is_binary => return None,
        _ if starts(b"\x93NUMPY") => "a .npy file under the name of another format: rename it",
        _ if starts(b"PK\x03\x04") => zip(head),
        _ if starts(b"\x04\x22\x4d\x18") => "compressed with LZ4: unpack it first",
        [0x1f, 0x8b, 0x08, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            "compressed twice, or its name lacks the .gz or .zst of its compression"
        }
        _ if starts(b"7z\xbc\xaf") || at(257, b"ustar") => "an archive of files: unpack it first",
        _ if starts(b"ORC") => "an ORC file: save the table as Parquet",
        _ if starts(b"Obj\x01") => "an Avro file: save the table as Parquet",
        _ if at(8, b"DUCK") => "a DuckDB database: copy the table to Parquet",
        _ if starts(b"MATLAB") => "a MATLAB file: load it with scipy.io.loadmat, and save the matrix as .npy",
        _ if starts(b"GGUF") => "a GGUF model: save the tensor as .npy or safetensors",
        _ if starts(b"\xba\x16\x4f\x2f") => "a fastText model: give its .vec file",
        [b'I', b'x' | b'w' | b'v' | b'H' | b'B' | b'N', _, _, _, _, 0, 0, ..] => FAISS,
        _ if starts_with_two_counts(head) => {
            "in word2vec's binary format: save it as text, with gensim's save_word2vec_format"
        }
        _ => return None,
    })
}

/// What a zip archive without NumPy arrays is, by the name of its first member.
fn zip(head: &[u8]) -> &'static str {
    let holds = |name: &[u8]| head.windows(name.len()).any(|part| part == name);
    if holds(b"data.pkl") {
        "a PyTorch file: load it, and save the tensor as .npy or safetensors"
    } else {
        "a zip archive but no .npz file: unpack it, or save a sheet of .xlsx as CSV"
    }
}

fn starts_with_two_counts(head: &[u8]) -> bool {
    let line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let counts = std::str::from_utf8(line).ok().and_then(|line| line.split_once(' '));
    counts
        .is_some_and(|(words, dimensions)| words.parse::<u64>().is_ok() && dimensions.parse::<u64>().is_ok())
}
