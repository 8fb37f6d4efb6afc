//! A small HTTP server that stands in for an upstream, or sits before a registry and breaks things.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::{Request, Response};

pub enum Reply {
    Whole(Response),
    /// Hangs up after half of the body.
    Cut(Response),
    /// Hangs up without a word.
    Reset,
    /// Says nothing until the client hangs up.
    Stall,
}

impl From<Response> for Reply {
    fn from(response: Response) -> Self {
        Self::Whole(response)
    }
}

struct Shared {
    handle: Box<dyn Fn(&Request) -> Reply + Send + Sync>,
    seen: Mutex<Vec<Request>>,
    stopped: AtomicBool,
}

pub struct Mock {
    /// `127.0.0.1:PORT`
    pub host: String,
    pub url: String,
    shared: Arc<Shared>,
}

impl Mock {
    pub fn start<R: Into<Reply>>(handle: impl Fn(&Request) -> R + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let host = listener.local_addr().unwrap().to_string();
        let handle = Box::new(move |request: &Request| handle(request).into());
        let shared = Arc::new(Shared { handle, seen: Mutex::default(), stopped: false.into() });
        let serving = shared.clone();
        std::thread::spawn(move || {
            for stream in listener
                .incoming()
                .flatten()
                .take_while(|_| !serving.stopped.load(Ordering::SeqCst))
            {
                let serving = serving.clone();
                std::thread::spawn(move || converse(&stream, &serving));
            }
        });
        Self { url: format!("http://{host}"), host, shared }
    }

    /// Serves each file at `/<name>`.
    pub fn files(files: BTreeMap<String, Vec<u8>>) -> Self {
        Self::start(move |request| match files.get(&request.path()[1..]) {
            Some(bytes) => Response::new(200, bytes.clone()),
            None => Response::new(404, ""),
        })
    }

    /// Stands before the server at `target`. `handle` is given a way to pass a request on.
    pub fn proxy<R: Into<Reply>>(
        target: &str,
        handle: impl Fn(&Request, &dyn Fn(&Request) -> Response) -> R + Send + Sync + 'static,
    ) -> Self {
        let target = target.to_owned();
        let forward = move |request: &Request| {
            let mut request =
                Request { url: format!("{target}{}", request.url), ..request.clone() };
            request.headers.retain(|(name, _)| {
                !["content-length", "transfer-encoding"].contains(&name.as_str())
            });
            request.try_send().unwrap_or_else(|_| Response::new(502, ""))
        };
        Self::start(move |request| handle(request, &forward))
    }

    /// The arguments that name the prefix `tofu` in the registry behind this proxy.
    pub fn tofu(&self) -> String {
        format!("oci://{}/tofu --plain-http", self.host)
    }

    /// The requests since the last call.
    pub fn take(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared.seen.lock().unwrap())
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.shared.stopped.store(true, Ordering::SeqCst);
        let _ = TcpStream::connect(&self.host);
    }
}

fn converse(mut stream: &TcpStream, shared: &Shared) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut reader = BufReader::new(stream);
    while let Some(request) = read(&mut reader)?.filter(|_| !shared.stopped.load(Ordering::SeqCst))
    {
        shared.seen.lock().unwrap().push(request.clone());
        match (shared.handle)(&request) {
            Reply::Whole(response) => stream.write_all(&encode(&request, &response))?,
            Reply::Cut(response) => {
                let bytes = encode(&request, &response);
                return stream
                    .write_all(&bytes[..bytes.len() - response.body.len().div_ceil(2).max(1)]);
            }
            Reply::Reset => break,
            Reply::Stall => return io::copy(&mut reader, &mut io::sink()).map(drop),
        }
    }
    Ok(())
}

fn line(reader: &mut impl BufRead) -> io::Result<String> {
    let mut line = String::new();
    reader.read_line(&mut line).map(|_| line.trim_end().to_owned())
}

fn read(reader: &mut impl BufRead) -> io::Result<Option<Request>> {
    let first = line(reader)?;
    let [method, url, _] = first.split(' ').collect::<Vec<_>>()[..] else { return Ok(None) };
    let mut request = Request::new(method, url);
    while let Some((name, value)) = line(reader)?.split_once(':') {
        request.headers.push((name.to_lowercase(), value.trim().into()));
    }
    request.body =
        vec![0; request.header("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut request.body)?;
    while request.header("transfer-encoding").is_some() {
        let size = u64::from_str_radix(&line(reader)?, 16).map_err(io::Error::other)?;
        reader.by_ref().take(size).read_to_end(&mut request.body)?;
        line(reader)?;
        if size == 0 {
            break;
        }
    }
    Ok(Some(request))
}

fn encode(request: &Request, response: &Response) -> Vec<u8> {
    let is_head = request.method == "HEAD";
    let length = response
        .header("content-length")
        .filter(|_| is_head)
        .map_or(response.body.len().to_string(), String::from);
    let mut head = format!("HTTP/1.1 {} Mock\r\ncontent-length: {length}\r\n", response.status);
    for (name, value) in &response.headers {
        if !["content-length", "transfer-encoding", "connection"]
            .contains(&name.to_lowercase().as_str())
        {
            head += &format!("{name}: {value}\r\n");
        }
    }
    [head.as_bytes(), b"\r\n", if is_head { &[] } else { &response.body }].concat()
}
