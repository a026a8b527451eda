fn main() -> std::process::ExitCode {
    hypercert::command_line()
}
