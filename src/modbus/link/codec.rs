//! tokio-modbus, driven in memory.
//!
//! Its client has no deadline and keeps no silence, and a call that is cancelled on a real stream
//! leaves that call's reply for the next one. So it never holds the stream: it writes each
//! request to a mailbox, and finds there only a whole frame that was matched to that request.

use std::{
    io, mem,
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
    /// The last one sent. Never 0, so that a gateway that always answers 0 is seen at once.
    transaction_id: u16,
    /// An error inside the library ends its stream of frames.
    is_broken: bool,
}

/// A request that waits for its reply. Dropping it is safe.
pub(super) struct Call<'a> {
    pending: PendingCall<'a>,
    mailbox: &'a Mailbox,
    is_broken: &'a mut bool,
    words: u16,
    /// On Modbus TCP, the id that the library gave the request.
    library_id: Option<[u8; 2]>,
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
            transaction_id: 0,
            is_broken: false,
        }
    }

    /// Puts the request's bytes in `request`. These two reads are all we ever send.
    pub(super) fn call(&mut self, unit_id: u8, read: Read, request: &mut Vec<u8>) -> Call<'_> {
        if self.is_broken {
            *self = Self {
                transaction_id: self.transaction_id,
                ..Self::new(self.is_rtu)
            };
        }
        self.context.set_slave(Slave(unit_id));
        let mut pending = self.context.call(match read.function {
            Function::Holding => Request::ReadHoldingRegisters(read.address, read.count),
            Function::Input => Request::ReadInputRegisters(read.address, read.count),
        });
        self.is_broken = step(&mut pending).is_ready();
        request.clear();
        request.append(&mut self.mailbox.lock().request);
        let mut library_id = None;
        if !self.is_rtu
            && let Some(id) = request.first_chunk_mut()
        {
            self.transaction_id = self.transaction_id.checked_add(1).unwrap_or(1);
            library_id = Some(mem::replace(id, self.transaction_id.to_be_bytes()));
        }
        Call {
            pending,
            mailbox: &self.mailbox,
            is_broken: &mut self.is_broken,
            words: read.words(),
            library_id,
        }
    }
}

impl Call<'_> {
    pub(super) fn finish(mut self, frame: &[u8]) -> Result<Vec<u16>, Failure> {
        let mut buffers = self.mailbox.lock();
        buffers.reply.extend_from_slice(frame);
        // The search has judged the header, so the library gets the one that it expects.
        if let (Some([high, low]), Some(header)) =
            (self.library_id, buffers.reply.first_chunk_mut())
        {
            *header = [high, low, 0, 0, 0, frame.len().saturating_sub(6) as u8];
        }
        drop(buffers);
        match (!*self.is_broken).then(|| step(&mut self.pending)) {
            Some(Poll::Ready(Ok(Ok(
                Response::ReadHoldingRegisters(words) | Response::ReadInputRegisters(words),
            )))) if words.len() == usize::from(self.words) => Ok(words),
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
