//! Accepting connections, with or without TLS.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::{Stream, StreamExt};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tonic::transport::server::{Connected, TcpIncoming};

use crate::access::peer::Peer;
use crate::access::tls::Tls;

/// How long a connection may be quiet before the kernel probes it, which does not wake this process.
/// NATs forget a connection after some minutes.
const KEEPALIVE: Duration = Duration::from_secs(30);
const PROBE_GAP: Duration = Duration::from_secs(5);
const PROBES: u32 = 4;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(20);
/// Out of file descriptors, accepting fails at once and again until a connection closes.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(200);
/// The first byte from a TLS client.
const TLS_HANDSHAKE: u8 = 22;

trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub(crate) struct Connection {
    socket: Pin<Box<dyn Socket>>,
    peer: Peer,
}

/// Connections as they become ready. A slow handshake holds up no other.
pub(crate) fn connections(
    listener: TcpListener,
    tls: Option<Tls>,
) -> impl Stream<Item = io::Result<Connection>> {
    TcpIncoming::from(listener)
        // Without nodelay, each streamed Ask would stall for 40 ms on a delayed acknowledgement.
        .with_nodelay(Some(true))
        .with_keepalive(Some(KEEPALIVE))
        .with_keepalive_interval(Some(PROBE_GAP))
        .with_keepalive_retries(Some(PROBES))
        .filter_map(|accepted| async {
            if let Err(error) = &accepted {
                tracing::warn!(%error, "a connection could not be accepted");
                sleep(PAUSE_AFTER_FAILURE).await;
            }
            accepted.ok()
        })
        .map(move |tcp| tokio::spawn(timeout(HANDSHAKE_TIMEOUT, greet(tcp, tls.clone()))))
        .buffer_unordered(usize::MAX)
        .filter_map(|greeted| async { greeted.ok()?.ok()?.ok().map(Ok) })
}

async fn greet(tcp: TcpStream, tls: Option<Tls>) -> io::Result<Connection> {
    let Some(tls) = tls else {
        return Ok(Connection { socket: Box::pin(tcp), peer: Peer::Welcome });
    };
    let mut first = [0];
    tcp.peek(&mut first).await?;
    if first != [TLS_HANDSHAKE] {
        let peer = Peer::Unwelcome("this server needs TLS: start its address with https://".into());
        return Ok(Connection { socket: Box::pin(tcp), peer });
    }
    let client = tcp.peer_addr()?;
    let accepted = tls.accept(tcp).await;
    let (stream, peer) =
        accepted.inspect_err(|error| tracing::debug!(%client, %error, "a TLS handshake failed"))?;
    Ok(Connection { socket: Box::pin(stream), peer })
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.peer.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        into: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        self.socket.as_mut().poll_read(task, into)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.socket.as_mut().poll_write(task, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        slices: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        self.socket.as_mut().poll_write_vectored(task, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        self.socket.as_mut().poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        self.socket.as_mut().poll_shutdown(task)
    }
}
