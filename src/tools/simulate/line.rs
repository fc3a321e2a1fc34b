//! The wire between a client and the server. The server always frames correctly, so damage to
//! bytes and connections is done here.

use std::{io, time::Duration};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, DuplexStream},
    net::TcpStream,
};

use super::{FaultKind, Plant};

/// Holds any Modbus frame.
pub(super) const BUFFER_BYTES: usize = 512;
const LATENESS: Duration = Duration::from_millis(1500);

/// Carries one client's traffic until either end closes.
pub(super) async fn carry(
    mut client: TcpStream,
    mut server: DuplexStream,
    plant: &Plant,
    has_checksum: bool,
) -> io::Result<()> {
    client.set_nodelay(true)?;
    let (mut request, mut reply) = ([0; BUFFER_BYTES], [0; BUFFER_BYTES]);
    loop {
        tokio::select! {
            // Replies first, so that a client that floods cannot fill both buffers.
            biased;
            length = server.read(&mut reply) => {
                let reply = &mut reply[..length?];
                if reply.is_empty() || plant.suffers(FaultKind::Disconnect) {
                    return Ok(());
                }
                if plant.suffers(FaultKind::Late) {
                    tokio::time::sleep(LATENESS).await;
                }
                if plant.suffers(FaultKind::Corrupt) {
                    // TCP delivers data intact; what a bad gateway gets wrong is the transaction id.
                    reply[if has_checksum { reply.len() / 2 } else { 0 }] ^= 0x40;
                }
                client.write_all(reply).await?;
            }
            length = client.read(&mut request) => {
                let request = &request[..length?];
                if request.is_empty() {
                    return Ok(());
                }
                if plant.suffers(FaultKind::Echo) {
                    client.write_all(request).await?;
                }
                server.write_all(request).await?;
            }
        }
    }
}
