//! Between ROS messages and the core's types.

use crate::fleet::{DockOrder, DockReport, Docking, Drive, Profile, Report, Stretch, link};
use crate::map::Occupancy;
use crate::model::{Error, FloorMap, Frame, Point, Pose, Result, limits};
use nalgebra::{Isometry3, Quaternion, Translation3, UnitQuaternion, Vector3};
use r2r::builtin_interfaces::msg::Time;
use r2r::diagnostic_msgs::msg::{DiagnosticStatus, KeyValue};
use r2r::geometry_msgs::msg as geometry;
use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid, Path};
use r2r::rmf_door_msgs::msg::DoorMode;
use r2r::sa_recbs::msg::{DockCommand, DockStatus, DriveStatus, LinkStatus};
use r2r::sensor_msgs::msg::BatteryState;
use r2r::std_msgs::msg::Header;
use std::time::Duration;

/// Of an adapter's message on a failure.
const MESSAGE_CHARS: usize = 200;

pub fn stamp(time: Duration) -> Time {
    Time { sec: time.as_secs().min(i32::MAX as u64) as i32, nanosec: time.subsec_nanos() }
}

pub fn nanoseconds(stamp: &Time) -> u64 {
    stamp.sec.max(0) as u64 * 1_000_000_000 + u64::from(stamp.nanosec)
}

pub fn header(frame: &str, time: Duration) -> Header {
    Header { stamp: stamp(time), frame_id: frame.into() }
}

/// ROS 1 wrote frames with a leading slash.
pub fn frame_name(name: &str) -> &str {
    name.trim().trim_start_matches('/')
}

/// A quaternion that was never filled in means no rotation.
pub fn isometry([x, y, z]: [f64; 3], rotation: &geometry::Quaternion) -> Isometry3<f64> {
    let rotation = Quaternion::new(rotation.w, rotation.x, rotation.y, rotation.z);
    let rotation = if rotation.norm() == 0.0 {
        UnitQuaternion::identity()
    } else {
        UnitQuaternion::from_quaternion(rotation)
    };
    Isometry3::from_parts(Translation3::new(x, y, z), rotation)
}

pub fn pose_isometry(pose: &geometry::Pose) -> Isometry3<f64> {
    isometry([pose.position.x, pose.position.y, pose.position.z], &pose.orientation)
}

/// As seen from above.
pub fn flatten(isometry: Isometry3<f64>) -> Pose {
    let forward = isometry.rotation * Vector3::x();
    Pose::new(isometry.translation.x, isometry.translation.y, forward.y.atan2(forward.x))
}

pub fn point(at: Point) -> geometry::Point {
    geometry::Point { x: at.x, y: at.y, z: 0.0 }
}

pub fn pose(pose: Pose) -> geometry::Pose {
    let (z, w) = (0.5 * pose.yaw).sin_cos();
    geometry::Pose { position: point(pose.at), orientation: geometry::Quaternion { x: 0.0, y: 0.0, z, w } }
}

/// A path whose poses have no times: Nav2's controllers fail on stamps that lie ahead.
pub fn stretch_path(header: Header, stretch: &Stretch) -> Path {
    let stamped = |at: Pose| geometry::PoseStamped {
        header: self::header(&header.frame_id, Duration::ZERO),
        pose: pose(at),
    };
    Path { poses: link::poses(stretch).into_iter().map(stamped).collect(), header }
}

pub fn path_stretch(path: &Path) -> Stretch {
    let poses: Vec<Pose> = path.poses.iter().map(|stamped| flatten(pose_isometry(&stamped.pose))).collect();
    Stretch { points: poses.iter().map(|pose| pose.at).collect(), yaw: poses.last().map(|last| last.yaw) }
}

pub fn link_status(header: Header, report: &Report, profile: Profile) -> LinkStatus {
    let (state, target, message) = match &report.drive {
        Drive::Idle => (LinkStatus::IDLE as u8, None, ""),
        Drive::Driving => (LinkStatus::DRIVING as u8, None, ""),
        Drive::Arrived(at) => (LinkStatus::ARRIVED as u8, Some(*at), ""),
        Drive::Failed(why) => (LinkStatus::FAILED as u8, None, why.as_str()),
        Drive::Blocked(why) => (LinkStatus::BLOCKED as u8, None, why.as_str()),
    };
    LinkStatus {
        header,
        heard: stamp(Duration::from_nanos(report.heard.unwrap_or(0))),
        state,
        target: point(target.unwrap_or_default()),
        message: message.into(),
        goal_tolerance: profile.tolerance.unwrap_or(0.0),
        yaw_tolerance: profile.yaw_tolerance.unwrap_or(0.0),
        radius: profile.radius.unwrap_or(0.0),
        max_speed: profile.speed.unwrap_or(0.0),
    }
}

