//! A mission's goals: which are open, and who served the others.

use crate::model::{Error, Goal, Options, Place, Result, check_names, did_you_mean, limits, resolve_rules};
use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

/// Under an endless stream of goals, only this many served ones are remembered.
const MOST_SERVED: usize = 1000;

/// A request for a mission.
#[derive(Clone, Debug, Default)]
pub struct Order {
    /// One without a name is given the next free one of g0, g1, ...
    pub goals: Vec<Goal>,
    pub ends: Vec<(String, Place)>,
    pub append: bool,
    pub preview: bool,
    pub options: Options,
}

#[derive(Clone, Debug)]
pub struct Open {
    pub goal: Goal,
    pub added_at: f64,
    /// The robot on whose route it is, or why it is on none.
    pub robot: Result<String, String>,
}

impl Open {
    pub fn new(goal: Goal, now: f64) -> Self {
        Self { goal, added_at: now, robot: Err("it is in no plan yet".into()) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Served {
    pub name: String,
    pub place: Place,
    pub robot: String,
    /// When the service began.
    pub at: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    pub open: Vec<Open>,
    /// Oldest first.
    pub served: VecDeque<Served>,
    pub ends: BTreeMap<String, Place>,
    pub options: Options,
    /// How many goals the mission has been given.
    pub given: usize,
}

impl Ledger {
    /// This ledger with an order's goals and ends added, if they are valid for these robots.
    pub fn with(mut self, order: &Order, robots: &[&str], now: f64) -> Result<Self> {
        limits::check_count("goals", self.open.len() + order.goals.len(), limits::GOALS)?;
        let mut goals = order.goals.clone();
        let mut taken: HashSet<String> =
            self.open.iter().map(|open| &open.goal).chain(&goals).map(|goal| goal.name.clone()).collect();
        for (index, goal) in goals.iter_mut().enumerate().filter(|(_, goal)| goal.name.is_empty()) {
            let mut names = (self.given + index..).map(|number| format!("g{number}"));
            goal.name = names.find(|name| !taken.contains(name)).unwrap_or_default();
            taken.insert(goal.name.clone());
        }
        self.given += goals.len();
        self.served.retain(|served| !taken.contains(&served.name));
        for goal in &mut goals {
            if let Some(earlier) = self.served.iter().find(|served| goal.after.as_ref() == Some(&served.name))
            {
                inherit(goal, &earlier.robot)?;
            }
        }
        // Older goals may name robots that have since been removed, and goals that another robot served.
        let older = self.open.iter().map(|open| Goal {
            robots: Vec::new(),
            after: open.goal.after.clone().filter(|earlier| taken.contains(earlier)),
            ..open.goal.clone()
        });
        resolve_rules(robots, &older.chain(goals.iter().cloned()).collect::<Vec<_>>())?;
        self.open.extend(goals.into_iter().map(|goal| Open::new(goal, now)));

        check_names("end", order.ends.iter().map(|(robot, _)| robot.as_str()))?;
        for (robot, place) in &order.ends {
            if !robots.contains(&robot.as_str()) {
                return Err(Error::invalid(format!(
                    "ends: unknown robot {robot:?}{}",
                    did_you_mean(robot, robots.iter().copied())
                )));
            }
            place.validate().map_err(|error| error.within(format!("the end of robot {robot:?}")))?;
            self.ends.insert(robot.clone(), *place);
        }
        self.options = order.options.clone();
        Ok(self)
    }

    /// The open goals, each open only to the robots that may serve its followers too, where there are any.
    pub fn narrowed_goals(&self) -> Vec<Goal> {
        let mut goals: Vec<Goal> = self.open.iter().map(|open| open.goal.clone()).collect();
        let numbers: HashMap<&String, usize> =
            self.open.iter().map(|open| &open.goal.name).zip(0..).collect();
        for mut later in 0..goals.len() {
            while let Some(&earlier) = goals[later].after.as_ref().and_then(|name| numbers.get(name)) {
                let may_serve_earlier = |robot: &&String| {
                    goals[earlier].robots.is_empty() || goals[earlier].robots.contains(robot)
                };
                let both: Vec<String> =
                    goals[later].robots.iter().filter(may_serve_earlier).cloned().collect();
                if both.is_empty() || both.len() == goals[earlier].robots.len() {
                    break;
                }
                goals[earlier].robots = both;
                later = earlier;
            }
        }
        goals
    }

    pub fn find(&self, goal: &str) -> Option<&Open> {
        self.open.iter().find(|open| open.goal.name == goal)
    }

    /// Closes a goal whose service began at this time. The goals that come after it now belong to the same robot.
    pub fn serve(&mut self, goal: &str, robot: &str, at: f64) {
        let Some(index) = self.open.iter().position(|open| open.goal.name == goal) else { return };
        let Open { goal, .. } = self.open.remove(index);
        for later in self.open.iter_mut().filter(|open| open.goal.after.as_ref() == Some(&goal.name)) {
            // One that this robot may not serve keeps its `after`, and so stays blocked.
            _ = inherit(&mut later.goal, robot);
        }
        self.served.push_back(Served { name: goal.name, place: goal.place, robot: robot.into(), at });
        self.served.drain(..self.served.len().saturating_sub(MOST_SERVED));
    }
}

/// Turns a goal's `after`, which `robot` has served, into a pin.
fn inherit(goal: &mut Goal, robot: &str) -> Result<()> {
    if !goal.robots.is_empty() && !goal.robots.iter().any(|allowed| allowed == robot) {
        return Err(Error::unsolvable(format!(
            "goal {:?} comes after one that {robot:?} served, but that robot may not serve it",
            goal.name
        )));
    }
    goal.after = None;
    goal.robots = vec![robot.into()];
    Ok(())
}
