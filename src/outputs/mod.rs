//! What publishes readings and events. An output is a folder here and one line below.

mod acceptor;
mod cursor;
pub(crate) mod heartbeat;
pub(crate) mod mqtt;
pub(crate) mod notify;
mod output;
pub(crate) mod plc;
pub(crate) mod prometheus;
mod remote;
pub(crate) mod socket;
pub(crate) mod web;

use acceptor::Acceptor;
use output::{Context, Document, Outlet, Output, Parts, outputs};

// The socket is opened first, so that a second daemon is told that there is one already.
outputs! {
    socket::Socket,
    prometheus::Prometheus,
    web::Web,
    notify::Notify,
    heartbeat::Heartbeat,
    mqtt::Mqtt,
    plc::Plc,
}
