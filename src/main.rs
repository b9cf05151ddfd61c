//! The `twigsql` command.

fn main() -> std::process::ExitCode {
    twigsql::cli::main()
}
