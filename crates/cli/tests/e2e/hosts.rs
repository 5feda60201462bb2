//! Other kinds of machine, as a process sees them through the library `hosts.c`.

use std::fs;
use std::path::PathBuf;

use nix::errno::Errno;

use crate::harness::{Ended, Folder, IGO, Running, Server};

/// How a host has mounted the folder.
#[derive(Clone, Copy, Debug)]
pub struct Mount {
    /// The file system's type.
    pub magic: u32,
    pub locks: Locks,
}

#[derive(Clone, Copy, Debug)]
pub enum Locks {
    Shared,
    /// They succeed, and other hosts do not see them.
    Local,
    Failing(Errno),
}

pub const DISK: Mount = Mount { magic: 0xef53, locks: Locks::Shared };

/// One of the hosts that share a folder.
pub struct Host<'a> {
    folder: &'a Folder,
    name: &'a str,
    mount: Mount,
}

impl<'a> Host<'a> {
    pub fn new(folder: &'a Folder, name: &'a str, mount: Mount) -> Self {
        if !folder.path("hosts.so").exists() {
            folder.write("hosts.c", include_str!("hosts.c"));
            let args = ["-shared", "-fPIC", "-o", "hosts.so", "hosts.c", "-ldl"];
            folder.spawn(&mut folder.command("cc", &args)).wait().ok();
        }
        let host = Self { folder, name, mount };
        host.write("proc/sys/kernel/random/boot_id", &format!("boot-of-{name}\n"));
        host
    }

    /// Where it keeps a file of its own.
    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path(self.name).join(file)
    }

    pub fn write(&self, file: &str, content: &str) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), content).unwrap();
    }

    pub fn start(&self, args: &[&str]) -> Running {
        let locks = match self.mount.locks {
            Locks::Shared => "shared".to_owned(),
            Locks::Local => "local".to_owned(),
            Locks::Failing(errno) => (errno as i32).to_string(),
        };
        let mut command = self.folder.command(IGO, args);
        command.env("LD_PRELOAD", self.folder.path("hosts.so")).env("HOST_NAME", self.name);
        command.env("HOST_FOLDER", self.folder.path(self.name)).env("HOST_LOCKS", locks);
        self.folder.spawn(command.env("HOST_MAGIC", self.mount.magic.to_string()))
    }

    /// A command on `igo.db`, unless it names another store.
    pub fn igo(&self, line: &str) -> Ended {
        let store = if line.contains("--store") { "" } else { " --store igo.db" };
        self.start(&format!("{line}{store}").split(' ').collect::<Vec<_>>()).wait()
    }

    pub fn serve_at(&self, address: &str) -> Server {
        Server::of(self.start(&["serve", "--listen", address]))
    }
}
