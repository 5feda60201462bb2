//! Talking with a running command, and judging how it ended.

use std::os::unix::process::ExitStatusExt;
use std::pin::pin;
use std::process::ExitStatus;
use std::time::Duration;

use futures_util::future::{FusedFuture, FutureExt};
use nix::sys::signal::Signal;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::time::{sleep, timeout};

use super::following::Follower;
use super::output::ValueFinder;
use super::process::Process;
use super::reports::Log;
use super::transcript::Transcript;

/// How long output may still come after the command has exited, from a child that it left behind.
const LINGER: Duration = Duration::from_secs(1);
/// A scheduler signals the command and this worker together. This is for our own signal to arrive.
const SIGNAL_RACE: Duration = Duration::from_millis(500);

/// Feeds the command its input and reads its output, all at once so that no full pipe blocks it.
/// Returns how it ended, unless it outlasts `limit`.
pub(super) async fn converse(
    process: &mut Process,
    input: String,
    limit: Duration,
    finder: &mut ValueFinder<'_>,
    follower: &Follower<'_>,
    transcript: &mut Transcript,
) -> std::io::Result<Option<ExitStatus>> {
    let child = process.child();
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    // The command is free to ignore its input, and then this may never end.
    let write = async { stdin?.write_all(input.as_bytes()).await.ok() };
    let read = async {
        tokio::join!(
            drain(stdout, follower, |bytes| {
                finder.feed(bytes);
                transcript.stdout.feed(bytes);
            }),
            drain(stderr, follower, |bytes| transcript.stderr.feed(bytes))
        )
    };
    let (mut write, mut read) = (pin!(write.fuse()), pin!(read.fuse()));
    let (mut time_is_up, mut follow) = (pin!(sleep(limit)), pin!(follower.keep_reading()));
    let status = loop {
        tokio::select! {
            status = child.wait() => break status?,
            () = &mut time_is_up => return Ok(None),
            _ = &mut write => {}
            _ = &mut read => {}
            never = &mut follow => match never {},
        }
    };
    if !read.is_terminated() {
        let _ = timeout(LINGER, read).await;
    }
    Ok(Some(status))
}

async fn drain(
    pipe: Option<impl AsyncRead + Unpin>,
    follower: &Follower<'_>,
    mut feed: impl FnMut(&[u8]),
) {
    let (Some(mut pipe), mut buffer) = (pipe, vec![0; 64 << 10]) else { return };
    let mut log = Log::default();
    while let Ok(count @ 1..) = pipe.read(&mut buffer).await {
        feed(&buffer[..count]);
        follower.hear(&mut log, &buffer[..count]);
    }
}

pub(super) async fn judge(status: ExitStatus) -> Result<(), String> {
    let signal = status
        .signal()
        .or(status.code().map(|code| code - 128))
        .and_then(|number| Signal::try_from(number).ok());
    if matches!(signal, Some(Signal::SIGTERM | Signal::SIGINT | Signal::SIGHUP)) {
        sleep(SIGNAL_RACE).await;
    }
    match status.code() {
        Some(0) => Ok(()),
        Some(code) => Err(format!("the command exited with status {code}")),
        None => {
            Err(format!("the command was ended by {}", signal.map_or("a signal", Signal::as_str)))
        }
    }
}
