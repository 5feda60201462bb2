//! What a worker tells its session about its command, and its user about any cause for doubt.

use std::time::Duration;

use futures_util::FutureExt;
use igo::objective::{Finding, Objective};
use igo_client::{Code, Error, Session, v1};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::print;

/// How long a worker that has ended tries to deliver its last findings.
const LAST_WORDS: Duration = Duration::from_secs(2);

/// Tells the session what will evaluate it, and warns if that is not what did so before.
pub async fn introduce(
    session: &Session,
    objective: &Objective,
    replace: bool,
) -> Result<(), Error> {
    let request = v1::NoteEvaluatorRequest { replace, ..Default::default() };
    if let Some(warning) = difference(&note(session, objective, request).await?, replace) {
        print::warning(&warning);
    }
    Ok(())
}

/// Passes on what the objective finds during the `work`. Returns the warnings that belong in a summary too.
pub async fn relay_findings<T>(
    session: &Session,
    objective: &Objective,
    warn: impl Fn(&str),
    work: impl Future<Output = T>,
) -> (T, Vec<String>) {
    let (session, mut doubts) = (session.clone().with_patience(Duration::MAX), Vec::new());
    let ended = CancellationToken::new();
    let relay = async {
        let mut has_differed = false;
        while let Some(finding) = objective.next_finding(ended.cancelled()).await {
            let mut request = v1::NoteEvaluatorRequest::default();
            match &finding {
                Finding::Rewritten(file) => {
                    let remedy = match objective.has_fresh_folders() {
                        true => "Have the command write to the fresh folder that it starts in",
                        false => "--fresh-folder gives each run a folder of its own",
                    };
                    request.warning = format!(
                        "runs that overlap rewrite {} in the folder that they share, so a value may \
                         belong to another point. {remedy}, and `igo discard` takes wrong results out",
                        file.display()
                    );
                    warn(&request.warning);
                    doubts.push(request.warning.clone());
                }
                Finding::Output(part) => request.varying_parts.push(part.clone()),
                Finding::Edit => {}
            }
            match note(&session, objective, request).await {
                Ok(differences) if finding == Finding::Edit && !has_differed => {
                    has_differed =
                        difference(&differences, false).inspect(|own| warn(own)).is_some();
                }
                Ok(_) => {}
                Err(error) => tracing::warn!("the session was not told about the command: {error}"),
            }
        }
    };
    let give_up = async {
        ended.cancelled().await;
        sleep(LAST_WORDS).await;
    };
    let (worked, ()) = tokio::join!(work.inspect(|_| ended.cancel()), async {
        tokio::select! { () = relay => {}, () = give_up => {} }
    });
    (worked, doubts)
}

/// Adds the `doubts` that the server has not kept, as an older one does not.
pub fn with_doubts(mut state: v1::Session, mut doubts: Vec<String>) -> v1::Session {
    doubts.retain(|doubt| !state.warnings.contains(doubt));
    state.warnings.extend(doubts);
    state
}

async fn note(
    session: &Session,
    objective: &Objective,
    request: v1::NoteEvaluatorRequest,
) -> Result<Vec<String>, Error> {
    // A server that knows no other field would take a request without parts for a new description.
    let request = v1::NoteEvaluatorRequest { parts: objective.description(), ..request };
    match session.report_on_evaluator(request).await {
        // An older server notes nothing.
        Err(error) if error.code() == Some(Code::Unimplemented) => Ok(Vec::new()),
        noted => noted,
    }
}

fn difference(differences: &[String], is_replaced: bool) -> Option<String> {
    let otherwise = if is_replaced {
        "The new one is noted from now on."
    } else {
        "If they are comparable, `igo run --amend` notes the change. If this is another simulation, \
         give its spec another `name`."
    };
    (!differences.is_empty()).then(|| {
        format!(
            "this worker differs from the one that the session began with.\n  {}\nIf the earlier \
             results are wrong, `igo discard` takes them out. {otherwise}",
            differences.join("\n  ")
        )
    })
}
