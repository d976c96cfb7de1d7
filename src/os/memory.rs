//! How much memory khi may count on without being told.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The files of a control group that limit its memory, in version 2 and version 1 of the hierarchy. Past
/// `memory.high` a process is not killed, but slowed to a crawl.
const GROUP_LIMITS: [(&str, &str); 3] =
    [("", "memory.max"), ("", "memory.high"), ("/memory", "memory.limit_in_bytes")];

/// What a machine that does not tell is taken to have.
const ASSUMED_BYTES: u64 = 4 << 30;

/// The memory in which the system can cache files.
pub(crate) struct CacheRoom {
    pub all: u64,
    /// The part that holds no page which a process has mapped.
    pub unused: u64,
}

/// 2 GiB, or half of the machine's memory or of its control group's, whichever is least.
pub(crate) fn spare_bytes() -> u64 {
    limit().map_or(ASSUMED_BYTES, |limit| limit.min(ASSUMED_BYTES)) / 2
}

/// As it is now. Of a control group's memory, half is taken to be free for the cache.
pub(crate) fn cache_room() -> CacheRoom {
    let report = fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let allowed = match limit() {
        limit if limit == figure(&report, "MemTotal:") => limit.unwrap_or(ASSUMED_BYTES),
        limit => limit.unwrap_or(ASSUMED_BYTES) / 2,
    };
    let available = figure(&report, "MemAvailable:").unwrap_or(allowed);
    let unused = available.saturating_sub(figure(&report, "Mapped:").unwrap_or(0));
    CacheRoom { all: available.min(allowed), unused: unused.min(allowed) }
}

/// A line of `/proc/meminfo`, in bytes.
fn figure(report: &str, name: &str) -> Option<u64> {
    let line = report.lines().find_map(|line| line.strip_prefix(name))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// The machine's memory or its control group's, whichever is less.
fn limit() -> Option<u64> {
    static BYTES: LazyLock<Option<u64>> = LazyLock::new(|| limit_by(|path| fs::read_to_string(path).ok()));
    *BYTES
}

fn limit_by(read: impl Fn(&str) -> Option<String>) -> Option<u64> {
    let machine = read("/proc/meminfo").and_then(|report| figure(&report, "MemTotal:"));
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
    limits.chain(machine).min()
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
            assert_eq!(super::limit_by(read), Some(1_000_000), "{limit}");
        }
    }
}
