//! A running command, which never outlives its evaluation, and neither do its children.

use std::collections::HashMap;
use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tokio::process::{Child, Command};
use tokio_util::task::TaskTracker;

/// How long a command has to clean up after SIGTERM, as `mpirun` must.
const GRACE: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(10);

/// Ends the command and its children when dropped, those that it left behind included.
pub(super) struct Process {
    child: Option<Child>,
    group: Pid,
    reapers: TaskTracker,
}

impl Process {
    /// `reapers` takes the tasks that wait for ended commands to die.
    pub(super) fn spawn(mut command: Command, reapers: TaskTracker) -> std::io::Result<Self> {
        // In a group of its own, the command does not hear the terminal's Ctrl-C, which is for us.
        command
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        #[cfg(target_os = "linux")]
        die_with_parent(&mut command);
        let child = command.spawn()?;
        let id =
            child.id().ok_or_else(|| std::io::Error::other("the command has no process id"))?;
        Ok(Self { group: Pid::from_raw(id as i32), child: Some(child), reapers })
    }

    pub(super) fn child(&mut self) -> &mut Child {
        self.child.as_mut().expect("only dropping takes the child")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let Some(mut child) = self.child.take() else { return };
        // A negative id stands for the whole group.
        let mut targets = vec![Pid::from_raw(-self.group.as_raw())];
        if child.id().is_some() {
            targets.extend(strays(self.group));
        }
        targets.retain(|&target| kill(target, Signal::SIGTERM).is_ok());
        self.reapers.spawn(async move {
            let began = tokio::time::Instant::now();
            while !targets.is_empty() && began.elapsed() < GRACE {
                tokio::time::sleep(POLL).await;
                let _ = child.try_wait();
                targets.retain(|&target| kill(target, None).is_ok());
            }
            for target in targets {
                let _ = kill(target, Signal::SIGKILL);
            }
        });
    }
}

/// The descendants of a group's leader that have left its group, where /proc tells.
fn strays(leader: Pid) -> Vec<Pid> {
    let mut children: HashMap<i32, Vec<(i32, i32)>> = HashMap::new();
    for entry in std::fs::read_dir("/proc").into_iter().flatten().flatten() {
        let describe = || {
            let id: i32 = entry.file_name().to_str()?.parse().ok()?;
            let stat = std::fs::read_to_string(entry.path().join("stat")).ok()?;
            // After the name in parentheses come the state, the parent and the group.
            let mut fields =
                stat.rsplit_once(')')?.1.split_whitespace().skip(1).map(str::parse::<i32>);
            Some((id, fields.next()?.ok()?, fields.next()?.ok()?))
        };
        if let Some((id, parent, group)) = describe() {
            children.entry(parent).or_default().push((id, group));
        }
    }
    let (mut unvisited, mut strays) = (vec![leader.as_raw()], Vec::new());
    while let Some(parent) = unvisited.pop() {
        for (id, group) in children.remove(&parent).unwrap_or_default() {
            unvisited.push(id);
            strays.extend((group != leader.as_raw()).then(|| Pid::from_raw(id)));
        }
    }
    strays
}

/// After kill -9 of the worker nobody would read the result, so the command should not run on for hours.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "there is no safe way to run code between fork and exec")]
fn die_with_parent(command: &mut Command) {
    // SAFETY: prctl is a bare system call. It neither allocates nor takes a lock.
    unsafe { command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGTERM)?)) };
}
