//! For a fleet under way: who must charge before it works on, and where those stay that have no work.
//!
//! A robot gets a path only for the jobs that it can finish and still reach a charger. One that cannot afford its next
//! job is away until it has enough for its route. Idle robots top up, and are free to leave for work at any time.

use super::berths::Berths;
use super::dispatching::Absence;
use super::mileage::Mileage;
use super::request::Request;
use crate::map::Vertex;
use crate::model::{Battery, Objective, Place, Terms};

/// How many times its shortest ways a battery must last for, and how many metres more.
const CAUTION: f64 = 1.2;
const SPARE_METRES: f64 = 3.0;
/// Levels. The last few per cent of a real battery are slow, or never come.
pub const FULL: f64 = 0.95;
const FULLEST: f64 = 0.99;
/// An idle robot goes to top up below this level.
pub const TOP_UP: f64 = 0.8;
/// It gives its charger to one that is this much lower.
const NEEDIER: f64 = 0.35;
/// In seconds: while jobs keep coming, a spell is worth the way if it lasts so long, and one of twice that keeps them
/// waiting long enough. A battery that charges quickly is worth the way at this share of what it can spare.
const GOOD_SPELL: f64 = 180.0;
const WORTH_THE_WAY: f64 = 0.5;
/// A level that it charges for a job beyond what that needs, so that it does not turn back at once; or what so many
/// seconds give, if that is less.
const HYSTERESIS: f64 = 0.02;
const HYSTERESIS_TIME: f64 = 30.0;
/// In choosing a charger: how many metres one counts for that is driven on the reserve.
const RESERVE_PRICE: f64 = 100.0;

/// What a robot does in place of work. It outlives the plan.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stay {
    /// The number of its charger or place to park, and where that is.
    pub berth: Option<(usize, Place)>,
    /// It takes no work until its battery has this level. Without a berth, it waits for a charger.
    pub charges_to: Option<f64>,
}

/// What it takes to serve a route up to one of its stops.
struct Need {
    /// To the stop and on to a charger, with caution.
    metres: f64,
    /// Whether the robot has no load on board after the stop.
    is_empty: bool,
}

/// Whose a charger was in the roster before. The first is the most welcome.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Itself,
    Nobody,
    Another,
}

pub struct Stays<'a> {
    request: &'a Request<'a>,
    before: &'a [Stay],
    berths: Berths<'a>,
    /// For each charger, the seconds until it is free.
    free_in: Vec<f64>,
    pub stays: Vec<Stay>,
    pub absences: Vec<Option<Absence>>,
}

impl<'a> Stays<'a> {
    /// The robots that were charging go on, until they have their levels.
    pub fn new(request: &'a Request, before: &'a [Stay]) -> Self {
        let (count, free_in) = (before.len(), vec![0.0; request.problem.premises.chargers.len()]);
        let mut stays = Self {
            request,
            before,
            berths: Berths::new(request),
            free_in,
            stays: vec![Stay::default(); count],
            absences: vec![None; count],
        };
        let mut charging: Vec<(usize, f64)> =
            (0..count).filter_map(|robot| Some((robot, before[robot].charges_to?))).collect();
        charging.retain(|&(robot, level)| stays.battery(robot).is_some_and(|battery| battery.level < level));
        // Those that have a charger choose first, and among equals the lowest.
        charging.sort_by(|&(a, _), &(b, _)| stays.level(a).total_cmp(&stays.level(b)));
        charging.sort_by_key(|&(robot, _)| before[robot].berth.is_none());
        for (robot, level) in charging {
            stays.send_to_charge(robot, level, None);
        }
        stays
    }

    fn battery(&self, robot: usize) -> Option<Battery> {
        self.request.problem.robots[robot].battery
    }

    fn level(&self, robot: usize) -> f64 {
        self.battery(robot).map_or(1.0, |battery| battery.level)
    }

    fn mileage(&self, robot: usize) -> &'a Mileage<'a> {
        self.request.access.mileage(robot)
    }

    fn start(&self, robot: usize) -> Vertex {
        self.request.admitted.task.starts[robot]
    }

    /// The berth that the robot had in the roster before.
    fn old_berth(&self, robot: usize) -> Option<usize> {
        self.before[robot].berth.map(|(berth, _)| berth)
    }

    /// For each stop of a route and then the robot's end, up to the first that is more than `most` metres from `from`.
    fn needs(&self, robot: usize, from: Vertex, route: &[usize], most: f64) -> Vec<Need> {
        let (request, mileage) = (self.request, self.mileage(robot));
        let stops =
            route.iter().map(|&goal| (request.vertex_of(robot, goal), request.goal(goal).terms().load));
        let end = request.admitted.task.ends[robot].map(|end| (end, 0.0));
        let mut needs = Vec::new();
        let (mut at, mut metres) = (from, 0.0);
        let mut load = request.problem.robots[robot].cargo.load;
        for (vertex, change) in stops.chain(end) {
            metres += mileage.leg(at, vertex);
            load += change;
            at = vertex;
            needs.push(Need {
                metres: CAUTION * (metres + mileage.home(at)) + SPARE_METRES,
                is_empty: load <= Terms::LOAD_SLACK,
            });
            if metres > most {
                break;
            }
        }
        needs
    }