/// A state that is not known says nothing of whether the robot stands.
pub fn link_report(status: &LinkStatus) -> Report {
    let why = || status.message.chars().take(MESSAGE_CHARS).collect();
    let drive = match status.state {
        state if state == LinkStatus::IDLE as u8 => Drive::Idle,
        state if state == LinkStatus::ARRIVED as u8 => {
            Drive::Arrived(Point::new(status.target.x, status.target.y))
        }
        state if state == LinkStatus::FAILED as u8 => Drive::Failed(why()),
        state if state == LinkStatus::BLOCKED as u8 => Drive::Blocked(why()),
        _ => Drive::Driving,
    };
    Report { drive, heard: Some(nanoseconds(&status.heard)) }
}

/// This message does not say why a controller gave up. The usual cause is that it could not get on.
pub fn drive_report(DriveStatus { state, target, message, .. }: DriveStatus) -> Report {
    let state = if state == DriveStatus::FAILED as u8 { LinkStatus::BLOCKED as u8 } else { state };
    Report { heard: None, ..link_report(&LinkStatus { state, target, message, ..LinkStatus::default() }) }
}

/// A figure that is out of range counts as not known.
pub fn profile(status: &LinkStatus) -> Profile {
    let known = |value: f64, range: std::ops::RangeInclusive<f64>| {
        Some(value).filter(|value| *value > 0.0 && range.contains(value))
    };
    Profile {
        tolerance: known(status.goal_tolerance, limits::CONTROLLER_TOLERANCE),
        yaw_tolerance: known(status.yaw_tolerance, 0.0..=7.0),
        radius: known(status.radius, limits::RADIUS),
        speed: known(status.max_speed, limits::SPEED),
        node_deviation: None,
    }
}

/// By its percentage, or else by its charge. A full battery may read a little over 1.
pub fn battery_level(state: &BatteryState) -> Option<f64> {
    let level = if state.percentage.is_nan() { state.charge / state.capacity } else { state.percentage };
    (0.0..=1.05).contains(&level).then(|| f64::from(level).min(1.0))
}

pub fn dock_command(frame: &str, DockOrder { serial, docking, dock }: &DockOrder) -> DockCommand {
    let command = match docking {
        Docking::In => DockCommand::DOCK as u8,
        Docking::Out => DockCommand::UNDOCK as u8,
        Docking::Halt => DockCommand::HALT as u8,
    };
    DockCommand {
        header: header(frame, Duration::from_nanos(*serial)),
        command,
        dock_type: dock.kind.clone(),
        dock_pose: pose(dock.pose),
    }
}

pub fn dock_report(status: &DockStatus) -> DockReport {
    DockReport {
        serial: nanoseconds(&status.heard),
        failure: (!status.success).then(|| status.message.chars().take(MESSAGE_CHARS).collect()),
    }
}

pub fn door_mode(is_open: bool) -> DoorMode {
    DoorMode { value: if is_open { DoorMode::MODE_OPEN as u32 } else { DoorMode::MODE_CLOSED as u32 } }
}

pub fn is_open(mode: &DoorMode) -> bool {
    mode.value == DoorMode::MODE_OPEN as u32
}

pub fn diagnostic(level: u8, name: String, message: String, values: Vec<(&str, String)>) -> DiagnosticStatus {
    let values = values.into_iter().map(|(key, value)| KeyValue { key: key.into(), value }).collect();
    DiagnosticStatus { level, name, message, hardware_id: "sa_recbs".into(), values }
}

pub fn occupancy(grid: OccupancyGrid) -> Result<Occupancy> {
    let MapMetaData { width, height, resolution, origin, .. } = grid.info;
    let origin = pose_isometry(&origin);
    if (origin.rotation * Vector3::z()).z < 0.99 {
        return Err(Error::invalid("the origin is tilted out of the plane; give it a yaw only"));
    }
    // By way of its digits, so that an f32 of 0.05 becomes the 0.05 that was meant.
    let resolution = resolution.to_string().parse().unwrap_or(f64::NAN);
    Occupancy::new(Frame::new(width as usize, height as usize, resolution, flatten(origin))?, grid.data)
}

pub fn grid(header: Header, map: &FloorMap) -> OccupancyGrid {
    let Frame { width, height, resolution, origin } = map.frame;
    let origin = pose(Pose::new(origin.translation.x, origin.translation.y, origin.rotation.angle()));
    let info = MapMetaData {
        width: width as u32,
        height: height as u32,
        resolution: resolution as f32,
        origin,
        ..MapMetaData::default()
    };
    let data = (0..height as isize)
        .flat_map(|y| (0..width as isize).map(move |x| if map.is_blocked(x, y) { 100 } else { 0 }));
    OccupancyGrid { header, info, data: data.collect() }
}
