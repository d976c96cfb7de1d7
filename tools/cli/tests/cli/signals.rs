//! A build that is interrupted, killed or out of space leaves the old index, and no litter for long.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::io::Write;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::Duration;

use crate::harness::Folder;

const FILES: [&str; 3] = ["large.npy", "out.khi", "small.npy"];

/// `out.khi` is the index of `small.npy`, which has one row.
fn with_old_index() -> Folder {
    let folder = Folder::new();
    folder.write_large_npy();
    folder.write_npy("small.npy", &[[1.0; 16]]);
    folder.khi("build small.npy -o out.khi").ok();
    folder
}

/// Starts a build of many seconds, and returns once it has put something in the folder.
fn start_build(folder: &Folder) -> Child {
    let mut child =
        folder.khi("build large.npy -o out.khi --threads 1 --ef-build 400").command.spawn().unwrap();
    while folder.listing() == FILES {
        assert_eq!(child.try_wait().unwrap(), None, "the build ended too early");
        sleep(Duration::from_millis(2));
    }
    child
}

fn send(signal: &str, child: &Child) {
    let kill = Command::new("sh").arg("-c").arg(format!("kill -s {signal} {}", child.id())).status();
    assert!(kill.unwrap().success());
}

fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.listing(), FILES);
    assert_eq!(folder.khi("count out.khi").ok(), "1\n");
}

#[test]
fn an_interrupted_build_cleans_up_however_often_it_is_signalled() {
    let folder = with_old_index();
    for (signal, status, delay) in [("INT", 130, 0), ("TERM", 143, 0), ("INT", 130, 700)] {
        let child = start_build(&folder);
        sleep(Duration::from_millis(delay));
        send(signal, &child);
        send(signal, &child);
        let output = child.wait_with_output().unwrap();
        assert_eq!(String::from_utf8(output.stderr).unwrap(), "error: interrupted; nothing was changed\n");
        assert_eq!(output.status.code(), Some(status));
        assert_untouched(&folder);
    }
}

#[test]
fn a_build_that_waits_for_its_input_can_be_interrupted_too() {
    let folder = with_old_index();
    let mut child = folder.khi("build /dev/stdin -o out.khi").command.spawn().unwrap();
    // More than a pipe holds, so the write returns only once the build is reading.
    let mut stalled = child.stdin.take().unwrap();
    stalled.write_all(&folder.read("large.npy")[..2 << 20]).unwrap();
    sleep(Duration::from_millis(300));
    send("TERM", &child);
    let output = child.wait_with_output().unwrap();
    assert!(output.stderr.starts_with(b"error: interrupted"));
    assert_eq!(output.status.code(), Some(143));
    assert_untouched(&folder);
}

#[test]
fn a_second_build_is_locked_out_and_the_next_one_clears_up_after_a_kill() {
    let folder = with_old_index();
    let mut child = start_build(&folder);
    sleep(Duration::from_millis(300));
    folder.khi("build small.npy -o out.khi").fails(1, &["out.khi", "another"]);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.khi("count out.khi").ok(), "1\n");
    folder.khi("build small.npy -o out.khi").ok();
    assert_untouched(&folder);
}

#[test]
fn a_write_that_the_system_refuses_ends_with_a_message() {
    let folder = with_old_index();
    let limited = folder.program("sh", "-c").arg(r#"ulimit -f 100 && exec "$0" build large.npy -o out.khi"#);
    limited.arg(env!("CARGO_BIN_EXE_khi")).fails(1, &["File too large"]);
    assert_untouched(&folder);
}
