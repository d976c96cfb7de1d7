//! Runs the binaries in a scratch folder, and writes their input.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::OnceLock;

use khi::{BuildOptions, Builder, Schema, Value};
use serde_json::Value as Json;

/// The working directory of the commands of one test.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Holds `packages.npy`, `packages.csv` and their index, `packages.khi`.
    pub fn with_sample() -> Self {
        static INDEX: OnceLock<Vec<u8>> = OnceLock::new();
        let folder = Self::new();
        for name in ["packages.npy", "packages.csv"] {
            let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/sample");
            fs::copy(sample.join(name), folder.path(name)).unwrap();
        }
        let index = INDEX.get_or_init(|| {
            folder
                .khi("build packages.npy --attributes packages.csv --id name --metric cosine -o packages.khi")
                .ok();
            folder.read("packages.khi")
        });
        folder.write("packages.khi", index);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn write_npy<const N: usize>(&self, name: &str, vectors: &[[f32; N]]) {
        let header =
            format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {N}), }}", vectors.len());
        let mut bytes = b"\x93NUMPY\x01\x00\x76\x00".to_vec();
        bytes.extend(format!("{header:117}\n").bytes());
        bytes.extend(vectors.as_flattened().iter().flat_map(|component| component.to_le_bytes()));
        self.write(name, bytes);
    }

    /// Writes `large.npy`, whose build takes many seconds.
    #[cfg(unix)]
    pub fn write_large_npy(&self) {
        let mut random = fastrand::Rng::with_seed(1);
        let vectors: Vec<[f32; 16]> = (0..100_000).map(|_| std::array::from_fn(|_| random.f32())).collect();
        self.write_npy("large.npy", &vectors);
    }

    /// Writes an index in which row `i` has the vector `[i]`.
    pub fn write_index<const N: usize>(&self, name: &str, schema: Schema, rows: &[[Value<'_>; N]]) {
        let mut builder = Builder::create(self.path(name), schema, BuildOptions::default()).unwrap();
        for (position, values) in rows.iter().enumerate() {
            builder.push(&[position as f32], values).unwrap();
        }
        builder.finish().unwrap();
    }

    /// The names of everything in the folder, hidden files too, in order.
    pub fn listing(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `words` are the arguments, between spaces.
    pub fn khi(&self, words: &str) -> Run {
        self.program(env!("CARGO_BIN_EXE_khi"), words)
    }

    pub fn program(&self, program: &str, words: &str) -> Run {
        let mut command = Command::new(program);
        command.args(words.split_whitespace()).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Run { command, stdin: String::new() }
    }
}

#[must_use]
pub struct Run {
    pub command: Command,
    stdin: String,
}

impl Run {
    pub fn arg(mut self, argument: &str) -> Self {
        self.command.arg(argument);
        self
    }

    pub fn filter(self, filter: &str) -> Self {
        self.arg("--where").arg(filter)
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn stdin(self, text: &str) -> Self {
        Self { stdin: text.into(), ..self }
    }

    /// Expects this exit status, and returns standard output and standard error.
    #[track_caller]
    pub fn ends_with(mut self, expected: i32) -> (String, String) {
        let mut child = self.command.spawn().unwrap();
        // The command may end without reading.
        let _ = child.stdin.take().unwrap().write_all(self.stdin.as_bytes());
        let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(status.code(), Some(expected), "{:?}\n{stdout}{stderr}", self.command);
        (stdout, stderr)
    }

    /// Expects success, and returns standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        self.ends_with(0).0
    }

    /// Expects this exit status, no output, and a message that has each of `parts`.
    #[track_caller]
    pub fn fails(self, status: i32, parts: &[&str]) {
        let (stdout, stderr) = self.ends_with(status);
        assert_eq!(stdout, "");
        assert!(parts.iter().all(|part| stderr.contains(part)), "expected {parts:?} in: {stderr}");
    }

    /// The lines of a search as JSON.
    #[track_caller]
    pub fn answers(self) -> Vec<Json> {
        let lines = self.arg("--format=jsonl").ok();
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The ids that a search finds, as an array per query.
    #[track_caller]
    pub fn ids(self) -> Json {
        let ids =
            |answer: &Json| answer["hits"].as_array().unwrap().iter().map(|hit| hit["id"].clone()).collect();
        Json::Array(self.answers().iter().map(ids).collect())
    }
}
