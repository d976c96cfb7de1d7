//! The progress bar, on the pseudo-terminal that util-linux's `script` provides.

use std::io::{Read, Write};

use crate::harness::Folder;

const WIPE_LINE: &str = "\x1b[2K";

#[test]
fn a_terminal_shows_the_phase_the_level_and_the_time_left_until_ctrl_c() {
    let folder = Folder::new();
    folder.write_large_npy();
    let build = r#"stty cols 120 rows 24; exec "$KHI" build large.npy -o out.khi --threads 1 --ef-build 400"#;
    let terminal = folder.program("script", "--quiet --return /dev/null --command").arg(build);
    let mut terminal =
        terminal.env("KHI", env!("CARGO_BIN_EXE_khi")).env("SHELL", "/bin/sh").env("TERM", "xterm");
    let mut child = terminal.command.spawn().unwrap();

    let is_linking = |frame: &str| ["linking, level ", "% ", " left"].iter().all(|part| frame.contains(part));
    let (mut screen, mut shown) = (child.stdout.take().unwrap(), Vec::new());
    while !String::from_utf8_lossy(&shown).split(WIPE_LINE).any(is_linking) {
        let read = screen.by_ref().take(256).read_to_end(&mut shown).unwrap();
        assert!(read > 0, "no bar in: {}", String::from_utf8_lossy(&shown));
    }
    child.stdin.as_ref().unwrap().write_all(b"\x03").unwrap();
    screen.read_to_end(&mut shown).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));

    let shown = String::from_utf8_lossy(&shown);
    let left_on_screen = shown.rsplit(WIPE_LINE).next().unwrap();
    assert_eq!(left_on_screen.trim(), "error: interrupted; nothing was changed");
    assert_eq!(folder.listing(), ["large.npy"]);
}
