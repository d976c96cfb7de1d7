//! Writes the binary formats, from their specifications or with their own crates.

use std::io::Write;

use arrow_array::RecordBatch;
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use rawzip::CompressionMethod;

/// Numbers in a NumPy type, such as `<f4`, or `<b2` for bfloat16.
pub fn encode(numbers: impl IntoIterator<Item = f32>, descr: &str) -> Vec<u8> {
    let encode = |number: f32| {
        let mut bytes = match &descr[1..] {
            "b2" => half::bf16::from_f32(number).to_le_bytes().to_vec(),
            "f2" => half::f16::from_f32(number).to_le_bytes().to_vec(),
            "f4" => number.to_le_bytes().to_vec(),
            "f8" => f64::from(number).to_le_bytes().to_vec(),
            integer => (number as i64).to_le_bytes()[..integer[1..].parse().unwrap()].to_vec(),
        };
        if descr.starts_with('>') {
            bytes.reverse();
        }
        bytes
    };
    numbers.into_iter().flat_map(encode).collect()
}

pub fn npy_header(descr: &str, fortran: bool, shape: &str) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let dict = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{dict:117}\n").as_bytes()].concat()
}

pub fn npy(vectors: &[Vec<f32>], descr: &str, fortran: bool) -> Vec<u8> {
    let header = npy_header(descr, fortran, &format!("({}, {})", vectors.len(), vectors[0].len()));
    [header, encode(if fortran { by_columns(vectors) } else { vectors.concat() }, descr)].concat()
}

fn by_columns(rows: &[Vec<f32>]) -> Vec<f32> {
    (0..rows[0].len()).flat_map(|column| rows.iter().map(move |row| row[column])).collect()
}

pub fn word(number: usize) -> Vec<u8> {
    (number as u32).to_le_bytes().to_vec()
}

pub fn vecs(vectors: &[Vec<f32>], descr: &str) -> Vec<u8> {
    vectors.iter().flat_map(|vector| [word(vector.len()), encode(vector.clone(), descr)].concat()).collect()
}

pub fn bin(vectors: &[Vec<f32>], descr: &str) -> Vec<u8> {
    [word(vectors.len()), word(vectors[0].len()), encode(vectors.concat(), descr)].concat()
}

pub fn meta(names: &[&str], rows: &[Vec<f32>]) -> Vec<u8> {
    let spelled = names.iter().flat_map(|name| [word(name.len()), name.as_bytes().to_vec()].concat());
    [word(names.len()), spelled.collect(), word(rows.len()), encode(by_columns(rows), "<f4")].concat()
}

pub fn parquet(batch: &RecordBatch) -> Vec<u8> {
    parquet_with(batch, Compression::SNAPPY)
}

pub fn parquet_with(batch: &RecordBatch, codec: Compression) -> Vec<u8> {
    let properties =
        WriterProperties::builder().set_compression(codec).set_max_row_group_row_count(Some(2_200));
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub fn ipc_file(batch: &RecordBatch, codec: Option<CompressionType>) -> Vec<u8> {
    let options = IpcWriteOptions::default().try_with_compression(codec).unwrap();
    let mut writer = FileWriter::try_new_with_options(Vec::new(), &batch.schema(), options).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub fn ipc_stream(batches: &[RecordBatch]) -> Vec<u8> {
    let mut writer = StreamWriter::try_new(Vec::new(), &batches[0].schema()).unwrap();
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    writer.into_inner().unwrap()
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut writer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    writer.write_all(content.as_ref()).unwrap();
    writer.finish().unwrap()
}

pub fn utf16(text: &str, big_endian: bool) -> Vec<u8> {
    text.encode_utf16().flat_map(if big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect()
}

pub fn zstd(content: impl AsRef<[u8]>) -> Vec<u8> {
    zstd::encode_all(content.as_ref(), 1).unwrap()
}

pub fn zip(members: &[(&str, Vec<u8>)], is_compressed: bool) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, content) in members {
        let method = if is_compressed { CompressionMethod::DEFLATE } else { CompressionMethod::STORE };
        let (mut entry, config) = archive.new_file(*name).compression_method(method).start().unwrap();
        let sink: Box<dyn Write> = match is_compressed {
            true => Box::new(flate2::write::DeflateEncoder::new(&mut entry, flate2::Compression::fast())),
            false => Box::new(&mut entry),
        };
        let mut writer = config.wrap(sink);
        writer.write_all(content).unwrap();
        let descriptor = writer.finish().unwrap().1;
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

/// Each tensor is a name, a type, a shape and the bytes.
pub fn safetensors(tensors: &[(&str, &str, &[usize], Vec<u8>)]) -> Vec<u8> {
    let (mut header, mut data) = (serde_json::json!({"__metadata__": {"format": "pt"}}), Vec::new());
    for (name, kind, shape, bytes) in tensors {
        let offsets = [data.len(), data.len() + bytes.len()];
        header[name] = serde_json::json!({"dtype": kind, "shape": shape, "data_offsets": offsets});
        data.extend(bytes);
    }
    let header = header.to_string();
    [word(header.len()), word(0), header.into(), data].concat()
}
