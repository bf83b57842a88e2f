//! The connection to the broker, kept up by a thread of its own.

use super::Broker;
use crate::fleet::vda5050::{Letter, Publication, Roster};
use crate::model::{Error, Result};
use rumqttc::tokio_rustls::rustls::{self, AlertDescription};
use rumqttc::{
    Client, ConnectReturnCode, ConnectionError, Event, MqttOptions, NetworkOptions, Packet, PublishOptions,
    QoS, SubscribeFilter, SubscribeReasonCode, TlsError,
};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

/// Messages in each direction. More that come wait in the network, and more that go are lost and sent again.
const QUEUE: usize = 4096;
const RECONNECT_PAUSE: Duration = Duration::from_millis(500);
/// How long the start waits to learn whether the broker refuses.
const FIRST_ANSWER: Duration = Duration::from_secs(2);

pub enum News {
    Up,
    Down(String),
    Letter(Letter),
}

/// From the thread.
enum Signal {
    /// The subscriptions hold, so no answer to what this client publishes is missed.
    Subscribed(Client),
    Lost(Loss),
    Letter(Letter),
}

struct Loss {
    why: String,
    /// The broker is there, but one side does not accept the other.
    is_refusal: bool,
}

pub struct Connection {
    pub address: String,
    signals: Receiver<Signal>,
    /// What the start has waited for, and is still to be passed on.
    first: Option<Signal>,
    /// Each connection has a client of its own, so that nothing that was meant for one is sent late on the next.
    client: Option<Client>,
}

impl Connection {
    pub fn open(Broker { address, options }: Broker, roster: Roster) -> Result<Self> {
        let (sender, signals) = sync_channel(QUEUE);
        let keep_up = move || {
            loop {
                let loss = converse(options.clone(), &roster, &sender);
                if sender.send(Signal::Lost(loss)).is_err() {
                    return;
                }
                std::thread::sleep(RECONNECT_PAUSE);
            }
        };
        std::thread::Builder::new().name("mqtt".into()).spawn(keep_up).map_err(Error::internal)?;
        match signals.recv_timeout(FIRST_ANSWER).ok() {
            Some(Signal::Lost(Loss { why, is_refusal: true })) => {
                Err(Error::invalid(format!("the broker at {address}: {why}")))
            }
            first => Ok(Self { address, signals, first, client: None }),
        }
    }

    pub fn next(&mut self) -> Option<News> {
        Some(match self.first.take().or_else(|| self.signals.try_recv().ok())? {
            Signal::Subscribed(client) => {
                self.client = Some(client);
                News::Up
            }
            Signal::Lost(loss) => {
                self.client = None;
                News::Down(loss.why)
            }
            Signal::Letter(letter) => News::Letter(letter),
        })
    }

    /// It may be lost, like any message at QoS 0.
    pub fn publish(&self, Publication { topic, payload }: Publication) {
        if let Some(client) = &self.client {
            _ = client.try_publish(topic, payload, PublishOptions::at_most_once());
        }
    }
}

/// One connection, from its start to its loss.
fn converse(options: MqttOptions, roster: &Roster, signals: &SyncSender<Signal>) -> Loss {
    let lost = |why: &str| Loss { why: why.into(), is_refusal: false };
    let (client, mut connection) = Client::builder(options).capacity(QUEUE).build();
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    connection.eventloop.set_network_options(network);
    if let Err(error) = client.try_subscribe_many(roster.filters().into_iter().map(subscription)) {
        return lost(&error.to_string());
    }
    for event in connection.iter() {
        let signal = match event {
            Ok(Event::Incoming(Packet::SubAck(answer)))
                if answer.return_codes.contains(&SubscribeReasonCode::Failure) =>
            {
                return Loss {
                    why: format!("it refuses to let this user subscribe to {:?}", roster.filters()),
                    is_refusal: true,
                };
            }
            Ok(Event::Incoming(Packet::SubAck(_))) => Signal::Subscribed(client.clone()),
            Ok(Event::Incoming(Packet::Publish(message))) => Signal::Letter(roster.read(
                &String::from_utf8_lossy(&message.topic),
                &message.payload,
                message.retain,
            )),
            Ok(_) => continue,
            Err(error) => return loss(&error),
        };
        if signals.send(signal).is_err() {
            break;
        }
    }
    lost("the connection was closed")
}

/// VDA 5050 sends only `connection` at QoS 1.
fn subscription(filter: String) -> SubscribeFilter {
    let quality = if filter.ends_with("/connection") { QoS::AtLeastOnce } else { QoS::AtMostOnce };
    SubscribeFilter::new(filter, quality)
}

fn loss(error: &ConnectionError) -> Loss {
    let (why, is_refusal) = match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword,
        ) => ("it refuses to let this client in; check the user and the password".into(), true),
        ConnectionError::Tls(cause) if is_about_a_certificate(cause) => {
            let needs = "it must be signed by the authority, be no authority itself, and have the host in subjectAltName";
            (format!("{cause}; check its certificate: {needs}"), true)
        }
        ConnectionError::Io(cause) => (cause.to_string(), false),
        ConnectionError::MqttState(_) => (
            "the connection broke off; if that stays so, check whether its port wants mqtt:// or mqtts://"
                .into(),
            false,
        ),
        other => (other.to_string(), false),
    };
    Loss { why, is_refusal }
}

/// Whether the authority's certificate or the broker's is no good, or the broker wants one of this client.
fn is_about_a_certificate(error: &TlsError) -> bool {
    match error {
        TlsError::NoValidCertInChain => true,
        // A handshake's error comes wrapped in one of I/O.
        TlsError::Io(wrapper) => matches!(
            wrapper.get_ref().and_then(|cause| cause.downcast_ref()),
            Some(
                rustls::Error::InvalidCertificate(_)
                    | rustls::Error::NoCertificatesPresented
                    | rustls::Error::AlertReceived(
                        AlertDescription::BadCertificate | AlertDescription::CertificateRequired
                    )
            )
        ),
        _ => false,
    }
}
