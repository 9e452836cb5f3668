//! A small web server for one folder. It sends no ETag and no date.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug)]
pub struct Request {
    /// With the query.
    pub target: String,
    /// By their names in lower case.
    pub headers: HashMap<String, String>,
    /// The length of the body that a sound server sends.
    pub bytes: usize,
}

pub struct Reply {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
    pub ending: Ending,
}

#[derive(PartialEq)]
pub enum Ending {
    Whole,
    /// Hangs up halfway through the body.
    Cut,
    /// Hangs up without a word.
    Reset,
    /// Says nothing until the client hangs up.
    Silent,
    /// Goes on sending until the client hangs up.
    Endless,
}

impl Reply {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            headers: Vec::new(),
            body: body.into(),
            ending: Ending::Whole,
        }
    }

    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn ending(self, ending: Ending) -> Self {
        Self { ending, ..self }
    }
}

/// Gets the sound reply, and gives the one to send.
type Meddler = Arc<dyn Fn(&Request, Reply) -> Reply + Send + Sync>;

struct State {
    folder: PathBuf,
    log: Mutex<Vec<Request>>,
    meddler: Mutex<Meddler>,
}

pub struct Server {
    pub root: String,
    state: Arc<State>,
    _folder: tempfile::TempDir,
}

impl Server {
    /// Serves an empty folder of its own.
    pub fn new() -> Self {
        Self::of(None)
    }

    pub fn of(folder: Option<&Path>) -> Self {
        let (listener, own) = (
            TcpListener::bind("127.0.0.1:0").unwrap(),
            tempfile::tempdir().unwrap(),
        );
        let root = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::new(State {
            folder: folder.unwrap_or(own.path()).to_owned(),
            log: Mutex::default(),
            meddler: Mutex::new(Arc::new(|_, reply| reply)),
        });
        let shared = state.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = shared.clone();
                std::thread::spawn(move || serve(&state, stream));
            }
        });
        Self {
            root,
            state,
            _folder: own,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.state.folder.join(name)
    }

    pub fn url(&self, name: &str) -> String {
        format!("{}/{name}", self.root)
    }

    pub fn meddle(&self, meddler: impl Fn(&Request, Reply) -> Reply + Send + Sync + 'static) {
        *self.state.meddler.lock().unwrap() = Arc::new(meddler);
    }

    pub fn behave(&self) {
        self.meddle(|_, reply| reply);
    }

    /// The requests since the last call.
    pub fn requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.state.log.lock().unwrap())
    }
}

fn serve(state: &State, mut stream: TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut lines = BufReader::new(stream.try_clone()?)
        .lines()
        .map_while(Result::ok);
    while let Some(first) = lines.next() {
        let fields = lines.by_ref().take_while(|line| !line.is_empty());
        let field = |line: String| {
            let (name, value) = line.split_once(": ")?;
            Some((name.to_lowercase(), value.to_owned()))
        };
        let mut request = Request {
            target: first.split(' ').nth(1).unwrap().to_owned(),
            headers: fields.filter_map(field).collect(),
            bytes: 0,
        };
        let reply = answer(&state.folder, &request).unwrap_or_else(|_| Reply::new(404, ""));
        request.bytes = reply.body.len();
        state.log.lock().unwrap().push(request.clone());
        let meddler = state.meddler.lock().unwrap().clone();
        let reply = meddler(&request, reply);

        let mut head = format!("HTTP/1.1 {} Status\r\n", reply.status);
        for (name, value) in &reply.headers {
            head += &format!("{name}: {value}\r\n");
        }
        if reply.ending != Ending::Endless {
            head += &format!("Content-Length: {}\r\n", reply.body.len());
        }
        let whole = [head.as_bytes(), b"\r\n", &reply.body].concat();
        match reply.ending {
            Ending::Whole => stream.write_all(&whole)?,
            Ending::Cut => {
                return stream.write_all(&whole[..whole.len() - reply.body.len().div_ceil(2)]);
            }
            Ending::Reset => break,
            Ending::Silent => drop(lines.next()),
            Ending::Endless => {
                stream.write_all(&whole)?;
                io::copy(&mut io::repeat(0), &mut stream)?;
            }
        }
    }
    Ok(())
}

fn answer(folder: &Path, request: &Request) -> io::Result<Reply> {
    let mut pieces = request.target[1..].split('?').next().unwrap().split('%');
    let mut name = pieces.next().unwrap().as_bytes().to_vec();
    for piece in pieces {
        name.push(u8::from_str_radix(&piece[..2], 16).unwrap());
        name.extend(piece[2..].bytes());
    }
    let mut file = std::fs::File::open(folder.join(String::from_utf8(name).unwrap()))?;
    let about = file.metadata()?;
    let (first, last) = request.headers["range"]["bytes=".len()..]
        .split_once('-')
        .unwrap();
    let (first, last): (u64, u64) = (first.parse().unwrap(), last.parse().unwrap());
    if about.is_dir() {
        return Ok(Reply::new(403, ""));
    } else if first >= about.len() {
        return Ok(Reply::new(416, ""));
    }
    let last = last.min(about.len() - 1);
    let mut body = vec![0; (last + 1 - first) as usize];
    file.seek(io::SeekFrom::Start(first))?;
    file.read_exact(&mut body)?;
    let range = format!("bytes {first}-{last}/{}", about.len());
    Ok(Reply::new(206, body).with("Content-Range", range))
}
