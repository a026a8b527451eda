use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    let out_dir = PathBuf::from(env::var("OUT_DIR")?);
    println!("cargo::rerun-if-changed=grammar");
    lalrpop::Configuration::new().set_in_dir("grammar").set_out_dir(&out_dir).process()?;

    if env::var_os("CARGO_FEATURE_LINKED_Z3").is_none() {
        // z3-sys asks for `-lz3`. An empty archive answers, and `backend::z3_library` supplies
        // the symbols, so that a machine without Z3 gets our message and not the loader's.
        fs::write(out_dir.join("libz3.a"), "!<arch>\n")?;
        println!("cargo::rustc-link-search=native={}", out_dir.display());
    }
    Ok(())
}
