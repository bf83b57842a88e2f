mod missions;
mod relay;
mod supervision;
