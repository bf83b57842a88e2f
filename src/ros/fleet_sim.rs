//! The `fleet_sim` node: light simulated robots that drive their cleared paths.

use super::convert::{self, header};
use super::parameters::{Parameters, none_live};
use super::shell::{self, Inbox, LATCHED, Outbox, RELIABLE, Shell};
use crate::cli::terminal;
use crate::fleet::sim::{STEP, SimDoor, World};
use crate::io::yaml::Value;
use crate::model::{Error, FloorMap, Map, Point, Pose, Problem, Result, Robot, check_ros_name, did_you_mean};
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus};
use r2r::geometry_msgs::msg::{PoseWithCovarianceStamped, Transform, TransformStamped, Vector3};
use r2r::nav_msgs::msg::{OccupancyGrid, Path};
use r2r::nav2_msgs::msg::SpeedLimit;
use r2r::rmf_door_msgs::msg::{DoorRequest, DoorState};
use r2r::rosgraph_msgs::msg::Clock;
use r2r::sensor_msgs::msg::BatteryState;
use r2r::tf2_msgs::msg::TFMessage;
use std::process::ExitCode;
use std::time::Duration;

const FRAME: &str = "map";

struct SimLink {
    name: String,
    paths: Inbox<Path>,
    poses: Outbox<PoseWithCovarianceStamped>,
    speed_limits: Inbox<SpeedLimit>,
    battery: Option<Outbox<BatteryState>>,
}

struct Sim {
    world: World,
    map: FloorMap,
    links: Vec<SimLink>,
    doors: Vec<SimDoor>,
    door_requests: Inbox<DoorRequest>,
    door_states: Outbox<DoorState>,
    maps: Outbox<OccupancyGrid>,
    clock: Outbox<Clock>,
    transforms: Outbox<TFMessage>,
    diagnostics: Outbox<DiagnosticArray>,
    /// The mishaps that are still to come.
    block: Option<Block>,
    breakdown: Option<Breakdown>,
    /// When the first robot moved. The mishaps' times count from then.
    set_off_at: Option<f64>,
}

/// An obstacle that appears on the map.
struct Block {
    time: f64,
    at: Point,
    radius: f64,
}

struct Breakdown {
    time: f64,
    robot: usize,
}

/// Runs the `fleet_sim` node.
pub fn main() -> ExitCode {
    shell::run("fleet_sim", run)
}

fn run(mut shell: Shell) -> Result<()> {
    let parameters = Parameters::declare(&mut shell, include_str!("../../config/fleet_sim.yaml"), none_live)?;
    let step = STEP / parameters.number("speed_up", 0.01..=100.0)?;
    let mut sim = Sim::new(&mut shell, &parameters)?;
    sim.publish_map();
    let mut due = shell.uptime();
    while shell.spin(Duration::from_secs_f64((due - shell.uptime()).max(0.0))) {
        sim.receive();
        if shell.uptime() >= due {
            // On a busy machine the simulation slows down instead of leaping.
            due = (due + step).max(shell.uptime() - step);
            sim.step(&shell);
        }
    }
    let least = if sim.links.len() > 1 {
        format!("{:.3} m between centres", sim.world.least_distance)
    } else {
        "none".into()
    };
    terminal::print(&format!("contacts: {}\nleast distance: {least}", sim.world.contacts))
}

/// `None` for a radius of 0.
fn read_block(numbers: &Value) -> Result<Option<Block>> {
    match numbers.numbers()?[..] {
        [time, x, y, radius] if Pose::new(x, y, time).is_sane() && (0.0..=100.0).contains(&radius) => {
            Ok((radius > 0.0).then_some(Block { time, at: Point::new(x, y), radius }))
        }
        _ => Err(Error::invalid("give four finite numbers: time, x, y and radius")),
    }
}

/// `None` for an empty name.
fn read_robot(name: &Value, robots: &[Robot]) -> Result<Option<usize>> {
    let name = name.text()?;
    if name.is_empty() {
        return Ok(None);
    }
    let names = || robots.iter().map(|robot| robot.name.as_str());
    let unknown = || Error::invalid(format!("unknown robot {name:?}{}", did_you_mean(&name, names())));
    names().position(|known| known == name).map(Some).ok_or_else(unknown)
}

impl SimLink {
    fn new(shell: &mut Shell, robot: &Robot) -> Result<Self> {
        let name = robot.name.as_str();
        check_ros_name(name)?;
        Ok(Self {
            name: name.into(),
            paths: shell.subscribe(&format!("{name}/cleared_path"), RELIABLE)?,
            poses: shell.advertise(&format!("{name}/amcl_pose"), LATCHED)?,
            speed_limits: shell.subscribe(&format!("{name}/speed_limit"), RELIABLE)?,
            battery: robot
                .battery
                .map(|_| shell.advertise(&format!("{name}/battery_state"), RELIABLE))
                .transpose()?,
        })
    }
}

