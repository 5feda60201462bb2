//! The distinct optima, among imported results, so that no search decides what there is to find.

use futures_util::TryStreamExt;
use igo_client::Code;
use igo_client::v1::optimizer_service_client::OptimizerServiceClient;
use igo_client::v1::{self, ListEvaluationsRequest};
use serde_json::json;

use crate::harness::{Folder, Server};
use crate::specs::*;

const PLANE: &str = "[parameters]\nx = { min = -2, max = 2 }\ny = { min = -1, max = 1 }";

/// A session `s` with a grid of results on two hills: one of height 0 at x = -1, and one of -0.5 at 1.
fn two_hills(folder: &Folder) -> Server {
    let row = |k: i32| {
        let (x, y) = (f64::from(k / 9 - 8) / 4.0, f64::from(k % 9 - 4) / 4.0);
        let depth = (4.0 * (x + 1.0).powi(2)).min(0.5 + 4.0 * (x - 1.0).powi(2)) + y * y;
        format!("{x},{y},{},{k}\n", 0.0 - depth)
    };
    folder.write("s.toml", format!("maximize = true\n{PLANE}"));
    folder.write(
        "table",
        "x,y,value,outputs_k\n".to_owned() + &(0..153).map(row).collect::<String>(),
    );
    folder.local(&["create", "s.toml"]).ok();
    folder.local(&["import", "s", "table"]).ok();
    folder.serve("igo.db")
}

#[test]
fn the_commands_list_each_with_its_value_and_how_it_differs() {
    let folder = Folder::new();
    let _server = two_hills(&folder);
    let shown = folder.local(&["show", "s"]).ok();
    assert!(
        shown.contains("2 distinct optima") && shown.contains("-0.5   x = 1.0 (best -1.0)\n"),
        "{shown}"
    );
    let shown = folder.local(&["show", "s", "--json"]).json();
    let (best, other) = (&shown["optima"][0], &shown["optima"][1]);
    assert_eq!((&best["id"], &best["differences"]), (&shown["best"]["id"], &json!([])));
    assert_eq!(other["differences"], json!([{ "parameter": "x", "index": null, "share": 0.5 }]));
    assert_eq!(other["outputs"]["k"], 112.0);
    let rows = folder.local(&["export", "s", "--optima", "--json"]).rows();
    assert!(rows.iter().map(|row| &row["id"]).eq([&best["id"], &other["id"]]));

    folder.local(&["discard", "s", &best["id"].to_string()]).ok();
    let shown = folder.local(&["show", "s", "--json"]).json();
    assert_eq!(
        json!([shown["optima"][0]["value"], shown["optima"][1]["value"]]),
        json!([-0.0625, -0.5])
    );
}

#[tokio::test]
async fn the_listing_takes_an_offset_and_no_other_selection() {
    let folder = Folder::new();
    let server = two_hills(&folder);
    let stub = OptimizerServiceClient::connect(format!("http://{}", server.address)).await.unwrap();
    let list = async |request| -> Result<Vec<v1::ListEvaluationsResponse>, tonic::Status> {
        let request = ListEvaluationsRequest { session: "s".into(), optima_only: true, ..request };
        stub.clone().list_evaluations(request).await?.into_inner().try_collect().await
    };
    let from = |offset| ListEvaluationsRequest { offset, ..Default::default() };
    let all = list(from(0)).await.unwrap();
    assert_eq!((all.len(), &list(from(1)).await.unwrap()[..]), (2, &all[1..]));
    assert_eq!(list(from(u64::MAX)).await.unwrap(), []);
    for request in [
        ListEvaluationsRequest { front_only: true, ..from(0) },
        ListEvaluationsRequest { with_discarded: true, ..from(0) },
    ] {
        assert_eq!(list(request).await.unwrap_err().code(), Code::InvalidArgument);
    }

    let empty = server.create(sphere("name = 'empty'", "")).await;
    assert_eq!(empty.optima().await.unwrap(), []);
    let front = server.create(sphere("objectives = { a = 'minimize', b = 'minimize' }", "")).await;
    assert_refused(front.optima().await, Code::InvalidArgument, &["optima_only: several"]);
}
