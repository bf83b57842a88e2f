fn main() -> std::process::ExitCode {
    sa_recbs::programs::mission()
}
