//! Running computations off the async threads, so that one large session does not delay another.

use std::sync::LazyLock;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use tokio::runtime::{Builder, Runtime};

use crate::error::Error;

/// About a tenth of an ordinary thread's share, so that work still ends on a machine that is full.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 10;
#[cfg(target_os = "linux")]
const SLICE: Duration = Duration::from_millis(20);

/// Only its blocking threads are used. They are apart because a thread may lower its priority, but
/// never raise it again.
static BACKGROUND: LazyLock<Runtime> = LazyLock::new(|| {
    let mut builder = Builder::new_current_thread();
    builder.thread_name("background").on_thread_start(lower_priority);
    builder.build().expect("a runtime without drivers needs nothing of the system")
});

/// Runs `work` that may take long, on a thread that gives way to the server's others.
pub(crate) async fn offload<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Error> {
    BACKGROUND.spawn_blocking(work).await.map_err(|_| Error::Panicked)
}

/// Runs `work` that is expected to be brief, at full priority.
pub(crate) async fn offload_brief<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(work).await.map_err(|_| Error::Panicked)
}

/// Runs `work`, and says how much CPU time it took. Unlike the clock's, that does not grow with the
/// machine's load.
pub(crate) fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
    let (before, result) = (now(), work());
    (result, now().saturating_sub(before))
}

/// Elsewhere than on Linux, a priority is the whole process's.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    if rustix::process::nice(NICENESS).is_ok() {
        lengthen_slice();
    }
}

/// From Linux 6.12 on, a thread that wakes with a shorter slice than the running one may take its
/// core at once, and need not wait for a tick. Earlier kernels ignore this.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "no safe wrapper has this call")]
fn lengthen_slice() {
    let attributes = libc::sched_attr {
        size: size_of::<libc::sched_attr>() as u32,
        sched_policy: libc::SCHED_BATCH as u32,
        sched_flags: 0,
        sched_nice: rustix::process::getpriority_process(None).unwrap_or(NICENESS),
        sched_priority: 0,
        sched_runtime: SLICE.as_nanos() as u64,
        sched_deadline: 0,
        sched_period: 0,
    };
    // SAFETY: the kernel only reads the structure, which states its own size.
    unsafe { libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0) };
}
