//! Who else on this computer uses a link, as far as /proc tells any user.

use std::{
    fs,
    net::{IpAddr, ToSocketAddrs},
    os::unix::fs::MetadataExt,
};

use rustix::fs::{major, minor};

use crate::modbus::link::Link;

/// The program that has locked a serial port.
pub(super) fn of_port(link: &Link) -> Option<String> {
    let Link::Serial(line) = link else {
        return None;
    };
    let port = fs::metadata(&line.path).ok()?;
    let file = format!(
        "{:02x}:{:02x}:{}",
        major(port.dev()),
        minor(port.dev()),
        port.ino()
    );
    let locks = fs::read_to_string("/proc/locks").ok()?;
    let fields: Vec<_> = locks.split_whitespace().collect();
    let process: u32 = fields.windows(2).find(|pair| pair[1] == file)?[0]
        .parse()
        .ok()?;
    let name = fs::read_to_string(format!("/proc/{process}/comm")).ok()?;
    Some(format!(
        "{} (process {process})",
        name.trim().escape_debug()
    ))
}

/// A warning, if something here is already connected to the device.
pub(super) fn other_connection(link: &Link) -> Option<String> {
    const ESTABLISHED: &str = "01";
    let (Link::Tcp(endpoint) | Link::RtuOverTcp(endpoint)) = link else {
        return None;
    };
    let mut addresses = (endpoint.host.as_str(), endpoint.port)
        .to_socket_addrs()
        .ok()?;
    let is_connected = addresses.any(|address| {
        let (table, octets) = match address.ip() {
            IpAddr::V4(ip) => ("/proc/net/tcp", ip.octets().to_vec()),
            IpAddr::V6(ip) => ("/proc/net/tcp6", ip.octets().to_vec()),
        };
        let words = octets.as_chunks().0.iter().copied().map(u32::from_ne_bytes);
        let ip: String = words.map(|word| format!("{word:08X}")).collect();
        let remote = format!(" {ip}:{:04X} {ESTABLISHED} ", address.port());
        fs::read_to_string(table).is_ok_and(|table| table.contains(&remote))
    });
    is_connected.then(|| {
        format!(
            "warning: a program on this computer, such as a running coriolisd, is already \
             connected to {endpoint}. If the device takes only one client, stop that first \
             (`systemctl stop coriolisd`)."
        )
    })
}
