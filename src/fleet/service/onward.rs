//! What a robot can keep of its path in a new plan.

use super::Service;
use crate::fleet::course::HAIR;
use crate::model::Waypoint;
use crate::model::geometry::distance;
use crate::planner::Onward;
use std::sync::Arc;

impl Service {
    /// A robot's path beyond its stretch, with the visits of `route`, unless something has happened to it.
    pub(super) fn onward(&self, index: usize, route: &[String]) -> Option<Arc<Onward>> {
        let member = &self.members[index];
        let (robot, course) = (&member.robot, member.robot.course());
        let part = member.assignment.part.as_ref()?;
        let (number, miles, part) = (part.number, &part.miles, part.robot());
        let is_in_force = course.plan == Some(self.mission.history().plan_id) && self.mission.failures() == 0;
        let at = course.point(course.cleared);
        // One that stands counts as on its path only as far as the margin makes up for the difference.
        let is_on_it = !course.has_arrived()
            || distance(robot.estimate().pose.at, at)
                <= robot.tolerance() + robot.settings.body.safety_margin;
        if !is_in_force || !is_on_it || !robot.can_work() || self.waits_for_a_confirmation_of_another(index) {
            return None;
        }

        let next = miles.partition_point(|&mile| mile <= course.cleared + HAIR);
        let mut first = part.path[next - 1];
        if course.cleared > miles[next - 1] + HAIR {
            let share = (course.cleared - miles[next - 1]) / (miles.get(next)? - miles[next - 1]);
            first = Waypoint::new(first.t + share * (part.path[next].t - first.t), at, first.yaw);
        }
        let mut visits = part.goals.iter();
        let visit = |goal: &String| {
            let begins = visits.find(|visit| visit.goal == *goal)?.t;
            let waypoint = part.path.partition_point(|point| point.t <= begins).max(1) - 1;
            (miles[waypoint] >= course.cleared - HAIR).then(|| waypoint.saturating_sub(next - 1))
        };
        let visits = route.iter().map(visit).collect::<Option<_>>()?;
        let yields = part.yields[part.yields.partition_point(|wait| wait.at < next - 1)..].to_vec();
        let path = [&[first], &part.path[next..]].concat();
        Some(Arc::new(Onward { path, visits, robot: number, first: next - 1, yields }))
    }

    /// Such a robot looks for a way round, so that one stop that nobody confirms does not halt the fleet.
    fn waits_for_a_confirmation_of_another(&self, index: usize) -> bool {
        let course = self.members[index].robot.course();
        let is_overdue = |robot: usize| {
            self.members[robot].assignment.serving().is_some_and(|dwell| dwell.is_long_overdue(self.now))
        };
        course.holds.iter().any(|hold| is_overdue(hold.robot) && !self.is_passed(hold, course.plan))
    }
}
