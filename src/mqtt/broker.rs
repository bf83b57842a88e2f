//! Where the broker is, and how to log in.

use crate::io::{Warnings, files};
use crate::model::{Error, Result, limits};
use rumqttc::{MqttOptions, TlsConfiguration, Transport};
use std::net::IpAddr;
use std::path::Path;
use std::time::SystemTime;

const USER_VARIABLE: &str = "SA_RECBS_MQTT_USER";
const PASSWORD_VARIABLE: &str = "SA_RECBS_MQTT_PASSWORD";
const PASSWORD_BYTES: usize = 4096;
/// In seconds. A broker that has frozen is given up within twice this.
const KEEP_ALIVE: u16 = 5;
/// MQTT's own. A packet over the limit would end the connection, so large ones are dropped later.
const PACKET_BYTES: usize = 256 << 20;

/// It has no `Debug`, so that no password can get into a log.
pub struct Broker {
    pub(super) address: String,
    pub(super) options: MqttOptions,
}

#[derive(Clone, Copy)]
pub struct BrokerFiles<'a> {
    pub password: Option<&'a Path>,
    /// The certificates to trust, in place of the system's.
    pub authority: Option<&'a Path>,
}

#[derive(Debug, PartialEq)]
struct Address<'a> {
    has_tls: bool,
    host: &'a str,
    port: u16,
}

impl Broker {
    /// The user and the password come from the environment, unless they are given.
    pub fn read(url: &str, user: Option<&str>, files: BrokerFiles, warnings: &mut Warnings) -> Result<Self> {
        let Address { has_tls, host, port } = parse_url(url)?;
        // Every connection has the same id, so the broker drops what an earlier one has left unread.
        let id = format!("recbs{:x}", SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos());
        let mut options = MqttOptions::new(id, (host, port));
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(PACKET_BYTES, PACKET_BYTES);
        if has_tls {
            options.set_transport(Transport::Tls(trust(files.authority)?));
        } else if files.authority.is_some() {
            return Err(Error::invalid("a certificate is given, but mqtt:// has no TLS; give mqtts://"));
        }
        match (user_name(user)?, password(files.password)?) {
            (Some(user), Some(password)) => {
                if !has_tls && !is_local(host) {
                    warnings
                        .push("the broker's password crosses the network in the clear; use mqtts://".into());
                }
                options.set_credentials(user, password);
            }
            (Some(user), None) => {
                options.set_username(user);
            }
            (None, Some(_)) => {
                return Err(Error::invalid(format!(
                    "the broker's password is given, but no user; name one, or set {USER_VARIABLE}"
                )));
            }
            (None, None) => {}
        }
        Ok(Self { address: format!("{host}:{port}"), options })
    }
}

/// No message repeats the URL, since it may hold a password.
fn parse_url(url: &str) -> Result<Address<'_>> {
    if url.contains('@') {
        return Err(Error::invalid(format!(
            "the broker's address has a user in it, which others on this machine can read; give a password file, or set {PASSWORD_VARIABLE}"
        )));
    }
    let wrong = || Error::invalid("give the broker as mqtt://HOST:PORT, or with TLS as mqtts://HOST:PORT");
    let (has_tls, rest, usual_port) = match url.trim_end_matches('/').split_once("://") {
        Some(("mqtt", rest)) => (false, rest, 1883),
        Some(("mqtts", rest)) => (true, rest, 8883),
        _ => return Err(wrong()),
    };
    let (host, port) = match rest.rsplit_once(':').filter(|_| !rest.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok().filter(|&port| port > 0).ok_or_else(wrong)?),
        None => (rest, usual_port),
    };
    let is_name = (1..=253).contains(&host.len())
        && host.chars().all(|symbol| symbol.is_ascii_alphanumeric() || "-._".contains(symbol));
    let in_brackets = host
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .filter(|inner| inner.parse::<IpAddr>().is_ok());
    let host = in_brackets.or(is_name.then_some(host)).ok_or_else(wrong)?;
    Ok(Address { has_tls, host, port })
}

fn is_local(host: &str) -> bool {
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

fn variable(name: &str) -> Option<String> {
    std::env::var_os(name).map(|value| value.to_string_lossy().into_owned()).filter(|value| !value.is_empty())
}

fn user_name(given: Option<&str>) -> Result<Option<String>> {
    let user = given.map(String::from).or(variable(USER_VARIABLE));
    limits::check_count(
        "bytes in the user's name",
        user.as_ref().map_or(0, String::len),
        limits::NAME_BYTES,
    )?;
    Ok(user)
}

fn password(file: Option<&Path>) -> Result<Option<String>> {
    let checked = |text: &str| {
        let password = text.trim_end_matches(['\r', '\n']);
        if !(1..=PASSWORD_BYTES).contains(&password.len()) || password.contains(['\r', '\n']) {
            return Err(Error::invalid(format!("a password is one line of 1 to {PASSWORD_BYTES} bytes")));
        }
        Ok(password.to_string())
    };
    match file {
        Some(path) => files::read_text(path, files::MEBIBYTE, checked).map(Some),
        None => variable(PASSWORD_VARIABLE)
            .map(|text| checked(&text).map_err(|error| error.within(PASSWORD_VARIABLE)))
            .transpose(),
    }
}

fn trust(authority: Option<&Path>) -> Result<TlsConfiguration> {
    let Some(path) = authority else {
        return TlsConfiguration::try_default_rustls().map_err(|error| {
            Error::invalid(format!(
                "the system's certificates cannot be read ({error}); give the broker's authority as a file"
            ))
        });
    };
    files::read_text(path, files::MEBIBYTE, |text| {
        if !text.contains("-----BEGIN CERTIFICATE-----") {
            return Err(Error::invalid("it holds no certificate; give one as PEM"));
        }
        Ok(TlsConfiguration::Simple { ca: text.into(), alpn: None, client_auth: None })
    })
}

#[cfg(test)]
mod tests {
    use super::{Address, parse_url};

    #[test]
    fn an_address_is_read_or_refused_without_being_repeated() {
        let address = |has_tls, host, port| Address { has_tls, host, port };
        assert_eq!(parse_url("mqtt://plant.example:1884/").unwrap(), address(false, "plant.example", 1884));
        assert_eq!(parse_url("mqtts://[::1]").unwrap(), address(true, "::1", 8883));
        assert_eq!(parse_url("mqtt://[::1]:7").unwrap(), address(false, "::1", 7));
        for bad in [
            "",
            "secret:1883",
            "tcp://secret",
            "mqtt://",
            "mqtt://secret:0",
            "mqtt://secret:70000",
            "mqtt://secret/uagv",
            "mqtt://me:secret@host",
            "mqtt://::1",
        ] {
            assert!(!parse_url(bad).unwrap_err().to_string().contains("secret"), "{bad}");
        }
    }
}
