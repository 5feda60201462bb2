//! The address that a server gives out.

use igo_store::Sqlite;

use crate::harness::{Folder, IGO};

#[test]
fn a_run_that_listens_everywhere_gives_out_its_hosts_name() {
    let folder = Folder::new();
    folder.write("spec.toml", "max_evaluations = 1\n[parameters]\nx = {}");
    let igo = |words: &[&str]| {
        folder.spawn(folder.command(IGO, words).env("IGO_TOKEN", "a-token-for-this-test"))
    };
    let script = "until [ -e go ]; do sleep 0.05; done; echo 1";
    let mut run = igo(&["run", "spec.toml", "--listen", "0.0.0.0:0", "--", "sh", "-c", script]);
    let address = run.word_after("--server ");
    let (name, port) = address.rsplit_once(':').unwrap();
    assert_eq!(name, gethostname::gethostname());
    assert_eq!(Sqlite::advertised(&folder.path("igo.db")).unwrap(), address);

    // This machine need not be able to look up its own name.
    igo(&["show", "spec"]).wait().ok();
    let second = igo(&["serve", "--listen", "127.0.0.1:0"]).wait();
    second.fails_with(&[&format!("--server 127.0.0.1:{port}")]);
    folder.write("go", "");
    run.wait().ok();
}
