//! Who may use the server, and under which names.

use super::limits::TOKEN_BYTES;
use crate::io::files;
use crate::model::{Error, Result};
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use subtle::ConstantTimeEq;

const COMMAND_VARIABLE: &str = "SA_RECBS_TOKEN";
const WATCH_VARIABLE: &str = "SA_RECBS_WATCH_TOKEN";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Command,
    Watch,
}

/// It has no `Debug`, so that no token can get into a log.
#[derive(Default)]
pub struct Access {
    tokens: Vec<(Role, String)>,
    /// In lower case.
    hosts: Vec<String>,
}

impl Access {
    /// A token comes from its file, or without one from the environment. `hosts` are further names of this server.
    pub fn read(
        token_file: Option<&Path>,
        watch_token_file: Option<&Path>,
        hosts: &[String],
    ) -> Result<Self> {
        Self::new(
            read_token(token_file, COMMAND_VARIABLE)?,
            read_token(watch_token_file, WATCH_VARIABLE)?,
            hosts,
        )
    }

    pub(super) fn new(token: Option<String>, watch_token: Option<String>, hosts: &[String]) -> Result<Self> {
        if token.is_some() && token == watch_token {
            return Err(Error::invalid(
                "the token that may only watch is the one that commands; make another",
            ));
        }
        let is_name = |host: &str| {
            !host.is_empty()
                && host.len() <= 253
                && host.chars().all(|symbol| symbol.is_ascii_alphanumeric() || "-._".contains(symbol))
        };
        if let Some(host) = hosts.iter().find(|host| !is_name(host) && host.parse::<IpAddr>().is_err()) {
            return Err(Error::invalid(format!(
                "{host:?} is no host name; give one such as fleet.example.org, without scheme or port"
            )));
        }
        let tokens = [(Role::Command, token), (Role::Watch, watch_token)];
        Ok(Self {
            tokens: tokens.into_iter().filter_map(|(role, token)| Some((role, token?))).collect(),
            hosts: hosts.iter().map(|host| host.to_ascii_lowercase()).collect(),
        })
    }

    /// Refuses to be open to other machines without a token.
    pub(super) fn check_for(&self, address: SocketAddr) -> Result<()> {
        if !self.tokens.is_empty() {
            return Ok(());
        }
        let way_in = if !address.ip().to_canonical().is_loopback() {
            address.to_string()
        } else if let Some(host) = self.hosts.first() {
            format!("the name {host}")
        } else {
            return Ok(());
        };
        Err(Error::invalid(format!(
            "other machines could command the robots by {way_in}, so that needs a token; give a token file, or set {COMMAND_VARIABLE}"
        )))
    }

    /// `None` for a wrong or a missing token. Where there are no tokens, everybody commands.
    pub(super) fn role_of(&self, token: Option<&str>) -> Option<Role> {
        if self.tokens.is_empty() {
            return Some(Role::Command);
        }
        let given = token?.as_bytes();
        self.tokens.iter().find(|(_, known)| known.as_bytes().ct_eq(given).into()).map(|&(role, _)| role)
    }

    /// Whether a `Host`, without its port, is this server, which the client has reached at `local`. A page whose own
    /// name has been pointed at this machine sends that name.
    pub(super) fn is_own(&self, host: &str, local: IpAddr) -> bool {
        let host = host.trim_matches(['[', ']']).to_ascii_lowercase();
        let is_own_address = |address: IpAddr| address.is_loopback() || address == local.to_canonical();
        host == "localhost" || host.parse().is_ok_and(is_own_address) || self.hosts.contains(&host)
    }
}

fn read_token(file: Option<&Path>, variable: &str) -> Result<Option<String>> {
    match (file, std::env::var_os(variable)) {
        (Some(path), _) => files::read_text(path, files::MEBIBYTE, checked).map(Some),
        (None, Some(text)) => {
            checked(&text.to_string_lossy()).map(Some).map_err(|error| error.within(variable))
        }
        (None, None) => Ok(None),
    }
}

fn checked(text: &str) -> Result<String> {
    let token = text.trim();
    if !TOKEN_BYTES.contains(&token.len()) || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Error::invalid(format!(
            "a token is one word of {} to {} ASCII characters; make one with `openssl rand -hex 24`",
            TOKEN_BYTES.start(),
            TOKEN_BYTES.end()
        )));
    }
    Ok(token.into())
}
