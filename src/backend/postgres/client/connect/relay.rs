//! Joins the driver to a stream of ours, through a port on the loopback interface.
//!
//! Any process on the machine can connect to that port, and must not get the stream, for which a
//! client certificate may have vouched. So the driver is given a random token before the name of the
//! database, and only a start-up message that has the token is passed on, without it.

use std::io;
use std::net::Ipv4Addr;
use std::time::Duration;

use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, PgConnection};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, copy_bidirectional_with_sizes};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::tls;

const BUFFER_BYTES: usize = 1 << 16;
/// A start-up message begins with its length, which counts these bytes too.
const LENGTH_BYTES: u32 = 4;
/// A limit on the start-up message, above any that a server accepts.
const MOST_STARTUP_BYTES: u32 = 1 << 16;
/// How long the server is given to close the connection.
const FAREWELL: Duration = Duration::from_secs(1);

/// The task that copies both ways. It runs whenever its runtime waits for something.
pub(super) struct Relay(JoinHandle<io::Result<()>>);

impl Relay {
    /// Has the driver log in over `server`.
    pub(super) async fn connect(
        server: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        options: &PgConnectOptions,
    ) -> sqlx::Result<(PgConnection, Self)> {
        let (listener, token) = (TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?, token()?);
        let (address, database) = (listener.local_addr()?, options.get_database().unwrap_or_default());
        let options = options.clone().host("localhost").hostaddr(address.ip()).port(address.port());
        let options = options.database(&format!("{token}{database}"));
        let task = tokio::spawn(serve(listener, token, server));
        match options.connect().await {
            Ok(connection) => Ok((connection, Self(task))),
            // In TLS 1.3, a server refuses the client's certificate only after the handshake.
            Err(error @ sqlx::Error::Io(_)) if task.is_finished() => match task.await {
                Ok(Err(cause)) => Err(tls::failure(cause)),
                _ => Err(error),
            },
            Err(error) => {
                task.abort();
                Err(error)
            }
        }
    }

    /// Passes on the driver's last message. Without it, the server would log a lost connection.
    pub(super) async fn finish(self) {
        let _ = timeout(FAREWELL, self.0).await;
    }
}

fn token() -> io::Result<String> {
    let mut bytes = [0; 16];
    let filled = tls::provider().secure_random.fill(&mut bytes);
    filled.map_err(|_| io::Error::other("the system gives no random numbers"))?;
    Ok(format!("{:032x}", u128::from_be_bytes(bytes)))
}

async fn serve(
    listener: TcpListener,
    token: String,
    mut server: impl AsyncRead + AsyncWrite + Unpin,
) -> io::Result<()> {
    let (mut driver, startup) = loop {
        let (mut peer, _) = listener.accept().await?;
        if let Some(startup) = startup_without(&token, &mut peer).await {
            break (peer, startup);
        }
    };
    drop(listener);
    driver.set_nodelay(true)?;
    server.write_all(&startup).await?;
    server.flush().await?;
    copy_bidirectional_with_sizes(&mut driver, &mut server, BUFFER_BYTES, BUFFER_BYTES).await.map(drop)
}

/// The peer's start-up message with the token taken out, if it has the token.
async fn startup_without(token: &str, peer: &mut TcpStream) -> Option<Vec<u8>> {
    let length =
        peer.read_u32().await.ok().filter(|length| (LENGTH_BYTES..MOST_STARTUP_BYTES).contains(length))?;
    let mut body = vec![0; (length - LENGTH_BYTES) as usize];
    peer.read_exact(&mut body).await.ok()?;
    let (before, rest) = body.split_at(memchr::memmem::find(&body, token.as_bytes())?);
    Some([&(length - token.len() as u32).to_be_bytes(), before, &rest[token.len()..]].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_peer_with_the_token_reaches_the_server() {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let received = runtime.block_on(async {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
            let (address, (ours, mut server)) = (listener.local_addr()?, tokio::io::duplex(64));
            tokio::spawn(serve(listener, "token".into(), ours));
            for message in [&b"\0\0\0\x0ba other"[..], b"\0\0\0\0", b"\0\0\0\x0batokenb, and on"] {
                TcpStream::connect(address).await?.write_all(message).await?;
            }
            let mut received = Vec::new();
            server.read_to_end(&mut received).await.map(|_| received)
        });
        assert_eq!(received.unwrap(), b"\0\0\0\x06ab, and on");
    }
}
