//! What can go wrong at a site.

/// Declares [`Fault`], and a list for each group of its variants. Seeds draw from the lists, so their order matters.
macro_rules! faults {
    ($($(#[$list_doc:meta])* $list:ident = [$($(#[$doc:meta])* $fault:ident,)*];)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Fault {
            $($($(#[$doc])* $fault,)*)*
        }

        $($(#[$list_doc])* pub const $list: &[Fault] = &[$(Fault::$fault),*];)*
    };
}

faults! {
    /// Those of any site.
    FAULTS = [
        BadNetwork,
        LinkCut,
        ControllerCut,
        /// All that leaves the robot, as when its radio fails and its adapter runs elsewhere.
        RobotCut,
        AdapterCrash,
        ControllerCrash,
        PlannerCrash,
        FullDisk,
        /// Its own safety stop holds it.
        HeldUp,
        Correction,
        /// One pose that is wrong by metres.
        Glitch,
        /// An operator sets its pose, a dozen times.
        Localising,
        Nudge,
        Obstacle,
        /// It dies, and is towed away later.
        Death,
        Stop,
        Replace,
        Append,
        Removal,
        RobotPause,
        FleetPause,
        /// A new job comes, or an open one is cancelled.
        Submit,
        Cancel,
    ];

    /// Those of a site with zones or batteries.
    SITE_FAULTS = [
        /// A door does not open.
        JammedDoor,
        /// An operator closes a zone for a while.
        Closure,
        /// A battery loses a few per cent at once.
        Sag,
    ];

    /// Those of a fleet with vehicles. To a vehicle, an adapter's crash is the broker's, and a controller's its own.
    VEHICLE_FAULTS = [
        /// These four are what a vehicle says of itself.
        EmergencyStop,
        ManualMode,
        FatalError,
        LostPosition,
        /// A vehicle's actions fail.
        Fumble,
    ];
}

impl Fault {
    /// Whether it leaves nothing to be put right.
    pub fn is_over_at_once(self) -> bool {
        use Fault::*;
        matches!(self, Correction | Glitch | Localising | Nudge | Replace | Append | Submit | Cancel | Sag)
    }

    /// Whether the service may take a robot for stalled or silent while it lasts.
    pub fn excuses_a_robot(self) -> bool {
        use Fault::*;
        !matches!(self, Stop | Removal | RobotPause | FleetPause | JammedDoor | Closure)
    }
}
