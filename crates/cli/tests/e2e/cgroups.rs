//! The memory limit of a server in a control group, as Slurm, systemd and containers set one.

use igo_client::Code;

use crate::harness::{FREE_PORT, Folder};
use crate::hosts::{DISK, Host};
use crate::specs::*;

const LIMIT: &str = "209715200\n";
const LOOSER: &str = "419430400\n";
const UNLIMITED_IN_VERSION_1: &str = "9223372036854771712\n";

/// `mounts` has each tree's root, its folder and its kind. `files` are under those folders.
async fn assert_limited(memberships: &str, mounts: &[[&str; 3]], files: &[(&str, &str)]) {
    let folder = Folder::new();
    let host = Host::new(&folder, "node", DISK);
    host.write("proc/self/cgroup", memberships);
    let line = |[root, point, kind]: &[&str; 3]| {
        let point = host.path(point).display().to_string().replace(' ', r"\040");
        format!("36 27 0:32 {root} {point} rw,relatime shared:9 - {kind}\n")
    };
    host.write("proc/self/mountinfo", &mounts.iter().map(line).collect::<String>());
    files.iter().for_each(|(file, content)| host.write(file, content));

    let server = host.serve_at(FREE_PORT);
    let wide =
        "[parameters]\nx = { type = 'binary', size = 100_000 }\n[algorithm]\nname = 'random'";
    let refusal = server.create(spec(wide)).await.ask(asking(80)).await.map(|offers| offers.len());
    assert_refused(refusal, Code::ResourceExhausted, &["limit of 100 MiB"]);
}

#[tokio::test]
async fn a_slurm_jobs_limit_holds_for_its_tasks_in_version_2() {
    let files = [
        ("tree/slurm/memory.max", LOOSER),
        ("tree/slurm/job_7/memory.max", LIMIT),
        ("tree/slurm/job_7/step_0/memory.max", "max\n"),
        ("tree/slurm/job_7/step_0/task_0/memory.max", LOOSER),
        ("tree/slurm/job_8/memory.max", "4096\n"),
    ];
    let mounts = [["/", "tree", "cgroup2 cgroup2 rw"]];
    assert_limited("0::/slurm/job_7/step_0/task_0\n", &mounts, &files).await;
}

#[tokio::test]
async fn a_slurm_jobs_limit_holds_for_its_tasks_in_version_1() {
    let files = [
        ("memory/memory.limit_in_bytes", UNLIMITED_IN_VERSION_1),
        ("memory/slurm/job_7/memory.limit_in_bytes", LIMIT),
        ("memory/slurm/job_7/task_0/memory.limit_in_bytes", UNLIMITED_IN_VERSION_1),
        ("memory/other/memory.limit_in_bytes", "4096\n"),
    ];
    let mounts = [
        ["/", "cpu", "cgroup cgroup rw,cpu,cpuacct"],
        ["/", "unified", "cgroup2 cgroup2 rw"],
        ["/", "memory", "cgroup cgroup rw,memory"],
    ];
    let memberships = "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/task_0\n0::/other\n";
    assert_limited(memberships, &mounts, &files).await;
}

#[tokio::test]
async fn a_units_soft_limit_holds_where_the_mount_shows_only_a_part_of_the_tree() {
    let files =
        [("a tree/igo.service/memory.high", LIMIT), ("a tree/igo.service/memory.max", LOOSER)];
    let mounts = [[r"/my\134x2dbox.scope", "a tree", "cgroup2 cgroup2 rw"]];
    assert_limited("0::/my\\x2dbox.scope/igo.service\n", &mounts, &files).await;
}

#[tokio::test]
async fn a_container_is_held_to_the_limit_of_a_group_that_it_cannot_see() {
    let stat = format!("cache 0\nhierarchical_memory_limit {LIMIT}hierarchical_memsw_limit 1\n");
    let files =
        [("memory/memory.limit_in_bytes", UNLIMITED_IN_VERSION_1), ("memory/memory.stat", &*stat)];
    let mounts = [["/pod/box", "memory", "cgroup cgroup rw,memory"]];
    assert_limited("4:memory:/pod/box\n", &mounts, &files).await;
}
