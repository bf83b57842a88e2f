//! The planner's console and HTTP API.

use super::Planner;
use super::config::Config;
use crate::fleet::Service;
use crate::http::{Access, Gateway, Port};
use crate::model::{Error, Result};
use crate::ros::parameters::Parameters;
use crate::ros::shell::Shell;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// For calls, in one turn of the node's loop.
const CALL_TIME: Duration = Duration::from_millis(10);
/// If the robots' clock stands for longer, that is worth a warning.
const CLOCK_PATIENCE: Duration = Duration::from_secs(2);

/// `None` if the parameters ask for no server.
pub fn open_port(parameters: &Parameters) -> Result<Option<Port>> {
    let address = parameters.text("http")?;
    let token = parameters.given_text("http_token_file")?.map(PathBuf::from);
    let watch_token = parameters.given_text("http_watch_token_file")?.map(PathBuf::from);
    let hosts: Vec<String> = parameters
        .text("http_hosts")?
        .split(',')
        .map(|host| host.trim().to_string())
        .filter(|host| !host.is_empty())
        .collect();
    if address.is_empty() {
        if token.is_some() || watch_token.is_some() || !hosts.is_empty() {
            return Err(Error::invalid(
                "a token file or http_hosts is given, but parameter http is empty; set it to ADDRESS:PORT",
            ));
        }
        return Ok(None);
    }
    let port = Access::read(token.as_deref(), watch_token.as_deref(), &hosts)
        .and_then(|access| Port::open(&address, access));
    port.map(Some).map_err(|error| error.within("parameter http"))
}

pub fn start(port: Port, shell: &Shell, service: &Service, config: &Config) -> Result<Gateway> {
    shell.info(&format!("the console is at {}", port.url()));
    Gateway::start(port, service, config.site.places.clone(), config.job_options.clone())
}

impl Planner {
    pub(super) fn serve_the_web(&mut self) {
        let Some(mut gateway) = self.gateway.take() else { return };
        let (began, time) = (Instant::now(), self.time());
        while began.elapsed() < CALL_TIME && gateway.answer(&mut self.service, time, Duration::ZERO) {}
        gateway.beat(&self.service, |stood| self.trouble(stood));
        self.gateway = Some(gateway);
        self.obey();
    }

    fn trouble(&self, clock_has_stood: Duration) -> Option<String> {
        const STOPPED_CLOCK: &str = "the robots' clock stands, so what is shown of them may be old: use_sim_time is set, \
                                     and the simulator is paused or gone";
        match self.map_trouble() {
            Some(trouble) if self.maps.floor.is_none() => {
                Some(format!("there is no map yet: {trouble}; check its server and the planner's topics"))
            }
            None if clock_has_stood > CLOCK_PATIENCE => Some(STOPPED_CLOCK.into()),
            other => other.or_else(|| self.broker_trouble()),
        }
    }

    /// Logs what the service has said, here and in the console.
    pub(super) fn pass_on(&mut self, text: String, is_warning: bool) {
        if let Some(gateway) = &mut self.gateway {
            gateway.note(&self.service, &text, is_warning);
        }
        if is_warning { self.complain(text) } else { self.shell.info(&text) }
    }
}
