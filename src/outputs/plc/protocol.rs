//! The server's side of Modbus TCP, which here is only two reads. tokio-modbus's server is not used,
//! since it hangs up on a request that it cannot decode and gives no hold on its clients.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt};

const MAX_PDU_BYTES: usize = 253;
const MAX_REGISTERS: usize = 125;

const ILLEGAL_FUNCTION: u8 = 1;
const ILLEGAL_ADDRESS: u8 = 2;
const ILLEGAL_VALUE: u8 = 3;
const NO_SUCH_UNIT: u8 = 0x0A;

pub(super) struct Request {
    /// The transaction id, the protocol id, the length and the unit id.
    header: [u8; 7],
    function: u8,
    data: Vec<u8>,
}

impl Request {
    /// After an error, it is not known where the next request starts.
    pub(super) async fn read(stream: &mut (impl AsyncRead + Unpin)) -> io::Result<Self> {
        let mut header = [0; 7];
        stream.read_exact(&mut header).await?;
        let length = usize::from(u16::from_be_bytes([header[4], header[5]]));
        if header[2..4] != [0, 0] || !(2..=MAX_PDU_BYTES + 1).contains(&length) {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let function = stream.read_u8().await?;
        let mut data = vec![0; length - 2];
        stream.read_exact(&mut data).await?;
        Ok(Self {
            header,
            function,
            data,
        })
    }

    pub(super) fn unit_id(&self) -> u8 {
        self.header[6]
    }

    /// The whole reply. `registers` is `None` if there is no such unit.
    pub(super) fn reply(&self, registers: Option<&[u16]>) -> Vec<u8> {
        let pdu = match self.select(registers) {
            Ok(words) => {
                let bytes = words.iter().flat_map(|word| word.to_be_bytes());
                [self.function, 2 * words.len() as u8]
                    .into_iter()
                    .chain(bytes)
                    .collect()
            }
            Err(exception) => vec![self.function | 0x80, exception],
        };
        [
            &self.header[..4],
            &[0, pdu.len() as u8 + 1, self.unit_id()],
            &pdu,
        ]
        .concat()
    }

    fn select<'a>(&self, registers: Option<&'a [u16]>) -> Result<&'a [u16], u8> {
        if !matches!(self.function, 3 | 4) {
            return Err(ILLEGAL_FUNCTION);
        }
        let &[start_high, start_low, count_high, count_low] = &self.data[..] else {
            return Err(ILLEGAL_VALUE);
        };
        let start = usize::from(u16::from_be_bytes([start_high, start_low]));
        let count = usize::from(u16::from_be_bytes([count_high, count_low]));
        if !(1..=MAX_REGISTERS).contains(&count) {
            return Err(ILLEGAL_VALUE);
        }
        registers
            .ok_or(NO_SUCH_UNIT)?
            .get(start..start + count)
            .ok_or(ILLEGAL_ADDRESS)
    }
}
