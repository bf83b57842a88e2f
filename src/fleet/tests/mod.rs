mod missions;
mod relay;
mod rig;
mod supervision;
