//! Opens a serial port. This can block, so it runs on a thread of its own.

use std::{io, os::fd::AsRawFd};

use tokio_serial::{ClearBuffer, ErrorKind, SerialPort, SerialStream, StopBits};

use super::{Rs485, SerialLine, dial::Stream};
use crate::modbus::registers::Parity;

impl Stream for SerialStream {
    fn discard_output(&self) {
        // A port that cannot be flushed is gone, and closes at once.
        let _ = self.clear(ClearBuffer::Output);
    }
}

pub(super) fn open(line: &SerialLine) -> Result<Box<dyn Stream>, String> {
    let builder = tokio_serial::new(line.path.to_string_lossy(), line.baud)
        .parity(match line.parity {
            Parity::Even => tokio_serial::Parity::Even,
            Parity::Odd => tokio_serial::Parity::Odd,
            Parity::None => tokio_serial::Parity::None,
        })
        .stop_bits(match line.stop_bits {
            2 => StopBits::Two,
            _ => StopBits::One,
        });
    let port = SerialStream::open(&builder).map_err(|error| explain(&error))?;
    if let Some(mode) = line.rs485 {
        enable_rs485(&port, mode).map_err(|error| {
            format!(
                "the port has no kernel RS-485 mode ({error}); USB adapters switch direction by \
                 themselves, so leave `rs485` out for them"
            )
        })?;
    }
    Ok(Box::new(port))
}

fn explain(error: &tokio_serial::Error) -> String {
    match error.kind {
        // EPERM, which the library does not tell from other errors.
        _ if error.description.contains("not permitted") => "the system does not permit it \
            (EPERM). For the service, its sandbox refuses this device: add a `DeviceAllow=` line \
            for the port's driver with `systemctl edit coriolisd`, or restart the service if the \
            driver was loaded later. In a container, pass the device in"
            .into(),
        // The library's kind for a port that is locked.
        ErrorKind::NoDevice => "the port is in use by another program, such as a running \
            coriolisd; stop that first (`systemctl stop coriolisd`)"
            .into(),
        ErrorKind::Io(io::ErrorKind::NotFound) => "no such port; check that the adapter is \
            plugged in, and prefer its name under /dev/serial/by-id"
            .into(),
        ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
            "permission denied; the user needs to be in the port's group, usually `dialout`".into()
        }
        // ENOTTY, which the library does not give a kind.
        _ if error.description.contains("typewriter") => "this is not a serial port".into(),
        _ => format!("{error}; check that this is a serial port and takes these line settings"),
    }
}

/// `struct serial_rs485` of linux/serial.h: flags, two delays in ms, and padding.
fn rs485_request(mode: Rs485) -> [u32; 8] {
    const ENABLED: u32 = 1;
    const RTS_ON_SEND: u32 = 1 << 1;
    const RTS_AFTER_SEND: u32 = 1 << 2;
    let rts = if mode.invert_rts {
        RTS_AFTER_SEND
    } else {
        RTS_ON_SEND
    };
    let [before, after] =
        [mode.delay_before, mode.delay_after].map(|delay| delay.as_millis() as u32);
    [ENABLED | rts, before, after, 0, 0, 0, 0, 0]
}

#[expect(unsafe_code, reason = "none of our dependencies wraps TIOCSRS485")]
fn enable_rs485(port: &SerialStream, mode: Rs485) -> io::Result<()> {
    let mut request = rs485_request(mode);
    // SAFETY: the descriptor is open, and the kernel reads and writes only the 32 bytes of
    // `request`, which outlives the call.
    match unsafe { libc::ioctl(port.as_raw_fd(), libc::TIOCSRS485, request.as_mut_ptr()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn port_that_the_sandbox_refuses_is_not_blamed_on_the_line_or_the_group() {
        let from_open = tokio_serial::Error::new(ErrorKind::Unknown, "Operation not permitted");
        for error in [from_open, io::Error::from_raw_os_error(libc::EPERM).into()] {
            assert!(explain(&error).contains("DeviceAllow="));
        }
        assert!(explain(&io::Error::from_raw_os_error(libc::EACCES).into()).contains("dialout"));
    }
}