    /// The metres for the first jobs, up to where the robot is empty; or if no charge lasts for those, for the first stop.
    fn first_need(needs: &[Need], battery: Battery) -> f64 {
        let whole =
            needs.iter().find(|need| need.is_empty).filter(|need| need.metres <= battery.most_spare());
        whole.or(needs.first()).map_or(0.0, |need| need.metres)
    }

    /// How many of a route's stops, with the robot's end as one more, it may set off for.
    pub fn affordable(&self, robot: usize, route: &[usize]) -> usize {
        let Some(battery) = self.battery(robot) else { return usize::MAX };
        if self.stays[robot].charges_to.is_some() {
            return 0;
        }
        let (start, mileage) = (self.start(robot), self.mileage(robot));
        let lead_in = self.request.lead_in(robot).length();
        let (needs, spare) = (self.needs(robot, start, route, battery.spare()), battery.spare() - lead_in);
        // Where charging more is no choice, caution would only keep the robot from work that it can do.
        let has_no_choice = battery.level >= FULLEST - HYSTERESIS || !mileage.can_recharge(battery, start);
        let lasts = |need: f64| need <= spare || (has_no_choice && (need - SPARE_METRES) / CAUTION <= spare);
        let whole_jobs =
            needs.iter().rposition(|need| need.is_empty && lasts(need.metres)).map_or(0, |last| last + 1);
        let is_serving = self.request.carryover[robot].committed > 0
            && route.first().is_some_and(|&goal| self.request.vertex_of(robot, goal) == start);
        whole_jobs.max(usize::from(is_serving || lasts(Self::first_need(&needs, battery))))
    }

    /// Sends those to charge that cannot afford their next job, or to wait any longer. Returns whether there were any.
    pub fn send_the_spent(&mut self, routes: &[Vec<usize>]) -> bool {
        let mut spent: Vec<usize> =
            (0..routes.len()).filter(|&robot| self.stays[robot].charges_to.is_none()).collect();
        spent.retain(|&robot| {
            let Some(battery) = self.battery(robot) else { return false };
            let is_idle = routes[robot].is_empty() && self.request.admitted.task.ends[robot].is_none();
            let home = CAUTION * self.mileage(robot).home(self.start(robot)) + SPARE_METRES;
            if is_idle { battery.spare() < home } else { self.affordable(robot, &routes[robot]) == 0 }
        });
        spent.sort_by(|&a, &b| self.level(a).total_cmp(&self.level(b)));
        for &robot in &spent {
            let next = routes[robot].first().map(|&goal| self.request.vertex_of(robot, goal));
            self.send_to_charge(robot, FULL, next);
            self.aim(robot, &routes[robot]);
        }
        spent.iter().any(|&robot| self.absences[robot].is_some())
    }

    /// Makes a charging robot's level that which its route needs.
    pub fn aim(&mut self, robot: usize, route: &[usize]) {
        let (Some(battery), Some(away)) = (self.battery(robot), &self.absences[robot]) else { return };
        let needs = self.needs(robot, away.vertex, route, battery.most_spare());
        // In metres: what the whole route needs, and what a good spell gives.
        let whole = needs.last().map_or(0.0, |need| need.metres);
        let good = battery.range * GOOD_SPELL / battery.charge_time;
        let is_due = |&goal: &usize| self.request.goal(goal).terms().due.is_finite();
        let expects_jobs = self.request.options.objective == Objective::Leadtime || needs.is_empty();
        let wanted = if !expects_jobs {
            whole
        } else if route.iter().any(is_due) {
            whole.min(good)
        } else {
            whole.clamp(good.min(WORTH_THE_WAY * battery.most_spare()), 2.0 * good)
        };
        let hysteresis = HYSTERESIS.min(HYSTERESIS_TIME / battery.charge_time);
        let least = battery.level_for(Self::first_need(&needs, battery)) + hysteresis;
        let level = battery.level_for(wanted).min(FULL).max(least).min(FULLEST);
        self.stays[robot].charges_to = Some(level);
        self.absences[robot] = Some(Absence {
            until: (away.until + (level - away.battery.level) * battery.charge_time).max(0.0),
            battery: Battery { level, ..battery },
            ..*away
        });
    }

