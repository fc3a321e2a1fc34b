//! How to reach a bus, and how to pace it.

use std::{fmt, ops::RangeInclusive, path::PathBuf, str::FromStr, sync::Arc, time::Duration};

use crate::modbus::registers::Parity;

const MODBUS_PORT: u16 = 502;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BusSettings {
    pub name: Arc<str>,
    pub link: Link,
    /// For each reply, on top of the time its bytes take on a serial line.
    pub timeout: Duration,
    pub connect_timeout: Duration,
    pub pause_after_connect: Duration,
    /// The least time from a reply to the next request.
    pub request_gap: Duration,
    /// How long an RTU line must be quiet after a failure.
    pub guard_time: Duration,
    pub reconnect_each_cycle: bool,
    pub busy_retries: u8,
    pub busy_wait: Duration,
    /// On Modbus TCP, match replies to requests as on RTU.
    pub ignore_transaction_id: bool,
    /// On Modbus TCP, take a reply's length from its byte count.
    pub ignore_length: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Link {
    Tcp(Endpoint),
    RtuOverTcp(Endpoint),
    Serial(SerialLine),
}

/// A host name or an IP address, and a port.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Endpoint {
    pub host: String,
    pub port: u16,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SerialLine {
    pub path: PathBuf,
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
    pub rs485: Option<Rs485>,
}

/// Has the kernel switch an RS-485 transceiver with the RTS line.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Rs485 {
    /// RTS is low, not high, while sending.
    pub invert_rts: bool,
    pub delay_before: Duration,
    pub delay_after: Duration,
}

impl BusSettings {
    /// The defaults.
    pub(crate) fn new(name: &str, link: Link) -> Self {
        Self {
            name: name.into(),
            link,
            timeout: Duration::from_millis(500),
            connect_timeout: Duration::from_secs(3),
            pause_after_connect: Duration::ZERO,
            request_gap: Duration::ZERO,
            guard_time: Duration::from_millis(50),
            reconnect_each_cycle: false,
            busy_retries: 2,
            busy_wait: Duration::from_millis(50),
            ignore_transaction_id: false,
            ignore_length: false,
        }
    }

    /// Whether a reply says which request it answers.
    pub(super) fn has_transaction_ids(&self) -> bool {
        !self.link.is_rtu() && !self.ignore_transaction_id
    }
}

impl Link {
    pub(crate) fn is_serial(&self) -> bool {
        matches!(self, Self::Serial(_))
    }

    pub(super) fn is_rtu(&self) -> bool {
        !matches!(self, Self::Tcp(_))
    }

    /// In RTU, 0 is the broadcast address and those above 247 are reserved.
    pub(crate) fn unit_ids(&self) -> RangeInclusive<u8> {
        if self.is_rtu() { 1..=247 } else { 0..=255 }
    }

    /// The time that `bytes` take on the wire, where we know it.
    pub(super) fn wire_time(&self, bytes: u32) -> Duration {
        let Self::Serial(line) = self else {
            return Duration::ZERO;
        };
        let bits = 9 + u32::from(line.parity != Parity::None) + u32::from(line.stop_bits);
        Duration::from_secs((bytes * bits).into()) / line.baud.max(1)
    }

    /// The silence between RTU frames: 3.5 characters, and at least 1.75 ms (Modbus over Serial
    /// Line V1.02, section 2.5.1.1).
    pub(super) fn silence(&self) -> Duration {
        if !self.is_rtu() {
            return Duration::ZERO;
        }
        (self.wire_time(7) / 2).max(Duration::from_micros(1750))
    }
}

impl SerialLine {
    /// With the defaults of the Modbus standard: 19200 baud, even parity, one stop bit.
    pub(crate) fn new(path: PathBuf) -> Self {
        Self {
            path,
            baud: 19_200,
            parity: Parity::Even,
            stop_bits: 1,
            rs485: None,
        }
    }
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !text.ends_with(']') => (host, port.parse().unwrap_or(0)),
            _ => (text, MODBUS_PORT),
        };
        let bracketed = host
            .strip_prefix('[')
            .and_then(|host| host.strip_suffix(']'))
            .filter(|host| host.contains(':'));
        let marks = if bracketed.is_some() { ".-_:%" } else { ".-_" };
        let host = bracketed.unwrap_or(host);
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || marks.contains(c);
        // The resolver would read 192.168.001.010 as octal, and 192.168.1 as 192.168.0.1.
        let is_mistyped = host.chars().all(|c| c.is_ascii_digit() || c == '.')
            && host.parse::<std::net::Ipv4Addr>().is_err();
        if port == 0 || is_mistyped || !host.chars().all(is_allowed) {
            return Err(format!(
                "{text:?} is not HOST:PORT, as in \"192.0.2.7:502\", \"gateway.example:502\" or \
                 \"[2001:db8::7]:502\""
            ));
        }
        let host = host.to_ascii_lowercase();
        Ok(Self { host, port })
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') {
            write!(formatter, "[{host}]:{port}")
        } else {
            write!(formatter, "{host}:{port}")
        }
    }
}

impl fmt::Display for Link {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(endpoint) => endpoint.fmt(formatter),
            Self::RtuOverTcp(endpoint) => write!(formatter, "{endpoint} (RTU over TCP)"),
            Self::Serial(line) => {
                let parity = match line.parity {
                    Parity::Even => 'E',
                    Parity::Odd => 'O',
                    Parity::None => 'N',
                };
                let (path, baud, stop_bits) = (line.path.display(), line.baud, line.stop_bits);
                write!(formatter, "{path} ({baud} 8{parity}{stop_bits})")
            }
        }
    }
}
