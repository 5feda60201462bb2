//! What the file system under a store can do.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;
use nix::sys::statfs::fstatfs;

/// Whether only this host can reach `file`, and can lock it. SQLite needs both to share a log
/// between connections.
pub(super) fn is_local(file: &File) -> bool {
    has_local_type(file) && has_locks(file)
}

/// Whether SQLite's locks are taken at all. They may still hold only on this host.
pub(super) fn has_locks(file: &File) -> bool {
    let mut lock = libc::flock {
        l_type: libc::F_RDLCK as _,
        l_whence: libc::SEEK_SET as _,
        l_start: 0,
        l_len: 0,
        l_pid: 0,
    };
    fcntl(file, FcntlArg::F_GETLK(&mut lock)).is_ok()
}

/// Names this boot of this host, and its mount of `path`. Processes that agree on it see each other's locks.
pub(super) fn mount_of(path: &Path) -> Option<String> {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{}-{}", boot.trim(), path.metadata().ok()?.dev()))
}

/// Clusters have more kinds of file system than disks do, and taking a disk for one of them costs
/// only speed. So it is the local ones that are listed.
#[cfg(target_os = "linux")]
fn has_local_type(file: &File) -> bool {
    const LOCAL: [u32; 13] = [
        0x0000_ef53, // ext2, ext3 and ext4
        0x5846_5342, // XFS
        0x9123_683e, // Btrfs
        0x2fc1_2fc1, // ZFS
        0xf2f5_2010, // F2FS
        0xca45_1a4e, // bcachefs
        0x0102_1994, // tmpfs
        0x8584_58f6, // ramfs
        0x794c_7630, // overlayfs
        0x0000_f15f, // eCryptfs
        0x0000_4d44, // FAT
        0x2011_bab0, // exFAT
        0x7366_746e, // ntfs3
    ];
    fstatfs(file).is_ok_and(|found| LOCAL.contains(&(found.filesystem_type().0 as u32)))
}

#[cfg(not(target_os = "linux"))]
fn has_local_type(file: &File) -> bool {
    const LOCAL: [&str; 6] = ["apfs", "hfs", "zfs", "tmpfs", "msdos", "exfat"];
    fstatfs(file).is_ok_and(|found| LOCAL.contains(&found.filesystem_type_name()))
}
