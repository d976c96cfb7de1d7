//! `khi-inspect verify`: every checksum and every rule, with a list of what is damaged.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use khi::Error;
use khi::internals::inspect::{Damage, Place};
use serde_json::{Value as Json, json};

use super::{folder, show};
use crate::exit::{Failure, Outcome};
use crate::location::Location;
use crate::text;

/// Check every checksum and every rule of the format
#[derive(clap::Args)]
pub struct Verify {
    #[command(flatten)]
    index: Location,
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
        let place = self.index.place()?;
        let path = place.path();
        let problems = if place.is_collection() { in_folder(&place) } else { in_file(&place, path) };
        let written = self.write(path, &problems, out).and_then(|()| out.flush());
        // Even if the pipe is closed, since the exit status is the verdict.
        if !problems.is_empty() {
            let count = text::counted(problems.len() as u64, "problem", "problems");
            return Err(Failure::Input(format!("{} fails verification, with {count}", path.display())));
        }
        Ok(written?)
    }

    fn write(&self, path: &Path, problems: &[Problem], out: &mut dyn Write) -> io::Result<()> {
        if self.json {
            let listed: Json = problems.iter().map(Problem::to_json).collect();
            return show::json_line(&json!({"ok": problems.is_empty(), "problems": listed}), out);
        }
        let mut line = |file: &Path, message: &str| {
            writeln!(out, "{}", text::escape(&format!("{}: {message}", file.display())))
        };
        match problems {
            [] => line(path, "ok"),
            _ => problems.iter().try_for_each(|problem| line(&problem.file, &problem.message)),
        }
    }
}

fn in_file(place: &Place, path: &Path) -> Vec<Problem> {
    let (damage, inspection) = match place.inspect(path).and_then(|file| Ok((file.verify()?, file))) {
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
fn in_folder(place: &Place) -> Vec<Problem> {
    let Err(error) = place.open().and_then(|index| index.verify()) else { return Vec::new() };
    let problems = folder::segment_files(place).iter().flat_map(|file| in_file(place, file)).collect();
    Problem::of_error(&error, place.path()).ahead_of(problems)
}

impl Problem {
    fn of_error(error: &Error, otherwise: &Path) -> Self {
        Self { file: error.path().unwrap_or(otherwise).into(), damage: None, message: error.message().into() }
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
