//! `khi-inspect verify`: every checksum and every rule, with a list of what is damaged.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use khi::internals::inspect::{Damage, Inspection};
use khi::{Error, OpenOptions};
use serde_json::{Value as Json, json};

use super::{folder, show};
use crate::exit::{Failure, Outcome};
use crate::text;

/// Check every checksum and every rule of the format
#[derive(clap::Args)]
pub struct Verify {
    /// A .khi file, or a collection's folder
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

struct Problem {
    file: PathBuf,
    /// Unless the problem lies in no section.
    damage: Option<Damage>,
    message: String,
}

impl Verify {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let problems = if self.file.is_dir() { in_folder(&self.file) } else { in_file(&self.file) };
        let written = self.write(&problems, out).and_then(|()| out.flush());
        // Even if the pipe is closed, since the exit status is the verdict.
        if !problems.is_empty() {
            let count = text::counted(problems.len() as u64, "problem", "problems");
            return Err(Failure::Input(format!("{} fails verification, with {count}", self.file.display())));
        }
        Ok(written?)
    }

    fn write(&self, problems: &[Problem], out: &mut dyn Write) -> io::Result<()> {
        if self.json {
            let listed: Json = problems.iter().map(Problem::to_json).collect();
            return show::json_line(&json!({"ok": problems.is_empty(), "problems": listed}), out);
        }
        let mut line = |file: &Path, message: &str| {
            writeln!(out, "{}", text::escape(&format!("{}: {message}", file.display())))
        };
        match problems {
            [] => line(&self.file, "ok"),
            _ => problems.iter().try_for_each(|problem| line(&problem.file, &problem.message)),
        }
    }
}

fn in_file(path: &Path) -> Vec<Problem> {
    let (damage, inspection) = match Inspection::open(path).and_then(|file| Ok((file.verify()?, file))) {
        Ok(verified) => verified,
        Err(error) => return vec![Problem::of_error(&error, path)],
    };
    let of_damage =
        |damage: Damage| Problem { file: path.into(), message: damage.to_string(), damage: Some(damage) };
    let problems = damage.into_iter().map(of_damage).collect();
    match inspection.opens() {
        Ok(()) => problems,
        Err(error) => Problem::of_error(&error, path).ahead_of(problems),
    }
}

/// The library stops at the first problem, so after one each segment is looked at on its own.
fn in_folder(path: &Path) -> Vec<Problem> {
    let Err(error) = OpenOptions::new().verify(true).open(path) else { return Vec::new() };
    let problems = folder::segment_files(path).iter().flat_map(|file| in_file(file)).collect();
    Problem::of_error(&error, path).ahead_of(problems)
}

impl Problem {
    fn of_error(error: &Error, otherwise: &Path) -> Self {
        let (file, message) = (error.path().unwrap_or(otherwise), error.to_string());
        let message = message.strip_prefix(&format!("{}: ", file.display())).unwrap_or(&message);
        Self { file: file.into(), damage: None, message: message.into() }
    }

    /// Unless one of the others says the same.
    fn ahead_of(self, mut others: Vec<Self>) -> Vec<Self> {
        let repeats =
            |other: &Self| other.message == self.message && other.file.file_name() == self.file.file_name();
        if !others.iter().any(repeats) {
            others.insert(0, self);
        }
        others
    }

    fn to_json(&self) -> Json {
        json!({
            "file": self.file.to_string_lossy(),
            "section": self.damage.as_ref().map(|damage| &damage.section),
            "offset": self.damage.as_ref().map(|damage| damage.offset),
            "message": self.message,
        })
    }
}
