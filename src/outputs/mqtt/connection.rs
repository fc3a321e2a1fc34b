//! One MQTT 5 connection, on rumqttc's codec. Its client is not used, since that queues messages
//! while it is offline and sends them later, as if they were new.

use std::{collections::HashMap, time::Duration};

use bytes::BytesMut;
use rumqttc::v5::mqttbytes::{
    Error, QoS,
    v5::{
        self, ConnAck, Connect, ConnectReturnCode, Disconnect, DisconnectReasonCode, Filter,
        LastWill, Login, Packet, PingReq, PubAck, PubAckReason, Publish, PublishProperties,
        Subscribe,
    },
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::settings::Broker;
use crate::outputs::remote::{self, Dialer, Failure, Stream, in_time};

/// The broker sends the will after one and a half times this without a packet.
const KEEP_ALIVE_SECONDS: u16 = 15;
const MAX_IN_FLIGHT: u16 = 32;
const MAX_INCOMING_BYTES: u32 = 64 << 10;
const DISCONNECT: u8 = 0xE0;
const SESSION_TAKEN_OVER: u8 = 0x8E;
const NOT_MQTT_5: &str =
    "the answer is not MQTT 5; check the URL's scheme and port, and the broker's version";

/// Whether the broker keeps a message for later subscribers.
#[derive(Clone, Copy)]
pub(super) enum Retain {
    No,
    Seconds(u32),
    Always,
}

pub(super) struct Connection {
    stream: Box<dyn Stream>,
    incoming: BytesMut,
    last_id: u16,
    /// The topic of each message that has not been acknowledged.
    in_flight: HashMap<u16, String>,
    max_in_flight: usize,
    max_outgoing_bytes: Option<u32>,
    awaits_pong: bool,
    pub keep_alive: Duration,
    /// Each topic whose last message the broker turned down, and why.
    pub denied: HashMap<String, PubAckReason>,
    /// Set when `online` comes on the topic that is subscribed to. Nothing else is acted on.
    pub heard_online: bool,
}

impl Connection {
    pub(super) async fn open(dialer: &mut Dialer, broker: &Broker) -> Result<Self, Failure> {
        let mut connection = Self {
            stream: dialer.connect(&broker.remote).await?,
            incoming: BytesMut::new(),
            last_id: 0,
            in_flight: HashMap::new(),
            max_in_flight: MAX_IN_FLIGHT.into(),
            max_outgoing_bytes: None,
            awaits_pong: false,
            keep_alive: Duration::from_secs(KEEP_ALIVE_SECONDS.into()),
            denied: HashMap::new(),
            heard_online: false,
        };
        let connect = Connect {
            keep_alive: KEEP_ALIVE_SECONDS,
            client_id: broker.client_id.clone(),
            clean_start: true,
            properties: None,
        };
        let will = LastWill::new(
            broker.status_topic(),
            "offline",
            QoS::AtLeastOnce,
            true,
            None,
        );
        let login = match &broker.remote.login {
            Some(remote::Login::Password { username, password }) => {
                Some(Login::new(username, password))
            }
            _ => None,
        };
        connection
            .write(Packet::Connect(connect, Some(will), login))
            .await?;
        let Packet::ConnAck(answer) = connection.read().await? else {
            return Err(Failure::refusal(NOT_MQTT_5));
        };
        connection.take_terms(answer)?;
        if let Some(topic) = broker.birth_topic() {
            // If the broker denies this, the retained announcements still serve.
            let mut subscribe = Subscribe::new(Filter::new(topic, QoS::AtMostOnce), None);
            subscribe.pkid = connection.next_id();
            connection.write(Packet::Subscribe(subscribe)).await?;
        }
        Ok(connection)
    }

    fn take_terms(&mut self, answer: ConnAck) -> Result<(), Failure> {
        use ConnectReturnCode::*;
        let refused = format!("the broker refused the connection ({:?})", answer.code);
        match answer.code {
            Success => {}
            BadUserNamePassword | NotAuthorized => {
                return Err(Failure::refusal(format!(
                    "{refused}; check `username`, `password` and the broker's ACL"
                )));
            }
            ServerUnavailable
            | ServerBusy
            | QuotaExceeded
            | ConnectionRateExceeded
            | UnspecifiedError => {
                return Err(Failure::passing(refused));
            }
            _ => return Err(Failure::refusal(refused)),
        }
        if let Some(terms) = answer.properties {
            self.max_in_flight = terms
                .receive_max
                .unwrap_or(MAX_IN_FLIGHT)
                .clamp(1, MAX_IN_FLIGHT)
                .into();
            self.max_outgoing_bytes = terms.max_packet_size;
            if let Some(seconds @ 1..KEEP_ALIVE_SECONDS) = terms.server_keep_alive {
                self.keep_alive = Duration::from_secs(seconds.into());
            }
        }
        Ok(())
    }

    fn next_id(&mut self) -> u16 {
        self.last_id = self.last_id.checked_add(1).unwrap_or(1);
        self.last_id
    }

    /// Sends with QoS 1. It waits for acknowledgements only if many are outstanding.
    pub(super) async fn publish(
        &mut self,
        topic: String,
        payload: String,
        retain: Retain,
    ) -> Result<(), Failure> {
        self.receive_while(|it| it.in_flight.len() >= it.max_in_flight)
            .await?;
        let mut publish = Publish::new(&topic, QoS::AtLeastOnce, payload, None);
        publish.pkid = self.next_id();
        publish.retain = !matches!(retain, Retain::No);
        if let Retain::Seconds(seconds) = retain {
            publish.properties = Some(PublishProperties {
                message_expiry_interval: Some(seconds),
                ..PublishProperties::default()
            });
        }
        if self
            .max_outgoing_bytes
            .is_some_and(|max| publish.size() > max as usize)
        {
            self.denied.insert(topic, PubAckReason::QuotaExceeded);
            return Ok(());
        }
        self.in_flight.insert(publish.pkid, topic);
        self.write(Packet::Publish(publish)).await
    }

    pub(super) async fn ping(&mut self) -> Result<(), Failure> {
        self.awaits_pong = true;
        self.write(Packet::PingReq(PingReq)).await
    }

    /// Waits until the broker has answered all that was sent.
    pub(super) async fn settle(&mut self) -> Result<(), Failure> {
        self.receive_while(|it| it.awaits_pong || !it.in_flight.is_empty())
            .await
    }

    /// The broker then drops the will.
    pub(super) async fn close(&mut self) -> Result<(), Failure> {
        self.settle().await?;
        self.write(Packet::Disconnect(Disconnect::new(
            DisconnectReasonCode::NormalDisconnection,
        )))
        .await?;
        in_time(async { Ok(self.stream.shutdown().await?) }).await
    }

    async fn receive_while(&mut self, waits: fn(&Self) -> bool) -> Result<(), Failure> {
        in_time(async {
            while waits(self) {
                self.receive().await?;
            }
            Ok(())
        })
        .await
    }

    /// Waits for one packet and notes it. This may be cancelled.
    pub(super) async fn receive(&mut self) -> Result<(), Failure> {
        match self.read().await? {
            Packet::PubAck(PubAck { pkid, reason, .. }) => {
                if let Some(topic) = self.in_flight.remove(&pkid) {
                    match reason {
                        PubAckReason::Success | PubAckReason::NoMatchingSubscribers => {
                            self.denied.remove(&topic)
                        }
                        _ => self.denied.insert(topic, reason),
                    };
                }
            }
            Packet::PingResp(_) => self.awaits_pong = false,
            Packet::Publish(message) if message.payload == "online" => self.heard_online = true,
            _ => {}
        }
        Ok(())
    }

    async fn read(&mut self) -> Result<Packet, Failure> {
        while let Err(Error::InsufficientBytes(_)) =
            v5::check(self.incoming.iter(), Some(MAX_INCOMING_BYTES))
        {
            self.incoming.reserve(512);
            if self.stream.read_buf(&mut self.incoming).await? == 0 {
                return Err(Failure::passing("the broker closed the connection"));
            }
        }
        // The codec cannot read the short forms of this packet.
        match self.incoming[..] {
            [DISCONNECT, _, SESSION_TAKEN_OVER, ..] => Err(Failure::refusal(
                "another client has the same id; give each daemon a `topic` of its own",
            )),
            [DISCONNECT, _, code, ..] => Err(Failure::passing(format!(
                "the broker ended the session, with reason code {code:#04x}"
            ))),
            [DISCONNECT, ..] => Err(Failure::passing("the broker ended the session")),
            _ => Packet::read(&mut self.incoming, Some(MAX_INCOMING_BYTES))
                .map_err(|_| Failure::refusal(NOT_MQTT_5)),
        }
    }

    async fn write(&mut self, packet: Packet) -> Result<(), Failure> {
        let mut bytes = BytesMut::new();
        let encoded = packet.write(&mut bytes, None);
        encoded.map_err(|_| Failure::refusal("a message is too large for MQTT"))?;
        in_time(async {
            self.stream.write_all(&bytes).await?;
            Ok(self.stream.flush().await?)
        })
        .await
    }
}
