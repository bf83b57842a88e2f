use crate::fleet::sim::{Connections, Kit, Site, Tuning, Weather, World};
use crate::fleet::{
    Activity, Answer, Directive, Event, MissionState, Order, Refusal, Service, Settings, Status,
};
use crate::model::{Body, FloorMap, Goal, Objective, Options, Plan, Point, Problem, Robot, rng};
use crate::testing::{goal, in_hall, on_floor, prepare, robot, room};
use std::sync::Arc;

/// A simulated site on a floor of 12 x 8 m, that a test can interfere with. Any contact fails the test.
pub struct Rig {
    pub site: Site,
}

pub const BODY: Body = Body { safety_margin: Body::DRIVING_MARGIN, ..Body::USUAL };
pub const ROOMY: Body = Body { preferred_margin: Body::PREFERRED_MARGIN, ..BODY };
pub const KIT: Kit = Kit { tuning: Tuning::TIGHT, tells_profile: true, has_costmap: false };
pub const CUT_OFF: Connections =
    Connections { link: Weather::Cut, controller: Weather::Fine, senses: Weather::Cut };
/// A wall across the hall, with one door of 1.1 m.
pub const DOOR: [[f64; 4]; 2] = [[5.9, 0.0, 6.1, 3.45], [5.9, 4.55, 6.1, 8.0]];

pub fn hall(walls: &[[f64; 4]]) -> FloorMap {
    room(12.0, 8.0, walls)
}

pub fn amcl(body: Body) -> Settings {
    Settings { pose_lag: 0.25, ..Settings::new(body) }
}

pub fn dwelling(dwell: f64, goal: Goal) -> Goal {
    Goal { dwell, ..goal }
}

impl Rig {
    pub fn new(robots: Vec<Robot>) -> Self {
        Self::with(&[], robots, Settings::new(BODY), KIT)
    }

    pub fn with(walls: &[[f64; 4]], robots: Vec<Robot>, settings: Settings, kit: Kit) -> Self {
        Self::of(&Problem { body: settings.body, ..on_floor(hall(walls), robots, Vec::new()) }, settings, kit)
    }

    /// From a problem file without its map and its work.
    pub fn furnished(walls: &[[f64; 4]], text: &str) -> Self {
        Self::of(&Problem { body: BODY, ..in_hall(walls, text) }, Settings::new(BODY), KIT)
    }

    fn of(problem: &Problem, settings: Settings, kit: Kit) -> Self {
        let world = World::new(problem, 0.0, 0.003, 0);
        let mut rig = Self { site: Site::new(problem, world, settings, kit, rng(0, 0)).unwrap() };
        rig.run(1.5);
        rig
    }

    /// Two robots, each sent across the hall.
    pub fn under_way() -> Self {
        let mut rig = Self::new(vec![robot("a", 1.0, 2.0), robot("b", 1.0, 6.0)]);
        rig.order(
            vec![goal("x", 11.0, 2.0, &[]), goal("y", 11.0, 6.0, &["b"]), goal("w", 6.0, 2.0, &[])],
            false,
        )
        .unwrap();
        rig.run(3.0);
        rig
    }

    pub fn service(&mut self) -> &mut Service {
        self.site.service.as_mut().unwrap()
    }

    pub fn status(&self) -> Status {
        self.site.service.as_ref().unwrap().status()
    }

    pub fn state(&self) -> MissionState {
        self.status().state
    }

    pub fn submit(&mut self, order: Order) -> Result<Arc<Plan>, Refusal> {
        let ticket = self.site.order(order);
        self.answer(ticket)
    }

    pub fn answer(&mut self, ticket: u64) -> Result<Arc<Plan>, Refusal> {
        self.until(10.0, |rig| rig.site.answers.iter().any(|(answered, _)| *answered == ticket));
        match self.site.answers.extract_if(.., |(answered, _)| *answered == ticket).next().unwrap().1 {
            Answer::Planned { plan, .. } => Ok(plan),
            Answer::Refused { why, .. } => Err(why),
        }
    }

    pub fn order(&mut self, goals: Vec<Goal>, append: bool) -> Result<Arc<Plan>, Refusal> {
        let options = Options { objective: Objective::Makespan, ..Options::default() };
        self.submit(Order { goals, append, options, ..Order::default() })
    }

    pub fn direct(&mut self, directive: Directive) {
        self.site.direct(directive).unwrap();
    }

    pub fn list(&mut self, names: &[&str]) {
        self.site.tell(Event::Robots(names.iter().map(|&name| name.into()).collect()));
    }

    pub fn set_map(&mut self, map: &FloorMap) {
        self.site.set_floor(prepare(map, self.site.floor.body));
    }

    pub fn step(&mut self) {
        self.site.think().unwrap();
        self.site.drive();
        assert_eq!(self.site.world.contacts, 0, "{:#?}", self.site.log);
    }

    pub fn run(&mut self, seconds: f64) {
        for _ in 0..(seconds * 20.0) as usize {
            self.step();
        }
    }

    #[track_caller]
    pub fn until(&mut self, seconds: f64, is_done: impl Fn(&Self) -> bool) {
        let deadline = self.site.now() + seconds;
        while !is_done(self) {
            assert!(self.site.now() < deadline, "waited in vain: {:#?} {:#?}", self.site.log, self.status());
            self.step();
        }
    }

    #[track_caller]
    pub fn complete(&mut self) {
        self.until(300.0, |rig| rig.site.service.as_ref().unwrap().state() == MissionState::Completed);
    }

    /// When the goal's service began, and by whom.
    pub fn service_of(&self, goal: &str) -> (f64, String) {
        let ledger = &self.site.service.as_ref().unwrap().memory().ledger;
        let served: Vec<_> = ledger.served.iter().filter(|served| served.name == goal).collect();
        assert_eq!(served.len(), 1, "{goal} is not served once");
        (served[0].at, served[0].robot.clone())
    }

    pub fn server(&self, goal: &str) -> String {
        self.service_of(goal).1
    }

    pub fn at(&self, robot: usize) -> Point {
        self.site.world.pose(robot).at
    }

    pub fn activity(&self, robot: usize) -> Activity {
        self.site.service.as_ref().unwrap().activity(robot)
    }

    pub fn cleared_end(&self, robot: usize) -> Point {
        *self.status().robots[robot].stretch.last().unwrap()
    }

    pub fn reason(&self) -> String {
        self.status().history.replan_reason
    }

    pub fn replans(&self) -> u32 {
        self.status().history.replans
    }
}

pub fn words(refusal: Refusal) -> String {
    match refusal {
        Refusal::Error(error) => error.to_string(),
        other => format!("{other:?}"),
    }
}
