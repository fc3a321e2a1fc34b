//! tokio-modbus, driven in memory.
//!
//! Its client has no deadline and keeps no silence, and a call that is cancelled on a real stream
//! leaves that call's reply for the next one. So it never holds the stream: it writes each
//! request to a mailbox, and finds there only a whole frame that was matched to that request.

use std::{
    io,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, Waker},
};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_modbus::{
    Request, Response, Slave,
    client::{self, Client as _},
    slave::SlaveContext as _,
};

use super::Failure;
use crate::modbus::registers::{Cause, Function, Read};

type PendingCall<'a> = Pin<Box<dyn Future<Output = tokio_modbus::Result<Response>> + Send + 'a>>;

/// Outlives connections, so that transaction ids go on counting across them.
pub(super) struct Codec {
    context: client::Context,
    mailbox: Mailbox,
    is_rtu: bool,
    /// An error inside the library ends its stream of frames.
    is_broken: bool,
}

/// A request that waits for its reply. Dropping it is safe.
pub(super) struct Call<'a> {
    pending: PendingCall<'a>,
    mailbox: &'a Mailbox,
    is_broken: &'a mut bool,
    count: u16,
}

#[derive(Debug, Clone, Default)]
struct Mailbox(Arc<Mutex<Buffers>>);

#[derive(Debug, Default)]
struct Buffers {
    request: Vec<u8>,
    reply: Vec<u8>,
}

impl Codec {
    pub(super) fn new(is_rtu: bool) -> Self {
        let mailbox = Mailbox::default();
        let context = if is_rtu {
            client::rtu::attach(mailbox.clone())
        } else {
            client::tcp::attach(mailbox.clone())
        };
        Self {
            context,
            mailbox,
            is_rtu,
            is_broken: false,
        }
    }

    /// Puts the request's bytes in `request`. These two reads are all we ever send.
    pub(super) fn call(&mut self, unit_id: u8, read: Read, request: &mut Vec<u8>) -> Call<'_> {
        if self.is_broken {
            *self = Self::new(self.is_rtu);
        }
        self.context.set_slave(Slave(unit_id));
        let mut pending = self.context.call(match read.function {
            Function::Holding => Request::ReadHoldingRegisters(read.address, read.count),
            Function::Input => Request::ReadInputRegisters(read.address, read.count),
        });
        self.is_broken = step(&mut pending).is_ready();
        request.clear();
        request.append(&mut self.mailbox.lock().request);
        Call {
            pending,
            mailbox: &self.mailbox,
            is_broken: &mut self.is_broken,
            count: read.count,
        }
    }
}

impl Call<'_> {
    pub(super) fn finish(mut self, frame: &[u8]) -> Result<Vec<u16>, Failure> {
        self.mailbox.lock().reply.extend_from_slice(frame);
        match (!*self.is_broken).then(|| step(&mut self.pending)) {
            Some(Poll::Ready(Ok(Ok(
                Response::ReadHoldingRegisters(words) | Response::ReadInputRegisters(words),
            )))) if words.len() == usize::from(self.count) => Ok(words),
            Some(Poll::Ready(Ok(Err(exception)))) => Err(Failure::exception(exception)),
            _ => {
                *self.is_broken = true;
                Err(Failure::new(Cause::Mismatch, "a malformed reply"))
            }
        }
    }
}

fn step(pending: &mut PendingCall<'_>) -> Poll<tokio_modbus::Result<Response>> {
    pending
        .as_mut()
        .poll(&mut Context::from_waker(Waker::noop()))
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, Buffers> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl AsyncRead for Mailbox {
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let reply = &mut self.lock().reply;
        if reply.is_empty() {
            return Poll::Pending;
        }
        let length = reply.len().min(buffer.remaining());
        buffer.put_slice(reply.drain(..length).as_slice());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Mailbox {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.lock().request.extend_from_slice(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
