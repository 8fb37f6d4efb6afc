//! Accepts connections, drops clients that stall, and lets running downloads end on a signal.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use rustix::process::Signal;
use rustls::ServerConfig;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime;
use tokio_io_timeout::TimeoutStream;
use tokio_rustls::TlsAcceptor;

use super::connections::{Connection, Connections};
use super::event_loops::EventLoops;
use super::{App, Watched};
use crate::error::{Code, Problem, Result};
use crate::net::tls;
use crate::system::signals;

/// Answers the requests that a [`Listener`] accepts.
pub trait Handle: Send + Sync + 'static {
    fn handle(&self, request: Request) -> impl Future<Output = Response> + Send;
}

pub enum Tls {
    /// A certificate and key, which may be renewed while the resolver runs.
    Files(Arc<Watched<Arc<ServerConfig>>>),
    Fixed(Arc<ServerConfig>),
}

impl Tls {
    pub fn new(certificate: PathBuf, key: PathBuf) -> Result<Self> {
        let read = |paths: &[PathBuf]| tls::server(&paths[0], &paths[1]).map(Arc::new);
        Watched::new(vec![certificate, key], read).map(|files| Self::Files(Arc::new(files)))
    }

    fn acceptor(&self) -> TlsAcceptor {
        match self {
            Self::Files(files) => (*files.get()).clone().into(),
            Self::Fixed(settings) => settings.clone().into(),
        }
    }
}

pub struct Listener {
    socket: TcpListener,
    pub address: SocketAddr,
    tls: Option<Tls>,
    /// How long a client may take over its request, stay idle, or leave an answer unread.
    timeout: Duration,
}

impl Listener {
    pub async fn bind(address: &str, tls: Option<Tls>, timeout: Duration) -> Result<Self> {
        // Go programs take `:8080` for every interface, and operators write it so.
        let bound = match address.strip_prefix(':') {
            Some(port) => match TcpListener::bind(format!("[::]:{port}")).await {
                Ok(socket) => Ok(socket),
                Err(_) => TcpListener::bind(format!("0.0.0.0:{port}")).await,
            },
            None => TcpListener::bind(address).await,
        };
        let socket = bound.map_err(|cause| {
            Problem::error(Code::CannotListen, format!("cannot listen on {address}: {cause}"))
                .fix("give another HOST:PORT with --listen; port 0 picks a free one")
        })?;
        Ok(Self { address: socket.local_addr()?, socket, tls, timeout })
    }

    /// On a free port, for programs that this process starts.
    pub async fn loopback(tls: Option<Tls>) -> Result<Self> {
        Self::bind("127.0.0.1:0", tls, Duration::from_secs(300)).await
    }

    /// Returns after SIGTERM or SIGINT, once the running requests have ended or a second signal
    /// has come.
    pub async fn run(self, app: App) -> Result<()> {
        let mut stop = signals::listen(&[Signal::TERM, Signal::INT])?;
        let certificate = match &self.tls {
            Some(Tls::Files(files)) => Some(files.clone()),
            Some(Tls::Fixed(_)) | None => None,
        };
        let app = Arc::new(App { certificate, ..app });
        let loops = EventLoops::start()?;
        let mut connections = Connections::within_descriptor_limit();
        let accepting = self.accept(app.clone(), &mut connections, || loops.next());
        tokio::select! { () = accepting => (), _ = stop.recv() => () }
        tracing::info!("stopping once the running requests have ended");
        let ending = async {
            connections.close_all().await;
            for backend in &app.settings.backends {
                backend.finish().await;
            }
        };
        tokio::select! { () = ending => (), _ = stop.recv() => () }
        Ok(())
    }

    /// Serves until the runtime ends, and leaves signals to the caller.
    pub fn spawn(self, handler: Arc<impl Handle>) {
        tokio::spawn(async move {
            let mut connections = Connections::within_descriptor_limit();
            self.accept(handler, &mut connections, runtime::Handle::current).await
        });
    }

    /// `runtime` chooses where each connection is served.
    async fn accept(
        self,
        handler: Arc<impl Handle>,
        connections: &mut Connections,
        runtime: impl Fn() -> runtime::Handle,
    ) {
        loop {
            match self.socket.accept().await.and_then(|(stream, _)| stream.into_std()) {
                Ok(stream) => {
                    let connection = connections.admit().await;
                    let (tls, handler) = (self.tls.as_ref().map(Tls::acceptor), handler.clone());
                    runtime().spawn(handshake(stream, tls, self.timeout, handler, connection));
                }
                Err(cause) => connections.recover(&cause).await,
            }
        }
    }
}

async fn handshake(
    stream: std::net::TcpStream,
    tls: Option<TlsAcceptor>,
    timeout: Duration,
    app: Arc<impl Handle>,
    connection: Arc<Connection>,
) {
    let Ok(stream) = TcpStream::from_std(stream) else { return };
    let _ = stream.set_nodelay(true);
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(timeout));
    let stream = Box::pin(stream);
    let Some(tls) = tls else { return serve_connection(stream, timeout, app, connection).await };
    let accepted = tokio::select! {
        accepted = tokio::time::timeout(timeout, tls.accept(stream)) => accepted,
        () = connection.closing() => return,
    };
    if let Ok(Ok(stream)) = accepted {
        serve_connection(stream, timeout, app, connection).await;
    }
}

async fn serve_connection<S>(
    stream: S,
    timeout: Duration,
    app: Arc<impl Handle>,
    connection: Arc<Connection>,
) where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    let (app, connection) = (&*app, &*connection);
    let service = hyper::service::service_fn(move |request: http::Request<_>| async move {
        connection.note_request();
        Ok::<_, Infallible>(app.handle(request.map(Body::new)).await)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(timeout);
    let mut serving = std::pin::pin!(http.serve_connection(TokioIo::new(stream), service));
    // A client that hangs up or stalls is not worth a line in the log.
    tokio::select! {
        biased;
        _ = serving.as_mut() => return,
        () = connection.closing() => {}
    }
    // Without this condition, hyper would wait for the rest of a first request that has stalled.
    if connection.has_had_request() {
        serving.as_mut().graceful_shutdown();
        let _ = serving.await;
    }
}
