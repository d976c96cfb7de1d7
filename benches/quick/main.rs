//! A benchmark of about a minute on generated data: each kernel on rows that fit the cache, then builds, walks and
//! scans on rows that do not.
//!
//!     cargo bench --bench quick                     this checkout
//!     cargo bench --bench quick -- OTHER_PROGRAM    beside the same benchmark, built in another checkout
//!
//! Every measurement is a process of its own, and the programs take turns, so that noise hits them alike.

mod cases;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use cases::{CASES, Outcome};

/// A case runs lap after lap for this long. The fastest counts, since noise only ever adds time.
const CASE_TIME: Duration = Duration::from_secs(5);

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    match &arguments[..] {
        [lap, case, folder] if lap == "lap" => {
            println!("{}", CASES[case.parse::<usize>()?].measure(folder.as_ref())?)
        }
        others => compare(others)?,
    }
    Ok(())
}

fn compare(others: &[String]) -> Outcome<()> {
    let programs = [std::env::current_exe()?].into_iter().chain(others.iter().map(PathBuf::from));
    let programs =
        programs.map(|program| Ok((program, tempfile::tempdir()?))).collect::<Outcome<Vec<_>>>()?;
    println!("{}, with the {} kernels", programs[0].0.display(), khi::kernel_name());
    for (number, case) in CASES.iter().enumerate() {
        let mut rates = vec![0.0_f64; programs.len()];
        let start = Instant::now();
        while start.elapsed() < CASE_TIME {
            for (rate, (program, folder)) in rates.iter_mut().zip(&programs) {
                *rate = rate.max(lap(program, number, folder.path())?);
            }
        }
        let ratios = rates[1..].iter().map(|other| format!("{:8.2}× the other", rates[0] / other));
        println!("{:52}{:10.0} a second{}", case.name, rates[0], ratios.collect::<String>());
    }
    Ok(())
}

fn lap(program: &Path, case: usize, folder: &Path) -> Outcome<f64> {
    let output = Command::new(program).args(["lap", &case.to_string()]).arg(folder).output()?;
    if !output.status.success() {
        return Err(format!("{}: {}", program.display(), String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}
