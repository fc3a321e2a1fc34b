//! A byte-level device that misbehaves to order. It shares no code with the client.

mod door;

use std::{
    collections::BTreeMap,
    future::pending,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    task::JoinHandle,
    time::{Instant, sleep_until},
};

use super::{
    BusSettings, Client, Link,
    dial::{Dial, Stream, SystemDial},
    timer::Timer,
};
use door::{Door, MemoryDial};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Framing {
    Tcp,
    Serial,
    RtuOverTcp,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Medium {
    /// Loopback sockets or a pty, on the real clock.
    Real,
    /// For a paused clock.
    Memory,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Asked {
    pub unit: u8,
    pub function: u8,
    pub address: u16,
    pub count: u16,
    pub at: Instant,
    pub connection: u32,
    /// The speed and stop bits that a pty is set to.
    pub line: Option<(u32, u8)>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Fault {
    None,
    Silent,
    Late(Duration),
    Duplicate(Duration),
    /// After this many bytes, with this pause.
    Split(usize, Duration),
    Truncate(usize),
    /// Flips this bit. On Modbus TCP only the header, as TCP itself guards the data.
    Corrupt(usize),
    WrongUnit(u8),
    Echo,
    Noise(Vec<u8>),
    Exception(u8),
    Disconnect,
    /// Answers, and then hangs up.
    Close,
    Raw(Vec<u8>),
}

/// What a gateway does wrong in every reply, or on every connection.
#[derive(Debug, Clone, Default)]
pub struct Habits {
    pub transaction_id: Option<fn(u16) -> u16>,
    pub length: Option<fn(u16) -> u16>,
    /// Sent this long after each connect.
    pub greeting: Option<(Duration, &'static [u8])>,
}

/// The words to send, or `None` for exception 2, and what goes wrong with that.
pub type Script = Box<dyn FnMut(&Asked) -> (Option<Vec<u16>>, Fault) + Send>;

pub struct Mock {
    pub link: Link,
    pub seen: Arc<Mutex<Seen>>,
    dial: Option<MemoryDial>,
    task: JoinHandle<()>,
}

#[derive(Default)]
pub struct Seen {
    pub requests: Vec<Asked>,
    pub last_bytes: Vec<u8>,
    pub connections: u32,
    pub is_connected: bool,
    /// Set to refuse connections in memory.
    pub is_down: bool,
    pub habits: Habits,
}

struct Device {
    framing: Framing,
    script: Script,
    seen: Arc<Mutex<Seen>>,
    /// Bytes to send, by time; `None` hangs up. As on a gateway, they go to whoever is connected.
    outbox: BTreeMap<(Instant, u64), Option<Vec<u8>>>,
    /// Each unit answers in order; on Modbus TCP the whole device does.
    busy_until: BTreeMap<u8, Instant>,
    sent: u64,
}

impl Mock {
    pub async fn start(framing: Framing, medium: Medium, script: Script) -> Self {
        let seen = Arc::<Mutex<Seen>>::default();
        let (door, link, dial) = Door::open(framing, medium, &seen).await;
        let device = Device {
            framing,
            script,
            seen: seen.clone(),
            outbox: BTreeMap::new(),
            busy_until: BTreeMap::new(),
            sent: 0,
        };
        Self {
            link,
            seen,
            dial,
            task: tokio::spawn(device.serve(door)),
        }
    }

    pub(super) fn dial(&self) -> Box<dyn Dial> {
        match &self.dial {
            Some(dial) => Box::new(dial.clone()),
            None => Box::<SystemDial>::default(),
        }
    }

    pub fn client(&self, settings: BusSettings) -> Client {
        match self.dial {
            Some(_) => Client::with_dial(settings, self.dial(), Timer::on_runtime_clock()),
            None => Client::new(settings),
        }
    }

    pub fn requests(&self) -> Vec<Asked> {
        self.seen.lock().unwrap().requests.clone()
    }

    pub fn connections(&self) -> u32 {
        self.seen.lock().unwrap().connections
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Device {
    async fn serve(mut self, mut door: Door) {
        let (mut stream, mut inbox) = (None::<Box<dyn Stream>>, Vec::new());
        let request_bytes = if self.framing == Framing::Tcp { 12 } else { 8 };
        loop {
            self.seen.lock().unwrap().is_connected = stream.is_some();
            let next = self.outbox.keys().next().map(|(at, _)| *at);
            let reading = async {
                match &mut stream {
                    Some(stream) => stream.read_buf(&mut inbox).await.unwrap_or(0),
                    None => pending().await,
                }
            };
            tokio::select! {
                biased;
                length = reading => {
                    if length == 0 {
                        stream = None;
                    }
                    while inbox.len() >= request_bytes {
                        self.answer(inbox.drain(..request_bytes).collect(), door.line());
                    }
                }
                accepted = door.accept() => {
                    (stream, inbox) = (Some(accepted), Vec::new());
                    let mut seen = self.seen.lock().unwrap();
                    seen.connections += 1;
                    if let Some((delay, bytes)) = seen.habits.greeting {
                        self.sent += 1;
                        self.outbox.insert((Instant::now() + delay, self.sent), Some(bytes.into()));
                    }
                }
                () = sleep_until(next.unwrap_or_else(Instant::now)), if next.is_some() => {
                    match (self.outbox.pop_first().unwrap().1, &mut stream) {
                        (Some(bytes), Some(stream)) => drop(stream.write_all(&bytes).await),
                        (Some(_), None) => {}
                        (None, _) => (door, stream) = (door.replug(), None),
                    }
                }
            }
        }
    }

    fn answer(&mut self, request: Vec<u8>, line: Option<(u32, u8)>) {
        let is_tcp = self.framing == Framing::Tcp;
        let body = if is_tcp { &request[6..] } else { &request[..6] };
        let expected = frame(is_tcp, &request, body.to_vec());
        assert_eq!(request, expected, "the request is framed wrongly");
        assert!(matches!(body[1], 3 | 4), "only reads may be sent");
        let mut seen = self.seen.lock().unwrap();
        let asked = Asked {
            unit: body[0],
            function: body[1],
            address: u16::from_be_bytes([body[2], body[3]]),
            count: u16::from_be_bytes([body[4], body[5]]),
            at: Instant::now(),
            connection: seen.connections,
            line,
        };
        seen.requests.push(asked);
        seen.last_bytes.clone_from(&request);
        let habits = seen.habits.clone();
        drop(seen);

        let (words, fault) = (self.script)(&asked);
        let mut body = match (words, &fault) {
            (_, Fault::Exception(code)) => vec![asked.unit, asked.function | 0x80, *code],
            (None, _) => vec![asked.unit, asked.function | 0x80, 2],
            (Some(words), _) => {
                let head = [asked.unit, asked.function, 2 * words.len() as u8];
                head.into_iter()
                    .chain(words.iter().flat_map(|word| word.to_be_bytes()))
                    .collect()
            }
        };
        if let Fault::WrongUnit(unit) = fault {
            // With other data, so that taking it would show.
            (body[0], *body.last_mut().unwrap()) = (unit, !body[body.len() - 1]);
        }
        let mut reply = frame(is_tcp, &request, body);
        for (at, habit) in [(0, habits.transaction_id), (4, habits.length)] {
            if let Some(change) = habit {
                let field = change(u16::from_be_bytes([reply[at], reply[at + 1]]));
                reply[at..at + 2].copy_from_slice(&field.to_be_bytes());
            }
        }
        let (now, length) = (Duration::ZERO, reply.len());
        let steps = match fault {
            Fault::Silent => vec![],
            Fault::Late(delay) => vec![(delay, Some(reply))],
            Fault::Duplicate(delay) => vec![(now, Some(reply.clone())), (delay, Some(reply))],
            Fault::Split(at, pause) => {
                let tail = reply.split_off(1 + at % (length - 1));
                vec![(now, Some(reply)), (pause, Some(tail))]
            }
            Fault::Truncate(at) => vec![(now, Some(reply[..1 + at % (length - 1)].to_vec()))],
            Fault::Corrupt(bit) => {
                reply[bit / 8 % if is_tcp { 9 } else { length }] ^= 1 << (bit % 8);
                vec![(now, Some(reply))]
            }
            Fault::Echo => vec![(now, Some(request)), (now, Some(reply))],
            Fault::Noise(bytes) => vec![(now, Some(bytes)), (now, Some(reply))],
            Fault::Disconnect => vec![(now, None)],
            Fault::Close => vec![(now, Some(reply)), (now, None)],
            Fault::Raw(bytes) => vec![(now, Some(bytes))],
            Fault::None | Fault::WrongUnit(_) | Fault::Exception(_) => vec![(now, Some(reply))],
        };
        let queue = self.busy_until.entry(if is_tcp { 0 } else { asked.unit });
        let busy_until = queue.or_insert(asked.at);
        for (delay, bytes) in steps {
            *busy_until = asked.at.max(*busy_until) + delay;
            self.sent += 1;
            self.outbox.insert((*busy_until, self.sent), bytes);
        }
    }
}

fn frame(is_tcp: bool, request: &[u8], body: Vec<u8>) -> Vec<u8> {
    if is_tcp {
        return [&request[..2], &[0, 0, 0, body.len() as u8], &body].concat();
    }
    with_crc(body)
}

/// Bit by bit, as in Modbus over Serial Line V1.02, section 6.2.2.
pub fn with_crc(mut body: Vec<u8>) -> Vec<u8> {
    let crc = body.iter().fold(0xFFFF_u16, |crc, byte| {
        (0..8).fold(crc ^ u16::from(*byte), |crc, _| {
            (crc >> 1) ^ (0xA001 * (crc & 1))
        })
    });
    body.extend(crc.to_le_bytes());
    body
}

pub fn high_first(value: f32) -> [u16; 2] {
    [(value.to_bits() >> 16) as u16, value.to_bits() as u16]
}

pub fn low_first(value: f32) -> [u16; 2] {
    let [high, low] = high_first(value);
    [low, high]
}
