//! How much memory khi may count on without being told.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The files of a control group that limit its memory, in version 2 and version 1 of the hierarchy. Past
/// `memory.high` a process is not killed, but slowed to a crawl.
const GROUP_LIMITS: [(&str, &str); 3] =
    [("", "memory.max"), ("", "memory.high"), ("/memory", "memory.limit_in_bytes")];

/// 2 GiB, or half of the machine's memory or of its control group's, whichever is least.
pub(crate) fn spare_bytes() -> u64 {
    static BYTES: LazyLock<u64> = LazyLock::new(|| spare_bytes_by(|path| fs::read_to_string(path).ok()));
    *BYTES
}

fn spare_bytes_by(read: impl Fn(&str) -> Option<String>) -> u64 {
    let machine = read("/proc/meminfo").and_then(|text| text.split_whitespace().nth(1)?.parse::<u64>().ok());
    let groups = read("/proc/self/cgroup").unwrap_or_default();
    // A limit may be set on any ancestor.
    let folders = groups
        .lines()
        .filter_map(|line| line.splitn(3, ':').nth(2))
        .flat_map(|group| Path::new(group).ancestors());
    let files = folders.flat_map(|folder| {
        GROUP_LIMITS.map(|(hierarchy, name)| format!("/sys/fs/cgroup{hierarchy}{}/{name}", folder.display()))
    });
    let limits = files.filter_map(|file| read(&file)?.trim().parse::<u64>().ok());
    limits.chain(machine.map(|kib| kib << 10)).fold(4 << 30, u64::min) / 2
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_kind_of_limit_on_any_ancestor_counts() {
        for limit in ["pod/app/memory.max", "pod/memory.high", "memory/pod/memory.limit_in_bytes"] {
            let read = |path: &str| match path {
                "/proc/meminfo" => Some("MemTotal: 8000000 kB".into()),
                "/proc/self/cgroup" => Some("0::/pod/app\n".into()),
                _ if path.strip_prefix("/sys/fs/cgroup/") == Some(limit) => Some("1000000\n".into()),
                _ => Some("max\n".into()),
            };
            assert_eq!(super::spare_bytes_by(read), 500_000, "{limit}");
        }
    }
}
