fn main() -> std::process::ExitCode {
    sa_recbs::programs::nav2_adapter()
}
