//! How much memory khi may count on without being told.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The files of a control group that limit its memory, in version 2 and version 1 of the hierarchy. Past
/// `memory.high` a process is not killed, but slowed to a crawl.
const GROUP_LIMITS: [(&str, &str); 3] =
    [("", "memory.max"), ("", "memory.high"), ("/memory", "memory.limit_in_bytes")];

/// No default budget is larger.
const MOST_SPARE_BYTES: u64 = 2 << 30;

/// The memory in which the system can cache files.
pub(crate) struct CacheRoom {
    pub all: u64,
    /// The part that holds no page which a process has mapped.
    pub unused: u64,
}

/// 2 GiB, or half of the machine's memory or of its control group's, whichever is least.
pub(crate) fn spare_bytes() -> u64 {
    (limits().process / 2).min(MOST_SPARE_BYTES)
}

/// As it is now. Of a control group's memory, half is taken to be free for the cache.
pub(crate) fn cache_room() -> CacheRoom {
    let report = fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let Limits { machine, process } = limits();
    let allowed = if process < machine { process / 2 } else { machine };
    let available = figure(&report, "MemAvailable:").unwrap_or(allowed);
    let unused = available.saturating_sub(figure(&report, "Mapped:").unwrap_or(0));
    CacheRoom { all: available.min(allowed), unused: unused.min(allowed) }
}

/// A line of `/proc/meminfo`, in bytes.
fn figure(report: &str, name: &str) -> Option<u64> {
    let line = report.lines().find_map(|line| line.strip_prefix(name))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

#[derive(Clone, Copy)]
struct Limits {
    machine: u64,
    /// The machine's memory or its control group's, whichever is less.
    process: u64,
}

fn limits() -> Limits {
    static LIMITS: LazyLock<Limits> = LazyLock::new(|| {
        let machine = physical_bytes().unwrap_or(2 * MOST_SPARE_BYTES);
        let group = group_limit(|path| fs::read_to_string(path).ok());
        Limits { machine, process: group.map_or(machine, |group| group.min(machine)) }
    });
    *LIMITS
}

/// The machine's memory.
#[cfg(unix)]
#[allow(unsafe_code)]
fn physical_bytes() -> Option<u64> {
    // SAFETY: the call only returns a number.
    let [pages, size] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    u64::try_from(pages).ok()?.checked_mul(u64::try_from(size).ok()?)
}

#[cfg(windows)]
#[allow(unsafe_code)]
fn physical_bytes() -> Option<u64> {
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GlobalMemoryStatusEx(status: *mut [u64; 8]) -> i32;
    }
    // A MEMORYSTATUSEX. It starts with its own size, and its second word is the physical memory.
    let mut status = [size_of::<[u64; 8]>() as u64, 0, 0, 0, 0, 0, 0, 0];
    // SAFETY: the call writes within the size that `status` states.
    (unsafe { GlobalMemoryStatusEx(&mut status) } != 0).then_some(status[1])
}

fn group_limit(read: impl Fn(&str) -> Option<String>) -> Option<u64> {
    let groups = read("/proc/self/cgroup").unwrap_or_default();
    // A limit may be set on any ancestor.
    let folders = groups
        .lines()
        .filter_map(|line| line.splitn(3, ':').nth(2))
        .flat_map(|group| Path::new(group).ancestors());
    let files = folders.flat_map(|folder| {
        GROUP_LIMITS.map(|(hierarchy, name)| format!("/sys/fs/cgroup{hierarchy}{}/{name}", folder.display()))
    });
    files.filter_map(|file| read(&file)?.trim().parse().ok()).min()
}

#[cfg(test)]
mod tests {
    #[cfg(target_os = "linux")]
    #[test]
    fn the_call_that_all_unix_systems_have_tells_the_memory() {
        let report = std::fs::read_to_string("/proc/meminfo").unwrap();
        assert!(super::physical_bytes() >= super::figure(&report, "MemTotal:"));
    }

    #[test]
    fn every_kind_of_limit_on_any_ancestor_counts() {
        for limit in ["pod/app/memory.max", "pod/memory.high", "memory/pod/memory.limit_in_bytes"] {
            let read = |path: &str| match path {
                "/proc/self/cgroup" => Some("0::/pod/app\n".into()),
                _ if path.strip_prefix("/sys/fs/cgroup/") == Some(limit) => Some("1000000\n".into()),
                _ => Some("max\n".into()),
            };
            assert_eq!(super::group_limit(read), Some(1_000_000), "{limit}");
        }
    }
}
