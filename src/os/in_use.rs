//! Getting past Windows' refusal to replace, remove or open a file that is in use. Elsewhere each step is tried once.
//!
//! A reader or a virus scanner holds a file for a moment, so it is enough to wait. A memory map holds it for good,
//! but a mapped file may still be renamed.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

/// Windows says this of a file that is mapped, or is being removed, and of one that is really out of bounds.
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;

/// A virus scanner is done with a small file well within this time.
const PATIENCE: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(1);

/// The unit tests play Windows on any system.
fn windows_code(cause: &io::Error) -> Option<i32> {
    cause.raw_os_error().filter(|_| cfg!(any(windows, test)))
}

/// Repeats `attempt` for a while, if it fails because a file is in use.
pub(super) fn patiently<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let is_in_use = |cause| matches!(cause, Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION));
    let start = Instant::now();
    loop {
        match attempt() {
            Err(cause) if is_in_use(windows_code(&cause)) && start.elapsed() < PATIENCE => {
                std::thread::sleep(PAUSE);
            }
            outcome => return outcome,
        }
    }
}

/// Renames `new` over `target`. If Windows refuses that and there is a place `aside`, the old file moves there
/// first, and `target` is missing for an instant.
pub(super) fn rename_over(
    new: &Path,
    target: &Path,
    aside: Option<&Path>,
    rename: impl Fn(&Path, &Path) -> io::Result<()>,
) -> io::Result<()> {
    patiently(|| match (rename(new, target), aside) {
        (Err(cause), Some(aside)) if windows_code(&cause) == Some(ERROR_ACCESS_DENIED) => {
            rename(target, aside).map_err(|_| cause)?;
            rename(new, target).inspect_err(|_| _ = patiently(|| rename(aside, target)))
        }
        (outcome, _) => outcome,
    })
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::fs;

    use super::*;

    /// Renames `new` over `target`, where `refusal` says which renames fail, and how. Returns the outcome and what
    /// `new`, `target` and `aside` then hold.
    fn replace(may_move: bool, refusal: impl Fn(&Path, &Path) -> Option<i32>) -> (Option<i32>, [String; 3]) {
        let folder = tempfile::tempdir().unwrap();
        let [new, target, aside] = ["new", "target", "aside"].map(|name| folder.path().join(name));
        fs::write(&new, "new").and_then(|()| fs::write(&target, "old")).unwrap();
        let rename = |from: &Path, to: &Path| match refusal(from, to) {
            Some(code) => Err(io::Error::from_raw_os_error(code)),
            None => fs::rename(from, to),
        };
        let outcome = rename_over(&new, &target, may_move.then_some(&aside), rename);
        let contents = [new, target, aside].map(|path| fs::read_to_string(path).unwrap_or_default());
        (outcome.err().and_then(|cause| cause.raw_os_error()), contents)
    }

    fn mapped(_from: &Path, to: &Path) -> Option<i32> {
        to.exists().then_some(ERROR_ACCESS_DENIED)
    }

    #[test]
    fn a_file_that_is_held_for_a_moment_is_waited_for() {
        for code in [ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION] {
            let tries = Cell::new(0);
            let at_first = |_: &Path, _: &Path| (tries.replace(tries.get() + 1) < 1).then_some(code);
            assert_eq!(replace(false, at_first), (None, ["", "new", ""].map(String::from)));
        }
    }

    #[test]
    fn a_mapped_file_moves_aside_only_where_it_may() {
        assert_eq!(replace(true, mapped), (None, ["", "new", "old"].map(String::from)));
        assert_eq!(replace(false, mapped), (Some(ERROR_ACCESS_DENIED), ["new", "old", ""].map(String::from)));
    }

    #[test]
    fn it_moves_back_if_the_new_file_cannot_take_its_place() {
        const ERROR_DISK_FULL: i32 = 112;
        let refusal =
            |from: &Path, to: &Path| mapped(from, to).or(from.ends_with("new").then_some(ERROR_DISK_FULL));
        assert_eq!(replace(true, refusal), (Some(ERROR_DISK_FULL), ["new", "old", ""].map(String::from)));
    }
}
