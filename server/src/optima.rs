//! Listing the best result of each of a session's distinct optima.

use std::sync::Arc;

use futures_util::{Stream, StreamExt, stream};
use igo_proto::v1;
use igo_store::Store;

use crate::actor::{Freshness, Handle};
use crate::error::Error;
use crate::paging::{result_at, with_series_of_worst};
use crate::wire::{insights, replies};

pub(crate) async fn listed(
    store: Arc<dyn Store>,
    session: Arc<Handle>,
    request: v1::ListEvaluationsRequest,
) -> Result<impl Stream<Item = Result<v1::ListEvaluationsResponse, Error>> + use<>, Error> {
    let refusal = |problem| Err(igo_session::Error::invalid("optima_only", problem).into());
    if request.front_only || request.with_discarded {
        return refusal("it goes with neither front_only nor with_discarded");
    }
    if session.space.criteria().are_several() {
        return refusal("several objectives have a front instead");
    }
    let optima = session.optima(&*store, Freshness::Current).await?;
    let (skipped, with_series) = (
        request.offset.try_into().unwrap_or(usize::MAX),
        request.with_series || request.with_gradients,
    );
    let wanted = optima.iter().skip(skipped);
    let wanted: Vec<_> =
        wanted.map(|own| (own.result.position, insights::optimum(&session.space, own))).collect();
    // The results that are kept with the optima lack their outputs.
    Ok(stream::iter(wanted).then(move |(position, optimum)| {
        let (store, session, request) = (Arc::clone(&store), Arc::clone(&session), request.clone());
        async move {
            let mut result =
                result_at(&*store, session.key, position, with_series).await?.into_design();
            if with_series {
                result = with_series_of_worst(&*store, session.key, result).await?;
            }
            session.term.check()?;
            let result = replies::as_requested(result, &request);
            let evaluation = Some(replies::evaluation(&session.space, result));
            Ok(v1::ListEvaluationsResponse { evaluation, optimum: Some(optimum) })
        }
    }))
}