impl Sim {
    fn new(shell: &mut Shell, parameters: &Parameters) -> Result<Self> {
        let problem = parameters.get("problem", |path| match path.text()? {
            none if none.is_empty() => {
                Err(Error::invalid("it is not set; give a problem file, such as examples/warehouse.yaml"))
            }
            path => Problem::load(path).map(|problem| problem.without_docks()),
        })?;
        let Map::Floor(map) = &problem.map else {
            return Err(Error::invalid("parameter problem: its map has cells; give one with a Nav2 map"));
        };
        let links = problem.robots.iter().map(|robot| SimLink::new(shell, robot)).collect::<Result<_>>()?;
        let block = parameters.get("block", read_block)?;
        let broken = parameters.get("broken_robot", |name| read_robot(name, &problem.robots))?;
        let delays = parameters.number("delays", 0.0..=0.95)?;
        let noise = parameters.number("pose_noise", 0.0..=1.0)?;
        let seed = parameters.number("seed", 0.0..=1e15)? as u64;
        let breakdown_time = parameters.number("breakdown_time", 0.0..=1e9)?;
        Ok(Self {
            world: World::new(&problem, delays, noise, seed),
            map: FloorMap::clone(map),
            links,
            doors: SimDoor::all_of(&problem.premises),
            door_requests: shell.subscribe("adapter_door_requests", RELIABLE.keep_last(100))?,
            door_states: shell.advertise("door_states", RELIABLE.keep_last(100))?,
            maps: shell.advertise("map", LATCHED)?,
            clock: shell.advertise("/clock", RELIABLE)?,
            transforms: shell.advertise("/tf", RELIABLE.keep_last(20))?,
            diagnostics: shell.advertise("/diagnostics", RELIABLE)?,
            block,
            breakdown: broken.map(|robot| Breakdown { time: breakdown_time, robot }),
            set_off_at: None,
        })
    }

    fn receive(&mut self) {
        for (robot, link) in self.links.iter_mut().enumerate() {
            for limit in link.speed_limits.by_ref() {
                let unit = if limit.percentage { 0.01 * self.world.body(robot).max_speed } else { 1.0 };
                self.world.limit_speed(robot, Some(unit * limit.speed_limit).filter(|&speed| speed > 0.0));
            }
            for path in link.paths.by_ref() {
                self.world.command(robot, convert::path_stretch(&path));
            }
        }
        for request in self.door_requests.by_ref() {
            SimDoor::ask(&mut self.doors, &request.door_name, convert::is_open(&request.requested_mode));
        }
    }

    fn step_doors(&mut self) {
        let stamp = self.header().stamp;
        for door in &mut self.doors {
            if let Some(is_open) = door.step(self.world.time()) {
                self.door_states.send(&DoorState {
                    door_time: stamp.clone(),
                    door_name: door.name.clone(),
                    current_mode: convert::door_mode(is_open),
                });
            }
        }
    }

    fn publish_batteries(&self) {
        for (robot, link) in self.links.iter().enumerate() {
            if let Some((states, battery)) = link.battery.as_ref().zip(self.world.battery(robot)) {
                states.send(&BatteryState {
                    header: self.header(),
                    percentage: battery.level as f32,
                    present: true,
                    ..BatteryState::default()
                });
            }
        }
    }

    fn header(&self) -> r2r::std_msgs::msg::Header {
        header(FRAME, Duration::from_secs_f64(self.world.time()))
    }

    fn publish_map(&self) {
        self.maps.send(&convert::grid(self.header(), &self.map));
    }

    fn step(&mut self, shell: &Shell) {
        self.world.step();
        self.step_doors();
        self.cause_mishaps(shell);
        let stamp = self.header().stamp;
        let is_whole_second = stamp.nanosec == 0;
        self.clock.send(&Clock { clock: stamp });
        self.publish_poses();
        if is_whole_second {
            self.publish_batteries();
            self.publish_contacts();
        }
    }

    fn cause_mishaps(&mut self, shell: &Shell) {
        self.set_off_at = self.set_off_at.or(self.world.is_anyone_moving().then(|| self.world.time()));
        let under_way = self.set_off_at.map_or(f64::NEG_INFINITY, |start| self.world.time() - start);
        if let Some(Block { at, radius, .. }) = self.block.take_if(|block| block.time <= under_way) {
            self.map.block_near(at, at, radius);
            self.publish_map();
            shell.info(&format!("an obstacle appears at ({}, {})", at.x, at.y));
        }
        if let Some(Breakdown { robot, .. }) = self.breakdown.take_if(|breakdown| breakdown.time <= under_way)
        {
            self.world.break_down(robot, f64::INFINITY);
            shell.info(&format!("{} breaks down", self.links[robot].name));
        }
    }

    fn publish_poses(&mut self) {
        let header = self.header();
        let mut transforms = Vec::new();
        for (robot, link) in self.links.iter().enumerate() {
            let mut message = PoseWithCovarianceStamped { header: header.clone(), ..Default::default() };
            message.pose.pose = convert::pose(self.world.sensed_pose(robot));
            link.poses.send(&message);
            let pose = message.pose.pose;
            let transform = Transform {
                translation: Vector3 { x: pose.position.x, y: pose.position.y, z: 0.0 },
                rotation: pose.orientation,
            };
            transforms.push(TransformStamped {
                header: header.clone(),
                child_frame_id: format!("{}/base_link", link.name),
                transform,
            });
        }
        self.transforms.send(&TFMessage { transforms });
    }

    fn publish_contacts(&self) {
        let contacts = self.world.contacts;
        let level = if contacts == 0 { DiagnosticStatus::OK as u8 } else { DiagnosticStatus::ERROR as u8 };
        let values = vec![
            ("contacts", contacts.to_string()),
            ("least distance", format!("{:.3}", self.world.least_distance)),
        ];
        let status =
            convert::diagnostic(level, "fleet_sim: contacts".into(), format!("{contacts} contacts"), values);
        self.diagnostics.send(&DiagnosticArray { header: self.header(), status: vec![status] });
    }
}
