//! Ctrl-C and its kin.

use std::sync::{Arc, OnceLock};

use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

/// The first SIGINT, SIGTERM or SIGHUP asks for an orderly end. A second SIGINT ends the process at once.
#[derive(Clone, Default)]
pub struct Interruption {
    asked: CancellationToken,
    exit_code: Arc<OnceLock<u8>>,
}

impl Interruption {
    pub fn listen() -> std::io::Result<Self> {
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        let mut hangup = (!ignores_hangup()).then(|| signal(SignalKind::hangup())).transpose()?;
        let interruption = Self::default();
        let Self { asked, exit_code } = interruption.clone();
        tokio::spawn(async move {
            // As shells report them: 128 and the signal's number.
            let code = tokio::select! {
                _ = interrupt.recv() => 130,
                _ = terminate.recv() => 143,
                Some(()) = async { hangup.as_mut()?.recv().await } => 129,
            };
            exit_code.get_or_init(|| code);
            asked.cancel();
            // Wrappers such as `timeout` deliver one signal twice, to the process and to its group.
            let repeats = async { while interrupt.recv().await.is_some() {} };
            let _ = tokio::time::timeout(std::time::Duration::from_millis(200), repeats).await;
            interrupt.recv().await;
            std::process::exit(130);
        });
        Ok(interruption)
    }

    pub async fn asked(&self) {
        self.asked.cancelled().await;
    }

    /// The exit code for the signal that came, if one has.
    pub fn exit_code(&self) -> Option<u8> {
        self.exit_code.get().copied()
    }
}

/// Under `nohup`, listening for SIGHUP would undo what the user asked for. Where /proc does not tell, it may be so.
fn ignores_hangup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask & 1 == 1)
}
