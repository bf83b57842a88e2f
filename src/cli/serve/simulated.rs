//! The simulated robots of `serve`.

use super::{Plant, first_work, start_service};
use crate::cli::args::ServeArgs;
use crate::fleet::sim::Site;
use crate::fleet::vda5050::Master;
use crate::fleet::{Command, Service, Time};
use crate::model::{Budget, Error, Problem, Result};
use std::time::Duration;

pub fn start(args: &ServeArgs, problem: &Problem) -> Result<Site> {
    let in_problem = |error: Error| error.within(args.problem.display());
    let mut site = Site::sound(problem, &args.search.options(problem), 0.0, &Budget::of(Duration::MAX))
        .map_err(in_problem)?;
    let (service, mut work) = start_service(args, problem, site.settings)?;
    let is_new = !service.memory().has_had_work();
    site.install(service, problem.robots.iter().map(|robot| robot.name.clone()).collect());
    site.warm_up()?;
    if is_new {
        if let Some(order) = work.order.take() {
            site.order(order);
            site.think()?;
            site.answers
                .drain(..)
                .try_for_each(|(_, answer)| first_work::check(answer))
                .map_err(in_problem)?;
        }
        let time = site.time();
        work.submit_jobs(site.service()?, time).map_err(in_problem)?;
    }
    Ok(site)
}

impl Plant for Site {
    fn service(&mut self) -> Result<&mut Service> {
        self.service.as_mut().ok_or_else(|| Error::internal("the service is down"))
    }

    fn time(&self) -> Time {
        Site::time(self)
    }

    fn step(&mut self) -> Result<Vec<Command>> {
        self.drive();
        self.hear();
        Ok(Vec::new())
    }

    fn carry_out(&mut self, command: Command) -> Result<()> {
        Site::carry_out(self, command)
    }

    fn master(&self) -> Option<&Master> {
        None
    }

    /// They end with the program.
    fn finish(&mut self) {}
}
