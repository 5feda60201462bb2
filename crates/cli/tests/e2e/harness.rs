//! Running the binary.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use igo_client::{Client, Session, v1};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

pub const IGO: &str = env!("CARGO_BIN_EXE_igo");
pub const FREE_PORT: &str = "127.0.0.1:0";
/// Only there so that a test that hangs fails.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Polls until `ready` gives something.
pub fn wait_for<T>(what: &str, mut ready: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = ready() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Polls a session until `ready` accepts it.
pub async fn wait_until(session: &Session, ready: impl Fn(&v1::Session) -> bool) -> v1::Session {
    let began = Instant::now();
    loop {
        let state = session.get().await.unwrap();
        if ready(&state) {
            return state;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting at {state:?}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

/// A scratch folder to run commands in.
pub struct Folder(TempDir);

/// A running command, killed when dropped.
pub struct Running {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

/// A command that has ended.
#[derive(Debug)]
pub struct Ended {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

/// `igo serve`, on a free port.
pub struct Server {
    pub process: Running,
    pub address: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// A file's text, or nothing if there is no such file.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// A command in this folder, unaffected by the user's own IGO_ variables.
    pub fn command(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("IGO_"))
        {
            command.env_remove(name);
        }
        command.args(args).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn spawn(&self, command: &mut Command) -> Running {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        let [stdout, stderr] =
            ["out", "err"].map(|stream| self.path(&format!(".{number}.{stream}")));
        let child = command
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap())
            .spawn();
        Running { child: child.unwrap(), stdout, stderr }
    }

    pub fn start(&self, args: &[&str]) -> Running {
        self.spawn(&mut self.command(IGO, args))
    }

    pub fn igo(&self, args: &[&str]) -> Ended {
        self.start(args).wait()
    }

    /// A command on the store in this folder, whatever server may be running on this machine.
    pub fn local(&self, args: &[&str]) -> Ended {
        self.igo(&[args, &["--store", "igo.db"]].concat())
    }

    /// Starts `igo run spec.toml FLAGS -- sh -c SCRIPT`, on a free port.
    pub fn start_run(&self, flags: &[&str], script: &str) -> Running {
        self.start(
            &[&["run", "spec.toml", "--listen", FREE_PORT], flags, &["--", "sh", "-c", script]]
                .concat(),
        )
    }

    /// Starts the session of a spec in the store in this folder.
    pub fn create(&self, name: &str, spec: &str) {
        let file = format!("{name}.toml");
        self.write(&file, spec);
        self.local(&["create", &file]).ok();
    }

    pub fn serve(&self, store: &str) -> Server {
        self.serve_at(FREE_PORT, store)
    }

    pub fn serve_at(&self, address: &str, store: &str) -> Server {
        Server::of(self.start(&["serve", "--listen", address, "--store", store]))
    }
}

impl Running {
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stderr).unwrap()).into_owned()
    }

    /// Waits for `marker` on standard error, and returns the word after it.
    pub fn word_after(&mut self, marker: &str) -> String {
        wait_for(marker, || {
            let has_ended = self.child.try_wait().unwrap().is_some();
            let stderr = self.stderr();
            let rest =
                stderr.split_once(marker).map(|(_, rest)| rest).filter(|rest| rest.contains('\n'));
            assert!(rest.is_some() || !has_ended, "it ended without saying {marker:?}: {stderr}");
            rest.map(|rest| rest.split([' ', '\n', '"']).next().unwrap().to_owned())
        })
    }

    pub fn wait(mut self) -> Ended {
        let status = wait_for("a command to end", || self.child.try_wait().unwrap());
        Ended { status, stdout: fs::read_to_string(&self.stdout).unwrap(), stderr: self.stderr() }
    }

    pub fn end_with(self, signal: Signal) -> Ended {
        self.signal(signal);
        self.wait()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Ended {
    /// Standard output, of a command that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert!(self.status.success(), "{self:?}");
        self.stdout
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Standard output as JSON Lines.
    #[track_caller]
    pub fn rows(self) -> Vec<serde_json::Value> {
        self.ok().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Checks that the command failed, and said all of `words`.
    #[track_caller]
    pub fn fails_with(self, words: &[&str]) -> Self {
        assert!(matches!(self.status.code(), Some(1 | 2)), "{self:?}");
        assert!(
            words.iter().all(|word| self.stderr.contains(word)),
            "{words:?} are not all in: {}",
            self.stderr
        );
        self
    }
}

impl Server {
    /// Waits until a server that was just started listens.
    pub fn of(mut process: Running) -> Self {
        Self { address: process.word_after("listening on "), process }
    }

    pub fn client(&self) -> Client {
        Client::new(&self.address).unwrap()
    }

    pub async fn create(&self, spec: v1::SessionSpec) -> Session {
        self.client().create_session(spec).await.unwrap()
    }

    /// kill -9, and a new server at the same address.
    pub fn crash_and_restart(self, folder: &Folder, store: &str) -> Self {
        drop(self.process);
        folder.serve_at(&self.address, store)
    }
}
