//! How much memory khi may count on without being told.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// 2 GiB, or half of the machine's memory or of its control group's, whichever is least.
pub(crate) fn spare_bytes() -> u64 {
    static BYTES: LazyLock<u64> = LazyLock::new(|| limits().into_iter().fold(4 << 30, u64::min) / 2);
    *BYTES
}

fn limits() -> Vec<u64> {
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    let machine =
        read("/proc/meminfo".as_ref()).split_whitespace().nth(1).and_then(|kib| kib.parse::<u64>().ok());
    let groups = read("/proc/self/cgroup".as_ref());
    // A limit may be set on any ancestor, in either version of the hierarchy.
    let folders = groups
        .lines()
        .filter_map(|line| line.splitn(3, ':').nth(2))
        .flat_map(|group| Path::new(group).ancestors());
    let files = folders.flat_map(|folder| {
        let folder = folder.display();
        [
            format!("/sys/fs/cgroup{folder}/memory.max"),
            format!("/sys/fs/cgroup/memory{folder}/memory.limit_in_bytes"),
        ]
    });
    let limits = files.filter_map(|file| read(file.as_ref()).trim().parse::<u64>().ok());
    limits.chain(machine.map(|kib| kib << 10)).collect()
}
