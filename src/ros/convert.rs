//! Between ROS messages and the core's types.

use crate::fleet::{Stretch, relay};
use crate::map::Occupancy;
use crate::model::{Error, FloorMap, Frame, Point, Pose, Result};
use nalgebra::{Isometry3, Quaternion, Translation3, UnitQuaternion, Vector3};
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg as geometry;
use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid, Path};
use r2r::std_msgs::msg::Header;
use std::time::Duration;

pub fn header(frame: &str, time: Duration) -> Header {
    Header {
        stamp: Time { sec: time.as_secs().min(i32::MAX as u64) as i32, nanosec: time.subsec_nanos() },
        frame_id: frame.into(),
    }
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
pub fn untimed_path(header: Header, poses: &[Pose]) -> Path {
    let stamped = |&at: &Pose| geometry::PoseStamped {
        header: self::header(&header.frame_id, Duration::ZERO),
        pose: pose(at),
    };
    Path { poses: poses.iter().map(stamped).collect(), header }
}

pub fn stretch_path(header: Header, stretch: &Stretch) -> Path {
    untimed_path(header, &relay::poses(&stretch.points, stretch.yaw))
}

pub fn path_stretch(path: &Path) -> Stretch {
    let poses: Vec<Pose> = path.poses.iter().map(|stamped| flatten(pose_isometry(&stamped.pose))).collect();
    Stretch { points: poses.iter().map(|pose| pose.at).collect(), yaw: poses.last().map(|last| last.yaw) }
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
