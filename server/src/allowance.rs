//! How much memory the system allows this process.

use std::path::{Path, PathBuf};

/// The least that the machine, `ulimit` and the process's control groups allow, if the system says.
pub(crate) fn bytes() -> Option<usize> {
    let others = [
        number_after("/proc/meminfo", "MemTotal:").map(|kilobytes| kilobytes.saturating_mul(1024)),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/proc/self/limits", "Max data size"),
    ];
    control_groups().iter().flat_map(|group| limits_of(group)).chain(others).flatten().min()
}

/// The folders of the process's control groups and of all above them, whose limits hold too: Slurm
/// limits a job, and runs each of its tasks some levels below that.
fn control_groups() -> Vec<PathBuf> {
    let (memberships, mounts) = (text_of("/proc/self/cgroup"), text_of("/proc/self/mountinfo"));
    let mut folders = Vec::new();
    for mount in mounts.lines().filter_map(Mount::parse) {
        // Where the group cannot be found below the mount, a container still has its own at the top.
        let group = mount.group_among(&memberships).unwrap_or(Path::new(""));
        folders.extend(group.ancestors().map(|ancestor| mount.point.join(ancestor)));
    }
    folders
}

/// A group without a limit has `max` in version 2, and a huge number in version 1.
fn limits_of(group: &Path) -> [Option<usize>; 4] {
    [
        ("memory.max", ""),
        // Beyond this one a process is slowed to a crawl.
        ("memory.high", ""),
        ("memory.limit_in_bytes", ""),
        // This covers ancestors that a container cannot see.
        ("memory.stat", "hierarchical_memory_limit"),
    ]
    .map(|(file, label)| number_after(group.join(file), label))
}

/// A mounted tree of control groups that can limit memory.
struct Mount {
    /// As /proc/self/cgroup names it. The one tree of version 2 has no name.
    controller: &'static str,
    /// The group at the top of the mount.
    root: PathBuf,
    point: PathBuf,
}

impl Mount {
    /// From a line of /proc/self/mountinfo.
    fn parse(line: &str) -> Option<Self> {
        let (place, file_system) = line.split_once(" - ")?;
        let controller = match file_system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => "",
            ["cgroup", _, options, ..] if lists(options, "memory") => "memory",
            _ => return None,
        };
        // systemd's names have backslashes.
        let unescaped = |path: &str| path.replace(r"\040", " ").replace(r"\134", r"\").into();
        let mut paths = place.split(' ').skip(3).map(unescaped);
        Some(Self { controller, root: paths.next()?, point: paths.next()? })
    }

    /// The process's group in this tree, from the top of the mount.
    fn group_among<'a>(&self, memberships: &'a str) -> Option<&'a Path> {
        let mut groups =
            memberships.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        let (_, group) = groups.find(|(controllers, _)| lists(controllers, self.controller))?;
        Path::new(group).strip_prefix(&self.root).ok()
    }
}

fn lists(list: &str, wanted: &str) -> bool {
    list.split(',').any(|entry| entry == wanted)
}

fn number_after(file: impl AsRef<Path>, label: &str) -> Option<usize> {
    text_of(file).split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

/// Empty if there is no such file. Another mount's name need not be UTF-8.
fn text_of(file: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&std::fs::read(file).unwrap_or_default()).into_owned()
}