    /// To the charger from which it is back soonest, and gets to `next`. It keeps the one that it has.
    fn send_to_charge(&mut self, robot: usize, level: f64, next: Option<Vertex>) {
        let Some(battery) = self.battery(robot) else { return };
        let (mileage, speed) = (self.mileage(robot), self.request.problem.body_of(robot).max_speed);
        let way = |charger: usize| mileage.to_charger(self.start(robot), charger);
        let is_free = |charger: usize| self.berths.is_free(charger, robot);
        let price = |charger: usize| {
            let is_its_own = self.old_berth(robot) == Some(charger) && is_free(charger);
            let onward = next.map_or(0.0, |next| mileage.out_of_charger(charger, next));
            let into_the_reserve = (CAUTION * way(charger) - battery.spare()).max(0.0);
            if is_its_own {
                0.0
            } else {
                (way(charger) / speed).max(self.free_in[charger])
                    + (onward + RESERVE_PRICE * into_the_reserve) / speed
            }
        };
        let usable = mileage.chargers().filter(|&(charger, _)| {
            way(charger) <= battery.level * battery.range && (is_free(charger) || self.free_in[charger] > 0.0)
        });
        let Some((charger, vertex)) = usable.min_by(|a, b| price(a.0).total_cmp(&price(b.0))) else { return };
        let until = (way(charger) / speed).max(self.free_in[charger])
            + battery.after_driving(way(charger)).seconds_to(level);
        if is_free(charger) {
            self.take(charger, robot);
        }
        // Above zero, which tells a charger that is worth waiting for from one that is not to be had.
        self.free_in[charger] = until.max(f64::MIN_POSITIVE);
        self.stays[robot].charges_to = Some(level);
        self.absences[robot] = Some(Absence { vertex, until, battery: Battery { level, ..battery } });
    }

    fn take(&mut self, berth: usize, robot: usize) {
        self.berths.take(berth, robot);
        self.stays[robot].berth = Some((berth, self.berths.place(berth)));
    }

    /// Gives chargers to those of the `idle` robots that need one most, and places to park to the others. A full robot
    /// keeps its charger only while nobody wants it and there is nowhere to park.
    pub fn settle(&mut self, idle: &[usize]) {
        self.top_up(idle);
        let leads = |&(robot, berth): &(usize, usize)| {
            let access = self.request.access;
            let vertex = access.ground(robot).berths[berth];
            vertex.is_some_and(|vertex| access.network(robot).regions().leads(self.start(robot), vertex))
        };
        // Robots with their old berths, if they can still get there.
        let keepers: Vec<(usize, usize)> =
            idle.iter().filter_map(|&robot| Some((robot, self.old_berth(robot)?))).filter(leads).collect();
        for &(robot, berth) in &keepers {
            if !self.is_a_charger(berth) {
                self.keep(berth, robot);
            }
        }
        // One that is waiting for a charger saves what it has.
        let homeless =
            idle.iter().copied().filter(|&robot| self.stays[robot].berth.is_none() && self.may_roam(robot));
        for (robot, berth) in self.berths.park(homeless.map(|robot| (robot, self.start(robot))).collect()) {
            self.stays[robot].berth = Some((berth, self.berths.place(berth)));
        }
        for (robot, berth) in keepers {
            self.keep(berth, robot);
        }
    }

    fn is_a_charger(&self, berth: usize) -> bool {
        berth < self.request.problem.premises.chargers.len()
    }

    /// Gives chargers to those of the `idle` robots that want one, the neediest first.
    fn top_up(&mut self, idle: &[usize]) {
        let has_a_charger =
            |robot: usize| self.old_berth(robot).is_some_and(|berth| self.is_a_charger(berth));
        let wants = |robot: usize| {
            self.battery(robot).is_some_and(|battery| {
                battery.level < TOP_UP || (has_a_charger(robot) && battery.level < FULL)
            })
        };
        let urgency = |robot: usize| self.level(robot) - if has_a_charger(robot) { NEEDIER } else { 0.0 };
        let mut needy: Vec<usize> = idle.iter().copied().filter(|&robot| wants(robot)).collect();
        needy.sort_by(|&a, &b| urgency(a).total_cmp(&urgency(b)));
        for robot in needy {
            if let Some(charger) = self.charger_to_top_up(robot) {
                self.take(charger, robot);
            }
        }
    }

    /// Unless the robot has another berth by now, or the berth another robot.
    fn keep(&mut self, berth: usize, robot: usize) {
        if self.stays[robot].berth.is_none() && self.berths.is_free(berth, robot) {
            self.take(berth, robot);
        }
    }

    /// Its own, or else the nearest that is free; but one that another robot has only if there is no other.
    fn charger_to_top_up(&self, robot: usize) -> Option<usize> {
        let (mileage, battery) = (self.mileage(robot), self.battery(robot)?);
        let way = |charger: usize| mileage.to_charger(self.start(robot), charger);
        let old_owner =
            |charger: usize| (0..self.before.len()).find(|&other| self.old_berth(other) == Some(charger));
        let holder = |charger: usize| match old_owner(charger) {
            Some(other) if other == robot => Holder::Itself,
            Some(_) => Holder::Another,
            None => Holder::Nobody,
        };
        let free = mileage.chargers().map(|(charger, _)| charger).filter(|&charger| {
            self.berths.is_free(charger, robot) && CAUTION * way(charger) <= battery.spare()
        });
        free.min_by_key(|&charger| (holder(charger), way(charger) as u64))
    }

    /// Whether an idle robot has the energy to go and wait elsewhere.
    pub fn may_roam(&self, robot: usize) -> bool {
        let frame = self.request.floor().source.frame;
        let there_and_back = 2.0 * (frame.width + frame.height) as f64 * frame.resolution;
        self.battery(robot)
            .is_none_or(|battery| battery.spare() > there_and_back.min(WORTH_THE_WAY * battery.most_spare()))
    }
}
