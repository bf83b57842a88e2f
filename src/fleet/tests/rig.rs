use crate::fleet::sim::World;
use crate::fleet::{Activity, Job, MissionState, Order, Settings, Supervisor};
use crate::model::{Body, FloorMap, Goal, Objective, Options, Plan, Point, Pose, Result, Robot};
use crate::testing::{ample, goal, on_floor, prepare, robot, room};

/// A supervisor with simulated robots, on a floor of 12 x 8 m, that a test can interfere with.
pub struct Rig {
    pub supervisor: Supervisor,
    pub world: World,
    pub names: Vec<String>,
    /// The robots whose poses are not passed on.
    pub muted: Vec<usize>,
    /// Added to the poses of the first robot.
    pub error: nalgebra::Vector2<f64>,
    /// Added to the clock.
    pub skew: f64,
}

pub const BODY: Body = Body {
    radius: 0.22,
    max_speed: 0.5,
    max_turn_rate: 1.0,
    goal_tolerance: 0.05,
    safety_margin: Body::DRIVING_MARGIN,
    preferred_margin: 0.0,
};

pub fn hall(walls: &[[f64; 4]]) -> FloorMap {
    room(12.0, 8.0, walls)
}

impl Rig {
    pub fn new(robots: Vec<Robot>) -> Self {
        Self::with(robots, Settings::new(BODY))
    }

    pub fn with(robots: Vec<Robot>, settings: Settings) -> Self {
        let names: Vec<String> = robots.iter().map(|robot| robot.name.clone()).collect();
        let (mut supervisor, world) =
            (Supervisor::new(settings), World::new(&on_floor(hall(&[]), robots, Vec::new()), 0.0, 0.003, 0));
        supervisor.set_robots(&names);
        supervisor.set_floor(prepare(&hall(&[]), BODY));
        let mut rig =
            Self { supervisor, world, names, muted: Vec::new(), error: Default::default(), skew: 0.0 };
        rig.run(0.1);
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

    pub fn finish(&mut self, job: Job) -> Result<Plan> {
        let outcome = job.run(&ample());
        self.supervisor.conclude(&outcome);
        outcome.plan
    }

    pub fn order(&mut self, goals: Vec<Goal>, append: bool) -> Result<Plan> {
        let options = Options { objective: Objective::Makespan, ..Options::default() };
        let job = self.supervisor.take_order(&Order { goals, append, options, ..Order::default() }).unwrap();
        self.finish(job)
    }

    pub fn step(&mut self) {
        for robot in (0..self.names.len()).filter(|robot| !self.muted.contains(robot)) {
            let pose = self.world.sensed_pose(robot);
            self.supervisor.observe(
                &self.names[robot],
                Pose { at: pose.at + self.error * f64::from(robot == 0), ..pose },
            );
        }
        self.supervisor.tick(self.world.time() + self.skew);
        for (name, stretch) in self.supervisor.stretches() {
            self.world.command(self.names.iter().position(|known| known == name).unwrap(), stretch);
        }
        self.world.step();
        assert_eq!(self.world.contacts, 0);
    }

    pub fn run(&mut self, seconds: f64) {
        for _ in 0..(seconds * 20.0) as usize {
            self.step();
            if let Some(job) = self.supervisor.take_replan() {
                _ = self.finish(job);
            }
        }
    }

    pub fn complete(&mut self) {
        for _ in 0..300 {
            if self.supervisor.state() != MissionState::Completed {
                self.run(1.0);
            }
        }
        assert_eq!(self.supervisor.state(), MissionState::Completed, "{:#?}", self.supervisor.status());
    }

    pub fn server(&self, goal: &str) -> String {
        let served: Vec<_> =
            self.supervisor.ledger().served.iter().filter(|served| served.name == goal).collect();
        assert_eq!(served.len(), 1, "{goal} is not served once");
        served[0].robot.clone()
    }

    pub fn activity(&self, robot: usize) -> Activity {
        self.supervisor.status().robots[robot].activity
    }

    pub fn cleared_end(&self, robot: usize) -> Point {
        *self.supervisor.stretches().nth(robot).unwrap().1.points.last().unwrap()
    }

    pub fn reason(&self) -> String {
        self.supervisor.status().replan_reason
    }
}
